import pickle
import sys

import numpy as np
import pytest
from scipy import integrate, signal, stats

import stoichc
from stoichc.analysis.uncertainty import ensembles
from stoichc.analysis.uncertainty.diagnostics import effective_size, r_hat
from stoichc.analysis.uncertainty.distributions import read_distribution
from tests.analysis.fitting.cases import DECAY, decaying, load
from tests.analysis.uncertainty import rivals


def assert_follows(draws, cdf):
    """Kolmogorov's 0.1% point, for draws that are worth half their number."""
    assert stats.ks_1samp(draws, cdf).statistic < 1.95 / np.sqrt(len(draws) / 2)


def by_quadrature(grid, density):
    shares = integrate.cumulative_trapezoid(density, grid, initial=0)
    return lambda x: np.interp(x, grid, shares / shares[-1])


def test_the_conjugate_posterior():
    found = rivals.posterior()
    assert_follows(found.draws["m"], rivals.M.cdf)
    assert_follows(rivals.SQUARES / found.draws["sd(A)"] ** 2, stats.chi2(len(rivals.T) - 1).cdf)
    assert found.mean["m"] == pytest.approx(rivals.RATE, abs=0.08 * rivals.M.std())
    assert found.sd["m"] == pytest.approx(rivals.M.std(), rel=0.08)
    assert len(found.draws["m"]) == 4000 and found.mixed and not found.notices
    assert max(found.rhat.values()) < 1.01 and min(found.ess.values()) > 2500


def test_a_bent_ridge_follows_the_priors():
    """Only e + m is known, and closely. m may be below 0, so it is sampled in its value, and e in its logarithm."""
    data = decaying(sd=0.02)
    with pytest.warns(stoichc.StoichWarning, match="the default prior does"):
        found = load(DECAY).fit(data, ["e", "m", "N", "idle"]).sample(2000, {"e": "gamma(2, 2)", "m": "normal(0, 1)"})
    rate, e = -np.polyfit(data["t"], np.log(data["N"]), 1)[0], np.linspace(0, 8, 2000)
    assert_follows(found.draws["e"], by_quadrature(e, e * np.exp(-2 * e - (rate - e) ** 2 / 2)))
    assert_follows(np.log(found.draws["idle"]), stats.norm(0, 2.3).cdf)
    assert "do not settle `idle`," in found.notices[-1]


def test_counts_have_no_sd_and_a_gamma_posterior():
    t = np.arange(8.0)
    counts = np.random.default_rng(1).poisson(6 * np.exp(-0.4 * t))
    found = load(DECAY).fit({"t": t, "N": counts}, "N", errors="poisson").sample(2000, {"N": "gamma(3, 0.5)"})
    assert list(found.draws) == ["N"]
    assert_follows(found.draws["N"], stats.gamma(3 + counts.sum(), scale=1 / (0.5 + np.exp(-0.4 * t).sum())).cdf)
    found.plot(part="series")


@pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")
def test_two_optima_get_their_weights():
    """The rate is k^2, so the likelihood is even, and the odds of the two signs are those of the prior."""
    fit = load("param k = 1\nspecies N = 100 { growth -k^2 }").fit(decaying(sd=0.02), {"k": (-2, 2)})
    odds = np.exp(2 * 0.8 * abs(fit.estimates["k"]))
    assert (fit.sample(2000, {"k": "normal(0.8, 1)"}).draws["k"] > 0).mean() == pytest.approx(
        odds / (1 + odds), abs=0.04
    )


def test_the_seed_alone_decides_the_draws():
    fits = [stoichc.loads(rivals.SPEC).fit(rivals.DATA, "m", threads=threads) for threads in (1, 3)]
    heard = []
    first, second = (fit.sample(1001, seed=3, progress=lambda done, _: heard.append(done)) for fit in fits)
    assert first.to_dict() == second.to_dict() and len(first.to_pandas()) == 1001
    assert heard[: len(heard) // 2] == sorted(heard[: len(heard) // 2]) and heard[-1] == 1000
    assert fits[0].sample(1001, seed=4).mean != first.mean
    assert pickle.loads(pickle.dumps(first.draws)).keys() == {"m", "sd(A)"}


def test_a_prior_at_odds_with_the_data_is_said():
    with pytest.warns(stoichc.StoichWarning, match="prior of `m`.* is at odds with the data, which alone put it below"):
        found = rivals.fit().sample(1000, {"m": "normal(1, 0.05)", "sd": rivals.PRIORS["sd(A)"]})
    m = np.linspace(0.01, 1.5, 3000)
    assert_follows(found.draws["m"], by_quadrature(m, rivals.M.pdf(m) * stats.norm(1, 0.05).pdf(m)))


def test_walkers_that_do_not_mix_are_said(monkeypatch):
    from emcee.moves import GaussianMove

    monkeypatch.setattr("stoichc.analysis.uncertainty.moves.moves_for", lambda *_: [(GaussianMove(1e-8), 1)])
    monkeypatch.setattr(ensembles, "_RUNS", 1)
    monkeypatch.setattr(ensembles, "_WARM_UPS", (1, 1))
    with pytest.warns(stoichc.StoichWarning, match="has not mixed"):
        found = rivals.fit().sample(100)
    assert not found.mixed and "which have not" in found.to_text()


@pytest.mark.parametrize(
    ("text", "peer"),
    [
        ("normal(1, 1/2)", stats.norm(1, 0.5)),
        ("LogNormal(log(10), 1)", stats.lognorm(1, scale=10)),
        ("half-normal(2^-1)", stats.halfnorm(scale=0.5)),
        ("uniform(-1, 3)", stats.uniform(-1, 4)),
        ("loguniform(1e-2, 5)", stats.loguniform(0.01, 5)),
        ("gamma(3, 2)", stats.gamma(3, scale=0.5)),
        ("inv_gamma(3, 2)", stats.invgamma(3, scale=2)),
        ("exponential(4)", stats.expon(scale=0.25)),
        ("beta(2, 5)", stats.beta(2, 5)),
        ("student_t(3, −1, 2)", stats.t(3, -1, 2)),
        ("cauchy(1, sqrt(4))", stats.cauchy(1, 2)),
        ("halfcauchy(2)", stats.halfcauchy(scale=2)),
    ],
)
def test_distributions(text, peer):
    own, x = read_distribution(text, "r"), np.array([0.1, 0.4, 0.9])
    assert np.ptp(own.log_density(x) - peer.logpdf(x)) < 1e-12
    assert own.in_scipy().cdf(x) == pytest.approx(peer.cdf(x))
    assert read_distribution(str(own), "r").arguments == pytest.approx(own.arguments)


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"m": "norml(1, 2)"}, "did you mean `normal`"),
        ({"m": "normal(1)"}, r"form normal\(mean, sd\)"),
        ({"m": "normal(1, 0)"}, "`sd` must be above 0"),
        ({"m": "normal(log(-1), 1)"}, r"`log\(-1\)` is not a finite number"),
        ({"m": "normal(a, 1)"}, "`a` is not a finite number"),
        ({"m": "uniform(2, 1)"}, "`low` must be below `high`"),
        ({"m": "uniform(-2, -1)"}, "lies outside its bounds"),
        ({"m": "normal(1, 2"}, "must be a distribution"),
        ({"m": 3}, "must be a distribution"),
        ({"b": "normal(1, 2)"}, "`b` has a prior, but is not fitted"),
        ({"sd(B)": "normal(1, 2)"}, "is not fitted"),
        ({"mm": "normal(1, 2)"}, "no parameter or state `mm`"),
        (["m"], "must map names"),
    ],
)
def test_wrong_priors(priors, message):
    with pytest.raises(stoichc.InputError, match=message):
        rivals.fit().sample(100, priors)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_takes_it_and_agrees():
    arviz, found = pytest.importorskip("arviz"), rivals.posterior()
    data = found.to_arviz()
    assert data.posterior["sd(A)"].shape == (4, 1000)
    assert float(arviz.rhat(data)["m"]) == pytest.approx(found.rhat["m"])
    assert float(arviz.ess(data)["m"]) == pytest.approx(found.ess["m"])
    slow = (
        signal.lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal((4, 301))) + np.arange(4)[:, None] / 2
    )
    assert (r_hat(slow), effective_size(slow)) == pytest.approx((arviz.rhat(slow), arviz.ess(slow)), rel=0.01)


def test_a_missing_arviz_is_said(monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(stoichc.ComputationError, match=r"stoichc\[fit\]"):
        rivals.posterior().to_arviz()
