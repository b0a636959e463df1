import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import stoichc

pytestmark = pytest.mark.usefixtures("without_lanes")
SPEC = """
param a = 0 range -pi..pi; param b = 0 range -pi..pi; param c = 0 range -pi..pi
param k = 0; param w = 0; set Two = 1..2; param q[Two] = 1
state y = 0; d/dt y = sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)
state x = 1; d/dt x = k * x^2
state u = 0; d/dt u = w * cos(w * t)
let root = sqrt(a + 2)
let nothing = sin(y)^2 + cos(y)^2 - 1
let logs = log(q[1]) + 2 * log(q[2])
let boom = exp(6 * a + 6 * b)
"""
# Ishigami and Homma's function, in closed form.
PARTS = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)])
FIRST, TOTAL = np.array([[PARTS[0], PARTS[1], 0], [PARTS[0] + PARTS[2], PARTS[1], PARTS[2]]]) / PARTS.sum()


@pytest.fixture(scope="module")
def model():
    return stoichc.loads(SPEC)


@pytest.mark.parametrize("window", [None, 0.5])
def test_ishigami(model, window):
    found = model.sobol(["a", "b", "c"], "y", until=1, window=window)
    assert (found.samples, found.runs, found.failed) == (4096, 5 * 4096, 0)
    assert found.sd["y"] == pytest.approx(np.sqrt(PARTS.sum()) * (0.75 if window else 1), rel=0.01)
    for indices, intervals, truth in (
        (found.first, found.first_intervals, FIRST),
        (found.total, found.total_intervals, TOTAL),
    ):
        assert list(indices["y"].values()) == pytest.approx(truth, abs=0.005)
        low, high = np.transpose(list(intervals["y"].values()))
        assert ((low <= truth) & (truth <= high) & (high - low < 0.1)).all()


def test_initial_values_logarithms_and_a_late_start(model):
    vary = {"q[1]": (1, 100), "q[2]": (1, 100), "y": (0, 1), "b": (0, np.pi)}
    found = model.sobol(vary, ["logs", "y"], log=["q[1]", "q[2]"], start=10, until=10 + 1 / 7, samples=1000)
    assert found.samples == 1024
    assert list(found.total["logs"].values()) == pytest.approx([0.2, 0.8, 0, 0], abs=0.01)
    assert list(found.first["y"].values()) == pytest.approx([0, 0, 0.4, 0.6], abs=0.01)


def test_failed_runs_are_counted_and_placed(model):
    with pytest.warns(stoichc.StoichWarning) as said:
        found = model.sobol({"a": (0, 1), "k": (-3, 1)}, "y", until=2, samples=256)
    # x blows up at t = 1 / k: in an eighth of each of the four runs' points.
    assert found.failed == 128 and found.used["y"] < 256 - 32
    assert [str(one.message) for one in said] == list(found.notices)
    assert "128 of 1,024 runs failed (blew up)" in found.notices[0] and "they lie at k = 0.5" in found.notices[1]
    assert found.total["y"] == pytest.approx({"a": 1, "k": 0}, abs=0.1)


@pytest.mark.parametrize(
    ("vary", "of", "said", "has_indices"),
    [
        (["a", "b"], "root", "give no finite number, and they lie at a = -3.1.* to -2", True),
        (["a", "b"], "nothing", "nothing varies beyond the tolerance", False),
        (["a", "b"], "x", "nothing varies beyond the tolerance", False),
        (["a", "b"], "boom", "a few runs hold most of the variance", True),
        ({"w": (40, 60)}, "u", "reflects the phase of a cycle", True),
        ({"q[1]": (1, 100), "q[2]": (1, 10)}, "logs", "too wide to rank", True),
    ],
)
@pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")
def test_doubts_are_said(model, vary, of, said, has_indices):
    with pytest.warns(stoichc.StoichWarning, match=f"for `{of}`.*{said}"):
        found = model.sobol(vary, of, until=1, samples=128, log=list(vary) * (of == "logs"))
    assert np.isfinite(list(found.total[of].values())).all() == has_indices
    assert found.plot() and ("no indices" not in found.to_text()) == has_indices


def test_a_checkpoint_and_workers_give_the_same_numbers(model, tmp_path):
    job = {"vary": ["a", "b"], "of": "y", "until": 1, "samples": 1024}
    with ThreadPoolExecutor(2) as pool:
        first = model.sobol(**job, executor=pool, checkpoint=tmp_path)
    assert first.to_dict() == model.sobol(**job, checkpoint=tmp_path).to_dict() == model.sobol(**job).to_dict()
    with pytest.raises(stoichc.InputError, match="checkpoint of another"):
        model.sobol(**job, seed=1, checkpoint=tmp_path)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"vary": []}, "at least one"),
        ({"vary": ["k"]}, "`k` has no one `range`"),
        ({"vary": ["y"]}, "initial value; give its ends"),
        ({"vary": {"k": (1, 1)}}, "rising"),
        ({"vary": {"k": (0, 1)}, "log": "k"}, "above 0"),
        ({"vary": ["a"], "log": "b"}, "no range `b`"),
        ({"vary": {"q": (0, 1), "q[1]": (0, 1)}}, "set the same value"),
        ({"vary": ["root"]}, "derived"),
        ({"vary": ["a"], "of": "rot"}, "did you mean `root`"),
        ({"vary": ["a"], "samples": 2}, "at least 16"),
        ({"vary": ["a"], "samples": 10**12}, "limit"),
    ],
)
def test_bad_input_is_refused(model, given, said):
    with pytest.raises(stoichc.InputError, match=said):
        model.sobol(**given)


def test_the_command(cli):
    Path("m.stoich").write_text(SPEC)
    words = "sobol m.stoich --vary a --vary q[1]=1:10:log --of logs --until 1 --samples 256".split()
    status, out, _ = cli(*words, "--json", "--out", "s.csv", "--out", "s.svg")
    assert status == 0 and json.loads(out)["total"]["logs"] == pytest.approx({"a": 0, "q[1]": 1}, abs=0.02)
    assert Path("s.csv").read_text().startswith("value,parameter,first,first low,first high,total,")
    assert "by its logarithm" in cli(*words)[1]
    status, _, err = cli("sobol", "m.stoich", "--vary", "k=2:3", "--until", 1, "--samples", 16)
    assert status == 1 and "every run failed" in err
