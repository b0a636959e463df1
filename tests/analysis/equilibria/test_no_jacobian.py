import warnings

import numpy as np
import pytest

import stoichc
from stoichc.analysis.equilibria.search import find_equilibria
from stoichc.analysis.equilibria.stability.no_jacobian import corner_at
from stoichc.analysis.pointwise.evaluation import inspect

RATIO = "species N { growth 1 - N }; species P { eats N at 2.5 / (N + P); growth 0.6 * N / (N + P); loss 0.3 }"
MATES = """param b = 1
species F { growth b * M / (F + M) - 0.2 - F }; species M { growth b * F / (F + M) - 0.4 - M }"""
STAGES = """param b = 1; state J range 0..1e100; state F range 0..1e100; state M range 0..1e100
d/dt J = b * F * M / (F + M) - 2 * J; d/dt F = J - F - F^2; d/dt M = J - M"""


def origin(text, **params):
    found = find_equilibria(stoichc.loads(text).with_params(**params)._setting)
    return next(e for e in found if not e.y.any())


def growth(text, **params):
    setting = stoichc.loads(text).with_params(**params)._setting
    y = np.zeros(len(setting.system.states))
    with np.errstate(all="ignore"):
        return corner_at(setting, y, inspect(setting, y)).growth


def test_a_ratio_dependent_origin(cli, tmp_path):
    empty = origin(RATIO)
    assert (empty.has_jacobian, empty.stability) == (False, "unstable")
    assert "other starts may end there" in empty.notices[0]
    (tmp_path / "ratio.stoich").write_text(RATIO)
    assert "no Jacobian" in cli("equilibria", "ratio.stoich")[1]


@pytest.mark.parametrize(("b", "verdict"), [(1, "unstable"), (0.601, "unstable"), (0.6, "neutral"), (0.5, "stable")])
def test_two_that_can_only_invade_together(b, verdict):
    empty = origin(MATES, b=b)
    assert empty.invasion == pytest.approx({"F": -0.2, "M": -0.4})
    assert empty.stability == empty.routh_hurwitz.verdict == verdict
    assert empty.eigenvalues[0] == pytest.approx((b - 0.6) / 2, abs=1e-9)
    assert ("undecided" in empty.notices[0]) == (verdict == "neutral")


def test_a_third_species_keeps_its_own_say():
    empty = origin(MATES + "; species Z { growth 0.1 - Z }", b=0.5)
    assert (empty.stability, empty.eigenvalues[:2]) == ("unstable", pytest.approx([0.1, -0.05]))


@pytest.mark.parametrize("b", [2, 3.9, 4.1, 9])
def test_three_plain_states(b):
    # With F = M, the rates are linear: (s + 2) (s + 1) = b / 2.
    assert growth(STAGES, b=b) == pytest.approx((np.sqrt(1 + 2 * b) - 3) / 2, rel=1e-3)


def test_states_that_may_be_negative_are_never_called_stable():
    assert growth(STAGES.replace(" range 0..1e100", ""), b=2) == 0


def test_an_ordinary_point_has_a_jacobian():
    assert origin("species A { growth 1 - A }; species G { eats A at 1; growth min(A, 2 * A^2) - 0.2 }").has_jacobian
    for name in stoichc.bundled():
        with warnings.catch_warnings(action="ignore"):
            setting = stoichc.load(name)._setting
            is_small = setting.is_autonomous and len(setting.system.states) < 20
            assert not is_small or all(e.has_jacobian for e in find_equilibria(setting))
