"""The exceptions and the warning that stoichc raises."""

from collections.abc import Iterable


class StoichError(Exception):
    """The base of every error that stoichc raises."""


class InputError(StoichError, ValueError):
    """Something that the user gave is wrong: a spec, a name, a value or a file."""


class ComputationError(StoichError, RuntimeError):
    """The input was accepted, but the work could not be finished."""


class StoichWarning(UserWarning):
    """A result stands, but something about it needs the user's attention."""


def printable(text: str) -> str:
    """A spec's text must not steer a terminal, or break out of a line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A question that offers the known name closest to `word`, or "" if none is close."""
    from difflib import get_close_matches

    names = list(known)
    close = [name for name in names if name.lower() == word.lower()]
    close = close or get_close_matches(word, names, n=1, cutoff=0.6)
    return f"did you mean `{close[0]}`?" if close else ""


def listing(names: Iterable[str], last: str = "and", most: int = 12) -> str:
    """Names as running text: "A, B and C"."""
    items = list(names)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {last} {items[-1]}"


def unknown(what: str, word: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`."""
    names = list(known)
    hint = did_you_mean(word, names) or (f"there are {listing(names)}" if names else "there are none")
    if len(names) == 1 and hint.startswith("there are"):
        hint = f"there is only {names[0]}"
    return InputError(f"there is no {what} `{word}`; {hint}")
