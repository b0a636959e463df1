"""The tool that each extension stands for."""

from collections.abc import Callable
from typing import NamedTuple

from stoichc import limits
from stoichc.analysis.setting import Setting
from stoichc.exchange import r_script
from stoichc.exchange.c import writer as c_writer
from stoichc.exchange.listing import Export, refuse_size
from stoichc.exchange.sbml import writer as sbml_writer
from stoichc.exchange.xppaut import writer as xppaut_writer


class Exporter(NamedTuple):
    target: str
    write: Callable[[Setting, str, float, int], Export]
    most_placed_states: int = limits.UNROLLED_STATES

    def __call__(self, setting: Setting, stem: str, until: float, points: int) -> Export:
        """A column or patches are written out place by place."""
        if setting.system.space:
            refuse_size(self.target, setting, len(setting.system.states), self.most_placed_states, "states")
        return self.write(setting.unrolled(), stem, until, points)


EXPORTERS = {
    ".xml": Exporter("SBML", sbml_writer.export),
    ".sbml": Exporter("SBML", sbml_writer.export),
    ".r": Exporter("R", r_script.export),
    ".ode": Exporter("XPPAUT", xppaut_writer.export, xppaut_writer.MOST_VARIABLES),
    ".c": Exporter("C", c_writer.export),
}
