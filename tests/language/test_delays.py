import pytest

import stoichc

WEB = """set S = 1..2
param tau = 2
param r = 1
state G[S] = 1
d/dt G[j in S] = -G[j]
let crowd = 2 * N
let earlier = t - tau
species N = 0.1 {{ growth 1 - {} }}
"""


def only_error(text):
    with pytest.raises(stoichc.SpecError) as caught:
        stoichc.loads(text)
    (error,) = caught.value.diagnostics
    return error


@pytest.mark.parametrize(
    "term",
    [
        *("delay(N, 2)", "DELAY1(N, tau)", "lag(N, 2)", "lagvalue(t - tau)", "past(N, tau)", "history(t - 2)"),
        *("N(t - 2)", "N(t - tau)", "N(time() - tau)", "N(t + 1)", "N(earlier)", "N(max(t - tau, 0))", "crowd(t - 2)"),
        *("N[t - 2]", "N[t - tau]", "G[t - 1]", "G[1, t - tau]", "G(1, t - tau)", "G[1](t - tau)"),
        *("lagvalue(t - tau)[1]", "lag(N, k = 2)", "N delay 2", "N; delay tau"),
    ],
)
def test_a_delay_is_refused_as_one(term):
    error = only_error(WEB.format(term))
    assert "there are no delays" in error.message and error.line == 8
    assert "chain of stages" in error.hint and "did you mean" not in error.hint


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (WEB.format("N(t)"), "write `N` alone"),
        (WEB.format("N[t]"), "write `N` alone"),
        (WEB.format("G[1, t]"), "write `G[1]` alone"),
        (WEB.format("G[1](t)"), "leave out `(t)`"),
        (WEB.format("r(t)"), "write `let r = ...`"),
        (WEB.format("r(t - 2)"), "`r * (...)`"),
        (WEB.format("N(1 - t)"), "`N * (...)`"),
        (WEB.format("f(N)") + "def f(x) = x(t - 2)", "chain of stages"),
        (WEB.format("f(N)") + "def f(x) = x[t - 2]", "chain of stages"),
        (WEB.format("delay(N, delay)") + "param delay = 2", "pass `N` through"),
        ("state x = 1\nd/dt x(t) = -x", "leave out `(t)`"),
        ("state x = 1\ndx(t)/dt = -x", "write `d/dt x = ...`"),
        ('state x = 1 unit "g"\nd/dt x = lag(2) - x / tau\nparam tau = 1 unit "day"', "chain of stages"),
    ],
)
def test_the_hint_fits_what_was_meant(text, said):
    assert said in only_error(text).hint


def test_the_words_and_t_remain_free_as_names():
    text = WEB.format("lag(N) - delay + sum(t in S: if t > 1 then G[t - 1] else 0)")
    model = stoichc.loads(text + "def lag(x) = 2 * x\nparam delay = 0.5")
    assert model.rhs(0, [1, 1, 0.1])[2] == pytest.approx(0.1 * (1 - 0.2 - 0.5 + 1))


def test_the_chain_in_the_hint_delays_a_ramp_by_tau():
    ramp = "param tau = 2\nstate x = 0\nd/dt x = 1\nlet seen = {}\n"
    _, chain = only_error(ramp.format("x(t - tau)")).hint.split("\n", 1)
    run = stoichc.loads(ramp.format("stage[20]") + chain).simulate(until=10)
    assert run["seen"][-1] == pytest.approx(10 - 2)
