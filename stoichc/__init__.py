"""A compiler for food-web models with ecological stoichiometry.

The names in `__all__` are the public interface. Every module beneath this one is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from stoichc.errors import ComputationError, InputError, StoichError, StoichWarning
from stoichc.language.diagnostics import SpecError
from stoichc.model import Model, bundled, load, loads
from stoichc.version import VERSION as __version__

if TYPE_CHECKING:
    from stoichc.analysis.assembly import Assembly
    from stoichc.analysis.attractor import Attractor
    from stoichc.analysis.equilibria import Equilibria
    from stoichc.analysis.equilibrium import Equilibrium
    from stoichc.analysis.formulas import Formulas
    from stoichc.analysis.isoclines import Isoclines
    from stoichc.analysis.outcome_map import OutcomeMap
    from stoichc.analysis.overview import Overview
    from stoichc.analysis.sampling import samples
    from stoichc.analysis.sensitivity import Sensitivity
    from stoichc.analysis.simulate import Simulation
    from stoichc.analysis.sweep import Sweep
    from stoichc.analysis.thresholds import Thresholds

_LAZY = {
    "Attractor": "attractor",
    "Formulas": "formulas",
    "samples": "sampling",
    "Thresholds": "thresholds",
    "OutcomeMap": "outcome_map",
    "Assembly": "assembly",
    "Isoclines": "isoclines",
    "Sensitivity": "sensitivity",
    "Equilibria": "equilibria",
    "Equilibrium": "equilibrium",
    "Overview": "overview",
    "Simulation": "simulate",
    "Sweep": "sweep",
}

__all__ = [
    "Assembly",
    "Attractor",
    "ComputationError",
    "Equilibria",
    "Equilibrium",
    "Formulas",
    "InputError",
    "Isoclines",
    "Model",
    "OutcomeMap",
    "Overview",
    "Sensitivity",
    "Simulation",
    "SpecError",
    "StoichError",
    "StoichWarning",
    "Sweep",
    "Thresholds",
    "__version__",
    "bundled",
    "load",
    "loads",
    "samples",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'stoichc' has no attribute {name!r}")
    return getattr(importlib.import_module(f"stoichc.analysis.{_LAZY[name]}"), name)
