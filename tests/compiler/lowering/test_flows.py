"""Flows between species and detritus, against equations written by hand and the budgets that they must keep."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc
from tests import showcases


def by_family(names, values):
    families = {}
    for name, value in zip(names, values, strict=True):
        families.setdefault(name.partition("[")[0], []).append(value)
    return {name: np.array(own) if len(own) > 1 else own[0] for name, own in families.items()}


@pytest.mark.parametrize("name", showcases.SLOPES)
def test_a_showcase_has_the_slopes_that_its_equations_have(name):
    model, rng = stoichc.load(name), np.random.default_rng(0)
    params = SimpleNamespace(**by_family(model.params, model.params.values()))
    for _ in range(5):
        y = (model.initial + 1e-3) * rng.uniform(0.3, 1.1, len(model.states))
        expected = showcases.SLOPES[name](SimpleNamespace(**by_family(model.states, y)), params)
        for family, slopes in by_family(model.states, model.rhs(0, y)).items():
            assert slopes == pytest.approx(expected[family], rel=1e-8, abs=1e-9 * np.abs(expected[family]).max())


EVERY_FLOW = """
nutrient P { %s }
detritus D = 0.1 { holds P as DP = 0.004; decay 0.1; becomes Mud at 0.02 }
detritus Mud { holds P as MP; decay 0.01 }
producer X = 1 {
  quota P dynamic QX = 0.02 uptake 0.05 * R / (0.05 + R)
  growth 0.5 * (1 - 0.005 / QX)
  becomes Y at 0.3; loss 0.1 to D
}
producer Y = 0 { quota P dynamic QY = 0.05 uptake 0; births X at 0.1; becomes J at 0.05 }
grazer J = 0.2 {
  quota P fixed 0.01
  eats X at 0.4 waste 0.25 to D; eats D at 0.3 waste 0.5 to Mud
  growth 0.1 * X; becomes Y at 0.02; loss 0.1
}
let everything = R + DP + MP + QX * X + QY * Y + 0.01 * J
"""


def every_flow(t, amounts):
    X, XP, Y, YP, J, D, DP, Mud, MP = amounts
    R = 0.2 - XP - YP - 0.01 * J - DP - MP
    leaves_x, leaves_d, dead = 0.4 + 0.4 * J, 0.12 + 0.3 * J, 0.1 + 0.1 * J
    return [
        0.5 * (1 - 0.005 * X / XP) * X - leaves_x * X + 0.1 * Y,
        0.05 * R / (0.05 + R) * X - leaves_x * XP,
        0.3 * X + 0.02 * J - 0.05 * Y,
        0.3 * XP + 0.02 * 0.01 * J - 0.05 * YP,
        J * (0.1 * X - 0.12) + 0.05 * Y,
        dead * X - leaves_d * D,
        dead * XP - leaves_d * DP,
        (0.02 + 0.15 * J) * D - 0.01 * Mud,
        (0.02 + 0.15 * J) * DP - 0.01 * MP,
    ]


@pytest.mark.parametrize("budget", ["total 0.2; free R", "free R = 0.174"])
def test_every_flow_carries_its_nutrient_even_into_an_empty_stage(budget):
    run = stoichc.loads(EVERY_FLOW % budget).simulate(40, 5, rtol=1e-11)
    start = [1, 0.02, 0, 0, 0.2, 0.1, 0.004, 0, 0]
    expected = solve_ivp(every_flow, (0, 40), start, "DOP853", run.t, rtol=1e-12, atol=1e-15).y
    X, Y = run["X"], run["Y"]
    found = [X, run["QX"] * X, Y, run["QY"] * Y, *(run[name] for name in ("J", "D", "DP", "Mud", "MP"))]
    assert np.array(found) == pytest.approx(expected, rel=1e-8)
    assert run["everything"] == pytest.approx(0.2, rel=1e-14 if "total" in budget else 1e-9)


def test_what_would_become_a_stage_that_is_left_out_returns_to_the_pool():
    run = stoichc.loads(EVERY_FLOW % "free R = 0.174").without("Y").simulate(40, 5, rtol=1e-11)
    assert not run["Y"].any() and run["everything"] == pytest.approx(0.2, rel=1e-9)


def test_detritus_that_an_event_takes_leaves_its_nutrient_to_the_pool():
    spec = "nutrient P { free R = 1 }; detritus D = 2 { holds P as DP = 0.4 }; event at 1 { D = D / 4 }"
    assert stoichc.loads(spec).simulate(2).y[-1] == pytest.approx([1.3, 0.5, 0.1])


def test_a_supply_that_looks_like_a_transfer_gets_a_notice():
    spec = "nutrient P { free R = 1 }\nspecies J { quota P fixed 1 }\nspecies A { quota P fixed 1; supply %s }"
    with pytest.warns(stoichc.StoichWarning, match=r"3:30: this `supply` looks like a transfer from `J`.*becomes A"):
        stoichc.loads(spec % "0.1 + 0.2 * max(J - 1, 0)")
    stoichc.loads(spec % "0.1 / (1 + J)")


PAIR = "detritus D\nstate s; d/dt s = 0\nspecies B\n"


@pytest.mark.parametrize(
    ("text", "marked", "words"),
    [
        ("species A { becomes C at 1 }", "C", "there is no species `C`"),
        ("species A { becomes D at 1 }", "D", "loss RATE to D"),
        ("species A { becomes A at 1 }", "A", "cannot become itself"),
        ("species A { births s at 1 }", "s", "is a state, and only a species"),
        ("species A { loss 1 to B }", "B", "becomes B at RATE"),
        ("species A { eats B at 1 waste 0.1 to B }", "B", "only detritus can take the waste"),
        ("species A { eats B at 1 waste 1.5 to D }", "1.5", "from 0 to 1"),
        ("species A { becomes B at -0.2 }", "-0.2", "cannot be negative"),
        ("detritus E { decay -1 }", "-1", "cannot be negative"),
        ("detritus E { growth 1 }", "growth", "expected"),
    ],
)
def test_a_flow_that_cannot_be_is_refused_at_its_place(text, marked, words):
    with pytest.raises(stoichc.SpecError, match=words) as refusal:
        stoichc.loads(PAIR + text)
    [error] = refusal.value.diagnostics
    assert (error.line, text[error.column - 1 : error.end_column - 1]) == (4, marked)


def test_detritus_must_keep_a_closed_budget():
    spec = "nutrient P { total 1; free R }\nspecies A { quota P fixed 0.1 }\ndetritus D { %s }"
    for lines, words in (("decay 1", "holds P as DP"), ("holds P as DP; washout 1", "out of a closed budget")):
        with pytest.raises(stoichc.SpecError, match=words):
            stoichc.loads(spec % lines)


def test_a_rate_that_turns_negative_is_refused_at_its_place():
    model = stoichc.loads("param g = 1; param m = 0\nspecies B\nspecies A { becomes B at g\n births B at 1 - m * t }")
    with pytest.raises(stoichc.InputError, match=r":3:26: the rate of `becomes` cannot be negative"):
        model.with_params(g=-1).simulate(1)
    with pytest.raises(
        stoichc.InputError, match=r":4:14: the rate of `births` cannot be negative, and that fails at t = 1.5"
    ):
        model.with_params(m=1).simulate(2, 5)
    with pytest.warns(stoichc.StoichWarning) as said:
        assert model.sweep({"g": [-1, 1]}, 1).status.tolist() == [7, 0]
    assert ":3:26: the rate of `becomes` cannot be negative, so some runs" in str(said[0].message)


def test_the_new_words_are_still_names():
    words = "to where column above overall table out waste as detritus patches links layers sinks decay bottom".split()
    declared = "".join(f"param {word} = 1\n" for word in words)
    total = " +\n".join(words)
    model = stoichc.loads(f'{declared}param x = table "a description"\nspecies A {{ loss to\n growth {total} + x }}')
    assert model.rhs(0, [1]) == len(words)


def test_units_are_checked_in_flows():
    spec = stoichc.bundled()["npzd"].read_text()
    for right, wrong in (
        ("waste w", "waste r"),
        ("decay r", "decay w"),
        ("loss lP to", "loss kN to"),
        ('D = 0 unit "mmol N/m^3"', 'D = 0 unit "mg C/L"'),
        ("DN = 0", 'DN = 0 unit "mg N/L"'),
    ):
        with pytest.raises(stoichc.SpecError, match=r"error\[unit\]"):
            stoichc.loads(spec.replace(right, wrong))
