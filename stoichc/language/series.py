"""A forcing's data, in a form that hashes and pickles with its spec."""

from typing import NamedTuple


class Series(NamedTuple):
    """`times` and `values` are the bytes of arrays of doubles. With an `error`, there are none."""

    name: str
    times: bytes = b""
    values: bytes = b""
    notice: str = ""
    error: str = ""
