"""Keeps the doubts about temperatures until the whole spec is read, and words those that remain."""

from collections.abc import Iterable
from typing import NamedTuple

from stoichc.language.diagnostics import Report, Span
from stoichc.language.units.quantities import Doubt, Temperature
from stoichc.language.units.scales import Scale


class _Wording(NamedTuple):
    """A doubt that is `certain` is an error once its value is used; any other is a notice."""

    certain: bool
    message: str
    hint: str


_CONVERT = "{declare}write `{celsius} + {zero}` for {kelvins}"
_WIDTH = 'If it is a difference or a width, give it the unit "{K}"'
_TWO_SCALES = "`{quote}` mixes two scales: `{celsius}` is in {Celsius}, and `{kelvin}` in {kelvins}"
_WORDINGS = {
    "mixed": _Wording(True, _TWO_SCALES, _CONVERT),
    "cooled": _Wording(True, _TWO_SCALES, f"{_CONVERT}. {_WIDTH}"),
    "compared": _Wording(True, _TWO_SCALES, _CONVERT),
    "switched": _Wording(False, _TWO_SCALES, "check that the branch which holds is on the scale that is needed"),
    "divisor": _Wording(True, "this divides by `{quote}`, which is in {Celsius}, where {kelvins} is needed", _CONVERT),
    "ratio": _Wording(
        True, "this divides `{kelvin}`, in {kelvins}, by `{quote}`, which is in {Celsius}", f"{_CONVERT}. {_WIDTH}"
    ),
    "width": _Wording(False, "this divides by `{quote}`, which is in {Celsius}", f"{_CONVERT}. {_WIDTH}"),
    "activation": _Wording(
        False, "this divides an Arrhenius term by `{quote}`, which is in {Celsius}", f"{_CONVERT}. {_WIDTH}"
    ),
    "faint": _Wording(
        False,
        "`{quote}` has `{celsius}` in {kelvins}, as `{kelvin}` is, but its value is near absolute zero",
        'if it is in {Celsius}, give it the unit "{degC}", and add {offset} {K} to it here',
    ),
    "swollen": _Wording(
        False,
        "`{celsius}` is declared in {Celsius}, but its value is that of a temperature in {kelvins}",
        'if it is one, give it the unit "{K}"',
    ),
    "fraction": _Wording(False, _TWO_SCALES, f"{_CONVERT}. {_WIDTH}"),
    "thermal": _Wording(
        False, "`{quote}` is in {Celsius}, but k or R times a temperature needs {kelvins}", f"{_CONVERT}. {_WIDTH}"
    ),
    "radiant": _Wording(False, "`{quote}` is in {Celsius}, but radiation goes by {kelvins}", _CONVERT),
    "slope": _Wording(
        False,
        "`{quote}` has a coefficient per {degC}, but `{kelvin}` counts from absolute zero",
        'subtract {offset} {K} from it; if absolute zero is meant, write the coefficient per "{K}"',
    ),
    "near zero": _Wording(
        False,
        "this divides by `{quote}` as a temperature in {kelvins}, but its value is near absolute zero",
        'if it is in {Celsius}, give it the unit "{degC}", and add {offset} {K} here',
    ),
    "twice": _Wording(
        False, "`{quote}` adds {offset} to what is in {kelvins} already", "only a {Celsius} temperature needs that"
    ),
    "high": _Wording(
        False, "`{quote}` is taken in {Celsius}, as `{celsius}` is", "if it is in {kelvins}, subtract {offset}"
    ),
    "low": _Wording(False, "`{quote}` is taken in {kelvins}, as `{kelvin}` is", "if it is in {Celsius}, add {offset}"),
    "set to kelvin": _Wording(
        True,
        "`{quote}` is in {kelvins}, but `{celsius}` is in {Celsius}",
        "a `unit` converts nothing: {declare}subtract `{zero}` for {Celsius}",
    ),
    "set to celsius": _Wording(
        True, "`{quote}` is in {Celsius}, but `{kelvin}` is in {kelvins}", f"a `unit` converts nothing: {_CONVERT}"
    ),
    "labelled celsius": _Wording(
        False, "`{quote}` is in {kelvins}, but `{celsius}` is declared in {Celsius}", 'give it the unit "{K}"'
    ),
    "labelled kelvin": _Wording(
        False,
        "`{quote}` is in {Celsius}, but `{kelvin}` is declared in {kelvins}",
        f"a `unit` converts nothing: {_CONVERT}. {_WIDTH}",
    ),
}


class Findings:
    """`call` is the call of a `def` that is being read.

    `widths` are the names in degC that have served as one, and `zeros` has the spec's own name for 273.15 K.
    """

    def __init__(self, report: Report, names: Iterable[str]) -> None:
        self.call: Span | None = None
        self.widths: set[str] = set()
        self.zeros: dict[Scale, str] = {}
        self.quote, self._report = report.quote, report
        self._free_name = next((name for name in ("T0", "T_zero", "freezing") if name not in names), "T_offset")
        self._raised: dict[Doubt, None] = {}
        self._excused: set[Doubt] = set()
        self._used: set[Doubt] = set()

    def doubt(self, kind: str, span: Span, about: Temperature) -> Doubt:
        doubt = Doubt(kind, span, about.celsius, about.kelvin, about.scale, self.call)
        self._raised[doubt] = None
        return doubt

    def excuse(self, doubts: Iterable[Doubt], kind: str = "") -> set[Doubt]:
        """Those of this `kind`, or all, have turned out right in one use."""
        excused = {doubt for doubt in doubts if kind in ("", doubt.kind)}
        self._excused |= excused
        return excused

    def convict(self, doubts: Iterable[Doubt]) -> None:
        """Their value has been used as it stands."""
        self._used.update(doubts)

    def report(self) -> None:
        doubts = [doubt for doubt in self._raised if doubt.kind != "width" or doubt.celsius not in self.widths]
        divisors = {doubt.span for doubt in doubts if doubt.kind in ("divisor", "ratio", "width")}
        for doubt in doubts:
            used = doubt in self._used
            if (doubt in self._excused and not used) or (doubt.kind == "activation" and doubt.span in divisors):
                continue
            wording = _WORDINGS[doubt.kind]
            message, hint = (text.format(**self._words(doubt)) for text in wording[1:])
            if doubt.call:
                message += f", in the call `{self.quote(doubt.call)}` on line {self._report.line_of(doubt.call)}"
            if not wording.certain or not (used or doubt.kind == "mixed") or self._may_be_a_width(doubt):
                self._report.notice(doubt.span, message, hint)
            elif not self._report.has_error("unit", doubt.span):
                self._report.error("unit", doubt.span, message, hint)

    def _may_be_a_width(self, doubt: Doubt) -> bool:
        """As `w` is in `exp(TK / w) / exp(Tref / w)`, where absolute zero cancels."""
        if doubt.kind != "ratio":
            return False
        above = {other.kelvin for other in self._raised if other.kind == "ratio" and other.celsius == doubt.celsius}
        return len(above) > 1 or doubt.celsius in self.widths

    def _words(self, doubt: Doubt) -> dict[str, str]:
        scale, quote = doubt.scale, self.quote(doubt.span)
        zero = self.zeros.get(scale, self._free_name)
        declare = f'declare `param {zero} = {scale.offset:g} unit "{scale.absolute_unit}"`, and '
        return {
            "quote": quote,
            "celsius": doubt.celsius,
            "kelvin": doubt.kelvin,
            "zero": zero,
            "declare": "" if scale in self.zeros else declare,
            "offset": f"{scale.offset:g}",
            "Celsius": scale.name,
            "degC": scale.unit,
            "kelvins": scale.absolute_name,
            "K": scale.absolute_unit,
        }
