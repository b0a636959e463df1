"""What stands around the data in loggers', agencies' and people's files, and cells that must not pass in silence."""

import re

import pytest

import stoichc

LAYOUTS = {
    "Campbell TOA5": (
        '"TOA5","buoy","CR1000","1","os","prog","1","Hourly"\n"TIMESTAMP","RECORD","temp"\n"TS","RN","Deg C"\n'
        '"","","Avg"\n"2022-05-01 00:00:00",0,10\n"2022-05-02 00:00:00",1,"NAN"\n"2022-05-03 00:00:00",2,14\n'
    ),
    "USGS RDB": (
        "# a note on temp\n" * 300 + "#\tTS\ttemp\tDescription\n#\nagency_cd\tsite_no\tdatetime\ttz_cd\ttemp\ttemp_cd\n"
        "5s\t15s\t20d\t6s\t14n\t10s\nUSGS\t19010101\t2022-03-12 12:00\tEST\t10\tA\n"
        "USGS\t19010101\t2022-03-13 13:00\tEDT\t12\tA\nUSGS\t19010101\t2022-03-14 13:00\tEDT\t14\tP\n"
    ),
    "HOBO": (
        '"Plot Title: weir"\n"#","Date Time, GMT-04:00","Temp, °C (LGR S/N: 1, SEN S/N: 1)","Stopped (LGR S/N: 1)"\n'
        "1,07/13/22 01:00:00 PM,10,\n2,07/13/22 01:00:00 PM,,Logged\n3,07/14/22 01:00:00 PM,12,\n"
        "4,07/15/22 01:00:00 PM,14\n"
    ),
    "a NOAA buoy": (
        "#YY  MM DD hh mm WDIR  temp\n#yr  mo dy hr mn degT  degC\n2022 01 02 06 50  230  14.0\n"
        "2022 01 01 06 50   MM  12.0\n2021 12 31 06 50   80  10.0\n"
    ),
    "ERDDAP": "time,depth,temp\nUTC,m,1\n2022-05-01T00:00Z,1,10\n2022-05-02T00:00Z,1,12\n2022-05-03T00:00Z,1,14\n",
    "a block of keys and values": "station,4\nvariable,temp\nheight,2\n\nday,temp\n0,10\n1,12\n2,14\n",
    "units with a dash": "day,temp\nd,-\n0,10\n1,12\n2,14\n",
    "units with a power": "day,temp\n(d),10^6 cells/ml\n0,10\n1,12\n2,14\n",
    "a ruled header": "day  temp\n---  ----\n0    10\n1    12\n2    14\n",
    "a unit in the heading": "day (d)  Temp [°C]\n0 10\n1 12\n2 14\n",
    "a heading on two lines": 'day,"temp\n(°C)"\n0,10\n1,12\n2,14\n',
    "a note on three lines": 'day,note,temp\n0,"ice, 5"" thick\n\n# 1,99",10\n1,,12\n2,,14\n',
    "ditto marks": 'day,temp,note\n0,10,"\n1,12,"\n2,14,calm\n',
    "side notes": "day,temp,,\n0,10,,probe swapped\n1,12,mean,12\n2,14,,\n,,,see the log\n",
    "a note past the header": "day,temp\n0,10,probe swapped\n1,12\n2,14\n",
    "a footnote": "day,temp\n0,10\n1,12\n2,14\n\nSource: the lake's log\nchecked\n",
    "files joined end to end": "day,temp\nd,°C\n0,10\n1,12\nday,temp\nd,°C\n2,14\n",
    "fixed widths with a gap": "day  wind  temp\n  0   3.5    10\n  1          12\n  2   4.0    14\n",
    "a date and its time between spaces": "time temp\n2022-05-01 06:00 10\n2022-05-02 06:00 12\n2022-05-03 06:00 14\n",
    "a long table with gaps": "day,wind,temp\n0,3,\n0,,10\n1,,12\n1,4,\n2,,14\n",
}
LONG = "day;site;depth;temp\n0;Alder;0,5;10\n0;Alder;5;8\n0;Birch;0,5;-9999\n2;Alder;0,50;14\n2;Birch;0,5;7\n"


@pytest.mark.parametrize("name", LAYOUTS)
def test_only_the_data_are_read(forcing, name):
    found = forcing(LAYOUTS[name])
    assert (found.times, found.values, found.notice) == ((0, 1, 2), (10, 12, 14), "")


def test_rows_are_chosen_from_a_long_table(forcing):
    for options in ('where "site" = "Alder" where "depth" = 0.5', 'where "Depth" = 0.5 and "site" = "ALDER" hold'):
        assert forcing(LONG, options)[2:4] == ((0, 2), (10, 14))
    assert (
        "line 5: `alder` is not taken"
        in forcing(LONG.replace("2;A", "2;a"), 'where "site" = "Alder" and "depth" = 0.5').notice
    )
    assert "line 3: its `site` is blank" in forcing("site,day,temp\na,0,1\n,1,2\n", 'where "site" = "a"').notice
    assert forcing(LONG, 'missing -9999 where "site" = "Birch"').values == (7, 7)


@pytest.mark.parametrize(
    ("table", "options", "said"),
    [
        (LONG, "", 'line 3: each time has several rows.*where "depth" = 0.5'),
        (LONG, 'where "site" = "Elm"', "no row where `site` is `Elm`; it has `Alder` and `Birch`"),
        (LONG, 'where "lake" = 1', "no column `lake`.*it has `day`, `site`"),
        (LONG.replace("2;Birch", "2;#REF!"), 'where "site" = "Birch"', "line 6: `#REF!`"),
        (LONG, 'sheet "2022"', "not a workbook"),
        ("day,what,value\n0,temp,1\n1,temp,2\n", "", "no column `temp`.*it has `day`, `what` and `value`"),
        ("day,temp\n0,1\n1,#DIV/0!\n", "", "line 3: `#DIV/0!`.*a spreadsheet's error"),
        ("day,temp\n#WERT!,1\n1,2\n", "", "line 2: `#WERT!`"),
        ("day,temp\n0,1\n#####,2\n2,3\n", "", "line 3: `#####`"),
        ("day,temp\n0,Err:502\n1,2\n", "", "line 2: `Err:502`"),
        ("day,temp\n0,<0.5\n1,2\n", "", "line 2: .*limit of detection"),
        ("day,temp\n0,Ice\n1,2\n", "", 'line 2: .*add `missing "Ice"`'),
        ("day;temp\n0;1.200\n1;950\n", "", "line 2: `1.200` could be 1.2 or 1200"),
        ("day;temp\n0;1,5\n1;2.5\n", "", "line 3: .*the decimal mark of the others"),
        ("day,temp,\n0,1,5\n1,2,5\n", "", "line 2: it has 3 values"),
        ("day,temp,sky\n0,1,fair\n1,2,5,fair\n", "", "line 3: it has 4 values"),
        ("day wind temp\n0 13.5 10\n10 120\n2 4 14\n", "", "line 3: it has 2 values"),
        ("day,temp (C),temp (F)\n0,1,34\n", "", r"more than one column `temp`: `temp \(C\)` and"),
    ],
)
def test_what_cannot_be_read_is_named(forcing, table, options, said):
    with pytest.raises(stoichc.SpecError, match=said):
        forcing(table, options)


@pytest.mark.parametrize(
    ("table", "values"),
    [
        ("day;temp\n0;1.200\n1;0.950\n", (1.2, 0.95)),
        ("day;temp\n0,5;1.200\n1;950\n", (1200, 950)),
        ("day;temp\n0;1.200\n1;1.000.000\n", (1200, 1e6)),
        ("day\tflags\ttemp\n0\t1,2\t1.200\n1\t\t1.25\n", (1.2, 1.25)),
    ],
)
def test_other_numbers_settle_the_decimal_mark(forcing, table, values):
    assert forcing(table).values == values


def test_a_point_that_may_stand_between_thousands_is_said(forcing):
    assert "line 3: `1.200` could be 1.2 or 1200" in forcing("day\ttemp\n0\t950\n1\t1.200\n").notice


@pytest.mark.parametrize("code", ["-9999", "-999.0", "-99.9", "-9.99", "999.9", "99", "-6999", "9.96921e36", "-32768"])
def test_a_likely_code_is_said_with_a_way_out_that_works(forcing, code):
    table = f"day,temp\n0,10\n1,{code}\n2,14\n"
    found = forcing(table)
    assert found.values[1] == float(code) and "line 3" in found.notice
    assert forcing(table, re.search("add `(.*)`", found.notice)[1])[3:6:2] == ((10, 12, 14), "")


@pytest.mark.parametrize("values", [(1003, 999, 1010), (80, 99, 95), (-12, -9, 3), (-2, -9, 1), (1e21, 2e21, 1e20)])
def test_a_value_among_its_like_is_no_code(forcing, values):
    assert not forcing("day,temp\n" + "".join(f"{9998 + at},{value}\n" for at, value in enumerate(values))).notice


def test_words_can_be_codes(forcing):
    assert forcing("day,temp\n0,10\n1,MM\n2,-1\n3,16\n", 'missing "MM", -1').values == (10, 12, 14, 16)


def test_sets_and_values_take_the_options_too(lowered):
    table = "lake,species,mass\nAlder,a,1\nAlder,b,2\nBirch,b,-999\nBirch,a,3\nElm,c,4\n"
    spec = 'set S = table "t.csv" column "species" where "lake" = "Alder"\n'
    spec += 'param m[S] = table "t.csv" column "mass" where "lake" = "Alder" "at home"\n'
    spec += 'param n[S] = table "t.csv" where "lake" = "Birch" column "mass"'
    system = lowered(spec, t=table)
    assert [system.graph.value(one.formula) for one in system.parameters] == [1, 2, 3, -999]
    assert re.match("3:.*line 4: -999 .*a code", *system.notices)
    with pytest.raises(stoichc.SpecError, match="line 4: it has no value"):
        lowered(spec + " missing -999")


def test_the_new_words_are_still_names(lowered):
    names = ("time", "start", "where", "missing", "sheet")
    spec = "".join(f"param {name} = 2\n" for name in names) + f"param all = {' * '.join(names)}\n"
    system = lowered(spec + 'forcing F = table "t.csv" column "temp" repeat 4 missing 1', t="t,temp\n0,2\n")
    assert [one.label.name for one in system.parameters] == [*names, "all"]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ('forcing F = table "t.csv" hold', "needs the column"),
        ('forcing F = table "t.csv" column "a" column "b"', "already has its `column`"),
        ('forcing F = table "t.csv" column "a" where "b" > 1', "chosen by one value"),
        ('forcing F = table "t.csv" column "a" where depth = 1', "double quotes"),
        ('param p = table "t.csv" column "a" hold', "belongs to a forcing"),
        ('set S = 1..2; param p[S, S] = table "t.csv" where "a" = 1', "takes no `where`"),
    ],
)
def test_options_out_of_place(lowered, line, said):
    with pytest.raises(stoichc.SpecError, match=said):
        lowered(line, t="t,a\n0,1\n")
