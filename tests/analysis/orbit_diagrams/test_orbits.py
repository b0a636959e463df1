import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc

# One build serves Rossler's system (s = 0) and Lorenz's (s = 1).
FLOWS = """param c = 5.7; param s = 0; param a = 0.2; state x = 1; state y = 2; state z = 0.5
let total = x + y + z
d/dt x = (1 - s) * (-y - z) + s * 10 * (y - x)
d/dt y = (1 - s) * (x + a * y) + s * (x * (c - z) - y)
d/dt z = (1 - s) * (a + z * (x - c)) + s * (x * y - 8 / 3 * z)"""
LOGISTIC = "param r = 3; state x = 0.3; d/dt x = 0; event every 1 { x = r * x * (1 - x) }"
# A Hopf point at m = 0, whose cycle drives u together with a forcing of another period.
DRIVEN = """param m = 1; param w = 1; state x = 0.3; state y = 0.1; state u = 0
d/dt x = m * x - sqrt(2) * y - x * (x^2 + y^2); d/dt y = m * y + sqrt(2) * x - y * (x^2 + y^2)
d/dt u = -u + x + cos(t) / w"""


def rossler_peaks(c, signal):
    def slopes(t, y):
        return np.array([-y[1] - y[2], y[0] + 0.2 * y[1], 0.2 + y[2] * (y[0] - c)])

    def turning(t, y):
        return signal(slopes(t, y))

    turning.direction = -1
    run = solve_ivp(slopes, (0, 350), [1, 2, 0.5], "DOP853", rtol=1e-10, atol=1e-12, events=turning)
    return signal(run.y_events[0].T)


def test_peaks_are_scipys_roots_of_the_slope():
    found = stoichc.loads(FLOWS).orbits("c", 2.2, 3.2, points=2, show=["x", "total"])
    assert [(one.kind, one.peaks) for one in found.intervals] == [("cycle", 1), ("cycle", 2)]
    assert not found.lyapunov.any()
    for name, signal in (("x", lambda y: y[0]), ("total", sum)):
        own = found.peaks[name][1]
        assert np.sort(own) == pytest.approx(np.sort(rossler_peaks(3.2, signal)[-len(own) :]), rel=1e-6)


@pytest.mark.parametrize(("s", "c", "published"), [(0, 5.7, 0.0714), (1, 28, 0.9056)])
def test_exponents_of_rossler_and_lorenz(s, c, published):
    """Sprott (2003), Chaos and Time-Series Analysis."""
    found = stoichc.loads(FLOWS).with_params(s=s).orbits("c", c, c + 1e-8, points=2, peaks=2000)
    assert found.kinds == ("chaos", "chaos") and len(found.peaks["z"][0]) == 2000
    assert found.lyapunov == pytest.approx(published, rel=0.04)
    assert (np.abs(found.lyapunov - published) < 5 * found.lyapunov_error).all()


def test_a_map_made_by_events():
    found = stoichc.loads(LOGISTIC).orbits("r", 2.4, 4, points=3, peaks=1000)
    assert found.kinds == ("equilibrium", "cycle", "chaos") and found.period[1] == pytest.approx(2)
    r = 3.2
    pair = (r + 1 + np.array([-1, 1]) * np.sqrt((r - 3) * (r + 1))) / (2 * r)
    assert found.peaks["x"][0] == pytest.approx([1 - 1 / 2.4]) and np.sort(found.peaks["x"][1]) == pytest.approx(pair)
    assert found.lyapunov[:2] == pytest.approx([np.log(0.4), np.log(4 + 2 * r - r * r) / 2], rel=1e-5)
    assert found.lyapunov[2] == pytest.approx(np.log(2), rel=0.01)
    levels = found.peaks["x"][2]
    assert levels[1:] == pytest.approx(4 * levels[:-1] * (1 - levels[:-1]))


def test_a_start_on_an_unstable_point_is_not_chaos():
    with pytest.warns(stoichc.StoichWarning):
        found = stoichc.loads(LOGISTIC).orbits("r", 2, 4, points=2, peaks=20, init={"x": 0.75})
    assert found.kinds[1] != "chaos" and found.peaks["x"][1] == pytest.approx([0.75])


def test_a_forced_cycle_gives_way_to_a_torus():
    found = stoichc.loads(DRIVEN).orbits("m", -0.5, 0.25, points=2)
    assert found.kinds == ("cycle", "torus") and found.period[0] == pytest.approx(2 * np.pi)
    assert found.lyapunov == pytest.approx([-0.5, 0], abs=2e-3)
    assert found.peaks["u"][0] == pytest.approx([0.5**0.5]) and found.peaks["x"][1] == pytest.approx(0.5, rel=1e-6)
    assert found.peaks["u"][1].max() == pytest.approx(0.5**0.5 + 0.5 / 3**0.5, rel=2e-3)


def test_a_transient_that_outlasts_the_run_is_said():
    """At the Hopf point itself the swings shrink as the root of time."""
    with pytest.warns(stoichc.StoichWarning, match="at m = 0, the run had not settled"):
        found = stoichc.loads(DRIVEN).orbits("m", -1, 0, points=2, peaks=20)
    assert found.kinds == ("cycle", "undecided")


def test_failed_runs_are_counted_and_said():
    with pytest.warns(stoichc.StoichWarning, match="1 of 3 runs failed, at w = 0: .*`u`"):
        found = stoichc.loads(DRIVEN).with_params(m=-1).orbits("w", 0, 2, points=3)
    assert found.kinds == ("failed", "cycle", "cycle") and found.failed == 1 and "1 run failed" in found.to_text()
    assert found.to_dict()["lyapunov"][0] is None and found.to_pandas()["peak"].isna().sum() == 3


def test_a_lost_species_has_its_exponent():
    found = stoichc.load("rosenzweig_macarthur").orbits("k", 0.8, 4, points=3)
    assert found.kinds == ("equilibrium", "equilibrium", "cycle") and found.present[:2] == (("n",), ("n", "p"))
    assert found.lyapunov[0] == pytest.approx(2 * 0.8 / 1.8 - 1)


def test_the_last_ripples_are_no_cycle():
    """Just short of the Hopf point at k = 3 the swings fade at the rate (k - 3) / (4 k)."""
    found = stoichc.load("rosenzweig_macarthur").orbits("k", 2.9, 2.99, points=2, init={"n": 1.0001, "p": 1.33})
    assert found.kinds == ("equilibrium",) * 2
    assert found.lyapunov == pytest.approx((found.at - 3) / (4 * found.at))


def test_threads_change_nothing():
    one, three = (stoichc.loads(FLOWS).orbits("c", 3, 6, points=7, threads=n).to_dict() for n in (1, 3))
    assert one == three and "chaos" in one["kinds"]


def test_the_command(cli):
    status, out, _ = cli("orbits", "rosenzweig_macarthur", "--along", "k=2:4", "--points", "2", "--out", "o.svg")
    assert status == 0 and "rest" in out and "a cycle of 1 peak" in out
    out = cli("orbits", "rosenzweig_macarthur", "--along", "k=2:4", "--points", "2", "--show", "p", "--json")[1]
    assert json.loads(out)["peaks"].keys() == {"p"} and json.loads(out)["peaks"]["p"][0] == pytest.approx([1])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"parameter": "n"}, "is a state"),
        ({"low": 7}, "is empty"),
        ({"points": 1}, "`points` must be"),
        ({"points": 10**9}, "has a limit"),
        ({"peaks": 3}, "`peaks` must be"),
        ({"show": "q"}, "`q`"),
        ({"init": {"n": -1}}, "cannot start below 0"),
    ],
)
def test_bad_input(given, message):
    with pytest.raises(stoichc.InputError, match=message):
        stoichc.load("rosenzweig_macarthur").orbits(**{"parameter": "k", "points": 2} | given)


def test_a_map_that_a_condition_drives_has_its_exponent():
    """The tent map's is the logarithm of its slope."""
    spec = "param s = 2; state x = 0.3; state c = 0; d/dt x = 0; d/dt c = 1\n"
    found = stoichc.loads(spec + "event when c > 1 { c = 0; x = s * min(x, 1 - x) }").orbits("s", 1.7, 1.9, points=2)
    assert found.lyapunov == pytest.approx(np.log([1.7, 1.9]), rel=0.01)


def rossler_gaps(c, y, period):
    """After half the period and after all of it, with a = 0.1."""

    def slopes(t, y):
        return [-y[1] - y[2], y[0] + 0.1 * y[1], 0.1 + y[2] * (y[0] - c)]

    run = solve_ivp(slopes, (0, period), y, "DOP853", [period / 2, period], rtol=1e-10, atol=1e-12)
    return np.abs(run.y.T - y).max(axis=1)


@pytest.mark.parametrize("c", [9.81, 12.75])
def test_a_cycle_on_either_side_of_a_doubling_has_its_own_period(c):
    model = stoichc.loads(FLOWS).with_params(a=0.1, c=c)
    init = {"x": 1, "y": 1.1, "z": 0.1}
    found = model.attractor(init=init)
    half, whole = rossler_gaps(c, found.y, found.period)
    assert whole < 1e-6 < 1e-3 < half
    assert model.orbits("c", c, c + 1e-8, points=2, init=init).period == pytest.approx([found.period] * 2, rel=1e-6)
