"""Flows, space, tables and conditions reach each tool, or are refused by name."""

from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

import stoichc
from tests.exchange.tools import TOOLS, exported_run

pytestmark = pytest.mark.filterwarnings("ignore:.*(m_fire|m_max_step):stoichc.StoichWarning")
TRAITS = """species,r
Daphnia magna,0.1
"Daphnia magna, clone 2",-1
"the ""big"" one */ #done <b>",0.3
"""
NAMED = """
set S = table "traits.csv" column "species"
param r[S] = table "traits.csv" column "r"
species B[i in S] = 1 { growth r[i] }
state others[S]
d/dt others[i in S] = sum(j in S where j != i: r[j])
event when B[i] < 0.1 { B[i] = 0 } for i in S
"""
PONDS = """
set Ponds = {"Léman", "a, b", c}
param W[Ponds, Ponds] = [[0, 1, 0], [0, 0, 2], [0, 0, 0]]
patches p in Ponds { links W }
nutrient P { free R = 1 }
species A = [1, 0, 0] { quota P dynamic Q = [0.2, 0.5, 0.7] uptake 0; growth 0; disperses 0.3 }
"""
COLUMN = """
column z = 0..3 { layers 3; mixing 0.5 }
nutrient P { total 1; free R }
detritus D = 0 { holds P as DP = 0; decay 0.1 }
species A = z { quota P fixed 0.1; growth 0; loss 0.2 to D }
"""


@pytest.mark.parametrize("file", TOOLS)
def test_members_with_any_names_and_an_event_for_each(file):
    Path("traits.csv").write_text(TRAITS)
    right = [np.exp(0.4), 0, np.exp(1.2), -2.8, 1.6, -3.6]
    assert exported_run(NAMED, file, 4, 2)[-1] == pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize("file", TOOLS)
def test_empty_patches_take_the_quota_of_what_arrives(file):
    biomass = expm(4 * 0.3 * np.array([[-1, 0, 0], [1, -2, 0], [0, 2, 0]]))[:, 0]
    assert exported_run(PONDS, file, 4, 2)[-1, 3:] == pytest.approx([*biomass, 0.2, 0.2, 0.2], rel=1e-6)


@pytest.mark.parametrize("file", TOOLS)
def test_a_column_with_detritus(file):
    mixed = expm(4 * 0.5 * np.array([[-1, 1, 0], [1, -2, 1], [0, 1, -1]])) @ [0.5, 1.5, 2.5]
    dead = 2 * (np.exp(-0.4) - np.exp(-0.8)) * mixed
    ends = dict(zip(stoichc.loads(COLUMN).states, exported_run(COLUMN, file, 4, 2)[-1], strict=True))
    for name, right in (("A", np.exp(-0.8) * mixed), ("D", dead), ("DP", 0.1 * dead)):
        assert [ends[f"{name}[{layer}]"] for layer in (1, 2, 3)] == pytest.approx(right, rel=1e-6)


def test_xppaut_gets_a_large_matrix_as_numbers():
    text = "set S = 1..18; param a[i in S, j in S] = -(j == i + 1) / 2; param k = 2; param A[S, S] = 1\n"
    text += "state x[S]; d/dt x[i in S] = k * sum(j in S: A[i, j] * a[i, j])\nevent at 1 { x[1] = x[1] * a[1, 2] }"
    with pytest.warns(stoichc.StoichWarning, match="values of .*`A`.* are in the formulas"):
        assert exported_run(text, "m.ode", 2, 2)[-1] == pytest.approx([-0.5, *[-2] * 16, 0])


def test_a_short_name_keeps_its_place():
    model = stoichc.loads(
        "set L = 1..12; patches p in L; species plankton_a { growth 0 }; species plankton_b { growth 0 }"
    )
    names = model.export("m.ode", until=1)["names"]
    assert all(short.endswith("_" + name[11:-1]) for name, short in names.items()) and len({*names.values()}) == 24


@pytest.mark.parametrize(
    ("file", "space", "cause"),
    [
        ("m.R", "column z = 0..1 { layers 6000 }", "column `z` of 6,000 layers, with its 6,000 states"),
        ("m.ode", "set L = 1..2000; patches p in L", "2,000 patches of `L`, with their 2,000 states"),
        ("m.ode", "set L = 1..70; patches p in L; event when A > 2 { A = 1 }", "line 1 has 70 of them"),
    ],
)
def test_what_is_too_large_is_refused_by_name(file, space, cause):
    with pytest.raises(stoichc.InputError, match=cause):
        stoichc.loads(f"species A = 1 {{ growth 1 }}; {space}").export(file, until=1)
    assert not Path(file).exists()
