"""What `simulate(by=...)` shows, and what it says where there is no derivative."""

import json
import pickle

import numpy as np
import pytest

import stoichc

DECAY = """
time unit "day"; set I = 1..2; param k[I] = [1, 2] unit "1/day"; state x[I] = 3 unit "g"
d/dt x[i in I] = -k[i] * x[i]; let both = x[1] + x[2]
"""
DOUBTFUL = """
param T = 2; param U = 3; param a = 1; param b = 2; param top = 2; param link = 1; param shown = 1; param w = 1
state x = 0; d/dt x = (t > T) * (t > U) + (if link > 0 then 1 else 0)
state y = 1; d/dt y = -min(a * y, b * y)
state s = 0; d/dt s = cos(t); state above = 0; d/dt above = s > top
let flag = (shown > 0) * x; let root = sqrt(w * x)
"""


def test_families_gain_an_axis():
    run = stoichc.loads(DECAY).simulate(points=[0, 1, 1, 2], by=["k", "x[2]", "k[1]"])
    fading = np.exp(-run.t[:, None] * [1, 2])
    assert list(run.derivatives) == ["x[1]", "x[2]", "both"] and list(run.derivatives["x"]) == ["k[1]", "k[2]", "x[2]"]
    assert run.derivatives["both"]["k"] == pytest.approx(-3 * run.t[:, None] * fading, rel=1e-7)
    assert run.derivatives["x"]["x[2]"] == pytest.approx(fading * [0, 1], rel=1e-7)
    assert run.derivatives["x"]["k"].shape == (4, 2, 2) and "x" not in run.derivatives["x"]
    assert run.derivatives.get("y") is None and pickle.loads(pickle.dumps(run)).derivatives["x"]["k"].any()
    with pytest.raises(stoichc.InputError, match=r"no derivatives by `x\[1\]`, only by `k\[1\]`"):
        run.derivatives["both"]["x[1]"]
    assert stoichc.loads(DECAY).simulate(1).derivatives == {}


def test_every_format_has_them(cli, tmp_path):
    (tmp_path / "m.stoich").write_text(DECAY)
    status, text, _ = cli("simulate", "m.stoich", "--until", 1, "--by", "k[1]", "--by", "x", "--out", "a.csv")
    assert status == 0 and "by initial x[1]" in text and "-1.10364" in text  # -3 / e
    assert "d(both)/d(k[1])" in (tmp_path / "a.csv").read_text().partition("\n")[0]
    run = stoichc.loads(DECAY).simulate(1, 3, by="k")
    assert json.loads(json.dumps(run.to_dict()))["derivatives"]["x[1]"]["k[1]"][-1] == pytest.approx(-3 / np.e)
    assert run.to_pandas().attrs["units"]["d(x[1])/d(k[1])"] == "(g)/(1/day)"
    assert run.to_xarray()["d(x[1])/d(k[1])"].dims == ("t",)
    assert len(run.plot().figure.axes) == 3


@pytest.mark.parametrize(
    ("by", "words"), [("both", "derived from other"), ("kk", "did you mean `k`"), ("k[3]", "has k"), (3, "must be")]
)
def test_bad_names(by, words):
    with pytest.raises(stoichc.InputError, match=words):
        stoichc.loads(DECAY).simulate(1, by=by)


@pytest.mark.parametrize(
    ("values", "by", "words", "last_kept"),
    [
        ({"U": 2}, "T", "at t = 2, two jumps or events come at one instant", 1.5),
        ({"b": 1}, "a", "lies just on a condition or a kink", 0),
        ({"top": 1 - 1e-9}, "top", "at t = 1.57.*only grazes", 1.5),
        ({"link": 0}, "link", "would cross a condition", -1),
    ],
)
def test_what_does_not_exist_is_left_out(values, by, words, last_kept):
    model = stoichc.loads(DOUBTFUL).with_params(values)
    with pytest.warns(stoichc.StoichWarning, match=words) as said:
        run = model.simulate(points=[0, 0.5, 1.5, 2.5, 3.5], by=[by, "y"], init={"x": 1})
    assert len(said) == 1 and (np.isnan(run.derivatives["x"][by]) == (run.t > last_kept)).all()
    assert run.derivatives["y"]["y"] == pytest.approx(np.exp(-run.t), rel=1e-7)


def test_a_doubt_about_one_output_spares_the_rest():
    model = stoichc.loads(DOUBTFUL).with_params(shown=0)
    with pytest.warns(stoichc.StoichWarning, match="the values that read it"):
        run = model.simulate(points=[1], by="shown")
    assert np.isnan(run.derivatives["flag"]["shown"]) and run.derivatives["x"]["shown"] == 0
    with pytest.warns(stoichc.StoichWarning, match="at t = 0, the derivative of `root` by `x` is not finite"):
        assert model.simulate(1, 2, by="x").derivatives["root"]["x"] == pytest.approx([np.nan, 0.5], nan_ok=True)
    with pytest.warns(stoichc.StoichWarning, match="the output at t = 3 falls just on a switch"):
        assert model.simulate(points=[3, 4], by="U").derivatives["x"]["U"][-1] == pytest.approx(-1)


@pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")
def test_what_cannot_be_followed_is_refused():
    model = stoichc.loads(
        "param e = 0.5; state z = 0; d/dt z = sqrt(z); species N { growth 1 - N / 3 }\n"
        "species P { eats N at 1; growth e * N - 0.4; loss (N < 1.5) / 2 }"
    )
    with pytest.raises(stoichc.ComputationError, match="slides along a switch that acts on its own condition only"):
        model.simulate(300, by="e")
    with pytest.raises(stoichc.ComputationError, match="past t = 0, where they are not finite"):
        model.simulate(1, by="z")


def test_a_column_by_its_depth():
    """The layers move, so the text gives the derivative of a mean, not of a total."""
    model = stoichc.loads(
        "param H = 10; column z = 0..H { layers 30; mixing 1 }; species A = 1 { growth exp(-z / 3) - A }"
    )
    deeper, shallower = (model.with_params(H=H).simulate(3, 4, rtol=1e-12)["A"] for H in (10.001, 9.999))
    run = model.simulate(3, 4, by="H")
    assert run.derivatives["A"]["H"] == pytest.approx((deeper - shallower) / 0.002, abs=1e-8)
    assert "mean A" in run.to_text().partition("Derivatives")[2]
