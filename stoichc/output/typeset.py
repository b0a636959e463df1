"""Names and units as a paper prints them. Text, JSON and CSV keep them as the spec has them."""

import functools
import re
import unicodedata
from collections.abc import Callable, Container
from fractions import Fraction
from typing import TYPE_CHECKING

from stoichc.errors import printable

if TYPE_CHECKING:
    from markupsafe import Markup

    from stoichc.analysis.setting import Setting
    from stoichc.language.units.algebra import Atom

# Not Pi, which is inorganic phosphate.
GREEK = {
    word: unicodedata.lookup(f"greek {'small' if word.islower() else 'capital'} letter {word.replace('mbda', 'mda')}")
    for word in (
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "
        "phi chi psi omega Gamma Delta Theta Lambda Xi Sigma Phi Psi Omega"
    ).split()
}
_LOWERED = str.maketrans("0123456789-", "₀₁₂₃₄₅₆₇₈₉₋")
_RAISED = str.maketrans("0123456789-/", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁄")

_LETTER = "|".join([*GREEK, r"[^\W\d_]"])
_WORD = re.compile(r"p(H|OH|K[ab]?|C?O2)|.[DR]NA")
_STEMS = [
    re.compile(rf"({_LETTER})((?:max|min|opt|ref|bg|tot|crit|half|sat)\d*)"),  # vmax
    re.compile(r"([A-Z]|Si|Fe)(in|out)"),  # Pin, but not bin
    re.compile(rf"((?![A-Z][A-Z])(?:{_LETTER}))([A-Z](?:[A-Z]{{0,3}}|[a-z]{{1,2}})\d*)"),  # kQ, kSi, but not DOC
    re.compile(r"([^\W\d_]+)(\d+)"),  # y0, NO3
]
_TAKES_SUBSCRIPTS = re.compile(rf"{_LETTER}|[A-Z][A-Za-z]{{1,2}}")
_IS_A_SYMBOL = re.compile(r"[A-Z][a-z]?|\d+")  # as in uptake_N, but not in big_fish
_NUMBERS = re.compile(r"-?\d+(\.\.\d+)?", re.ASCII)
_NAME = re.compile(r"`[^`]*`|(?<![\w.])([^\W\d]\w*)(?:\[[^\[\]]+\])?")

_MICRO = re.compile(r"\bu(?=(?:g|gram|mol|mole|[lLmMsSEWJ]|Ein|atm|[eE]q)s?(?![a-z]))")
_BEFORE_OPERATOR = re.compile(r"(?=/|\bper\b|(?<!\*)\*(?!\*)|[·⋅×])")
_TAKES_BARE_POWER = re.compile(r"[kdcmun]?[mlLsg]|h|d|day|yr?|K")


def _stem(word: str) -> list[str]:
    found = next(filter(None, (stem.fullmatch(word) for stem in _STEMS)), None)
    return list(found.groups()) if found and not _WORD.fullmatch(word) else [word]


def parts(name: str) -> tuple[str, list[str], list[str]]:
    """Its base, the subscripts that are part of the word, and its members: k, Q and 1 for `kQ[1]` or `k_Q[1]`."""
    family, _, members = name[:-1].partition("[") if name.endswith("]") and "[" in name else (name, "", "")
    first, *rest = family.split("_")
    base, *own = _stem(first)
    is_lowered = str.isalnum if _TAKES_SUBSCRIPTS.fullmatch(base) else _IS_A_SYMBOL.fullmatch
    if rest and not (base and all(map(is_lowered, rest))):
        base, own, rest = family, [], []
    return GREEK.get(base, base), [GREEK.get(word, word) for word in own + rest], members.split(",") * bool(members)


def _numbers(subscripts: list[str]) -> str | None:
    """Unicode has subscripts for every digit, but for few letters."""
    are_numbers = all(map(_NUMBERS.fullmatch, subscripts))
    return ",".join(subscripts).replace("..", "-").translate(_LOWERED) if are_numbers else None


def name(text: str, lower: Callable[[str], str] | None = None) -> str:
    """`G[1]` as G₁. Subscripts with letters stay on the line, unless there is a way to `lower` them.

    Even then a member that is a word keeps its brackets, as it would be too small to read.
    """
    text = printable(text)
    base, own, members = parts(text)
    lower = lower if base.isalnum() else None
    is_short = _numbers(members) is not None or (lower and all(len(one) < 3 and one.isalnum() for one in members))
    subscripts, after = (own + members, "") if is_short else (own, f"[{','.join(members)}]")
    if (numbers := _numbers(subscripts)) is not None:
        return base + numbers + after
    if lower:
        return base + lower(",".join(subscripts)) + after
    joint = "_" * ("_" in text.partition("[")[0])
    return joint.join([base, *own]) + (after or _numbers(members) or "")


def name_html(text: str) -> "Markup":
    """`kQ` as k<sub>Q</sub>, as the equations have it."""
    from markupsafe import Markup, escape

    base, own, members = parts(printable(text))
    if (numbers := _numbers(own + members)) is not None:
        return escape(base + numbers)
    return Markup("{}<sub>{}</sub>").format(base, ",".join(own + members))


def each_name(
    text: str, write: Callable[[str], str], other: Callable[[str], str], families: Container[str] | None = None
) -> str:
    """`write` sets each word, or only those of these `families`, and `other` the rest. What is in backticks is code."""
    pieces, at = [], 0
    for found in _NAME.finditer(text):
        if found[1] and (families is None or found[1] in families):
            pieces += [other(text[at : found.start()]), write(found[0])]
            at = found.end()
    return "".join([*pieces, other(text[at:])])


def _families(setting: "Setting") -> Container[str]:
    return setting.code.once("families", lambda: {family for names in setting.names for family in names.families})


def prose_html(setting: "Setting", text: str) -> "Markup":
    """A sentence with the model's names set, and all of it escaped."""
    from markupsafe import Markup, escape

    return Markup(each_name(text, name_html, escape, _families(setting)))


def mathematics_html(text: str) -> "Markup":
    """Signs, and every word that looks like a symbol, as in `A1 = -2 +/- 3i`."""
    from markupsafe import Markup, escape

    return Markup(each_name(re.sub(r"(?<![^ ])-(?=\d)", "−", text.replace("+/-", "±")), name_html, escape))


@functools.lru_cache(maxsize=256)
def unit(text: str) -> str:
    """`ug P/L` as µg P L⁻¹. What is no unit, or could be read in two ways, stays as it is."""
    try:
        return " ".join(_factor(atom, power, text) for atom, power in _factors(text)) or printable(text)
    except ValueError:
        return printable(text)


def _factors(text: str) -> list[tuple["Atom", Fraction]]:
    """Read one by one where they can be, so that `g/g` does not cancel."""
    from stoichc.language.units.algebra import parse

    whole, pieces = parse(text), [piece for piece in _BEFORE_OPERATOR.split(text) if piece.strip()]
    if re.search(r"[A-Za-z]\d+[A-Z]|(/|\bper\b)\s*[\w°%^-]+\s+\(", text):  # as in H2O, and in mg/L (dry)
        raise ValueError(text)
    try:
        units = [parse(piece) for piece in pieces]
    except ValueError:  # the cuts fell inside brackets
        return list(whole.items())
    if any(len(own) > 1 and re.match(r"(/|per)\s*[^\s(]", piece) for piece, own in zip(pieces, units, strict=True)):
        raise ValueError(text)  # as in `per square metre`
    return [factor for own in units for factor in own.items()]


def _factor(atom: "Atom", power: Fraction, text: str) -> str:
    symbol = _MICRO.sub("µ", re.sub(r"^deg(?=[CFKR]$)", "°", atom.symbol)).replace("°K", "K")
    if f"{symbol}{abs(power)}" in text and symbol.isalpha() and not _TAKES_BARE_POWER.fullmatch(atom.symbol):
        symbol, power = symbol + str(abs(power)).translate(_LOWERED), power / abs(power)  # CO2 and log10
    if number := re.fullmatch(r"([\d.]+)e(-?\d+)", symbol):
        symbol = f"{number[1]}×".removeprefix("1×") + "10" + number[2].translate(_RAISED)
    whole = f"{symbol} {atom.element.translate(_LOWERED)}".rstrip()
    return whole if power == 1 else (f"({whole})" if atom.element or number else whole) + str(power).translate(_RAISED)
