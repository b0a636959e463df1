"""Observations from files and frames, tables of runs, and workbooks."""

import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import stoichc
from stoichc.analysis.sweeps.run_table import read_runs
from stoichc.language.tables import open_data

COUNTS = "tank, date, Algae (10^6 cells/ml)\nA, 2022-05-03, 2.5\nA, 2022-05-01, NaN\nB, , -1\nB, 2022-05-03, 0.1\n"
_SPREADSHEET, _OFFICE = (
    "http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    "urn:oasis:names:tc:opendocument:xmlns",
)


def clock(data, **options):
    return data.clock(other_than=[data.find("algae")], **{"time_unit": "", "epoch": None} | options)


def same(values, expected):
    return np.array_equal(values, expected, equal_nan=True)


def test_times_of_data_need_not_be_sorted_or_distinct():
    Path("counts.csv").write_text(COUNTS)
    data = open_data("counts.csv", ["algae", "rotifers"], "observed column", missing=[-1])
    assert (data.find("algae"), data.find("rotifers"), data.unit(2)) == (2, None, "10^6 cells/ml")
    assert same(data.numbers(2), [2.5, np.nan, np.nan, 0.1]) and data.place(3) == "counts.csv, line 5"
    assert same(clock(data).times, [2, 0, np.nan, 2]) and clock(data).epoch == datetime(2022, 5, 1)
    assert same(clock(data, epoch=datetime(2022, 5, 2)).times, [1, -1, np.nan, 1]) and not data.notices
    assert open_data("counts.csv", ["algae"], "", where={"tank": "B", "algae": "0.10"}).texts(1) == ["2022-05-03"]
    with pytest.raises(stoichc.InputError, match="no observed column in its header; it has `tank`, `date` and `Algae"):
        open_data("counts.csv", ["x"], "observed column")


def test_frames_and_columns():
    pandas = pytest.importorskip("pandas")
    values, days = [1.234, None, 0.1 + 0.2], np.array(["2022-05-01", "2022-05-01T12", "2022-05-03"], "datetime64[ns]")
    frame = pandas.DataFrame({"algae": values, "note": ["1,5", "a", None]})
    for source in (
        {"algae": values, "when": days},
        frame.set_index(days),
        frame.assign(sampled=pandas.DatetimeIndex(days, tz="Etc/GMT+5")).convert_dtypes(),
        frame.set_index(days - days[0]),
        frame.set_index(pandas.Index([0, 0.5, 2], name="day")),
    ):
        data = open_data(source, ["algae"], "observed column")
        assert same(data.numbers(data.find("algae")), [1.234, np.nan, 0.1 + 0.2])
        assert same(clock(data).times, [0, 0.5, 2]) and not data.notices


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ({"t": [0, 1], "algae": [1]}, "differ in length"),
        ({"t": [0], "algae": 1}, "`algae` must be a column"),
        ({"t": [], "algae": []}, "no rows"),
        ({"t": [0, 1], "algae": [1, np.inf]}, "the data, row 1: `inf`"),
        ({"t_algae": [0, 1], "algae": [1, 2], "t_x": [0, 2], "x": [1, 2]}, "more than one column of times"),
        ([[0, 1]], "not list"),
    ],
)
def test_data_that_are_no_table(source, said):
    with pytest.raises(stoichc.InputError, match=said):
        data = open_data(source, ["algae"], "observed column")
        data.numbers(1), data.clock(other_than=[1, 3], time_unit="", epoch=None)


def runs(table):
    Path("runs.csv").write_text(table, encoding="utf-8")
    return read_runs(stoichc.load("hall2004_quota")._setting, "runs.csv")


@pytest.mark.parametrize(
    ("table", "labels"),
    [
        ("S,L\nug/L,-\n2,100\n8,300\n", {}),
        ("S (ug/L),L [-]\n2,100\n8,300\n", {}),
        ("lake,S,L\nAlder,2,100\nBirch,8,300\n", {"lake": ["Alder", "Birch"]}),
        ("run,S,L,note\n,ug/L,,\n01,2,100,\n02,8,300,deep\n", {"run": ["01", "02"], "note": ["", "deep"]}),
        ('"","S","L"\n"Alder",2,100\n"Birch",8,300\n', {"label": ["Alder", "Birch"]}),
        (",S,L\n3,2,100\n7,8,300\n", {}),
    ],
)
def test_runs_with_units_and_labels(table, labels):
    found = runs(table)
    assert {name: values.tolist() for name, values in found.items()} == {"S": [2, 8], "L": [100, 300]}
    assert (found.labels, found.notices) == (labels, [])


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("S,L\n2,100\n#DIV/0!,200\n8,300\n", "line 3: `#DIV/0!`"),
        ("S,L\n#DIV/0!,#REF!\n8,300\n", "line 2: `#DIV/0!`"),
        ("S\n2\n#N/A\n8\n", "line 3: `S` has no value"),
        ("lake,S\nAlder,2\nBirch\n", "line 3: `S` has no value"),
        ("s,l\n2,100\n", "did you mean `S`"),
        ("S,Light\n2,100\n", "`Light` is no parameter"),
    ],
)
def test_no_run_is_lost_in_silence(table, said):
    with pytest.raises(stoichc.InputError, match=said):
        runs(table)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("lake,S\nAlder,2\nTotal,2\n", "line 3: `Total` looks like a summary"),
        ("S\n2\n-999\n", "line 3: -999"),
        ("S (mg/L)\n2\n", 'in "mg/L", but `S` is in'),
        ("lake,S\nAlder,high\nBirch,8\n", "`high`"),
        ("S,L\n2,100\n#4,200\n8,300\n", "line 3"),
    ],
)
def test_doubts_about_runs_are_said(table, said):
    assert said in " ".join(runs(table).notices)


def write_workbook(**sheets):
    """A cell is a number, a text, or the attributes and content of its element."""

    def cell(value, place):
        if not isinstance(value, tuple):
            value = ('t="inlineStr"', f"<is><t>{value}</t></is>") if isinstance(value, str) else ("", f"<v>{value}</v>")
        return f'<c r="{place}" {value[0]}>{value[1]}</c>'

    links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    package = '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{}</Relationships>'
    with zipfile.ZipFile("book.xlsx", "w") as book:
        names = "".join(f'<sheet name="{name}" sheetId="{at}" r:id="{name}"/>' for at, name in enumerate(sheets, 1))
        parts = "".join(
            f'<Relationship Id="{n}" Type="{links}/worksheet" Target="worksheets/{n}.xml"/>' for n in sheets
        )
        main = f'<Relationship Id="a" Type="{links}/officeDocument" Target="xl/workbook.xml"/>'
        book.writestr("_rels/.rels", package.format(main))
        book.writestr("xl/_rels/workbook.xml.rels", package.format(parts))
        book.writestr(
            "xl/workbook.xml", f'<workbook xmlns="{_SPREADSHEET}" xmlns:r="{links}"><sheets>{names}</sheets></workbook>'
        )
        book.writestr(
            "xl/styles.xml", '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>'
        )
        for name, rows in sheets.items():
            cells = {at: map(cell, row, (f"B{at}", f"C{at}")) for at, row in enumerate(rows, 2)}
            data = "".join(f'<row r="{at}">{"".join(row)}</row>' for at, row in cells.items())
            sheet = f'<worksheet xmlns="{_SPREADSHEET}"><sheetData>{data}</sheetData></worksheet>'
            book.writestr(f"xl/worksheets/{name}.xml", sheet)


def test_workbooks(lowered):
    noon, midnight = (('s="1"', f"<v>{serial}</v>") for serial in (44682.5, 44684))
    write_workbook(
        about=[["temp", "in the lake"], ["date", "of the visit"]],
        lake=[["Buoy 4"], ["date", "temp"], [noon, 1.234], [midnight, ("", "<f>1+1</f><v>2</v>")]],
        diet=[[1, 2], [3, 4]],
    )
    spec = 'forcing F = table "book.xlsx" column "temp"\nset S = 1..2\nparam A[S, S] = table "book.xlsx"'
    system = lowered(spec + ' sheet "Diet"')
    assert (system.epoch, *system.forcings[0][2:4]) == (datetime(2022, 5, 1, 12), (0, 1.5), (1.234, 2))
    assert [system.graph.value(one.formula) for one in system.parameters] == [1, 2, 3, 4]
    for more, said in (("", "`about`, `lake` and `diet` each have"), (' sheet "diets"', "did you mean `diet`")):
        with pytest.raises(stoichc.SpecError, match=said):
            lowered(spec + more)


@pytest.mark.parametrize(
    ("cell", "said"),
    [(('t="e"', "<f>1/0</f><v>#DIV/0!</v>"), "`#DIV/0!`"), (("", "<f>1+1</f><v/>"), "never worked out")],
)
def test_an_error_in_a_workbook_is_no_gap(lowered, cell, said):
    write_workbook(a=[["day", "temp"], [0, 1], [1, cell], [2, 3]], b=[["day", "temp"], [0, 1]])
    with pytest.raises(stoichc.SpecError, match='add `sheet "a"`'):
        lowered('forcing F = table "book.xlsx" column "temp"')
    with pytest.raises(stoichc.SpecError, match=f"sheet `a`, row 4: .*{said}"):
        lowered('forcing F = table "book.xlsx" sheet "a" column "temp"')


def test_an_error_in_an_open_document():
    def row(*cells):
        inside = "".join(f"<table:table-cell {kind}><text:p>{text}</text:p></table:table-cell>" for kind, text in cells)
        return f"<table:table-row>{inside}</table:table-row>"

    text, one = 'office:value-type="string"', ('office:value-type="float" office:value="1"', 1)
    rows = row((text, "day"), (text, "algae")) + row(
        one, (f'{text} office:string-value="" calcext:value-type="error"', "#REF!")
    )
    spaces = " ".join(f'xmlns:{name}="{_OFFICE}:{name}:1.0"' for name in ("office", "table", "text", "calcext"))
    sheet = f'<table:table table:name="a">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{sheet}</office:spreadsheet></office:body>"
    with zipfile.ZipFile("book.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    with pytest.raises(stoichc.InputError, match="row 2: `#REF!`"):
        open_data("book.ods", ["algae"], "").numbers(1)


def test_a_damaged_workbook():
    write_workbook(a=[["day", "algae"], [0, 1]])
    Path("book.xlsx").write_bytes(Path("book.xlsx").read_bytes()[:700])
    with pytest.raises(stoichc.InputError, match=r"cannot read book\.xlsx as a workbook"):
        open_data("book.xlsx", ["algae"], "")
