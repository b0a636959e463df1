"""Checks on the names and numbers that users pass in, before any of them reaches C."""

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.compiler.system import Label
from stoichc.errors import InputError, unknown

T = TypeVar("T")


def tidy(name: object) -> str:
    """`QV[1, R1]` as `QV[1,R1]`."""
    if not isinstance(name, str):
        raise InputError(f"a name must be text, not {name!r}")
    family, bracket, indices = unicodedata.normalize("NFKC", name).replace("`", "").partition("[")
    members = ",".join(member.strip().strip("\"'") for member in indices.strip().removesuffix("]").split(","))
    if not bracket:
        return family.strip()
    return f"{family.strip()}[{members}]" if name.rstrip().endswith("]") else name


class Names:
    """Finds elements by their own name, `q[1]`, or all of a family by its name, `q`.

    In space, `G[2]` finds that element in every place.
    """

    def __init__(self, noun: str, labels: Iterable[Label]) -> None:
        self.noun, self.labels = noun, tuple(labels)
        self.all = tuple(label.name for label in self.labels)
        self.index = {name: place for place, name in enumerate(self.all)}
        self.families: dict[str, list[int]] = {}
        for place, label in enumerate(self.labels):
            self.families.setdefault(label.family, []).append(place)
            if label.is_placed and len(label.members) > 1:
                self.families.setdefault(label.unplaced, []).append(place)

    @cached_property
    def _untidy(self) -> dict[str, str]:
        """Those that tidying would change, as it does a member with a comma and a space."""
        return {tidy(name): name for name in (*self.all, *self.families) if re.search(r" ,|, |[`\"']", name)}

    def own(self, name: str) -> str:
        """A name as the model spells it."""
        if isinstance(name, str) and (name in self.index or name in self.families):
            return name
        name = tidy(name)
        return name if name in self.index or "[" not in name else self._untidy.get(name, name)

    def find(self, name: str) -> list[int]:
        """Empty if there is no such name."""
        name = self.own(name)
        return [self.index[name]] if name in self.index else self.families.get(name, [])

    def require(self, name: str) -> list[int]:
        if places := self.find(name):
            return places
        family = self.families.get(tidy(name).partition("[")[0])
        if family:
            have = ", ".join(self.all[place] for place in family[:6]) + ", ..." * (len(family) > 6)
            raise InputError(f"there is no {self.noun} `{name}`; the model has {have}")
        raise unknown(self.noun, name, self.families)

    def shape(self, places: list[int]) -> tuple[int, ...]:
        if len(places) == 1:
            return ()
        members = [self.labels[place].members for place in places]
        shape = tuple(len(set(axis)) for axis in zip(*members, strict=False))
        return shape if math.prod(shape) == len(places) else (len(places),)

    def assignments(self, values: Mapping[str, object]) -> Iterator[tuple[int, float]]:
        """A number sets every element of a family, and a list sets them one by one."""
        for name, value in values.items():
            places, given = self.require(name), finite_array(value, f"`{name}`")
            shape = self.shape(places)
            if given.ndim and (given.size != len(places) or given.squeeze().shape not in _forms(shape)):
                wanted = " by ".join(map(str, shape))
                raise InputError(f"`{name}` takes one number{f' or {wanted}' * bool(shape)}, not {_sized(given)}")
            yield from zip(places, np.broadcast_to(given.ravel(), len(places)).tolist(), strict=True)


def _forms(shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    return [tuple(size for size in shape if size > 1), (math.prod(shape),)]


def _sized(array: Array) -> str:
    return " by ".join(map(str, array.shape))


def real_array(value: object, what: str) -> Array:
    try:
        array = np.asarray(value)
        is_masked = hasattr(value, "mask") and np.ma.is_masked(value)  # `np.ma` is slow to load
        if array.dtype.kind not in "fiubO" or is_masked:
            raise TypeError
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a number or an array of numbers, not {value!r:.60}") from None


def finite_array(value: object, what: str) -> Array:
    array = real_array(value, what)
    if not np.isfinite(array).all():
        raise InputError(f"{what} must be finite, not {array[~np.isfinite(array)].flat[0]}")
    return array


def number(value: object, what: str) -> float:
    if (type(value) is float or type(value) is int) and abs(value) < 1e308:
        return float(value)
    array = finite_array(value, what)
    if array.ndim:
        raise InputError(f"{what} must be one number, not {_sized(array)}")
    return float(array)


def positive(value: object, what: str) -> float:
    if (checked := number(value, what)) <= 0:
        raise InputError(f"{what} must be above 0, not {checked:g}")
    return checked


def first_time(value: object) -> float | str:
    """A time; or as text, what should be a date."""
    if isinstance(value, np.datetime64) and not np.isnat(value):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, date) and value == value:  # pandas' NaT is a date that is not equal to itself
        return value.isoformat()
    if isinstance(value, str):
        try:
            value = float(value.replace("−", "-"))
        except ValueError:
            return cast(str, value).strip()
    if (
        isinstance(value, bool)
        or np.asarray(value, object).ndim
        or not isinstance(np.asarray(value).item(), numbers.Real)
    ):
        raise InputError(f"`start` must be a number or a date, not {value!r:.60}")
    return number(value, "`start`") + 0.0


def count(value: object, what: str, least: int = 1) -> int:
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or (counted := int(cast(float, value))) < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}")
    return counted


def names_in(value: object, what: str) -> list[str]:
    """One name, several, or None."""
    if value is None or isinstance(value, str):
        return [] if value is None else [value]
    if not isinstance(value, Iterable):
        raise InputError(f"{what} must be a name or a list of names, not {value!r:.60}")
    return list(value)


def range_ends(value: object, name: str, log: bool) -> tuple[float, float]:
    """Of the range that `name` is spread over, evenly or with `log`, by ratio."""
    ends = finite_array(value, f"the range of `{name}`")
    if ends.shape != (2,) or not ends[0] < ends[1] or (log and ends[0] <= 0):
        raise InputError(f"the range of `{name}` must be (low, high), rising{' from above 0, for `log`' * log}")
    return float(ends[0]), float(ends[1])


def mapping(value: Mapping[str, T], what: str) -> Mapping[str, T]:
    if not hasattr(value, "keys"):
        raise InputError(f"{what} must map names to values, as in {{'S': 12}}, not {value!r:.60}")
    return value if isinstance(value, Mapping) else dict(value)
