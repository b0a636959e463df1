"""Opens an SBML file, and refuses by name what a spec cannot say."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

from stoichc import limits
from stoichc.errors import InputError, listing
from stoichc.extras import require
from stoichc.language.decoding import read_text

_PACKAGES_WITHOUT_MATHEMATICS = ("layout", "render", "groups", "core", "l3v2extendedmath")


def open_sbml(path: Path) -> Any:
    """The document, which must be kept for as long as its parts are used."""
    text = re.sub(r"\A\s*<\?xml[^>]*\?>", "", read_text(path, limits.SBML_BYTES))
    _check_xml(text, path)
    libsbml = require("libsbml", "sbml", "SBML")
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    model = document.getModel()
    if model is not None and (features := list(dict.fromkeys(_unsupported(document, text)))):
        raise InputError(f"{path} uses what a spec cannot express: {listing(features)}")
    for check in ("UNITS_CONSISTENCY", "MODELING_PRACTICE", "SBO_CONSISTENCY"):
        document.setConsistencyChecks(getattr(libsbml, f"LIBSBML_CAT_{check}"), False)
    if not _faults(document):
        document.checkConsistency()
    for fault in _faults(document):
        cause = fault.getMessage().strip().rpartition("\n")[2].strip()
        raise InputError(f"{path}, line {fault.getLine()}: this is not valid SBML. {fault.getShortMessage()}. {cause}")
    if model is None:
        raise InputError(f"{path} holds no SBML model")
    return document


def _faults(document: Any) -> list[Any]:
    return [e for e in map(document.getError, range(document.getNumErrors())) if e.isError() or e.isFatal()]


def _check_xml(text: str, path: Path) -> None:
    """Entities can expand without bound, and libSBML's stack does not survive deep nesting."""
    parser, depth = expat.ParserCreate(), 0

    def refuse(cause: str) -> None:
        raise InputError(f"{path}, line {parser.CurrentLineNumber}: {cause}")

    def nest(step: int) -> None:
        nonlocal depth
        depth += step
        if depth > limits.SBML_NESTING:
            refuse(f"elements are nested past the limit of {limits.SBML_NESTING}")

    parser.EntityDeclHandler = lambda *_: refuse("an XML entity is declared, which SBML has no use for")
    parser.StartElementHandler, parser.EndElementHandler = lambda *_: nest(1), lambda _: nest(-1)
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"{path} is not XML: {error}") from None


def _unsupported(document: Any, text: str) -> Iterator[str]:
    model = document.getModel()
    if document.getLevel() < 2:
        yield "SBML Level 1"
    for prefix, package in re.findall(r"""xmlns:(\w+)=["']http://www.sbml.org/sbml/level3/version\d/(\w+)/""", text):
        if package not in _PACKAGES_WITHOUT_MATHEMATICS and f"<{prefix}:" in text:
            yield f"the package `{package}`"
    if any(rule.isAlgebraic() for rule in model.getListOfRules()):
        yield "algebraic rules"
    yield from (f"the fast reaction `{r.getId()}`" for r in model.getListOfReactions() if r.isSetFast() and r.getFast())
