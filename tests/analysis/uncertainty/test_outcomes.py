import numpy as np
import pytest

import stoichc
from stoichc.analysis.uncertainty import outcomes
from stoichc.analysis.uncertainty.from_start import story_from_start
from stoichc.analysis.uncertainty.stories import Story, matched, positions_of
from tests.analysis.uncertainty import rivals

pytestmark = pytest.mark.filterwarnings("ignore:from only .* draws:stoichc.StoichWarning")


def taken(posterior, name, count):
    """The draws that are carried through."""
    return posterior.draws[name][np.random.default_rng(0).permutation(len(posterior.draws[name]))[:count]]


def test_the_lower_r_star_wins():
    found, exact = rivals.posterior().outcomes(at={"S": 2}, draws=100), rivals.M.cdf(0.31)
    share = (taken(rivals.posterior(), "m", 100) < 0.31).mean()
    assert found.probabilities == pytest.approx({"A excludes B": share, "B excludes A": 1 - share})
    assert found.persistence == pytest.approx({"A": share, "B": 1 - share})
    assert all(found.to_dict()[name] == getattr(found, name) for name in ("probabilities", "persistence", "draws"))
    [own] = (one for one in found.outcomes if one.description == "A excludes B")
    assert abs(share - exact) < own.high - own.low and own.high - own.low == pytest.approx(
        3.92 * np.sqrt(share * (1 - share) / 100), rel=0.05
    )
    assert f"A excludes B: {share:.0%}" in found.to_text() and len(found.to_pandas()) == 2


def test_the_threshold_is_the_r_star():
    """Where B needs less, it invades first and A never does."""
    found, m = rivals.posterior().thresholds("S", draws=20), taken(rivals.posterior(), "m", 20)
    first, second = found.thresholds
    assert (first.description, first.after, second.description) == ("A invades", "A excludes B", "B invades")
    assert (first.low, first.at, first.high) == pytest.approx(np.quantile(m[m < 0.31], [0.025, 0.5, 0.975]), rel=1e-6)
    assert (second.low, second.high) == pytest.approx((0.31, 0.31), rel=1e-6)
    assert (first.probability, second.probability) == pytest.approx(((m < 0.31).mean(), (m > 0.31).mean()))
    assert "B invades at S = 0.31, whatever the draw" in found.to_text()


def test_a_threshold_beyond_the_range_leaves_its_interval_open():
    """The winner changes at b = 0.31 / m."""
    b = 0.31 / taken(rivals.posterior(), "m", 20)
    end = float(np.sort(b)[13:15].mean())
    [found] = rivals.posterior().thresholds("b", 0.5, end, at={"S": 2}, draws=20).thresholds
    assert (found.probability, found.below, found.above, found.high) == (0.7, 0, 0.3, None)
    assert (found.low, found.at) == pytest.approx(np.quantile(b, [0.025, 0.5]), rel=1e-6)


def test_what_is_moved_along_is_no_longer_drawn():
    with pytest.warns(stoichc.StoichWarning, match="what was fitted of `m` gives way"):
        [found] = rivals.posterior().thresholds("m", 0.1, 1, at={"S": 2}, draws=3).thresholds
    assert (found.low, found.high) == pytest.approx((0.31, 0.31), rel=1e-6)


def test_runs_give_the_same():
    m = taken(rivals.posterior(), "m", 3)
    assert rivals.posterior().outcomes(at={"S": 2, "b": 2}, from_run=True, draws=3).probabilities == {"B excludes A": 1}
    [found] = rivals.posterior().thresholds("S", 0.1, 1, at={"b": 0.1}, from_run=True, draws=3).thresholds
    assert found.at == pytest.approx(np.median(m), rel=1e-5)


def test_a_fit_says_when_the_default_prior_decides():
    """Starvation tells nothing of `a`. A wins if log(a) is above about 0, which a shifted prior makes 16% or 84%."""
    with pytest.warns(stoichc.StoichWarning) as heard:
        found = rivals.fit("m", "a").outcomes(at={"S": 2}, draws=100)
    assert found.probabilities["A excludes B"] == pytest.approx(0.5, abs=0.15)
    assert "hang on the default prior of `a`" in str(heard[-1].message)


def test_each_experiment_has_its_outcome():
    data = {
        "t": [*rivals.T] * 2,
        "A": [*rivals.DATA["A"]] * 2,
        "b": [0.5] * 12 + [2] * 12,
        "jar": ["x"] * 12 + ["y"] * 12,
    }
    fit = stoichc.loads(rivals.SPEC).fit(data, "m", by="jar")
    assert fit.outcomes(at={"S": 2}, draws=5).probabilities == {"x: A excludes B": 1, "y: B excludes A": 1}
    assert fit.outcomes(at={"S": 2, "b": 2}, draws=5).probabilities == {"B excludes A": 1}


def test_draws_that_fail_are_counted(monkeypatch):
    def failing(setting, held, searched=outcomes.searched):
        if setting.params["m"] > 0.31:
            raise stoichc.ComputationError("it broke")
        return searched(setting, held)

    monkeypatch.setattr(outcomes, "searched", failing)
    failed = int((taken(rivals.posterior(), "m", 20) > 0.31).sum())
    with pytest.warns(stoichc.StoichWarning, match=f"{failed} of 20 draws could not be worked out.*it broke"):
        found = rivals.posterior().outcomes(at={"S": 2}, draws=20)
    assert found.failed == failed and found.probabilities["could not be worked out"] == failed / 20


@pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")
def test_a_hopf_point_and_the_cycle_beyond():
    """The predator needs n = d / (e a - d), and the equilibrium is unstable once k is above 1 + 2 n."""
    spec = """
    param k = 2; param d = 1
    species n = 1 { growth 1 - n / k - p / (1 + n) }
    species p = 1 { growth 2 * n / (1 + n) - d }
    """
    model, t = stoichc.loads(spec), np.linspace(0, 10, 12)
    data = {"t": t, "p": model.simulate(points=t)["p"] * np.exp(0.1 * np.random.default_rng(0).standard_normal(12))}
    posterior = model.fit(data, "d").sample(400)
    n = np.median(1 / (2 / taken(posterior, "d", 5) - 1))
    assert [one.at for one in posterior.thresholds("k", 0.5, 6, draws=5).thresholds] == pytest.approx(
        [n, 1 + 2 * n], rel=1e-5
    )
    assert posterior.outcomes(at={"k": 5}, draws=3).probabilities == {"n and p coexist, on a cycle": 1}


@pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")
def test_a_fitted_initial_value_sets_a_conserved_total():
    """N + P is conserved, and P persists while d is below a times that."""
    model = stoichc.loads(
        "param a = 0.5; param d = 0.4; state N = 2; d/dt N = d * P - a * N * P\n"
        "species P = 0.1 { growth a * N; loss d }"
    )
    t = np.linspace(0, 10, 12)
    data = {"t": t, "P": model.simulate(points=t)["P"] * np.exp(0.1 * np.random.default_rng(0).standard_normal(12))}
    posterior = model.fit(data, "N").sample(400)
    [found] = posterior.thresholds("d", 0.1, 3, draws=5).thresholds
    assert (found.low, found.high) == pytest.approx(np.quantile(0.5 * (taken(posterior, "N", 5) + 0.1), [0.025, 0.975]))


def test_like_thresholds_go_to_the_nearest_and_a_window_has_no_side():
    calm, wild = (), ()
    stories = [
        Story([calm] * 3, [1.0, 5.0], ["x", "x"]),
        Story([calm, wild], [4.5], ["x"]),
        Story([calm], [], []),
        None,
    ]
    (_, first), (_, second) = matched(stories)
    assert (first, second) == ({0: 0}, {0: 1, 1: 0})
    np.testing.assert_equal(positions_of(stories, second), [5, 4.5, np.nan, np.nan])


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda p: p.outcomes(at={"SS": 1}), "no parameter or state `SS`"),
        (lambda p: p.outcomes(draws=5000), "has only 4,000"),
        (lambda p: p.outcomes(from_run="yes"), "True or False"),
        (lambda p: p.thresholds("b"), "has no `range`"),
        (lambda p: p.thresholds("S", 2, 1), "is empty"),
        (lambda p: p.thresholds("S", at={"S": 1}), "is moved along"),
    ],
)
def test_wrong_questions(ask, message):
    with pytest.raises(stoichc.InputError, match=message):
        ask(rivals.posterior())


def test_experiments_that_only_start_apart_share_their_outcome():
    data = {
        "t": [*rivals.T] * 2,
        "A": [*rivals.DATA["A"]] * 2,
        "B": [1] * 12 + [2] * 12,
        "jar": ["x"] * 12 + ["y"] * 12,
    }
    fit = stoichc.loads(rivals.SPEC).fit(data, "m", by="jar")
    assert fit.outcomes(at={"S": 2, "b": 2}, draws=5).probabilities == {"B excludes A": 1}


@pytest.mark.parametrize("m", [0.05, 0.5])
def test_a_start_is_lost_before_the_fold(m):
    """From 12, an Allee population lasts only while its growth there, 0.088, is above its loss. The fold is at 1.01."""
    model = stoichc.loads(
        "param m = 0\nspecies A = 12 { growth 0.5 * (A / 10 - 1) * (1 - A / 100); loss m }"
    ).with_params(m=m)
    story = story_from_start(model._setting, "m", 0, 2, False)
    assert story.cuts == pytest.approx([0.088], rel=1e-3) and story.words == ["a run from this start loses A"]


def test_a_detail_that_differs_among_draws_does_not_split_a_threshold():
    soft, hard = (Story([(), ()], [1.0], [f"a Hopf point ({kind}critical)"]) for kind in ("super", "sub"))
    assert list(matched([soft, hard])) == [("a Hopf point", {0: 0, 1: 0})]
    assert list(matched([soft, soft])) == [("a Hopf point (supercritical)", {0: 0, 1: 0})]


def test_a_window_s_other_edge_does_not_tell_where_this_one_is():
    gone, there = ("gone",), ("there",)
    stories = [Story([gone, there], [16], ["invades"]), Story([there, gone], [23], ["is lost"])]
    np.testing.assert_equal(positions_of(stories, {0: 0}), [16, np.nan])
