import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc

RATIO = """param a = 2.5
species N = 0.5 { growth 1 - N }
species P = 0.3 { eats N at a / (N + P); growth 0.6 * N / (N + P); loss 0.3 }
"""
PLAIN = """param a = 2.5; state N = 0.5 range 0..1e100; state P = 0.3 range 0..1e100
d/dt N = N * (1 - N) - a * N * P / (N + P); d/dt P = 0.6 * N * P / (N + P) - 0.3 * P
"""
SEXES = """param b = 0.5; state F = 1 range 0..1e100; state M = 0.2 range 0..1e100
d/dt F = b * F * M / (F + M) - 0.2 * F - F^2; d/dt M = b * F * M / (F + M) - 0.4 * M
"""


@pytest.mark.parametrize("text", [RATIO, PLAIN, RATIO.replace("(N + P)", "max(N + P, 1e-300)")])
def test_both_die_out(text):
    found = stoichc.loads(text + "let both = N + P; let share = P / (N + P)").attractor()
    assert (found.kind, found.present, found.y.tolist()) == ("equilibrium", (), [0, 0])
    assert found.mean == found.maximum == {"N": 0, "P": 0, "both": 0, "share": pytest.approx(1)}
    assert "N and P die out together" in found.summary and "no Jacobian" in found.summary
    assert "invade" not in found.summary and not found.trajectory.y.any()
    assert text == PLAIN or found.invasion == pytest.approx({"N": 1 - 2.5, "P": -0.3})


@pytest.mark.parametrize("text", [RATIO, PLAIN])
@pytest.mark.parametrize("prey", [1e-12, 1e-60])
def test_a_deep_dip_is_no_extinction(text, prey):
    # While N is far the rarer, it falls at 0.2 and P at 0.3, so it catches up.
    found = stoichc.loads(text).with_params(a=1.2).attractor({"N": prey})
    assert (found.kind, found.y) == ("equilibrium", pytest.approx([0.4, 0.4]))


@pytest.mark.parametrize("a", [1.45, 1.52, 1.6, 1.8])
def test_against_scipy_in_logarithms(a):
    def rates(t, logs):
        share = (1 + np.tanh((logs[0] - logs[1]) / 2)) / 2
        return [1 - np.exp(logs[0]) - a * (1 - share), 0.6 * share - 0.3]

    end = solve_ivp(rates, (0, 3000), np.log([0.5, 0.3]), "LSODA", rtol=1e-9, atol=1e-9).y[:, -1]
    for text in (RATIO, PLAIN):
        assert ("die out" in stoichc.loads(text).with_params(a=a).attractor().summary) == (end.max() < -100)


def test_only_the_top_of_a_chain_vanishes():
    top = """species C = 0.5 { eats R at 0.1 / (R + C); growth R / (R + C); loss 0.2 }
    species P = 0.5 { eats C at 3 / (C + P); growth 0.6 * C / (C + P); loss 0.3 }
    """
    found = stoichc.loads(top + "species R = 1 { growth 0.5 * (1 - R / 4) }").attractor()
    assert (found.kind, found.present, found.y) == ("equilibrium", ("R",), pytest.approx([0, 0, 4]))
    assert found.invasion == pytest.approx({"C": 0.8 - 3, "P": -0.3})
    seasonal = stoichc.loads(top + "species R = 1 { growth 1 + sin(t) / 2 - R }").attractor()
    assert (seasonal.kind, seasonal.present) == ("cycle", ("R",))
    assert [seasonal.period, seasonal.mean["R"], seasonal.maximum["C"]] == pytest.approx([2 * np.pi, 1, 0])


def test_two_sexes():
    # A mixture that keeps its ratio grows at (b - 0.2 - 0.4) / 2.
    model = stoichc.loads(SEXES)
    found = model.attractor()
    assert (found.kind, found.y.tolist()) == ("equilibrium", [0, 0]) and "no Jacobian" in found.summary
    assert model.with_params(b=1).attractor().y == pytest.approx([0.4, 0.6])


def test_those_that_recover_once_the_rest_has_settled():
    slow = RATIO.replace("param a = 2.5", "state a = 2.5; d/dt a = (0.5 - a) / 2000")
    found = stoichc.loads(slow).attractor()
    assert found.y == pytest.approx([0.5, 0.75, 0.75])


def test_patches_that_die_out_in_step():
    found = stoichc.loads(
        """set X = 1..2; species N[i in X] = 0.5 { growth 1 - N[i] }
        species P[i in X] = 0.3 { eats N[i] at 2.5 / (N[i] + P[i]); growth 0.6 * N[i] / (N[i] + P[i]); loss 0.3 }"""
    ).attractor()
    assert (found.kind, found.present) == ("equilibrium", ()) and "synchronous" in found.summary


def test_ever_deeper_dips_in_turn_are_undecided():
    found = stoichc.loads(
        """species N = 0.5 { growth 1 - N }
        species C = 0.3 { eats N at 2.43 / (N + C); growth 1.56 * N / (N + C); loss 0.185 }
        species P = 0.1 { eats C at 1.45 / (C + P); growth 0.79 * C / (C + P); loss 0.12 }"""
    ).attractor()
    # With N far the commonest, C falls at 0.075 and P at 0.12, so C comes back. P follows it, and N crashes again.
    assert found.kind == "undecided" and "no Jacobian" in found.summary
