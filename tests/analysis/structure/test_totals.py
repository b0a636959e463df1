import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc
from tests import by_hand

# N + q P is closed. P rests at N = m / u, so at P = (T - m / u) / q, with the one eigenvalue -u q P.
BATCH = stoichc.loads(
    "param u = 2; param m = 0.5; param q = 0.2; param T = 3; param leak = 0\nstate N = T - q range 0..1e100\n"
    "species P = 1 { growth u * N; loss m }\nd/dt N = q * P * (m - u * N) - leak * N"
)
ENZYME = """
state S = 5 range 0..1e100; state E = 1 range 0..1e100; state ES = 0 range 0..1e100; state P = 0 range 0..1e100
d/dt S = -2 * E * S + ES + 0.1 * P; d/dt E = -2 * E * S + 4 * ES
d/dt ES = 2 * E * S - 4 * ES; d/dt P = 3 * ES - 0.1 * P
"""


def end_of(model, until=5000):
    return solve_ivp(model.rhs, (0, until), model.initial, "LSODA", rtol=1e-11, atol=1e-13).y[:, -1]


def test_weights_and_the_reduced_verdict():
    found = BATCH.equilibria()
    assert found.conserved == [{"weights": {"N": 1, "P": pytest.approx(0.2)}, "total": pytest.approx(3)}]
    [outcome] = found.outcomes
    assert found.search["proved"] and outcome.y == pytest.approx([0.25, 13.75])
    assert outcome.eigenvalues == pytest.approx([-5.5]) and outcome.routh_hurwitz.coefficients == pytest.approx([5.5])
    assert "conserved: N + 0.2 P = 3" in repr(found) and found.to_dict()["conserved"] == found.conserved
    assert pickle.loads(pickle.dumps(found)).to_dict() == found.to_dict()


def test_published_and_imported_forms():
    [franks] = by_hand.hard("franks").equilibria().outcomes
    assert (franks["N"], franks["Z"], franks.y.sum()) == pytest.approx((1.09091, 0.69778, 2), rel=1e-5)
    moiety = by_hand.hard("moiety").run()
    assert moiety.conserved[0]["total"] == 102 and moiety.search["proved"]
    assert moiety.equilibria[moiety.reached].y == pytest.approx([83.7022, 9.14889, 9.14889], rel=1e-6)


def test_two_totals_are_the_ones_a_chemist_would_name():
    model = stoichc.loads(ENZYME)
    found = model.equilibria()
    assert [(list(total["weights"]), total["total"]) for total in found.conserved] == [
        (["S", "ES", "P"], 5),
        (["E", "ES"], 1),
    ]
    assert found.search["proved"] and len(found[0].eigenvalues) == 2 and found[0].y == pytest.approx(end_of(model))


@pytest.mark.parametrize(
    "shares",
    [("0.95", "(1 - 0.95)"), ("0.3", "0.7"), ("1 / 3", "2 / 3"), ("exp(-e)", "(1 - exp(-e))"), ("e", "(1 - e)")],
)
def test_shares_that_add_up_as_typed(shares):
    spec = "param e = 0.37; state a = 1; state b; state c\nd/dt a = b + c - a; d/dt b = {} * a - b; d/dt c = {} * a - c"
    assert stoichc.loads(spec.format(*shares)).equilibria().conserved == [
        {"weights": {"a": 1, "b": 1, "c": 1}, "total": 1}
    ]


def test_a_minimum_is_one_flux_in_either_order():
    assert (
        stoichc.loads("state A = 1; state B; d/dt A = B - min(A, 0.3); d/dt B = min(0.3, A) - B").equilibria().conserved
    )


def test_a_slight_leak_is_no_total():
    found = BATCH.with_params(leak=1e-13).equilibria()
    assert not found.conserved and [e.y.tolist() for e in found] == [[0, 0]]


def test_a_total_of_species_alone():
    model = stoichc.loads("species S = 9 { growth I * (0.4 / S - 0.1) }\nspecies I = 1 { growth 0.1 * S; loss 0.4 }")
    found = model.equilibria()
    assert [(e.present, e.stability) for e in found] == [(("S",), "unstable"), (("S", "I"), "stable")]
    assert found[1].y == pytest.approx([4, 6]) and found[1].eigenvalues == pytest.approx([-0.6])


def test_the_start_sets_the_total():
    run = BATCH.run(init={"N": 10.25, "P": 0.5})
    assert run.conserved[0]["total"] == pytest.approx(10.35)
    assert run.equilibria[run.reached]["P"] == pytest.approx(50.5) == run.simulation["P"][-1]


def test_totals_and_weights_follow_parameters():
    diagram = BATCH.thresholds("T", 0.21, 4)
    assert diagram.search["proved"] and [t.at for t in diagram.thresholds] == pytest.approx([0.25])
    [branch] = [branch for branch in BATCH.thresholds("q", 0.1, 1).branches if branch.present]
    assert branch.values["P"] == pytest.approx(2.75 / branch.at)
    T, q = np.linspace(1, 3, 4), np.linspace(0.1, 0.5, 3)
    grid = BATCH.outcome_map({"T": T, "q": q})
    assert grid.search["proved"] and grid["P"] == pytest.approx((T[:, None] - 0.25) / q)


def test_a_total_that_the_gradient_breaks_is_not_kept():
    diagram = BATCH.thresholds("leak", 0, 1)
    assert not diagram.conserved and [e.y.tolist() for e in diagram.intervals[0].outcomes] == [[0, 0]]


def test_sensitivity():
    with pytest.warns(stoichc.StoichWarning, match="`leak` would break"):
        by = BATCH.sensitivity().derivatives["P"]
    assert (by["T"], by["q"], by["m"]) == pytest.approx((5, -68.75, -2.5)) and np.isnan(by["leak"])


def test_formulas():
    with pytest.warns(stoichc.StoichWarning, match="only at the present value of `leak`"):
        formulas = BATCH.formulas()
    [entry] = [entry for entry in formulas if entry["present"]]
    assert entry["residents"] == ["P"] and not entry["notes"]
    names = dict(BATCH.params)
    for part in ("where", "equilibrium", "jacobian"):
        for name, formula in entry[part].items():
            names[name] = eval(formula.replace("^", "**"), {}, names)
    assert (names["P"], names["J11"]) == pytest.approx((13.75, -5.5))


def test_a_cycle_attracts_within_its_total():
    model = by_hand.hard("rmclosed")
    cycle = model.attractor()
    assert (cycle.kind, len(cycle.multipliers)) == ("cycle", 2) and cycle.period == pytest.approx(29.367819, abs=1e-6)
    [hopf] = model.thresholds("T", 1.2, 3).thresholds
    assert (hopf.kind, hopf.at) == ("hopf", pytest.approx(1.90753, abs=1e-5))


def test_forcing_keeps_a_total_and_an_event_may_break_it():
    spec = "state a = 1; state b = 2; d/dt a = (2 + sin(t)) * b - a; d/dt b = a - (2 + sin(t)) * b\n"
    cycle = stoichc.loads(spec).attractor()
    # The difference decays at 3 + sin(t).
    assert cycle.kind == "cycle" and cycle.lyapunov == pytest.approx([-3], rel=1e-5)
    assert not stoichc.loads(spec + "event every 2 * pi { a = 1 }").attractor().conserved


def test_a_heading_says_which_of_the_varied_parameters_a_total_follows():
    model = stoichc.loads("param T = 5; param k = 2; state a = T; state b = 0; d/dt a = b - k * a; d/dt b = k * a - b")
    assert "conserved: a + b = 5 at T = 5; it follows T\n" in repr(model.thresholds("T", 1, 8))
    assert "conserved: a + b = 5\n" in repr(model.thresholds("k", 1, 8))
    assert "at T = 5; it follows T\n" in repr(model.outcome_map({"T": [1, 2, 3], "k": [1, 2, 3]}))


# v lake + sea is conserved, so both rest at (5 v + 1) / (v + 1). At v = 0, the sea alone is.
LAKE_AND_SEA = stoichc.loads(
    "param v = 0.1; param k = 1; state lake = 5; state sea = 1\n"
    "d/dt lake = k * (sea - lake); d/dt sea = v * k * (lake - sea)"
)


def test_map_cells_where_the_weights_divide_by_zero_get_totals_of_their_own():
    v = np.array([0, 0.5, 1])
    grid = LAKE_AND_SEA.with_params(v=0).outcome_map({"v": v, "k": [1, 2]})
    assert grid.search["proved"] and len(grid.regions) == 1 and not grid.boundaries
    assert grid["lake"] == pytest.approx(np.outer((5 * v + 1) / (v + 1), [1, 1]))
    assert "conserved: a weighted sum of lake and sea" in repr(grid)


def test_a_gradient_over_which_the_weights_divide_by_zero_is_refused():
    model = stoichc.loads("param p = 2; state x = 1; state y = 5; d/dt x = y - x; d/dt y = max(0, p - 1.5) * (x - y)")
    with pytest.raises(stoichc.InputError, match=r"another form from about p = .* to 1\.5"):
        model.thresholds("p", 0, 3)


def test_a_parameter_that_has_dropped_out_of_the_weights_is_not_said_to_have_no_effect():
    assert LAKE_AND_SEA.sensitivity().derivatives["lake"]["v"] == pytest.approx(4 / 1.1**2)
    with pytest.warns(stoichc.StoichWarning, match="`v` would break"):
        assert np.isnan(LAKE_AND_SEA.with_params(v=0).sensitivity().derivatives["lake"]["v"])


@pytest.mark.parametrize("rates", ["d/dt x = y - x; d/dt y = y - x", "d/dt x = 1 + (y - x); d/dt y = 1 + (x - y)"])
def test_a_steady_drift_is_not_taken_for_rest(rates):
    result = stoichc.loads(f"state x = 1; state y = 2; {rates}").run()
    assert (
        not len(result.equilibria)
        and result.attractor.kind == "undecided"
        and "x and y grow without bound" in result.summary
    )
