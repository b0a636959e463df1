"""A run can start at any time or date."""

import datetime
import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import stoichc

STARTS = [-7.5, 1990, 45000.25, 1.7e9]
SEASON = "param r = 0.3\nproducer A = 1 { growth -r * max(0, sin(t / 64)) }"
EVENTS = """
state n = 0; state x = 0
d/dt n = 0; d/dt x = 0
event every 0.1 { n = n + 1 }
event at 0.3 { x = x + 1 }
event when x < 5 { x = x + 10 }
"""
LAKE = """
time unit "{unit}"
{start}
forcing K = table "k.csv" column "K" hold
state x = 0; d/dt x = K - 3
producer A = 1 {{ growth 1 - A / K }}
"""


def seasons_until(t):
    """The integral of max(0, sin(t / 64))."""
    turns, phase = np.divmod(t / 64, 2 * np.pi)
    return 64 * (2 * turns + 1 - np.cos(np.minimum(phase, np.pi)))


@pytest.mark.parametrize("start", STARTS)
def test_a_model_that_does_not_read_the_time_loses_nothing(start):
    model = stoichc.load("hall2004_quota")
    late, plain = model.simulate(start=start), model.simulate()
    assert (late.t == start + plain.t).all() and (late.y == plain.y).all()
    assert late.to_dict()["model"]["start"] == start
    vary = {"S": [5, 12]}
    late, plain = model.sweep(vary, start + 64, window=8, start=start), model.sweep(vary, 64, window=8)
    assert (late.y == plain.y).all() and (late.mean["A"] == plain.mean["A"]).all()
    assert (late.reached == start + 64).all()


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("method", ["auto", "rosenbrock", "LSODA"])
def test_a_season_keeps_its_phase(start, method):
    model, r = stoichc.loads(SEASON), np.array([0.01, 0.02])
    near = start - 128 * np.pi * round(start / (128 * np.pi))  # in the same phase, to 1e-7
    run = model.with_params(r=0.01).simulate(start=str(start), method=method)
    assert run["A"] == pytest.approx(np.exp(0.01 * (seasons_until(near) - seasons_until(run.t - start + near))), 2e-6)
    if method != "LSODA":
        ends = model.sweep({"r": r}, start=start, method=method)
        assert ends["A"] == pytest.approx(np.exp(r * (seasons_until(near) - seasons_until(near + 1000))), 2e-7)


def test_a_clock_that_is_too_coarse_for_the_run_is_said():
    with pytest.warns(stoichc.StoichWarning, match="near 1700000000 has a round-off of 2e-07"):
        stoichc.loads(SEASON).simulate(1.7e9 + 10, start=1.7e9)


def test_a_checkpoint_and_a_worker_know_the_start(tmp_path):
    model, vary = stoichc.loads(SEASON), {"r": [0.01]}
    with ThreadPoolExecutor(1) as pool:
        kept = model.sweep(vary, 200, start=100, checkpoint=tmp_path, executor=pool)
    assert kept["A"] == pytest.approx(np.exp(0.01 * (seasons_until(100) - seasons_until(200))))
    assert pickle.loads(pickle.dumps(kept)).to_dict()["model"]["start"] == 100
    with pytest.raises(stoichc.InputError, match="another model, grid or setting"):
        model.sweep(vary, 200, checkpoint=tmp_path)


@pytest.mark.filterwarnings("ignore:the event on line:stoichc.StoichWarning")
@pytest.mark.parametrize(
    ("start", "first", "last"),
    [(0.3, [1, 11], [11, 11]), (0.35, [0, 10], [10, 10]), (1990, [1, 10], [11, 10]), (-0.5, [0, 10], [5, 11])],
)
def test_events_before_the_start_are_past_and_those_at_it_fire(start, first, last):
    model = stoichc.loads(EVENTS)
    assert model.simulate(start + 1, 2, start=start).y.tolist() == [first, last]
    for window in (None, 0.5, 1):
        assert model.sweep({"n": [0]}, start + 1, start=start, window=window).y.tolist() == [last]


@pytest.mark.filterwarnings("ignore:the event on line:stoichc.StoichWarning")
def test_frequent_events_at_a_late_time_are_not_taken_for_endless():
    assert stoichc.loads(EVENTS).simulate(1.7e9 + 1, 2, start=1.7e9)["n"].tolist() == [1, 11]


def test_an_event_that_is_passed_over_is_said():
    with pytest.warns(stoichc.StoichWarning, match="line 5 has a time before the start at t = 2"):
        stoichc.loads(EVENTS).simulate(3, start=2)
    with pytest.warns(stoichc.StoichWarning, match="line 4 first fires one period after t = 0"):
        stoichc.loads(EVENTS).simulate(3, start=-2)


def test_messages_have_the_digits_of_a_late_time():
    model = stoichc.loads("param a = 0\nproducer A = 1 { growth a * A - 4 / A }")
    with pytest.warns(stoichc.StoichWarning, match=r"`A` dies out at t = 1700000000\.25,"):
        assert model.simulate(start=1.7e9).extinctions == {"A": 1.7e9 + 0.25}
    with pytest.raises(stoichc.ComputationError, match=r"stopped at t = 1990\.0100"):
        model.with_params(a=101).simulate(start=1990)


def test_the_initial_state_must_fit_the_budget_of_the_start():
    model = stoichc.loads("nutrient P { total 1 + t; free R }\nproducer A = 4 { quota P fixed 1; growth 0 * R }")
    assert model.simulate(10, start=9)["R"][0] == 6


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"start": 1990, "until": 10}, "after the start at t = 1990, not 10; to run for that long, give 2000"),
        ({"start": 5, "points": [4, 6]}, "rises from 5 or later"),
        ({"start": 1e18}, "after the start|round-off"),
        ({"start": "soon"}, "a number, or a date such as"),
        ({"start": "2022-02-30"}, "no date"),
        ({"start": "nan"}, "finite"),
        ({"start": [1, 2]}, "a number or a date"),
        ({"start": True}, "a number or a date"),
        ({"start": np.datetime64("NaT")}, "a number or a date"),
    ],
)
def test_bad_starts_are_refused(given, said):
    with pytest.raises(stoichc.InputError, match=said):
        stoichc.load("hall2004_quota").simulate(**given)


@pytest.mark.filterwarnings("ignore:the run stands still:stoichc.StoichWarning")  # of `n`
@pytest.mark.parametrize("start", [-30.25, 1990])
def test_an_attractor_is_that_of_the_time_after_the_start(start):
    model = stoichc.loads(
        f"time start {start}\nproducer A = 1 {{ growth 1 - A / (if t < {start + 3} then 5 else 5.1) }}\n"
        "state n = 0; d/dt n = 0\nevent when n < 1 { n = n + 2 }"
    )
    assert model.attractor().mean == pytest.approx({"A": 5.1, "n": 2})
    values = model.run(from_run=True).equilibria[0].values
    assert values == pytest.approx({"A": 5.1, "n": 2})


def test_a_table_of_years(cli):
    Path("k.csv").write_text("year,K\n1990,1\n2000,3\n")
    Path("m.stoich").write_text(LAKE.format(unit="year", start="time start 1990"))
    for route in ([], ["--from-run"]):
        found = json.loads(cli("run", "m.stoich", "--json", *route)[1])
        assert found["simulation"]["t"][0] == 1990
        assert found["simulation"]["values"]["x"][-1] == pytest.approx(-10)
    assert "runs start at t = 1995 year" in cli("run", "m.stoich", "--start", 1995, "--out", "m.html")[1]
    assert "--start 1995.0 --until" in Path("m.html").read_text(encoding="utf-8")


def test_a_date_becomes_the_zero_of_time(cli):
    Path("k.csv").write_text("date,K\n2022-01-01,1\n2022-01-11,3\n")
    Path("m.stoich").write_text(LAKE.format(unit="day", start=""))
    model = stoichc.load("m.stoich")
    for day in ("2022-01-06", datetime.date(2022, 1, 6), datetime.datetime(2022, 1, 6), np.datetime64("2022-01-06")):
        run = model.simulate(5, 6, start=day)
        assert run.t[0] == 0 and run["x"][-1] == pytest.approx(-2.5)
    assert run.to_dict()["model"]["epoch"] == "2022-01-06" and "t is 0 on 2022-01-06" in run.to_text()
    assert list(run.to_pandas()) == ["t", "x", "A", "K"]
    assert (run.to_xarray()["date"].values == np.arange("2022-01-06", "2022-01-12", dtype="datetime64[D]")).all()
    assert run.plot().child_axes
    assert pickle.loads(pickle.dumps(model)).simulate(5, start="2022-01-06")["x"][-1] == pytest.approx(-2.5)
