"""Reads the text of options."""

import json
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from stoichc import limits
from stoichc.analysis.inputs import tidy
from stoichc.errors import InputError


def _pair(text: str, flag: str, form: str) -> tuple[str, str]:
    name, sign, value = text.rpartition("=")
    if not sign or not name.strip() or not value.strip():
        raise InputError(f"{flag} takes {form}, not `{text}`")
    if re.match(r"[^`=]*=.*,", name):
        raise InputError(f"give {flag} once for each name, not `{text}`")
    return tidy(name), value.strip().replace("−", "-")


def _number(text: str, where: str) -> float:
    try:
        return float(text)
    except ValueError:
        hint = "; the decimal mark is a point, and a list goes in square brackets" * ("," in text)
        raise InputError(f"in {where}, `{text}` is not a number{hint}") from None


def _numbers(text: str, where: str) -> ArrayLike:
    """A number, or a list of them in square brackets."""
    if not text.startswith("["):
        return _number(text, where)
    try:
        return json.loads(re.sub(r"(?<![\d.])\.(?=\d)", "0.", re.sub(r"(?<=\d)\.(?!\d)", ".0", text)))
    except (ValueError, RecursionError):
        raise InputError(f"in {where}, `{text}` is not a list of numbers such as [0.04,0.08]") from None


def assignments(texts: Sequence[str], flag: str) -> dict[str, ArrayLike]:
    """In the order given, so that `--set q=0.05 --set q[2]=0.08` means what it says."""
    values: dict[str, ArrayLike] = {}
    for text in texts:
        name, value = _pair(text, flag, "NAME=VALUE")
        values.pop(name, None)
        values[name] = _numbers(value, f"`{flag} {text}`")
    return values


def ranges(texts: Sequence[str]) -> tuple[dict[str, tuple[float, float]], list[str]]:
    """For samples: `S=1:30` or `S=1:30:log`. Gives the ends by name, and the names that have `log`."""
    ends, logged = {}, []
    for text in texts:
        name, value = _pair(text, "--vary", "NAME=FROM:TO")
        parts = value.removesuffix(":log").split(":")
        if len(parts) != 2:
            raise InputError(f"with --samples, --vary takes NAME=FROM:TO or NAME=FROM:TO:log, not `{text}`")
        ends[name] = _number(parts[0], f"`--vary {text}`"), _number(parts[1], f"`--vary {text}`")
        logged += [name] * value.endswith(":log")
    return ends, logged


def ranges_or_names(
    texts: Sequence[str], flag: str = "--vary"
) -> tuple[dict[str, tuple[float, float] | None], list[str]]:
    """As `ranges`, but `S` and `S:log` stand for the `range` in the spec."""
    found: dict[str, tuple[float, float] | None] = {}
    logged = []
    for text in texts:
        plain = text.removesuffix(":log")
        name, low, high = gradient(plain, flag, "NAME, NAME=FROM:TO or NAME=FROM:TO:log")
        if (name := tidy(name)) in found:
            raise InputError(f"`{name}` is given to {flag} twice")
        found[name] = None if low is None or high is None else (low, high)
        logged += [name] * (plain != text)
    return found, logged


def axes(texts: Sequence[str], flag: str = "--vary") -> dict[str, ArrayLike]:
    """`S=1:30:64` is 64 values from 1 to 30; `S=1:30:64:log` spaces them by ratio; `S=[1,5,12]` lists them."""
    found: dict[str, ArrayLike] = {}
    form = "NAME=FROM:TO:COUNT, NAME=FROM:TO:COUNT:log or NAME=[A,B,C]"
    for text in texts:
        (name, value), where = _pair(text, flag, form), f"`{flag} {text}`"
        parts = value.split(":")
        if name in found:
            raise InputError(f"`{name}` is given to {flag} twice")
        if value.startswith("["):
            found[name] = _numbers(value, where)
            continue
        if len(parts) < 3 or parts[3:] not in ([], ["log"]):
            raise InputError(f"{flag} takes {form}, not `{text}`")
        low, high, count = (_number(part, where) for part in parts[:3])
        if not count.is_integer() or not 1 <= count <= limits.GRID_CELLS:
            raise InputError(
                f"in {where}, the count must be a whole number from 1 to the limit of {limits.GRID_CELLS:,}"
            )
        if not np.isfinite([low, high]).all() or (parts[3:] and min(low, high) <= 0):
            raise InputError(f"in {where}, the ends must be finite{' and above 0' * bool(parts[3:])}")
        found[name] = np.geomspace(low, high, int(count)) if parts[3:] else np.linspace(low, high, int(count))
    return found


def gradient(text: str, flag: str = "--along", form: str = "NAME=FROM:TO") -> tuple[str, float | None, float | None]:
    """`S=0:30`, or `S` for its range in the spec."""
    if "=" not in text:
        return text, None, None
    name, value = _pair(text, flag, form)
    ends = re.split(r":|\.\.", value)
    if len(ends) != 2:
        raise InputError(f"{flag} takes {form}, not `{text}`")
    return name, _number(ends[0], f"`{flag} {text}`"), _number(ends[1], f"`{flag} {text}`")


def names(texts: Sequence[str]) -> list[str]:
    """Names that were given one by one, or joined by commas."""
    return [name for text in texts for name in re.findall(r"(?:[^,\[]|\[[^\]]*\]?)+", text)]
