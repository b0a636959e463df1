"""Refuses a spec that would expand past the limits, before any of it is expanded."""

import math
from collections.abc import Iterable, Mapping, Sized

from stoichc import limits
from stoichc.language import syntax
from stoichc.language.declarations import Declarations
from stoichc.language.diagnostics import Report, Span


def check_size(found: Declarations, sets: Mapping[str, Sized], report: Report) -> None:
    function_terms: dict[str, int] = {}

    def repeats(parts: Iterable[object]) -> int:
        names = [
            part.set.text if isinstance(part, syntax.Binder) else part.name.text
            for part in parts
            if isinstance(part, syntax.Binder | syntax.Reference)
        ]
        return math.prod(len(sets[name]) for name in names if name in sets)

    def terms(record: object) -> int:
        if not isinstance(record, tuple) or isinstance(record, syntax.Name | Span):
            return 0
        count = sum([terms(part) for part in record]) + isinstance(record, syntax.Expr)
        if isinstance(record, syntax.Call) and (name := record.name.text) in found.functions:
            if name not in function_terms:
                function_terms[name] = 0  # a recursive function is reported where it is expanded
                function_terms[name] = terms(found.functions[name].body)
            count += function_terms[name]
        loops = [*getattr(record, "loop", ()), *getattr(record, "binders", ())]
        head = getattr(record, "head", None) or getattr(record, "food", None) or getattr(record, "target", None)
        listed = isinstance(getattr(record, "value", None), syntax.Values)
        times = repeats([*loops, *(head.subscripts if head else ())])
        return max(count, times) if listed else count * times

    variables = [s for s in found.symbols.values() if s.kind in ("param", "let", "state")]
    lines = [line for scenario in found.scenarios.values() for line in scenario.lines]
    parts = [*variables, *found.species, *found.nutrients.values(), *found.equations, *lines]
    sizes = [(terms(part), part.head.span) for part in parts]  # type: ignore[attr-defined]
    sizes += [(terms(event), event.word.span) for event in found.events]
    if sum(size for size, _ in sizes) > limits.EXPANDED_TERMS:
        message = f"with its sets and functions written out, the spec has over {limits.EXPANDED_TERMS:,} terms"
        report.error("limit", max(sizes)[1], message, "this is the largest part; name repeated parts with `let`")
