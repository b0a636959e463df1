import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import sympy

import stoichc
from stoichc.analysis.proof import prover
from tests import by_hand

REFERENCE = by_hand.reference("equilibria")


@pytest.mark.parametrize("case", REFERENCE, ids=[f"{case['spec']}-{n}" for n, case in enumerate(REFERENCE)])
def test_reference(case):
    result = stoichc.load(case["spec"]).with_params(case["set"]).equilibria()
    found = {frozenset(e.present): e for e in result if e.present}
    assert len(result) == len(case["equilibria"]) + (not case["spec"].startswith("herbivore"))
    for expected in case["equilibria"]:
        got = found[frozenset(expected["present"])]
        assert {name: got.values[name] for name in expected["values"]} == pytest.approx(
            expected["values"], rel=1e-11, abs=0
        )
        assert (got.limitation, got.stability) == (expected["limitation"], expected["stability"])
        assert got.invasion == pytest.approx(expected["invasion"], rel=1e-10)
        eigenvalues = np.sort_complex([complex(*pair) for pair in expected["eigenvalues"]])
        assert np.sort_complex(got.eigenvalues) == pytest.approx(eigenvalues, rel=1e-9)
        assert got.routh_hurwitz.coefficients == pytest.approx(np.poly(eigenvalues)[1:].real, rel=1e-8)
        assert (
            (got.routh_hurwitz.failed is None) == (got.routh_hurwitz.verdict == "stable") == (got.stability == "stable")
        )


def by_algebra(name, model):
    """Every equilibrium with its producer present, from Groebner bases of the equations written by hand."""
    params = {key: sympy.Rational(f"{value:.17g}") for key, value in model.params.items()}
    y, found = sympy.symbols(f"y:{len(model.states)}"), []
    optional = [i for i, state in enumerate(model.states) if state[0] in "GHCy" or state == "AI"]
    for absent in itertools.chain(*(itertools.combinations(optional, n) for n in range(len(optional) + 1))):
        live = [i for i in range(len(y)) if i not in absent]
        systems = set()
        for branches in itertools.product((0, 1), repeat=3):
            choices = iter(branches)
            pinned = SimpleNamespace(min=lambda *options, c=choices: options[next(c)])
            slopes = by_hand.EQUATIONS[name]([y[i] if i in live else 0 for i in range(len(y))], params, pinned)
            systems.add(tuple(sympy.numer(sympy.cancel(slopes[i] / y[i])) for i in live))
        for system in systems:
            for root in real_roots(system, [y[i] for i in live]):
                point = np.zeros(len(y))
                point[live] = root
                if min(root) > 1e-30 and is_feasible(name, model, point):
                    found.append(point)
    return found


def real_roots(system, unknowns):
    # With 1 - w * (product of the unknowns), none of them can be 0.
    w = sympy.Symbol("w")
    basis = sympy.groebner([*system, 1 - w * sympy.prod(unknowns)], w, *unknowns, order="grevlex")
    if basis.exprs == [1]:
        return []
    roots = [{}]
    for unknown, equation in zip(unknowns[::-1], basis.fglm("lex").exprs[::-1], strict=False):
        roots = [
            {**root, unknown: value}
            for root in roots
            for value in sympy.Poly(equation.xreplace(root), unknown).nroots(n=60, maxsteps=500)
            if value.is_real
        ]
    return [[float(root[unknown]) for unknown in unknowns] for root in roots]


def is_feasible(name, model, point):
    """The free minima agree with the pinned ones, and no budget is overdrawn."""
    p, values = model.params, dict(zip(model.states, point, strict=True))
    quotas = {"G[1]": "q[1]", "G[2]": "q[2]", "AI": "qI", "H": "qH", "C": "qC", "y": "theta"}
    held = sum(p[quota] * values[state] for state, quota in quotas.items() if state in values)
    held += values.get("Q", 0) * point[0] + p.get("qP", 0) * p.get("P", 0)
    rates = by_hand.rhs(name, p)(0, point) / np.where(point > 0, point, 1)
    return np.abs(rates).max() < 1e-7 and held <= p.get("S", p.get("P", np.inf)) * (1 + 1e-12)


@pytest.mark.filterwarnings("ignore:.*builds in more")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "name", ["hall2004_base", "hall2004_quota", "hall2006_inedible", "hall2007_chain", "herbivore_ratio", "loladze2000"]
)
def test_random_parameters_against_algebra(name, seed):
    model = by_hand.scattered(stoichc.load(name), np.random.default_rng(seed), 1.0 if seed else 0.2)
    expected = by_algebra(name, model)
    found = [e.y for e in model.equilibria() if e.y[0] > 0]
    assert len(found) == len(expected) >= (seed == 0)
    for point in expected:
        assert any(y == pytest.approx(point, rel=1e-8, abs=0) for y in found)


def test_several_equilibria_of_one_community():
    model = stoichc.load("loladze2000").with_params(K=1.2)
    both = [e for e in model.equilibria() if e.present == ("x", "y")]
    assert [e.stability for e in both] == ["unstable", "unstable", "stable"]
    # With carbon limitation, x = a d / (e c - d).
    assert both[0]["x"] == pytest.approx(0.25 * 0.25 / (0.8 * 0.81 - 0.25))
    assert np.array([e.y for e in both]) == pytest.approx(
        np.array(sorted(map(tuple, by_algebra("loladze2000", model)))[:3])
    )


def test_twenty_grazers_against_closed_forms():
    model = stoichc.load("hall2004_pool", sizes={"Grazers": 20})
    p, result = model.params, model.equilibria()
    q, d = (np.array([p[f"{name}[{j}]"] for j in range(1, 21)]) for name in "qd")
    carbon, nutrient, top = d / 0.0032, d * q / 0.0032, 500 / 536
    pairs = set()
    for i, j in itertools.permutations(range(20), 2):  # i is limited by carbon, and j by nutrient
        A, held = carbon[i], nutrient[j]
        G = np.linalg.solve([[0.004, 0.004], [q[i], q[j]]], [top * (1 - 0.004 * A / held), 12 - held])
        if G.min() > 0 and held >= nutrient[i] and carbon[j] <= A:
            pairs.add(frozenset({"A", f"G[{i + 1}]", f"G[{j + 1}]"}))
    assert {frozenset(e.present) for e in result if len(e.present) > 2} == pairs
    assert len(result) == 2 + 20 + len(pairs) and len(result.outcomes) == 1
    assert result.search["complete"] and result.search["communities"] < 500


def test_the_empty_community_and_an_absent_species_quota():
    empty = stoichc.load("hall2004_base").equilibria()[0].to_dict()
    assert (empty["present"], empty["values"]["Q"], empty["limitation"]) == ([], None, {})
    assert empty["invasion"] == pytest.approx({"A": 500 / 536, "G[1]": -0.15, "G[2]": -0.1})
    quota = 0.004 + 0.027 * 536 / 500
    assert stoichc.load("hall2004_quota").equilibria()[0].invasion["A"] == pytest.approx(
        500 / 536 * (1 - 0.004 / quota)
    )


def test_without_leaves_a_species_out_of_everything():
    [outcome] = stoichc.load("hall2006_inedible_quota").without("AI", "G[2]").equilibria().outcomes
    assert (outcome.present, outcome.invasion, len(outcome.eigenvalues), outcome["AI"]) == (("AE", "G[1]"), {}, 3, 0)
    assert all("V[2]" not in e.present for e in stoichc.load("herbivore_ratio").without("V[2]").equilibria())


@pytest.mark.parametrize(
    ("equation", "roots", "verdicts"),
    [
        ("state x = 1\nd/dt x = -(x + 1e5) * (x - 2e-6) * (x - 3)", [-1e5, 2e-6, 3], "sus"),
        ("state x = 1 range 0..10\nd/dt x = sin(x)", [0, np.pi, 2 * np.pi, 3 * np.pi], "usus"),
        ("state x = 1\nd/dt x = x - x^3", [-1, 0, 1], "sus"),
        ("state x = 1\nd/dt x = -x^3", [0], "n"),
        ("state x = 1\nd/dt x = -(x - 0.3)^2", [0.3], "n"),
        ("state x = 1\nd/dt x = 1 + x^2", [], ""),
        ("state x = 1\nd/dt x = exp(-x)", [], ""),
        ("state x = 1\nd/dt x = tanh(x) - 1", [], ""),
        ("species x = 1 { growth x / (1 + x); loss 1 }", [0], "s"),
        ("state x = 1\nd/dt x = if x > 1 then 3 - x else -x", [0, 3], "ss"),
        ("state x = 1\nd/dt x = if x >= 1 then 3 - x else 1 - x", [3], "s"),
        ("state x = 1\nd/dt x = min(1 - x, 2 - 2 * x)", [1], "s"),
    ],
)
def test_plain_equations(equation, roots, verdicts):
    result = stoichc.loads(equation).equilibria()
    assert [e["x"] for e in result] == pytest.approx(roots, rel=1e-6, abs=0)
    assert "".join(e.stability[0] for e in result) == verdicts


def test_a_kink_with_two_verdicts_is_flagged():
    with pytest.warns(stoichc.StoichWarning, match="kink whose sides are stable and unstable"):
        [kink] = stoichc.loads("state x = 1\nd/dt x = abs(x - 2)").equilibria()
    assert (kink.stability, kink.kinks) == ("unstable", ("x",))


def test_identical_species_give_a_continuum():
    with pytest.warns(stoichc.StoichWarning, match="not isolated"):
        result = stoichc.load("hall2004_base").with_params(q=0.04, d=0.15).equilibria()
    assert [(e.present[1:], e.isolated) for e in result.outcomes] == [
        (("G[1]",), True),
        (("G[2]",), True),
        (("G[1]", "G[2]"), False),
    ]
    assert {e.stability for e in result.outcomes} == {"neutral"} and not result.search["isolated"]
    assert sum(result[-1].y[1:]) == pytest.approx(219.61056424878936)
    assert "continuum" in result.summary


def test_a_parameter_exactly_on_a_threshold():
    # G[1] invades at S = d q / (e f) = 1.875.
    result = stoichc.load("hall2004_base").with_params(S=1.875).equilibria()
    assert [(e.present, e.stability) for e in result] == [((), "unstable"), (("A",), "neutral")]
    assert stoichc.load("rosenzweig_macarthur").with_params(k=3).equilibria()[-1].stability == "neutral"


@pytest.mark.parametrize(("mass", "time"), [(1e-9, 1), (1e9, 1), (1, 3e7), (1e-9, 1 / 3e7)])
def test_units_do_not_matter(mass, time):
    model = stoichc.load("hall2004_quota").with_params(S=25)
    factors = {"S": mass, "h": mass, "u": time, "vmax": time, "r": time, "delta": time, "f": time / mass}
    other = model.with_params(
        {name: value * factors.get(name.split("[")[0], 1) for name, value in model.params.items()}
    )
    for expected, got in zip(model.equilibria(), other.equilibria(), strict=True):
        assert (got.present, got.limitation, got.stability) == (
            expected.present,
            expected.limitation,
            expected.stability,
        )
        assert got.y == pytest.approx(expected.y * [mass, 1, mass, mass], rel=1e-10, abs=0)


def test_a_search_says_when_it_is_not_complete(monkeypatch):
    monkeypatch.setattr(prover, "_SECOND_WORK", 4e7)  # no work is enough for endless roots
    with pytest.warns(stoichc.StoichWarning, match="cut short"):
        assert not stoichc.loads("state x = 1\nd/dt x = sin(x)").equilibria().search["complete"]
    many = stoichc.loads("set S = 1..30\nspecies N[i in S] = 1 { growth 1 - N[i] }")
    with pytest.raises(stoichc.InputError, match="--max-species"):
        many.equilibria()
    with pytest.warns(stoichc.StoichWarning, match="more than 1 species"):
        assert len(many.equilibria(max_species=1)) == 31


def test_a_model_with_time_has_no_equilibria():
    with pytest.raises(stoichc.InputError, match="depend on time"):
        stoichc.loads("state x = 1\nd/dt x = sin(t) - x").equilibria()


@pytest.mark.parametrize("inflow", [1e-2, 1, 1e4])
@pytest.mark.parametrize(
    "quota", ["fixed 0.02; growth 0.9 * P / (1e-3 + P)", "dynamic Q = 1 uptake 99 * P; growth 1 - 0.02 / Q"]
)
def test_a_biomass_that_grows_for_ever_is_no_equilibrium(inflow, quota):
    """All its losses are recycled, so the inflow piles up in it."""
    spec = f"nutrient N {{ free P = 1; inflow 0.25 * {inflow}; outflow 0.25 }}\n"
    spec += f"producer A {{ quota N {quota}; loss 0.25 }}"
    assert [found.present for found in stoichc.loads(spec).equilibria()] == [()]


def test_the_ends_of_a_continuum_are_not_equilibria_of_their_own():
    with pytest.warns(stoichc.StoichWarning, match="continuum"):
        [found] = stoichc.loads("state x = 5; d/dt x = max(1 - x, 0) - max(x - 2, 0)").equilibria()
    assert not found.isolated and found.stability == "neutral" and found["x"] == pytest.approx(2)
