"""No export lets its tool step over a pulse in silence."""

import math
from pathlib import Path

import pytest

import stoichc
from stoichc.exchange.pulses import find_pulses
from stoichc.model import setting_of
from tests.exchange.tools import exported_run, rscript

HALF_HEIGHT = math.sqrt(math.log(2))
YEARLY = "param day = 100; state R; d/dt R = (if mod(t, 365) > day and mod(t, 365) < day + 1 then 10 else 0) - R / 1000"
TOTALS = {
    "yearly": (YEARLY, sum(1e4 * -math.expm1(-0.001) * math.exp(-(264 + 365 * year) / 1000) for year in range(10))),
    "brief condition": ("state x; d/dt x = if exp(-(t - 500)^2) > 0.5 then 1 else 0", 2 * HALF_HEIGHT),
    "seasons": ("state x; d/dt x = exp(-(mod(t, 365) - 180)^2 / 50)", 10 * math.sqrt(50 * math.pi)),
    "window": ("state x; d/dt x = tanh(5 * (t - 700)) - tanh(5 * (t - 702))", 4),
}


def pulses_in(rate):
    text = f'forcing F = table "f.csv" column "F" repeat 365\nstate x = 1; state c; d/dt c = 2; d/dt x = {rate}'
    Path("f.csv").write_text("t,F\n0,0\n100,0\n100.1,5\n100.2,0\n")
    return find_pulses(setting_of(stoichc.loads(text)), 3650)


@pytest.mark.parametrize(
    ("rate", "width"),
    [
        ("mod(t, 365) < 0.25", 0.25),
        ("floor(t / 4) == 700", 4),
        ("(t > 700) * x * (t < 700.5)", 0.5),
        ("x * tanh(99 * (t - 700)) - x^2 * tanh(99 * (t - 701))", 1),
        ("exp(-(1e4 * (t - 1234.5))^2)", 2e-4 * HALF_HEIGHT),
        ("exp(-(c - 500)^2)", HALF_HEIGHT),
        ("1 / (1 + 1e6 * (t - 77) * (t - 77))", 2e-3),
        ("sin(t / 50) > 0.999999", 100 * math.acos(0.999999)),
        ("max(0, 0.01 - abs(t - 0.3))", 0.01),
        ("F", 0.1),
    ],
)
def test_the_briefest_pulse_is_measured(rate, width):
    found = pulses_in(rate)
    assert found.complete and 0.4 * width < found.width < 1.05 * width


def test_a_wave_is_no_pulse():
    assert pulses_in("x * (1 + sin(2 * pi * t / 365) / 2)") is None


@pytest.mark.parametrize("file", ["m.R", "m.ode"])
@pytest.mark.parametrize("case", TOTALS)
def test_the_tool_meets_every_pulse(case, file):
    text, total = TOTALS[case]
    assert exported_run(text, file, 3650, 3)[-1, 0] == pytest.approx(total, rel=1e-6)


def test_c_and_sbml_give_the_longest_step():
    text, total = TOTALS["seasons"]
    with pytest.warns(stoichc.StoichWarning, match="below m_max_step"):
        assert exported_run(text, "m.c", 3650, 2)[-1, 0] == pytest.approx(total, rel=1e-6)
    with pytest.warns(stoichc.StoichWarning, match="keep them below 0.5"):
        stoichc.loads(YEARLY).export("m.xml", until=3650)
    assert "step over" in Path("m.xml").read_text()


def test_a_pulse_too_brief_for_short_steps():
    text = "state x; d/dt x = exp(-(1e4 * (t - 1234.5))^2)"
    assert exported_run(text, "m.R", 3650, 2)[-1, 0] == pytest.approx(1e-4 * math.sqrt(math.pi), rel=1e-6)
    with pytest.warns(stoichc.StoichWarning, match="XPPAUT may step over a pulse that lasts 0.00017"):
        stoichc.loads(text).export("m.ode", until=3650)


def test_the_r_script_warns_once_its_pulses_are_moved():
    stoichc.loads(YEARLY).export("m.R", until=400, points=2)
    Path("m.R").write_text(Path("m.R").read_text().replace("day = 100.0", "day = 50", 1))
    assert "export again after a change to `day`" in rscript().stderr
