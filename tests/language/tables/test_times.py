"""Where a table has its times, and how they are written. Each gives 10, 20 and 30 at three times."""

import re

import pytest

import stoichc


def table(header, *times, separator=","):
    return "".join(
        f"{time}{separator}{temp}\n" for time, temp in zip((header, *times), ("temp", 10, 20, 30), strict=True)
    )


HALF_DAYS, DAYS, MONTHS = (0, 0.5, 1), (0, 1, 2), (0, 30, 61)
WRITTEN = [
    (MONTHS, "2021-11", "2021-12", "2022-01"),
    (MONTHS, "11/2021", "12/2021", "1/2022"),
    (MONTHS, "Nov-21", "Dec-21", "Jan-22"),
    (MONTHS, "November 2021", "December 2021", "January 2022"),
    (MONTHS, "2021M11", "2021M12", "2022M01"),
    (MONTHS, "202111", "202112", "202201"),
    (DAYS, "20211231", "20220101", "20220102"),
    (DAYS, "2020-366", "2021-001", "2021-002"),
    (DAYS, "31DEC2021", "01JAN2022", "02JAN2022"),
    (DAYS, '"Fri, Dec 31st, 2021"', '"Sat, Jan 1st, 2022"', '"Sun, Jan 2nd, 2022"'),
    (DAYS, "31. Mai 2022", "1. Juni 2022", "2. Juni 2022"),
    (HALF_DAYS, "202112311200", "202201010000", "202201011200"),
    (HALF_DAYS, "2021123112", "2022010100", "2022010112"),
    (HALF_DAYS, "20211231T120000Z", "20220101T000000Z", "20220101T120000Z"),
    (HALF_DAYS, "2021-12-31 12:00", "2021-12-31 24:00", "2022-01-01 12:00"),
    (HALF_DAYS, "12/31/21 12 PM", "1/1/22 12:00:00 a.m.", "1/1/22 12:00 PM"),
    (HALF_DAYS, "2022-05-01 00:00 LST", "2022-05-01 12:00 LST", "2022-05-02 00:00 LST"),
    # The clocks went forward by an hour in these nights.
    (HALF_DAYS, "2022-03-26 12:00 CET", "2022-03-27 00:00 CET", "2022-03-27 13:00 CEST"),
    (HALF_DAYS, "2022-03-12 12:00 CST", "2022-03-13 00:00 CST", "2022-03-13 13:00 CDT"),
    (HALF_DAYS, "2022-03-12T12:00-05", "2022-03-13 00:00 GMT-0500", "2022-03-13T13:00:00.000-04:00"),
    ((0, 0.5, 1.5), "0:00:00", "12:00:00", "36:00:00"),
]
PLACED = [
    (HALF_DAYS, "date,time", "2022-05-01,00:00", "2022-05-01,12:00", "2022-05-01,24:00"),
    (HALF_DAYS, "Time,Date", "6:00 AM,5/13/2022", "6:00 PM,5/13/2022", "6:00 AM,5/14/2022"),
    (HALF_DAYS, "date,time", "20220501,630", "20220501,1830", "20220502,630"),
    (HALF_DAYS, "date,time", "2022-05-01 00:00:00,0:00", "2022-05-01 00:00:00,12:00", "2022-05-02 00:00:00,0:00"),
    (DAYS, "Date (MM/DD/YYYY)", "05/01/2022", "05/02/2022", "05/03/2022"),
    (HALF_DAYS, "date,hour", "2022-05-01,0", "2022-05-01,12", "2022-05-02,0"),
    (HALF_DAYS, "day,hour", "0,0", "0,12", "1,0"),
    (HALF_DAYS, "year4,daynum,sampletime", "2020,366,06:00", "2020,366,18:00", "2021,1,06:00"),
    (HALF_DAYS, "YEAR,MO,DY,HR", "2021,12,31,12", "2022,1,1,0", "2022,1,1,12"),
    (HALF_DAYS, "Year,DOY,Hour", "2021,365,1230", "2022,1,30", "2022,1,1230"),
    (MONTHS, "year,month", "2021,11", "2021,12", "2022,1"),
    (MONTHS, "site,Month,Year", "a,Nov,2021", "a,Dec,2021", "a,Jan,2022"),
    (DAYS, "day,month,year", "31,12,99", "1,1,0", "2,1,0"),
    (DAYS, "id,year,date", "7,2021,2021-12-31", "8,2022,2022-01-01", "9,2022,2022-01-02"),
    (DAYS, "station,lat,when", "4,52.1,2022-05-01", "4,52.1,2022-05-02", "4,52.1,2022-05-03"),
    (DAYS, "Unix Timestamp,UTC", "1651363200,2022-05-01", "1651449600,2022-05-02", "1651536000,2022-05-03"),
    ((0, 2, 7), "No.,Time (d)", "1,0", "2,2", "3,7"),
    ((0, 2, 7), "lake,days since start", "Alder,0", "Alder,2", "Alder,7"),
    ((0, 2, 7), "t_algae,algae,t_temp", "0,5,0", "1,6,2", "2,7,7"),
    ((0, 2, 7), "time,algae,time", "0,5,0", "1,6,2", "2,7,7"),
    # What only looks like a part of the time.
    ((0, 2, 7), "dpi,T", "0,4", "2,5", "7,6"),
    ((0, 2, 7), "t,residence time", "0,4", "2,5", "7,6"),
    ((1, 2, 7), "day,year", "1,2022", "2,2022", "7,2022"),
    ((1, 2, 7), "day,date", "1,2022-05-01", "2,2022-05-02", "7,2022-05-07"),
    ((1990, 1991, 1992), "year,mm", "1990,612", "1991,700", "1992,580"),
    ((1990, 1991, 1992), "year,month", "1990,7", "1991,7", "1992,7"),
    (DAYS, "date,hours,sunrise", "2022-05-01,3,5:50", "2022-05-02,9,5:48", "2022-05-03,1,5:46"),
    ((200001, 200002, 200003), "t", "200001", "200002", "200003"),
]


@pytest.mark.parametrize("case", [(times, "date", *cells) for times, *cells in WRITTEN] + PLACED, ids=str)
def test_times_are_found_and_read(forcing, case):
    found = forcing(table(*case[1:]))
    assert (found.times, found.values, found.notice) == (case[0], (10, 20, 30), "")


@pytest.mark.parametrize(
    ("rows", "said", "way", "times"),
    [
        (("time,algae,time2", "0,5,0", "1,6,2", "2,7,7"), "more than one column of times", 'time "time2"', (0, 2, 7)),
        (("month,day", "5,30", "5,31", "6,1"), "more than one column of times", "", None),
        (("year,week", "2021,51", "2021,52", "2022,1"), "more than one column of times", "", None),
        (("site,a,b", "x,0,1", "x,2,2", "x,7,3"), "could have its times in `a` or `b`", 'time "a"', (0, 2, 7)),
        (("j,m", "2021,11", "2021,12", "2022,1"), "could have its times in", 'time "j", "m"', MONTHS),
        (("date", "Jan-05", "Feb-12", "Mar-20"), "a day with no year", "", None),
        (("date", "5-Jan", "12-Feb", "20-Mar"), "line 2: `5-Jan` in the column `date` is not a time", "", None),
        (("date", "2022-05-01", "#REF!", "2022-05-03"), "line 3: `#REF!`.*a spreadsheet's error", "", None),
        (("date", "20220228", "20220229", "20220301"), "line 3: there is no date", "", None),
        (("date", "2022-05-01 23:00", "2022-05-01 24:30", "2022-05-03"), "line 3: there is no time", "", None),
        (("date", "2022-05-01 1:00 CET", "2022-05-02 1:00 XYZ", "2022-05-03"), "line 3: the zone `XYZ`", "", None),
        (("year,month", "2021,11", "2021,", "2022,1"), "line 3: it has no month", "", None),
        (("date", "2022-05-01", "2022-05-03", "2022-05-02"), "line 4: .*sort the rows", "", None),
    ],
)
def test_what_is_unclear_is_asked(forcing, rows, said, way, times):
    with pytest.raises(stoichc.SpecError, match=said):
        forcing(table(*rows))
    assert not way or forcing(table(*rows), way).times == times


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (("id", "1", "2", "3"), "no column that is plainly time"),
        (("dpi,date", "0,2022-05-01", "2,2022-05-03", "7,2022-05-08"), 'taken from `dpi`.*add `time "date"`'),
        (("bottle,date", "1,2022-05-01", "2,2022-05-03", "3,2022-05-08"), "taken from `date`"),
        (("time", "44682", "44683", "44684"), "read as plain numbers"),
        (("t", "2021.11", "2021.12", "2022.01"), "read as plain numbers"),
        (("date", "22-05-01", "22-05-02", "22-05-03"), 'add `dates "ymd"`'),
        (("date", "1/2/2022 0:00", "1/2/2022 6:00", "1/2/2022 9:00"), "read with the day first"),
        (("date,time", "2022-05-01,6:00", "2022-05-02,", "2022-05-03,6:00"), "line 3: .*midnight"),
        (("time (h)", "0", "12", "24"), "seems to count hours, but is read as days"),
    ],
)
def test_what_is_doubtful_is_said(forcing, rows, said):
    assert re.search(said, forcing(table(*rows), above='time unit "day"').notice)


@pytest.mark.parametrize("second", ["day", "day.1", "time", "t_light"])
def test_a_longer_series_at_the_side_lends_no_times(forcing, second):
    rows = f"day,temp,,{second},light\n0,1,,0,3\n1,2,,5,4\n,,,9,5\n"
    assert forcing(rows).times == (0, 1)
    assert second == "day.1" or forcing(rows, column="light").times == (0, 5, 9)


def test_the_newest_row_may_come_first(forcing):
    found = forcing(table("date", "2022-05-08", "2022-05-03", "2022-05-01"))
    assert (found.times, found.values) == ((0, 2, 7), (30, 20, 10))
