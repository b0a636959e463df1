"""`time start`, and the one calendar of dated tables."""

import pickle
from datetime import date, datetime
from pathlib import Path

import pytest

import stoichc
from stoichc.compiler.driver import is_date, lower, redated

WARM = "date,temp\n2022-01-01,4\n2022-07-01,22\n2022-12-31,4\n"
LOAD = "date,load\n2022-04-01,0\n2022-07-01,100\n2023-04-01,0\n"
BOTH = 'forcing T = table "a.csv" column "temp" {}\nforcing F = table "b.csv" column "load" {}\n'


def times(system):
    return [forcing.times for forcing in system.forcings]


def test_tables_share_the_first_date_that_all_cover(lowered):
    system = lowered(BOTH.format("", "hold"), a=WARM, b=LOAD)
    assert (system.epoch, times(system)) == (datetime(2022, 4, 1), [(-90, 91, 274), (0, 91, 365)])
    assert "t is 0 on 2022-04-01" in system.forcings[0].notice


def test_a_date_says_where_t_is_0(lowered):
    system = lowered('time start "1 July 2022"\ntime unit "hour"\n' + BOTH.format("", ""), a=WARM, b=LOAD)
    assert (system.start, system.epoch, system.forcings[0].notice) == (0, datetime(2022, 7, 1), "")
    assert system.forcings[1].times == pytest.approx((-91 * 24, 0, 274 * 24), rel=1e-14)


def test_tables_that_do_not_meet(lowered):
    files = {"a": WARM, "b": LOAD.replace("202", "203")}
    with pytest.raises(stoichc.SpecError, match=r"share no date: that of `T` ends on 2022-12-31.*begins on 2032-04-01"):
        lowered(BOTH.format("", ""), **files)
    for first, second, year in (("repeat 365", "", 2032), ("", "repeat 365", 2022), ("hold", "", 2032)):
        assert lowered(BOTH.format(first, second), **files).epoch.year == year


def test_zones_are_reconciled(lowered):
    a = "time,temp\n2022-05-01 00:00 CEST,1\n2022-05-02 00:00 CEST,2\n"
    b = '"#","Date Time, GMT-04:00",load\n1,2022-04-30 18:00,1\n2,2022-05-01 06:00,2\n'
    system = lowered('time start "2022-05-01"\n' + BOTH.format("", ""), a=a, b=b)
    assert times(system) == [(0, 1), (0, 0.5)]
    assert (system.epoch, system.zoned_epoch.isoformat()) == (datetime(2022, 5, 1), "2022-05-01T00:00:00+02:00")
    system = lowered(BOTH.format("", ""), b=b.replace(", GMT-04:00", ""))
    assert times(system) == [(0, 1), (-0.25, 0.25)] and "`F` name no zone" in system.forcings[0].notice


@pytest.mark.parametrize("above", ["", "time start 3  # a note\n", 'time start "2022-05-01"\n'])
def test_a_pickled_model_can_start_on_another_date(lowered, above):
    spec = BOTH.format("", "") + 'set S = table "b.csv" column "date" where "load" = 100\nstate x = 0\nd/dt x = F * T'
    Path("a.csv").write_text(WARM)
    Path("b.csv").write_text(LOAD)
    stored = pickle.dumps(stoichc.loads(above + spec))
    Path("a.csv").unlink()
    once = redated(pickle.loads(stored)._setting.code.spec, "2022-06-03 07:10")
    system = lower(redated(once, date(2022, 7, 1)))
    assert (system.start, times(system)) == (0, [(-181, 0, 183), (-91, 0, 274)])
    assert system.sets == {"S": ("2022-07-01",)} and not system.forcings[0].notice


def test_a_number_says_where_runs_begin(lowered):
    system = lowered("time start 1990.5")
    assert (system.start, system.epoch) == (1990.5, None)
    assert lowered("time start -10\nevent at -5 { x = 1 }").start == -10
    assert (
        "t is 0 on 2022-01-01"
        in lowered('time start 2022\nforcing T = table "a.csv" column "temp"', a=WARM).forcings[0].notice
    )


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("time start 2022-11-15", "a date in quotes"),
        ("time start 2022-01-01", "a date in quotes"),
        ("time start t0", "write a number"),
        ('time start "1990"', "a number takes no quotes"),
        ('time start "01/02/2022"', "day or the month first"),
        ('time start "2022-02-30"', "there is no date"),
        ("time start 1\ntime start 2", "declared twice"),
        ("time start -1\nevent at -2 { x = 1 }", "a time -1 or later"),
    ],
)
def test_a_start_that_is_unclear(lowered, line, said):
    with pytest.raises(stoichc.SpecError, match=said):
        lowered(line)


def test_what_is_a_date():
    assert all(map(is_date, ("2022-01-31", "2022-01", " 31.01.2022 06:00", "2022-01-31T06:00Z")))
    assert not any(map(is_date, ("1990", "1990.5", "20220131", "-3", "1e-3", "soon", "")))


def test_a_run_beside_its_table_is_said(cli):
    Path("a.csv").write_text("year,load\n1800,10\n1900,-9999\n2000,40\n")
    spec = 'forcing F = table "a.csv" column "load" hold {}\nstate x = 0\nd/dt x = F'
    model = stoichc.loads(spec.format("missing -9999"))
    with pytest.warns(stoichc.StoichWarning, match="constant throughout.*`time start 1800`"):
        model.simulate(200)
    assert model.simulate(2000, start=1800)["x"][-1] == pytest.approx(200 * 25)
    Path("a.stoich").write_text(spec.format(""))
    for command in (["check"], ["export", "--out", "a.R"]):
        assert "-9999" in cli(*command, "a.stoich")[2]
