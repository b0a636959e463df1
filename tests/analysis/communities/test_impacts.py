import numpy as np
import pytest

import stoichc

QUOTAS = np.array([[0.02, 0.004], [0.04, 0.002]])
PLANTS = """set Pl = 1..2; set E = {N, P}
param K[Pl, E] = [[1, 0.4], [3, 0.1]]; param q[Pl, E] = [[0.02, 0.004], [0.04, 0.002]]; param f[Pl, E] = 0.1
param S[E] = [0.3, 0.03]; state D[k in E] = 0 range 0..1000
"""
GROWTH = "growth min(k in E: R[k] / (K[i, k] + R[k]))"
DETRITUS = "d/dt D[k in E] = sum(i in Pl: (1 - f[i, k]) * 0.2 * q[i, k] * B[i]) - 0.05 * D[k]\n"
OPEN = f"""{PLANTS}{DETRITUS}nutrient el[k in E] {{ free R[k] = 1; inflow S[k] + 0.05 * D[k]; outflow 0.1 }}
producer B[i in Pl] = 1 {{ quota el[k] fixed q[i, k] for k in E; {GROWTH}; washout 0.2 }}"""
PLAIN = f"""{PLANTS}{DETRITUS}state R[E] = 1 range 0..100
d/dt R[k in E] = S[k] + 0.05 * D[k] - 0.1 * R[k] - sum(i in Pl: q[i, k] * B[i] * min(j in E: R[j] / (K[i, j] + R[j])))
producer B[i in Pl] = 1 {{ {GROWTH}; loss 0.2 }}"""
CLOSED = f"""{PLANTS}{DETRITUS}nutrient el[k in E] {{ total 10 * S[k] - D[k]; free R[k] }}
producer B[i in Pl] = 1 {{ quota el[k] fixed q[i, k] for k in E; {GROWTH}; loss 0.2 }}"""


def is_stable(closed, f):
    """From the Jacobian of (B, D, R) where the isoclines cross; a closed R is no state."""
    zero, one, made = np.zeros((2, 2)), np.eye(2), (0.2 * (1 - f) * QUOTAS).T
    gain = 20 * np.array([[0, 0.4 / 0.5**2], [3 / 3.75**2, 0]])
    rows = [[zero, zero, gain], [made, -0.05 * one, zero], [-0.2 * QUOTAS.T, 0.05 * one, -0.1 * one - QUOTAS.T @ gain]]
    jacobian = np.block([[-gain @ QUOTAS.T, -gain], [made, -0.05 * one]] if closed else rows)
    return np.linalg.eigvals(jacobian).real.max() < 0


def impacts(plane):
    return np.array([niche.impact for niche in plane.niches])


@pytest.mark.parametrize("text", [OPEN, PLAIN, CLOSED], ids=["open", "plain", "closed"])
@pytest.mark.parametrize(
    "f", [[[0.3, 0.05], [0.05, 0.3]], [[0.1, 0.1], [0.1, 0.1]], [[0, 1], [1, 0]], [[1, 1], [1, 1]]]
)
def test_impacts_are_net_of_recycling_and_tell_whether_coexistence_is_stable(text, f):
    f = np.array(f, float) if text == CLOSED else np.maximum(f, 0.02)
    net = QUOTAS * (1 + (1 - f) * 0.2 / 0.05 if text == CLOSED else f)
    # A supply that leaves 20 of each plant where the isoclines cross.
    supply = 0.1 * np.array([0.75, 0.1]) + 20 * net.sum(axis=0) * (0.1 if text == CLOSED else 0.2)
    plane = stoichc.loads(text).with_params(f=f, S=supply).isoclines(["R"])
    assert impacts(plane) == pytest.approx(net)
    # The first plant is limited by P there, so it must draw the more P for its N.
    assert is_stable(text == CLOSED, f) == (np.linalg.det(impacts(plane)) < 0)


def test_recycling_that_follows_growth_in_a_closed_system():
    text = CLOSED.replace("* 0.2 * q", "* min(j in E: R[j] / (K[i, j] + R[j])) * q")
    assert impacts(stoichc.loads(text).isoclines()) == pytest.approx(QUOTAS * (1 + 0.9 * 0.2 / 0.05))


def test_a_loss_that_returns_at_once_and_a_sink():
    text = OPEN.replace("washout 0.2", "washout 0.05; loss 0.15").replace("+ 0.05 * D[k]", "")
    assert impacts(stoichc.loads(text).isoclines()) == pytest.approx(QUOTAS / 4)


def test_droop_quotas_are_those_on_the_isocline():
    quotas = "quota N dynamic QN = 5 uptake 3 * RN; quota P dynamic QP = 1 uptake 2 * RP"
    pools = "".join(f"nutrient {n} {{ free R{n} = 5; inflow 2.5; outflow 0.5 }}\n" for n in "NP")
    model = stoichc.loads(f"{pools}producer B {{ {quotas}; growth min(1 - 1 / QN, 1 - 0.1 / QP); washout 0.5 }}")
    assert model.isoclines().niches[0].impact == pytest.approx([2, 0.2])


def test_a_grazer_that_fertilises_one_of_its_foods():
    plane = stoichc.loads(
        """state W = 0 range 0..100; d/dt W = 0.1 * G - 2 * W
        producer A { growth 1 - A + W }; producer B { growth 1 - B }
        grazer G { eats A at 1; eats B at 1; growth min(A, 2 * B); loss 0.4 }"""
    ).isoclines()
    assert plane.niches[0].impact == pytest.approx([0.4 * (1 - 0.05), 0.2])
