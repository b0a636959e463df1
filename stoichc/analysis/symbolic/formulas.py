"""What an appendix holds: for each community and limitation, the equilibrium and its stability in closed form."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple, TypedDict, get_args

import numpy as np

from stoichc.analysis import inputs
from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.equilibria import Regime, SteadyState, find_equilibria, regimes_of, search_bounds
from stoichc.analysis.pointwise import inspect
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import bits, breakers, species_names, structure_of
from stoichc.errors import listing
from stoichc.extras import require
from stoichc.native.api import ABSENT, UNKNOWN
from stoichc.progress import Report

if TYPE_CHECKING:
    from stoichc.analysis.symbolic.algebra import Expr
    from stoichc.analysis.symbolic.derivation import Derivation

_MOST_REGIMES = 60
Part = Literal["where", "equilibrium", "jacobian", "coefficients", "invasion"]
PARTS: tuple[Part, ...] = get_args(Part)


class Case(NamedTuple):
    """`stability` is None where it is not feasible at these parameters. With no `derivation`, `notes` say why."""

    present: tuple[str, ...]
    limitation: dict[str, str]
    stability: str | None
    values: dict[str, float]
    derivation: Derivation | None
    notes: list[str]


class Entry(TypedDict):
    """A case with its formulas as text, in the spec's notation."""

    present: tuple[str, ...]
    limitation: dict[str, str]
    feasible: bool
    stability: str | None
    closed_form: bool
    where: dict[str, str]
    equilibrium: dict[str, str]
    jacobian: dict[str, str]
    coefficients: dict[str, str]
    invasion: dict[str, str]
    residents: list[str]
    conditions: list[str]
    values: dict[str, float]
    notes: list[str]


class ClosedForms(Answer):
    """A case, and its entry, for each equilibrium."""

    def __init__(self, setting: Setting, cases: list[Case], notices: list[str]) -> None:
        self.setting, self.cases, self.notices = setting, cases, tuple(notices)
        self.entries = [_entry(case) for case in cases]

    def fields(self) -> Json:
        return {"formulas": self.entries}

    def columns(self) -> list[Column[Cells]]:
        rows = [
            (" ".join(entry["present"]), ", ".join(map(" ".join, entry["limitation"].items())), part, name, formula)
            for entry in self.entries
            for part in PARTS
            for name, formula in entry[part].items()
        ]
        names = ("present", "limitation", "part", "name", "formula")
        return [Column(name, "", [row[place] for row in rows]) for place, name in enumerate(names)]


def latex_of(formula: Expr, names: Mapping[Expr, str]) -> str:
    """A formula of a Derivation, with its symbols written as `names` says."""
    from stoichc.analysis.symbolic.printing import as_latex

    return as_latex(formula, names)


def _entry(case: Case) -> Entry:
    from stoichc.analysis.symbolic.printing import as_text

    def texts(part: str) -> dict[str, str]:
        return {str(name): as_text(formula) for name, formula in getattr(found, part, ())}

    found = case.derivation
    return {
        "present": case.present,
        "limitation": case.limitation,
        "feasible": case.stability is not None,
        "stability": case.stability,
        "closed_form": found is not None,
        "where": texts("where"),
        "equilibrium": texts("equilibrium"),
        "jacobian": texts("jacobian"),
        "coefficients": texts("coefficients"),
        "invasion": texts("invasion"),
        "residents": [str(name) for name in getattr(found, "residents", ())],
        "conditions": [f"{as_text(condition)} > 0" for condition in getattr(found, "conditions", ())],
        "values": case.values,
        "notes": case.notes,
    }


def derive_formulas(setting: Setting, seconds: float, max_species: int | None, progress: Report | None) -> ClosedForms:
    require("sympy", "symbolic", "`formulas`")
    setting.require_no_time("formulas")
    limit, found = inputs.positive(seconds, "the time limit"), find_equilibria(setting, max_species)
    setting, notices = found.setting, list(found.notices)
    if fixed := [f"`{setting.names.parameters.all[place]}`" for place in breakers(setting)]:
        notices.append(f"the totals, and so these formulas, hold only at the present value of {listing(fixed)}")
    regimes = {equilibrium.root.regime.key: equilibrium.root.regime for equilibrium in found if not equilibrium.sliding}
    if any(equilibrium.sliding for equilibrium in found):
        notices.append("rest states on a switch get no formulas")
    possible = regimes_of(setting, max_species).all
    if len(possible) <= _MOST_REGIMES:
        regimes = {regime.key: regime for regime in possible} | regimes
    else:
        notices.append(f"of {len(possible):,} communities and limitations, only those feasible here are worked out")
    cases: list[Case] = []
    for done, regime in enumerate(sorted(regimes.values(), key=lambda r: (len(r.community), r.community)), 1):
        cases += _cases(setting, regime, list(found), limit)
        if progress:
            progress(done, len(regimes))
    return ClosedForms(setting, cases, notices)


def _cases(setting: Setting, regime: Regime, found: list[SteadyState], seconds: float) -> Iterator[Case]:
    from stoichc.analysis.symbolic.algebra import NoClosedForm
    from stoichc.analysis.symbolic.deadline import within
    from stoichc.analysis.symbolic.derivation import derive

    own = [equilibrium for equilibrium in found if equilibrium.root.regime.key == regime.key]
    typical = search_bounds(setting)[0]
    guess = np.where(np.isfinite(own[0].y), own[0].y, typical) if own else typical
    derived: list[Derivation] = []
    reason = ""
    try:
        within(seconds, lambda: derived.extend(derive(setting, regime, guess)))
    except NoClosedForm as error:
        reason = f"no closed form: {error}"
    except RecursionError:
        reason = "the chain of definitions is too long to work out"
    except TimeoutError:
        reason = f"no closed form was found within the time limit of {seconds:g} s"

    names, residents = setting.names.states.all, regime.roles == UNKNOWN
    present = species_names(setting, (one.state for one in setting.system.species if residents[one.state]))
    modes = inspect(setting, typical, regime.pins).modes
    limitation = structure_of(setting).limitation(bits(np.flatnonzero(regime.roles == ABSENT).tolist()), modes)
    for derivation in derived:
        y = derivation.y
        twins = (e for e in (*own, *found) if e.present == present)
        twin = next((e for e in twins if (abs(e.y - y) <= 1e-6 * abs(y) + 1e-10 * typical)[residents].all()), None)
        own = [equilibrium for equilibrium in own if equilibrium is not twin]
        values = {names[index]: float(y[index]) for index in np.flatnonzero(residents)}
        yield Case(present, limitation, twin.stability if twin else None, values, derivation, derivation.doubts)
    for missed in own:
        why = reason or f"no closed form was found{'' if missed.isolated else ', as it is one of a continuum'}"
        values = {names[index]: float(missed.y[index]) for index in np.flatnonzero(residents)}
        yield Case(present, limitation, missed.stability, values, None, [why])
    if reason and not own and not derived:
        yield Case(present, limitation, None, {}, None, [reason])
