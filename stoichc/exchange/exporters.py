"""The tool that each extension stands for."""

from collections.abc import Callable

from stoichc.analysis.setting import Setting
from stoichc.exchange import c_library, r_script, sbml_writer, xppaut
from stoichc.exchange.listing import Export

EXPORTERS: dict[str, Callable[[Setting, str, float, int], Export]] = {
    ".xml": sbml_writer.export,
    ".sbml": sbml_writer.export,
    ".r": r_script.export,
    ".ode": xppaut.export,
    ".c": c_library.export,
}
