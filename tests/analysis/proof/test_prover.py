"""Proved lists against exact algebra: Sturm sequences and resultants over the rationals."""

import itertools
import math

import numpy as np
import pytest
import sympy
from scipy.optimize import brentq

import stoichc
from tests import by_hand

pytestmark = pytest.mark.filterwarnings("ignore:.*builds in more")
X, Y = sympy.symbols("x y")
TOO_LARGE = ("allometric_web", "droop_column", "huisman2006")
AUTONOMOUS = [name for name in stoichc.bundled() if name not in ("hall2004_seasonal", *TOO_LARGE)]


def exact(model):
    return [sympy.Rational(repr(value)) for value in model.params.values()]


def real_roots(expression):
    polynomial = sympy.Poly(sympy.numer(sympy.together(expression)), X).sqf_part()
    return [(low + high) / 2 for (low, high), _ in polynomial.intervals(eps=sympy.Rational(1, 10**40))]


def assert_proved(model, expected):
    found = model.equilibria()
    assert found.search["proved"] and not found.search["undecided"]
    assert len(found) == len(expected)
    for point in np.array(expected, float).reshape(len(expected), len(model.states)):
        assert sum(e.y == pytest.approx(point, rel=1e-8, abs=1e-30) for e in found) == 1


def scattered(model, random, factor):
    return model.with_params(
        {name: float(f"{value * factor ** random.uniform(-1, 1):.4g}") for name, value in model.params.items()}
    )


@pytest.mark.parametrize("name", AUTONOMOUS)
def test_bundled_specs_are_proved_at_their_defaults_and_around_them(name):
    model, random = stoichc.load(name), np.random.default_rng(0)
    assert "proved complete" in repr(model.equilibria()).replace("not proved", "")
    for _ in range(2 if name == "huisman1999" else 12):
        # A share of waste must stay below 1.
        changed = scattered(model, random, 1.3 if name == "npzd" else 10)
        if name != "hall2004_predator" or changed.params["S"] > changed.params["qP"] * changed.params["P"]:
            assert changed.equilibria().search["proved"]


LAKES = {
    "species": "producer A = 50 {{ growth r * h / (h + V); loss c * A }}\n"
    "producer V = 50 {{ growth 0.09 * (1 - V * (1 + (A / k)^{0})) }}",
    "states": "state A = 1e-3 range 0..1e100; state V = 7e4 range 0..1e100\n"
    "d/dt A = r * A * h / (h + V) - c * A^2; d/dt V = 0.09 * V - 0.09 * V^2 * (k^{0} + A^{0}) / k^{0}",
}


@pytest.mark.parametrize("form", LAKES)
@pytest.mark.parametrize("power", [2, 10])
def test_lakes(form, power):
    model = stoichc.loads("param r = 0.3; param h = 0.14; param c = 0.05; param k = 2.7\n" + LAKES[form].format(power))
    random = np.random.default_rng(power)
    for factor in [1.5] * 4 + [10] * 4:
        lake = scattered(model, random, factor)
        r, h, c, k = exact(lake)
        plants = 1 / (1 + (X / k) ** power)
        inner = [(x, plants.subs(X, x)) for x in real_roots(r * h / (h + plants) - c * X) if x > 0]
        assert_proved(lake, [(0, 0), (r / c, 0), (0, 1), *inner])


@pytest.mark.parametrize("bounds", ["", "range 0..1e100"])
def test_two_patches_with_allee_effects(bounds):
    model = stoichc.loads(
        f"set I = 1..2; param A[I] = 3; param K[I] = 10; param D = 0.1; state x[I] = 1 {bounds}\n"
        "d/dt x[i in I] = x[i] * (x[i] / A[i] - 1) * (1 - x[i] / K[i]) + D * (x[3 - i] - x[i])"
    )
    random = np.random.default_rng(1)
    for _ in range(12):
        patches = scattered(model, random, 6)
        a1, a2, k1, k2, d = exact(patches)
        other = X - X * (X / a1 - 1) * (1 - X / k1) / d
        roots = real_roots(other * (other / a2 - 1) * (1 - other / k2) + d * (X - other))
        points = [(x, other.subs(X, x)) for x in roots]
        assert_proved(patches, [point for point in points if not bounds or min(point) > -1e-30])


@pytest.mark.parametrize("gap", [1e-3, 1e-8, 1e-12, -1e-12, -1e-8])
def test_either_side_of_a_fold(gap):
    """Grazing on a logistic plant folds where c is the greatest (1 - x / 10) (1 + x^2) / x."""
    top = max(x for x in real_roots(sympy.diff((1 - X / 10) * (1 + X**2) / X, X)))
    c = float((1 - top / 10) * (1 + top**2) / top) * (1 - gap)
    model = stoichc.loads(f"param c = {c!r}; species x = 1 {{ growth 1 - x / 10; loss c * x / (1 + x^2) }}")
    roots = real_roots(1 - X / 10 - exact(model)[0] * X / (1 + X**2))
    assert len(roots) == (3 if gap > 0 else 1)
    assert_proved(model, [0, *roots])


@pytest.mark.parametrize(
    ("rate", "roots"),
    [
        ("(x - 1e-200) * (x - 1) * (x - 1e90)", [1e-200, 1, 1e90]),
        ("exp(-x)", []),
        ("tanh(x) - 1", []),
        ("x * exp(-x)", [0]),
        ("-x^3", [0]),
        ("x / (1 + x) - 1", []),
        ("sqrt(x) - x", [0, 1]),
        ("x^2.5 - 2 * x", [0, 2 ** (2 / 3)]),
        ("2^x - 8", [3]),
        ("log(x) - 2", [math.e**2]),
        ("log10(abs(x)) + 3", [-1e-3, 1e-3]),
        ("x - 3 * tanh(x)", [way * brentq(lambda x: x - 3 * math.tanh(x), 1, 4) for way in (-1, 0, 1)]),
        ("x / 4 - sin(x)", [way * brentq(lambda x: x / 4 - math.sin(x), 1, 3) for way in (-1, 0, 1)]),
        ("if x > 1 then 3 - x else -x", [0, 3]),
        ("min(1 - x, 2 - 2 * x)", [1]),
        ("min(x + 1, max(2 - x, x - 7))", [-1, 2, 7]),
        ("floor(x) / 2 + 1.25 - x", [1.75, 2.25]),
    ],
)
def test_the_whole_language(rate, roots):
    bounds = "range -50..50" * ("floor" in rate)
    found = stoichc.loads(f"state x = 1 {bounds}; d/dt x = {rate}")
    with pytest.warns(stoichc.StoichWarning) if "sqrt" in rate else np.errstate():
        found = found.equilibria()
    assert found.search["proved"] and [e["x"] for e in found] == pytest.approx(roots, rel=1e-9, abs=0)


def test_a_root_on_the_end_of_a_range():
    assert_proved(stoichc.loads("state x range 0..pi; d/dt x = sin(x)"), [0, math.pi])


def test_mod_has_a_root_in_each_step():
    assert_proved(stoichc.loads("state x range 0..5; d/dt x = 0.3 - mod(x, 1)"), [n + 0.3 for n in range(5)])


def assert_left_open(found, why):
    assert not found.search["proved"] and any(word in found.search["undecided"][0]["why"] for word in why.split("|"))
    assert "not proved complete" in repr(found) and "ruled out" in found.summary


@pytest.mark.parametrize(("rate", "why"), [("abs(x - 0.3)", "kink"), ("if x >= 0.3 then 3 - x else 0.3 - x", "jump")])
@pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")
def test_what_round_off_leaves_open_is_not_claimed(rate, why):
    assert_left_open(stoichc.loads(f"state x; d/dt x = {rate}").equilibria(), why)


@pytest.mark.parametrize(("rate", "roots"), [("0.09 - 0.6 * x + x^2", [0.3]), ("1 - x / sqrt(1 + x^2)", [])])
def test_a_rate_that_only_touches_0_gives_its_roots_but_no_proof(rate, roots):
    found = stoichc.loads(f"state x = 1; d/dt x = {rate}").equilibria()
    assert_left_open(found, "singular|work")
    assert [e["x"] for e in found] == pytest.approx(roots, rel=1e-6, abs=0)
    assert all(e.stability == "neutral" for e in found)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e9])
@pytest.mark.parametrize("start", [1e-9, 1, 1e7])
def test_neither_units_nor_initial_values_matter(unit, start):
    model = stoichc.loads(
        f"param u = {unit}; producer A = {start} {{ growth 0.3 * 0.14 / (0.14 + V); loss 0.05 * A / u }}\n"
        f"producer V = {1 / start} {{ growth 0.09 * (1 - V * (1 + (A / (2.7 * u))^10)) }}"
    )
    found = model.equilibria()
    assert found.search["proved"] and len(found) == 6
    assert found[-1].y == pytest.approx([5.985081 * unit, 0.000348968], rel=2e-6)


def test_there_is_no_cap_on_roots():
    found = by_hand.hard("weak5_ranged").with_params(D=0.001).equilibria()
    assert found.search["proved"] and (len(found), len(found.outcomes)) == (3**5, 2**5)
    # With so little dispersal, each patch is near one of its own three states.
    nearest = {tuple(np.abs(e.y[:, None] - [0, 3.16, 9.8]).argmin(axis=1)) for e in found}
    assert nearest == set(itertools.product(range(3), repeat=5))


def test_a_chain_of_patches():
    found = by_hand.hard("patches", sizes={"I": 12}).equilibria()
    assert found.search["proved"] and [e.y.tolist() for e in found.outcomes] == [[0] * 12, pytest.approx([1] * 12)]


def test_an_absent_species_quota_with_two_steady_values():
    model = stoichc.loads("nutrient N\nspecies A { quota N dynamic Q = 1 uptake 2 + Q^2; growth 3; loss 4 }")
    assert_proved(model, [(0, 1), (0, 2)])


def test_pruned_communities_are_ruled_out_and_not_assumed():
    """Both need R = 0.1, so they rest together, though their rates are dependent."""
    spec = "param m = 0.2; nutrient N { total 1; free R }\n"
    spec += (
        "producer A { quota N fixed 0.1; growth R; loss 0.1 }\nproducer B { quota N fixed 0.2; growth 2 * R; loss m }"
    )
    with pytest.warns(stoichc.StoichWarning, match="continuum"):
        assert not stoichc.loads(spec).equilibria().search["proved"]
    assert_proved(stoichc.loads(spec).with_params(m=0.2000001), [(0, 0), (9, 0), (0, 4.49999975)])


def test_a_narrowed_search_is_not_proved():
    with pytest.warns(stoichc.StoichWarning, match="not searched"):
        assert not stoichc.load("hall2004_base").equilibria(max_species=1).search["proved"]


def test_a_value_that_follows_time_has_none_at_rest_and_does_not_hinder_the_proof(tmp_path):
    (tmp_path / "warmth.csv").write_text("t,v\n0,1\n10,2\n")
    (tmp_path / "lake.stoich").write_text(
        'forcing warmth = table "warmth.csv" column "v" hold\n'
        "state x = 0.5\nlet day = floor(time()) + min(x, warmth)\nd/dt x = 3 - x"
    )
    model = stoichc.load(tmp_path / "lake.stoich")
    assert_proved(model, [(3,)])
    assert math.isnan(model.equilibria()[0]["day"])


def test_a_total_that_follows_time_makes_the_model_depend_on_it():
    spec = "nutrient N { total 2 + sin(time()); free R }\nproducer A { quota N fixed 1; growth 1 - A; loss 0.1 }"
    with pytest.raises(stoichc.InputError, match="depend on time"):
        stoichc.loads(spec).equilibria()
