"""The one reader of tables, for forcings, sets, parameters, runs and data."""

from stoichc.language.tables.cells import folded, is_error, is_missing, is_number, is_summary, name_and_unit, number
from stoichc.language.tables.clock import Clock, read_clock
from stoichc.language.tables.data import DataTable, open_data
from stoichc.language.tables.date_codes import AS_NUMBERS
from stoichc.language.tables.dates import MICROSECONDS_A_DAY, in_time_unit, is_date, microseconds_between, moment, shown
from stoichc.language.tables.reading import read_grid, read_table
from stoichc.language.tables.table import IN_A_SPEC, Row, Table, Ways, heads

__all__ = [
    "AS_NUMBERS",
    "IN_A_SPEC",
    "MICROSECONDS_A_DAY",
    "Clock",
    "DataTable",
    "Row",
    "Table",
    "Ways",
    "folded",
    "heads",
    "in_time_unit",
    "is_date",
    "is_error",
    "is_missing",
    "is_number",
    "is_summary",
    "microseconds_between",
    "moment",
    "name_and_unit",
    "number",
    "open_data",
    "read_clock",
    "read_grid",
    "read_table",
    "shown",
]
