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
    from stoichc.analysis.attractors import Attractor
    from stoichc.analysis.communities import Assembly, Isoclines
    from stoichc.analysis.equilibria import Equilibria, Equilibrium, Sensitivity
    from stoichc.analysis.gradients import Thresholds
    from stoichc.analysis.maps import OutcomeMap
    from stoichc.analysis.overview import Overview
    from stoichc.analysis.sweeps import Sweep, samples
    from stoichc.analysis.symbolic import Formulas
    from stoichc.analysis.trajectories import Simulation

_LAZY = {
    "Attractor": "attractors",
    "Formulas": "symbolic",
    "samples": "sweeps",
    "Thresholds": "gradients",
    "OutcomeMap": "maps",
    "Assembly": "communities",
    "Isoclines": "communities",
    "Sensitivity": "equilibria",
    "Equilibria": "equilibria",
    "Equilibrium": "equilibria",
    "Overview": "overview",
    "Simulation": "trajectories",
    "Sweep": "sweeps",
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
