"""Arcs must hold every true point of a curve, which mpmath gives, and be few where terms cancel."""

import mpmath
import numpy as np
import pytest

import stoichc
from stoichc.analysis.proof.intervals import Along, Inputs, Packed, Question
from stoichc.compiler.structure.tape import Tape
from stoichc.native import api
from tests.analysis.proof.test_intervals import FORMULAS, M

AVERAGE = "log((36 + x) / (36 + x * exp(-y / 100))) / (y / 100)"
CURVES = {text: formula for text, formula in FORMULAS.items() if text[:3] not in ("min", "abs", "if ")}
CURVES[AVERAGE] = lambda x, y: mpmath.log((36 + x) / (36 + x * mpmath.exp(-y / 100))) / (y / 100)
SETTING = stoichc.loads(
    "state x; state y; state z; d/dt x = 0; d/dt y = 1 + x / 3 - y; d/dt z = 0\n"
    + "\n".join(f"state f{n}; d/dt f{n} = {formula} - z" for n, formula in enumerate(CURVES))
)._setting


def arcs_of(text, low, high):
    """Of y = 1 + x / 3 and z = the formula."""
    tape = Tape(SETTING.program, len(SETTING.system.states), 0)
    inputs = Inputs(np.zeros(tape.first_number, np.intc), np.full((3, tape.first_number), np.nan))
    inputs.kinds[:3], inputs.table[:2, :3] = api.INPUT_UNKNOWN, [[low, -np.inf, -np.inf], [high, np.inf, np.inf]]
    equations = [tape.rates[1], tape.rates[3 + list(CURVES).index(text)]]
    return Question(SETTING.code.core, Packed.of(tape), inputs, equations, along=Along(0, 1e-12, 0)).solve(3e6)


@pytest.mark.parametrize("text", CURVES)
@mpmath.workdps(40)
def test_arcs_hold_the_true_curve(text):
    random = np.random.default_rng(1)
    for low, width in zip(random.uniform(0.1, 0.7, 12), np.geomspace(1e-6, 0.8, 12), strict=True):
        arcs = arcs_of(text, low, low + width)
        assert not arcs.doubtful.any()
        for x in low + width * np.array([1e-4, 1 - 1e-4, *random.random(5)]):
            y = 1 + M(x) / 3
            point = np.array([x, y, CURVES[text](M(x), y)], float)
            assert ((arcs.low[:, :3] <= point) & (point <= arcs.high[:, :3])).all(axis=1).any()
        for x, y, z in arcs.point[:, :3]:
            assert z == pytest.approx(float(CURVES[text](M(x), M(y))), rel=1e-9)


def test_a_formula_that_cancels_takes_few_arcs():
    arcs = arcs_of(AVERAGE, 5, 100)
    assert not arcs.doubtful.any() and len(arcs.status) < 100
