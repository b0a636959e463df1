"""Species that events set from one another grow by the leading multiplier of their joint map."""

import numpy as np
import pytest
from scipy.linalg import expm

import stoichc

BIRTHS = """
param b = 0.1
species J = 0.1 { loss 0.5; becomes A at 1 }
species A = 0.1 { loss 0.3 + A }
event every 1 { J = J + b * A }
"""
SEEDS = """
param f = 2
species N = 0.5 { growth 0.5 - N }
%s
event every 1 from 0.8 { Z = f * N; N = 0 }
event every 1 { N = Z; Z = 0 }
"""
PARASITOID = """
param a = 2
species H = 0.5 { growth 0 }
species P = 0.1 { growth 0 }
event every 1 { H = H * exp(1 - H - a * P); P = H * (1 - exp(-a * P)) }
"""


def rate_of_births(b):
    return np.log(np.abs(np.linalg.eigvals([[1, b], [0, 1]] @ expm(np.array([[-1.5, 0], [1, -0.3]])))).max())


def communities(result):
    return [[one.present for one in interval.outcomes] for interval in result.intervals]


def test_the_stages_of_a_birth_pulse_share_one_rate():
    model = stoichc.loads(BIRTHS)
    assert model.attractor().invasion == pytest.approx(dict.fromkeys("JA", rate_of_births(0.1)), abs=1e-7)
    assert model.orbits("b", 0.1, 0.4, points=2).lyapunov == pytest.approx(list(map(rate_of_births, (0.1, 0.4))))


def test_the_stages_of_a_birth_pulse_invade_together():
    result = stoichc.loads(BIRTHS).thresholds("b", 0, 3)
    assert [rate_of_births(one.at) for one in result.thresholds] == pytest.approx([0], abs=1e-7)
    assert communities(result) == [[()], [("J", "A")]]


@pytest.mark.filterwarnings("ignore:cycles in which events empty")
@pytest.mark.parametrize("bank", ["state Z = 0; d/dt Z = -0.1 * Z", "species Z = 0.1 { loss 0.1 }"])
def test_a_seed_bank_carries_its_plant(bank):
    result = stoichc.loads(SEEDS % bank).thresholds("f", 0.1, 3, steps=100)
    assert [one.at for one in result.thresholds] == pytest.approx([np.exp(0.1 * 0.2 - 0.5 * 0.8)], rel=1e-7)
    assert [["N" in one for one in own] for own in communities(result)] == [[False], [True]]


def test_a_parasitoid_multiplies_by_its_attack_rate():
    result = stoichc.loads(PARASITOID).thresholds("a", 0.5, 2)
    assert [one.at for one in result.thresholds] == pytest.approx([1], abs=1e-5)
    assert communities(result) == [[("H",)], [("H", "P")]]


def test_a_link_that_is_not_followed_has_a_notice():
    with pytest.warns(UserWarning, match="an event sets J from other states"):
        stoichc.loads(BIRTHS.replace("every 1", "when A > 0.5")).attractor()


def test_the_exponent_of_a_cycle_through_a_seed_bank():
    # 1 / N obeys a linear map, whose slope is the inverse of the growth when rare.
    result = stoichc.loads(SEEDS % "state Z = 0; d/dt Z = -0.1 * Z").orbits("f", 0.725, 2, points=4)
    assert result.lyapunov == pytest.approx(-np.log(result.at) - 0.38, abs=1e-4)


@pytest.mark.parametrize("b", [0.1, 2])
def test_a_birth_pulse_is_followed_from_a_run(b):
    result = stoichc.loads(BIRTHS).with_params(b=b).thresholds("b", 0, 3, from_run=True, steps=40)
    assert [(one.kind, rate_of_births(one.at)) for one in result.thresholds] == [
        ("invasion", pytest.approx(0, abs=1e-6))
    ]


def test_a_seed_bank_is_followed_from_a_run():
    model = stoichc.loads(SEEDS % "state Z = 0; d/dt Z = -0.1 * Z")
    result = model.thresholds("f", 0.1, 3, from_run=True, steps=40)
    assert [one.at for one in result.thresholds] == pytest.approx([np.exp(0.1 * 0.2 - 0.5 * 0.8)], rel=1e-6)
    assert not result.notices


def test_two_sexes_invade_together():
    # Males are the fewer, so they multiply by 1.5 exp(-0.6), and the females follow.
    model = stoichc.loads(
        """species F = 0.1 { loss 0.3 + F }; species M = 0.1 { loss 0.6 + M }
        event every 1 { F = F + 0.5 * min(F, M); M = M + 0.5 * min(F, M) }"""
    )
    assert model.attractor().invasion == pytest.approx(dict.fromkeys("FM", np.log(1.5) - 0.6), abs=1e-6)
