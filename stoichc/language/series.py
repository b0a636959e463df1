"""The data of a spec's tables, in a form that hashes and pickles with it."""

from typing import NamedTuple


class Series(NamedTuple):
    """`times` and `values` are the bytes of arrays of doubles. With an `error`, there are none."""

    name: str
    times: bytes = b""
    values: bytes = b""
    notice: str = ""
    error: str = ""


class Sheet(NamedTuple):
    """The cells that one `table` of a set or a value reads. Each row has its line. With an `error`, there are none.

    With a `column`, the first row is the header. `choice` stands for the options that chose these cells.
    """

    file: str
    column: str | None
    delimiter: str = ""
    rows: tuple[tuple[int, tuple[str, ...]], ...] = ()
    error: str = ""
    choice: str = ""


class Dated(NamedTuple):
    """The dates of the forcing `name`. `after` is the bytes of the microseconds from the `first` to each, as int64."""

    name: str
    first: str
    after: bytes


class Calendar(NamedTuple):
    """The times of the series that are `dated` count from `epoch`. Dates are in ISO form, and "" is none."""

    epoch: str = ""
    dated: tuple[Dated, ...] = ()
    notice: str = ""
