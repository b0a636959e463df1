"""The code that loops over places, against the same model written out place by place and against differences."""

import pickle

import numpy as np
import pytest

import stoichc
from stoichc.analysis.pointwise.pinned import directional_pinned, inspect_pinned

SPECS = {
    "column": """
        param k = 0.3; param deep = 4
        forcing F = table "f.csv" column "F"
        column z = 1..deep { layers 19; mixing k * (if z < 2 then 1 else F) }
        let I = exp(-above(k * A + above(G)))
        nutrient P { total 3 + z - mud; free R }
        state mud = 0.1; d/dt mud = I[7] - max(A[2], mud) * overall(I)
        producer A { quota P dynamic Q = 0.2 uptake R; growth min(I, Q); sinks k * (min(I, 0.5) - Q) }
        grazer G { quota P fixed 0.1; eats A at 1; growth A * A * sin(t); mixing k * A }
    """,
    "linked": """
        set L = 1..11; patches p in L { links W }
        param k = 0.3
        param W[i in L, j in L] = if mod(i + 2 * j, 3) == 0 then k * i else 0
        param K[i in L] = i
        let T[i in L] = K[i] * sin(t) + A[12 - i]
        species A { growth T[p] - A / K[p] + (if p > 1 then A[p - 1] else 0); disperses k * (1 + G) * t }
        species G { growth sum(q in L where q != p: W[q, p] * A[q]); disperses k }
    """,
    "all alike": "set L = 1..3; patches p in L; param k = 0.3\nspecies A { growth 1 - A; disperses k * A }",
    "one layer": "param k = 0.3; column z = 0..1 { layers 1; mixing k }\nspecies A { sinks 1; bottom k }",
}


@pytest.mark.parametrize("name", SPECS)
@pytest.mark.usefixtures("unoptimised")
def test_loops_give_what_the_places_written_out_do(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "f.csv").write_text("t,F\n0,1\n1,3\n2,2\n")
    model, rng = pickle.loads(pickle.dumps(stoichc.loads(SPECS[name]))), np.random.default_rng(0)
    looped = model._setting
    plain = pickle.loads(pickle.dumps(looped.unrolled()))
    y, dy = rng.uniform(0.2, 1, (2, len(model.states)))
    one, other = (inspect_pinned(setting, y, None, 1.3, setting.constants) for setting in (looped, plain))
    assert looped.names.reported == plain.names.reported
    assert one.values.rates == pytest.approx(other.values.rates, rel=1e-11)
    assert one.values.outputs == pytest.approx(other.values.outputs, rel=1e-11)
    assert one.jacobian == pytest.approx(other.jacobian, rel=1e-9, abs=1e-11)
    assert (one.sizes.rates >= np.abs(one.values.rates)).all()

    count, step = len(model.params), 1e-6
    change = np.where(np.isnan(looped.givens), 0, rng.uniform(0, 1, len(looped.givens)) * (looped.givens != 0))
    change[count:] = 0
    modes = inspect_pinned(looped, y, None, 0.0, looped.constants).modes
    ahead, behind = (
        inspect_pinned(looped, y + way * dy, modes, 0.0, looped.prepare(looped.givens + way * change)).values.rates
        for way in (step, -step)
    )
    found = directional_pinned(looped, y, looped.givens, modes, dy, change).rates
    assert found == pytest.approx((ahead - behind) / (2 * step), rel=1e-6, abs=1e-6)


RING = """
set L = 1..20; patches p in L { links W }
param W[i in L, j in L] = mod(i - j, size(L)) == 1
param K[i in L] = 1 + i / 10
species A { growth 1 - A / K[p]; disperses 0.1 }
"""


@pytest.mark.parametrize(
    ("text", "axis", "many"), [(stoichc.bundled()["droop_column"].read_text(), "z", 5_000), (RING, "L", 100)]
)
def test_the_code_does_not_grow_with_the_places(text, axis, many):
    few, more = (stoichc.loads(text, sizes={axis: size})._setting.code.c_source for size in (20, many))
    assert len(more) < 1.1 * len(few)


def test_a_hundred_thousand_states_run():
    spec = "column z = 0..1 { layers 100000; mixing 1 }\nspecies A = 2 + cos(pi * z)"
    run = stoichc.loads(spec).simulate(0.1, 2, rtol=1e-6)
    assert run["A[1]"][-1] == pytest.approx(2 + np.exp(-0.1 * np.pi**2), rel=1e-5)
