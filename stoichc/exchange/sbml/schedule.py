"""Reads back the formulas by which the export gives the times of `at` and `every`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from stoichc.exchange.sbml.formulas import Mathematics, operands_of
from stoichc.exchange.timing import ROOM


class Repetition(NamedTuple):
    """The time is the sum of the `terms`, and `counter` times the product of the `factors`."""

    terms: list[Any]
    counter: str
    factors: list[Any]


def _operands(math: Mathematics, tree: Any, kind: str) -> list[Any]:
    return operands_of(tree, kind in ("plus", "times")) if math.kind(tree) == kind else []


def _is_number(tree: Any, value: float) -> bool:
    return bool(tree.isNumber() and tree.getValue() == value)


def unrounded(math: Mathematics, tree: Any) -> Any:
    """The x of `floor(x * scale + ROOM) / scale`, or else the tree itself."""
    match _operands(math, tree, "divide"):
        case [whole, scale] if math.kind(whole) == "floor" and scale.isNumber():
            match _operands(math, whole.getChild(0), "plus"):
                case [scaled, room] if _is_number(room, ROOM) and math.kind(scaled) == "times":
                    if scaled.getNumChildren() == 2 and _is_number(scaled.getChild(1), scale.getValue()):
                        return scaled.getChild(0)
    return tree


def repetition(math: Mathematics, due: Any, values: Mapping[str, Any]) -> Repetition | None:
    """`due` as `first + count * period`, where the event's new `values` add 1 to the count."""
    *terms, last = _operands(math, unrounded(math, due), "plus") or [due]
    count, *factors = _operands(math, last, "times") or [last]
    if not (terms and factors and math.kind(count) == "name" and count.getName() in values):
        return None
    match _operands(math, values[count.getName()], "plus"):
        case [old, step] if math.kind(old) == "name" and old.getName() == count.getName() and _is_number(step, 1):
            return Repetition(terms, count.getName(), factors)
    return None
