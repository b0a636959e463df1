"""Estimates, likelihoods and intervals, against regression's closed forms and against SciPy."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq, minimize

import stoichc
from tests.analysis.fitting.cases import DECAY, PREDATION, TRUTH, cycles, cycling, decaying, load

pytestmark = pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")
CHI2 = stats.chi2.ppf(0.95, 1)


def least(nll, start):
    return minimize(nll, start, method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12, "maxiter": 9000})


def test_lognormal_decay_is_a_regression_on_logarithms():
    data = decaying()
    fit, line, count = load(DECAY).fit(data, ["e", "N"]), stats.linregress(data["t"], np.log(data["N"])), 30
    means = line.intercept + line.slope * data["t"]
    sd = np.std(np.log(data["N"]) - means)
    assert fit.estimates == pytest.approx({"e": -line.slope, "N": np.exp(line.intercept)}, rel=1e-5)
    assert fit.error_sd == pytest.approx({"N": sd}, rel=1e-6)
    assert fit.nll == pytest.approx(-stats.lognorm.logpdf(data["N"], sd, scale=np.exp(means)).sum(), abs=1e-6)
    assert fit.aic == pytest.approx(2 * fit.nll + 6)
    reach = line.stderr * np.sqrt((count - 2) * np.expm1(CHI2 / count))
    assert fit.intervals["e"] == pytest.approx((-line.slope - reach, -line.slope + reach), rel=1e-5)
    assert fit.identifiable == {"e": True, "N": True} and not fit.verdicts and not fit.notices
    assert fit.model.simulate(until=1)["N"][-1] == pytest.approx(np.exp(line.intercept + line.slope), rel=1e-5)


@pytest.mark.parametrize("errors", ["normal", "poisson", "censored"])
def test_other_errors_against_scipy(errors):
    t, random = np.repeat(np.linspace(0, 15, 16), 2), np.random.default_rng(3)
    y = random.poisson(100 * np.exp(-0.3 * t)).astype(float)
    assert (y == 0).any()

    def nll(x):
        means, sd = np.exp(x[1] - x[0] * t), np.exp(x[2])
        if errors == "censored":
            law = stats.lognorm(sd, scale=means)
            return -np.where(y <= 1.5, law.logcdf(1.5), law.logpdf(np.maximum(y, 1))).sum()
        return (
            -stats.norm.logpdf(y, means, sd).sum()
            if errors == "normal"
            else x[2] ** 2 - stats.poisson.logpmf(y, means).sum()
        )

    options = {"limit": 1.5} if errors == "censored" else {"errors": errors}
    fit, best = load(DECAY).fit({"t": t, "N": y}, ["e", "N"], **options), least(nll, [0.3, 4.6, 0.1])
    assert fit.nll == pytest.approx(best.fun, abs=1e-6)
    assert fit.estimates == pytest.approx({"e": best.x[0], "N": np.exp(best.x[1])}, rel=1e-4)
    end = brentq(
        lambda e: least(lambda x: nll([e, *x]), best.x[1:]).fun - best.fun - CHI2 / 2, best.x[0], 0.5, xtol=1e-6
    )
    assert fit.intervals["e"][1] == pytest.approx(end, rel=1e-4)


@pytest.mark.parametrize("until", [20, 150])
def test_cycles_do_not_trap_it(until):
    data = cycling(until)
    fit = load(PREDATION).fit(data, list(TRUTH))

    def nll(values):
        gaps = np.log(cycles(values, data["t"]) / [data["hare"], data["lynx"]])
        return (
            -stats.norm.logpdf(gaps, 0, np.sqrt((gaps**2).mean(axis=1))[:, None]).sum()
            + np.log([data["hare"], data["lynx"]]).sum()
        )

    assert fit.nll == pytest.approx(nll(fit.estimates.values()), abs=1e-4)
    assert nll(TRUTH.values()) - stats.chi2.ppf(0.999, 6) / 2 < fit.nll < nll(TRUTH.values())


def test_threads_change_nothing():
    fits = [load(PREDATION).fit(cycling(), list(TRUTH), threads=threads) for threads in (1, 2)]
    assert fits[0].to_dict() == fits[1].to_dict()


def test_a_product_is_all_that_is_identified():
    data = decaying()
    fit = load(DECAY).fit(data, ["e", "f", "N", "idle"])
    assert fit.identifiable == {"e": False, "f": False, "N": True, "idle": False}
    assert fit.intervals["e"] == fit.intervals["f"] == fit.intervals["idle"] == (None, None)
    assert fit.verdicts[0].startswith("only the product of `e` and `f` is identified")
    assert fit.verdicts[1:] == ("`idle` has no effect on what was observed",)
    slope = stats.linregress(data["t"], np.log(data["N"])).slope
    assert fit.estimates["e"] * fit.estimates["f"] == pytest.approx(-slope, rel=1e-5)


def test_bounds_on_one_factor_do_not_identify_the_other():
    fit = load(DECAY).fit(decaying(), {"e": (0.2, 1), "f": None, "N": None})
    assert fit.identifiable == {"e": False, "f": False, "N": True} and "product" in fit.verdicts[0]


def test_a_sum_is_all_that_is_identified():
    fit = load(DECAY).with_params(m=0.1).fit(decaying(), ["e", "m", "N"])
    assert fit.verdicts[0].startswith("only the sum of `e` and `m` is identified")
    assert not fit.identifiable["e"] and fit.intervals["e"][0] is None


def test_an_open_end():
    """The decay is over by the second observation, so it could have been any faster."""
    y = np.r_[100, np.zeros(19)] + np.random.default_rng(1).normal(0, 1, 20)
    fit = load(DECAY).fit({"t": np.arange(20.0), "N": y}, ["e", "N"], errors="normal")
    assert fit.intervals["e"][0] > 1 and fit.intervals["e"][1] is None
    assert fit.verdicts == ("`e` has no upper bound",)


def test_a_value_of_either_sign():
    fit = load(DECAY).fit(decaying(sd=0.01), ["m", "N"])
    assert fit.intervals["m"][0] < -0.1 < fit.intervals["m"][1] < -0.09


def test_starts_that_fail_are_counted():
    model = stoichc.loads("param r = 0.05 range 0.001..10; state x = 1; d/dt x = r * x^2")
    t = np.linspace(0, 9, 20)
    fit = model.fit({"t": t, "x": np.exp(0.01 * np.cos(9 * t)) / (1 - 0.1 * t)}, "r")
    starts = fit.to_dict()["starts"]
    assert fit.estimates["r"] == pytest.approx(0.1, rel=1e-2) and starts["ran"] < starts["tried"]
    with pytest.raises(stoichc.ComputationError, match=r"none of the .* starts could be run"):
        model.fit({"t": t, "x": 1 + t}, {"r": (5, 10)})


def test_the_fitted_model_and_the_scenario_give_the_fitted_run():
    fit = load(DECAY).with_params(m=0.1).fit(decaying(), "e", init={"N": 100})
    pasted = stoichc.loads(DECAY + fit.scenario, scenario="fitted")
    for model in (fit.model, pasted):
        assert model.simulate(until=2)["N"][-1] == pytest.approx(
            100 * np.exp(-2 * (fit.estimates["e"] + 0.1)), rel=1e-6
        )


@pytest.mark.parametrize("unit", [1e-9, 1e8])
def test_a_value_of_zero_in_the_spec_can_be_of_any_size(unit):
    model, t = load("param s = 0; param d = 1; param x0 = 1; state x = x0; d/dt x = s - d * x"), np.arange(1.0, 21)
    y = 3 - 2 * np.exp(-0.4 * t) + np.random.default_rng(0).normal(0, 0.05, 20)
    fit = model.with_params(x0=unit).fit({"t": t, "x": unit * y}, ["s", "d"], errors="normal")

    def profile(d):
        decayed = np.exp(-d * t)
        return 10 * np.log(np.linalg.lstsq((1 - decayed)[:, None], y - decayed, rcond=None)[1][0])

    best = least(lambda x: profile(x[0]), [0.4])
    assert [profile(end) - best.fun for end in fit.intervals["d"]] == pytest.approx([CHI2 / 2] * 2, abs=0.005)


def test_intervals_take_in_the_other_valley():
    """The two pools can be exchanged, so their intervals must be the same."""
    model = load(
        "param a = 1; param b = 0.1; state x = 5; state y = 2; d/dt x = -a * x; d/dt y = -b * y; let z = x + y"
    )
    t = np.linspace(0, 20, 25)
    z = (6 * np.exp(-t) + 2 * np.exp(-0.15 * t)) * np.random.default_rng(4).lognormal(0, 0.1, 25)
    ends = model.fit({"t": t, "z": z}, ["a", "b", "x", "y"]).intervals
    assert ends["x"] == pytest.approx(ends["y"], rel=0.01) and ends["a"] == pytest.approx(ends["b"], rel=0.01)
