"""Every interval must hold the true value, which mpmath gives to 60 digits."""

import mpmath
import numpy as np
import pytest

import stoichc
from stoichc.analysis.proof.intervals import Inputs, Packed, Question, bounds_of
from stoichc.compiler.structure.tape import Tape
from stoichc.native import api

M = mpmath.mpf
FORMULAS = {
    "x + y - 0.1": lambda x, y: x + y - M("0.1"),
    "x * y": lambda x, y: x * y,
    "x * y - y * 0.3": lambda x, y: x * y - y * M("0.3"),
    "x / y": lambda x, y: x / y,
    "x / (0.7 + x)": lambda x, y: x / (M("0.7") + x),
    "3 * x / (y * x + y^2)": lambda x, y: 3 * x / (y * x + y**2),
    "x^2 - x^3": lambda x, y: x**2 - x**3,
    "x^-4": lambda x, y: x**-4,
    "x^21": lambda x, y: x**21,
    "x^2.3": lambda x, y: x ** M("2.3"),
    "x^y": lambda x, y: x**y if abs(y) < 1e4 else None,
    "sqrt(x)": lambda x, y: mpmath.sqrt(x),
    "exp(x)": lambda x, y: mpmath.exp(x) if abs(x) < 1e6 else None,
    "log(x) + log10(y)": lambda x, y: mpmath.log(x) + mpmath.log10(y) if min(x, y) > 0 else None,
    "sin(x)": lambda x, y: mpmath.sin(x),
    "cos(x)": lambda x, y: mpmath.cos(x),
    "tan(x)": lambda x, y: mpmath.tan(x),
    "tanh(x)": lambda x, y: mpmath.tanh(x),
    "min(x, y, 0.2)": lambda x, y: min(x, y, M("0.2")),
    "abs(x) - max(y, 0)": lambda x, y: abs(x) - max(y, 0),
    "if x < y then x else 2 * y": lambda x, y: x if x < y else 2 * y,
    "(1 - 0.999999) * x": lambda x, y: M("1e-6") * x,
}
SETTING = stoichc.loads(
    "state x; state y; d/dt x = 0; d/dt y = 0\n"
    + "\n".join(f"state f{n}; d/dt f{n} = {formula}" for n, formula in enumerate(FORMULAS))
)._setting


def sides(random):
    """Of all sizes from underflow to overflow, points too, and with ends at 0 and at infinity."""
    ends = random.choice([-1, 1, 1], 2) * 10 ** random.uniform(*random.choice([(-2, 2), (-20, 20), (-320, 308)]), 2)
    kind = random.integers(6)
    ends[1] = [ends[1], ends[0], np.nextafter(ends[0], 0), ends[0] * 1.001, 0, np.inf * ends[1]][kind]
    return np.sort(ends)


@mpmath.workdps(60)
def test_intervals_hold_the_true_values():
    tape, random, checked = Tape(SETTING.program, len(SETTING.system.states), 0), np.random.default_rng(0), 0
    packed = Packed.of(tape)
    for _ in range(500):
        inputs = Inputs(np.zeros(tape.first_number, np.intc), np.full((3, tape.first_number), np.nan))
        box = np.array([sides(random), sides(random)])
        inputs.kinds[:2], inputs.table[:2, :2] = api.INPUT_UNKNOWN, box.T
        enclosures = Question(SETTING.code.core, packed, inputs, tape.rates[2:]).enclosures()
        finite = np.clip(box, -1e308, 1e308)
        for share in (0, 1, random.uniform()):
            x, y = (
                M(low) + share * (M(high) - M(low)) if 0 < share < 1 else M([low, high][share]) for low, high in finite
            )
            for (text, formula), (low, high) in zip(FORMULAS.items(), enclosures, strict=True):
                try:
                    value = formula(x, y)
                except ZeroDivisionError:
                    continue
                if isinstance(value, mpmath.mpf):
                    assert low <= value <= high, (text, box, share)
                    checked += 1
    assert checked > 25_000


def test_intervals_of_a_point_are_a_few_units_wide():
    tape = Tape(SETTING.program, len(SETTING.system.states), 0)
    inputs = Inputs(np.zeros(tape.first_number, np.intc), np.full((3, tape.first_number), np.nan))
    inputs.fix(np.arange(2), np.array([0.37, 1.9]), np.array([0.37, 1.9]))
    low, high = Question(SETTING.code.core, Packed.of(tape), inputs, tape.rates[2:]).enclosures().T
    assert (high - low < 1e-13 * np.abs(high)).all()


@pytest.mark.parametrize("text", ["0.1", "1e23", "9007199254740993", "5e-324", "0.375", "12"])
@mpmath.workdps(60)
def test_a_number_is_held_as_it_was_typed(text):
    low, high = bounds_of(float(text))
    assert low <= M(text) <= high and (low == high) == (text in ("0.375", "12"))
