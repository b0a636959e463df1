"""A compiler for food-web models with ecological stoichiometry.

The names in `__all__` are the public interface. Every module beneath this one is private.
"""

import importlib
from typing import TYPE_CHECKING

from stoichc.errors import ComputationError, InputError, StoichError, StoichWarning
from stoichc.language.diagnostics import SpecError
from stoichc.loading import bundled, load, loads
from stoichc.model import Model
from stoichc.version import VERSION as __version__

if TYPE_CHECKING:
    from stoichc.analysis.sweeps import samples
    from stoichc.exchange.sbml.reader import spec_from_sbml
    from stoichc.results.assembly import Assembly
    from stoichc.results.attractor import Attractor
    from stoichc.results.equilibria import Equilibria
    from stoichc.results.equilibrium import Equilibrium
    from stoichc.results.explorer import Explorer
    from stoichc.results.fit import Fit
    from stoichc.results.formulas import Formulas
    from stoichc.results.isoclines import Isoclines
    from stoichc.results.orbits import Orbits
    from stoichc.results.outcome_map import OutcomeMap
    from stoichc.results.overview import Overview
    from stoichc.results.posterior import OutcomeProbabilities, Posterior, ThresholdIntervals
    from stoichc.results.sensitivity import Sensitivity
    from stoichc.results.simulation import Simulation
    from stoichc.results.sobol import Sobol
    from stoichc.results.sweep import Sweep
    from stoichc.results.thresholds import Thresholds

# Imported when first used, so that a command loads only its own analysis.
_LAZY = {
    "Assembly": "results.assembly",
    "Attractor": "results.attractor",
    "Equilibria": "results.equilibria",
    "Equilibrium": "results.equilibrium",
    "Explorer": "results.explorer",
    "Fit": "results.fit",
    "Formulas": "results.formulas",
    "Isoclines": "results.isoclines",
    "Orbits": "results.orbits",
    "OutcomeMap": "results.outcome_map",
    "OutcomeProbabilities": "results.posterior",
    "Overview": "results.overview",
    "Posterior": "results.posterior",
    "Sensitivity": "results.sensitivity",
    "Simulation": "results.simulation",
    "Sobol": "results.sobol",
    "Sweep": "results.sweep",
    "ThresholdIntervals": "results.posterior",
    "Thresholds": "results.thresholds",
    "samples": "analysis.sweeps",
    "spec_from_sbml": "exchange.sbml.reader",
}

__all__ = [
    "Assembly",
    "Attractor",
    "ComputationError",
    "Equilibria",
    "Equilibrium",
    "Explorer",
    "Fit",
    "Formulas",
    "InputError",
    "Isoclines",
    "Model",
    "Orbits",
    "OutcomeMap",
    "OutcomeProbabilities",
    "Overview",
    "Posterior",
    "Sensitivity",
    "Simulation",
    "Sobol",
    "SpecError",
    "StoichError",
    "StoichWarning",
    "Sweep",
    "ThresholdIntervals",
    "Thresholds",
    "__version__",
    "bundled",
    "load",
    "loads",
    "samples",
    "spec_from_sbml",
]


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'stoichc' has no attribute {name!r}")
    return getattr(importlib.import_module(f"stoichc.{_LAZY[name]}"), name)
