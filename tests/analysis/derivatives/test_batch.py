"""Many runs with their derivatives, as a fit asks for them."""

import re
from pathlib import Path

import numpy as np
import pytest

import stoichc
from stoichc.analysis.derivatives import RunBatch
from stoichc.compiler.variations.instructions import OPERATIONS

BY = ["S", "L", "u", "kQ", "vmax", "h", "f[1]", "q[1]", "A", "G[2]"]
POINT = np.array([12, 500, 1, 0.004, 0.027, 1.4, 0.004, 0.04, 20, 1])
OF, TIMES = ["A", "G[1]", "R"], np.linspace(0, 40, 9)


@pytest.fixture(scope="module")
def model():
    return stoichc.load("hall2004_quota")


def test_they_match_differences_of_ordinary_runs(model):
    def run(values):
        named = dict(zip(BY, values, strict=True))
        init = {name: named.pop(name) for name in ("A", "G[2]")}
        result = model.with_params(named).simulate(points=TIMES, init=init, rtol=1e-13)
        return np.column_stack([result[name] for name in OF])

    steps = 1e-6 * POINT
    wanted = np.stack([run(POINT + step) - run(POINT - step) for step in np.diag(steps)], -1) / (2 * steps)
    runs = RunBatch(model._setting, BY, OF, TIMES, rtol=1e-10).run([POINT])
    assert runs.values[0] == pytest.approx(run(POINT), rel=1e-7)
    assert runs.derivatives[0] * POINT == pytest.approx(wanted * POINT, rel=1e-5, abs=1e-5)


def test_a_failed_run_is_only_a_status(model):
    values = np.tile(POINT, (6, 1))
    values[1, BY.index("A")], values[2, 0], values[3, 1], values[4, BY.index("A")] = -1, -1, np.nan, 1e6
    batch = RunBatch(model._setting, BY, OF, TIMES)
    runs = batch.run(values, count=4)
    assert list(map(batch.why, runs.status)) == ["done", *["impossible initial state"] * 4, "done"]
    assert runs.derivatives.shape == (6, 4, 3, 10) and np.isnan(runs.derivatives[1:5]).all()
    assert (runs.derivatives[0] == runs.derivatives[5]).all()
    short = RunBatch(model._setting, BY, OF, TIMES, max_steps=10).run([POINT], derivatives=False)
    assert batch.why(short.status[0]) == "too many steps" and short.derivatives is None and np.isnan(short.values).all()


def test_threads_change_nothing(model):
    values = POINT * np.random.default_rng(0).uniform(0.8, 1.2, (60, len(POINT)))
    batch = RunBatch(model._setting, BY, OF, TIMES)
    alone, shared = batch.run(values), batch.run(values, threads=3)
    assert not alone.status.any() and all((one == other).all() for one, other in zip(alone, shared, strict=True))


def test_tolerances_follow_each_runs_own_start(model):
    """With all amounts a billion times smaller, and rates that make up for it, the run is the same."""
    by = ["S", "h", "A", "G[1]", "G[2]", "f[1]", "f[2]"]
    values = np.array([12, 1.4, 20, 1, 1, 0.004, 0.004]) * [[1] * 7, [1e-9] * 5 + [1e9] * 2]
    runs = RunBatch(model._setting, by, OF, TIMES).run(values)
    assert 1e9 * runs.values[1] == pytest.approx(runs.values[0], rel=1e-5)


def test_python_and_c_number_the_operations_alike():
    source = (Path(__file__).parents[3] / "csrc" / "derivatives" / "formula.c").read_text()
    assert [name.lower() for name in re.findall(r"X\((\w+),", source)] == list(OPERATIONS)
