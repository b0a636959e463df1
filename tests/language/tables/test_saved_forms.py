from pathlib import Path

import numpy as np
import pytest

import stoichc

CLEAN = "day,light,temp\n0,5,1.5\n1,6,\n2,7,-2.25\n4,8,1000\n"
SAVED = {
    "semicolons and decimal commas": "day;light;temp\n0;5;1,5\n1;6;\n2;7;-2,25\n4;8;1000\n",
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "day light temp\n0  5 1.5\n1  6 NA\n2  7 -2.25\n4  8 1e3\n",
    "spaces after commas": CLEAN.replace(",", ", "),
    "CR": CLEAN.replace("\n", "\r"),
    "CRLF, no last one": CLEAN.strip().replace("\n", "\r\n"),
    "titles and comments": "Lake temp, by day,,\nsampled 2020\n\n# a note, temp\n" + CLEAN + "# the end\n",
    "a commented header": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "a row of units": CLEAN.replace("temp\n", "temp\nd,umol/m2/s,°C\n"),
    "R's write.csv": '"","day","light","temp"\n"1",0,5,1.5\n"2",1,6,NA\n"3",2,7,-2.25\n"4",4,8,1000\n',
    "R's write.csv2": '"";"day";"temp"\n"1";0;1,5\n"2";1;NA\n"3";2;-2,25\n"4";4;1000\n',
    "R's write.table": '"day" "temp"\n"1" 0 1.5\n"2" 1 NA\n"3" 2 -2.25\n"4" 4 1000\n',
    "pandas": ",day,temp\n0,0,1.5\n1,1,NaN\n2,2,-2.25\n3,4,1000.0\n",
    "quoted decimal commas": 'day,temp\n0,"1,5"\n1,\n2,"−2,25"\n4,"1.000,0"\n',
    "Excel's sep line and trailing separators": "sep=;\nday;temp;\n0;1.5;\n1;#N/A;\n2;-2.25;\n4;1,000.0;\n",
    "a column of text": "day,site,Temp\n0,north bay,1.5\n1,a,\n2,b,-2.25\n4,c,1000\n",
    "ISO dates": "date,temp\n2020-02-28,1.5\n2020-02-29,\n2020-03-01,-2.25\n2020-03-03T00:00:00Z,1000\n",
    "day first, over a century": "date,temp\n30/12/99,1.5\n31/12/99,\n01/01/00,-2.25\n03/01/00,1000\n",
    "month first": "date,temp\n1/30/2021,1.5\n1/31/2021,\n2/1/2021,-2.25\n2/3/2021 12:00 AM,1000\n",
    "named months": "date;temp\n30-Jan-21;1,5\n31-Jan-21;\n01-Feb-21;-2,25\n03-Feb-21;1000\n",
    "dotted dates": "date;temp\n01.02.2021;1,5\n02.02.2021;\n03.02.2021;-2,25\n05.02.2021;1000\n",
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(table, encoding="utf-8", more="", heading=""):
    Path("lake.csv").write_bytes(table.encode(encoding))
    return stoichc.loads(f'{heading}\nforcing T = table "lake.csv" column "temp" {more}\nstate x = 0\nd/dt x = T')


@pytest.mark.parametrize("name", SAVED)
def test_however_it_was_saved(name):
    assert load(SAVED[name])._setting.code.spec.series == load(CLEAN)._setting.code.spec.series


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(encoding):
    run = load("Température, °C\n" + CLEAN, encoding).simulate(points=[0, 1, 3, 4])
    assert run["T"].tolist() == pytest.approx([1.5, -0.375, 498.875, 1000])
    assert run["x"][-1] == pytest.approx(-0.75 + 997.75, rel=1e-10)


def test_a_published_plankton_series():
    table = "Mesocosm data,,\r" * 7 + "Date,Day number,temp\r12/07/90,1,NaN\r16/07/90,5,3\r20/07/90,9,5\r"
    with pytest.warns(stoichc.StoichWarning, match="no value in the first row"):
        assert load(table).simulate(points=[0, 6, 8])["T"].tolist() == [3, 4, 5]


def test_the_ways_out_work():
    ambiguous = "date,temp\n01/02/2021,0\n01/03/2021,28\n"
    assert load(ambiguous, more='dates "dmy"').simulate().t[-1] == 28
    assert load(ambiguous, more='dates "mdy"', heading='time unit "hour"').simulate().t[-1] == pytest.approx(24)
    late = "t,temp\n1,2\n3,4\n"
    assert load(late, more="hold").simulate(points=[0, 2, 9])["T"].tolist() == [2, 3, 4]
    run = load(late, more="repeat 4").simulate(points=[0, 2, 7, 400])
    assert (run["T"], run["x"][-1]) == (pytest.approx([3, 3, 4, 3]), pytest.approx(1200))


def test_a_short_pulse_in_a_table_is_never_missed():
    model = load("t,temp\n0,0\n500,0\n500.001,1000\n500.002,0\n1000,0\n")
    assert model.simulate()["x"][-1] == pytest.approx(1, rel=1e-7) == model.sweep({"x": [0]}).y[0, 0]


def test_a_changed_table_is_read_again_and_is_found_beside_its_spec():
    Path("lakes").mkdir()
    Path("lakes/a.stoich").write_text('forcing T = table "t.csv" column "T" hold\nstate x = 0\nd/dt x = T')
    for value in (1, 2):
        Path("lakes/t.csv").write_text(f"t,T\n0,{value}\n")
        assert stoichc.load("lakes/a.stoich").rhs(0, [0]) == value


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("date,temp\n01/02/2021,0\n01/03/2021,1\n", 'line 3: the dates are ambiguous.*add `dates "dmy"`'),
        ("date,temp\n31/02/2021,0\n", "no date `31/02/2021`"),
        ("t,tmp\n0,1\n", "no column `temp` in its header; did you mean `tmp`"),
        ("t,temp\n0,1\n1,warm\n", "line 3: `warm` in the column `temp` is not a number"),
        ("t,temp\n0,1\n0,2\n", "line 3: the time `0` is not later"),
        ("t,temp\n0,1,5\n1,2,5\n", "line 2: it has 3 values.*decimal commas"),
        ("t\ttemp\n0\t1,234\n1\t2\n", "could be 1.234 or 1234"),
        ("t,temp\n0,NA\n", "has no values"),
        ("t,temp\n,1\n", "has no time"),
        ("temp\n1\n", "the first column must hold the times"),
        ("t,temp\n", "no rows"),
        ("t,temp\n0,1\n5,2\n", "passes the end of lake.csv, at t = 5; end the run by then, add `hold`"),
        ("t,temp\n1,1\n50,2\n", "starts at t = 1.*add `hold`"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(table, said):
    with pytest.raises(stoichc.InputError, match=said):
        load(table).simulate(until=10)


@pytest.mark.parametrize(
    "table",
    [
        "S,g[1,2]\n1.5,0.25\n2,0.5\n",
        'My runs\n"";"S";"g.1.2."\n"1";1,5;0,25\n"2";2;0,5\n',
        "\ufeffS\tg[1, 2]\r1,5\t0,25\r\r2\t0,5",
    ],
)
@pytest.mark.usefixtures("without_lanes")
def test_a_table_of_runs(cli, table):
    Path("runs.csv").write_text(table, encoding="utf-8", newline="")
    model = stoichc.load("herbivore_ratio")
    assert np.array_equal(model.sweep("runs.csv").y, model.sweep({"S": [1.5, 2], "g[1,2]": [0.25, 0.5]}).y)
    assert "2 runs" in cli("sweep", "herbivore_ratio", "--table", "runs.csv")[1]


def test_one_column_with_decimal_commas_and_faulty_tables_of_runs():
    model = stoichc.load("hall2004_quota")
    Path("runs.csv").write_text("S\n1,5\n2,5\n")
    assert model.sweep("runs.csv", 1)["S"].tolist() == [1.5, 2.5]
    for table, said in (
        ("S,l\n1,2\n", "did you mean `L`"),
        ("S,L\n1,NA\n", "line 2: `L` has no value"),
        ("a\n1\n", "no name of a parameter"),
    ):
        Path("runs.csv").write_text(table)
        with pytest.raises(stoichc.InputError, match=said):
            model.sweep("runs.csv")


def test_superscripts_are_not_row_numbers(tmp_path):
    (tmp_path / "runs.csv").write_text("S\n2²,1\n", encoding="utf-8")
    with pytest.raises(stoichc.InputError, match="line 2"):
        stoichc.load("hall2004_base").sweep(tmp_path / "runs.csv")
