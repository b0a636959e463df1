"""What an appendix holds: for each community and limitation, the equilibrium and its stability in closed form."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np

from stoichc.analysis import inputs
from stoichc.analysis.answer import Column, Result
from stoichc.analysis.equilibria import ABSENT, UNKNOWN, Equilibrium, Regime, find_equilibria, regimes_of, search_bounds
from stoichc.analysis.evaluation import inspect
from stoichc.analysis.limitations import bits, structure_of
from stoichc.analysis.setting import Setting
from stoichc.analysis.threads import Progress
from stoichc.extras import require

if TYPE_CHECKING:
    from stoichc.analysis.symbolic.algebra import Expr
    from stoichc.analysis.symbolic.derivation import Derivation

_MOST_REGIMES = 60
PARTS = ("where", "equilibrium", "jacobian", "coefficients", "invasion")


class Case(NamedTuple):
    """`stability` is None where it is not feasible at these parameters. With no `derivation`, `notes` say why."""

    present: tuple[str, ...]
    limitation: dict[str, str]
    stability: str | None
    values: dict[str, float]
    derivation: Derivation | None
    notes: list[str]


class Formulas(Result, Sequence[dict[str, Any]]):
    """A mapping for each equilibrium, with its formulas as text in the spec's notation."""

    _view = "formulas"

    def __init__(self, setting: Setting, cases: list[Case], notices: list[str]) -> None:
        self._setting, self._cases, self.notices = setting, cases, tuple(notices)
        self._entries = [_entry(case) for case in cases]

    def __len__(self) -> int:
        return len(self._cases)

    @overload
    def __getitem__(self, place: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, place: slice) -> Sequence[dict[str, Any]]: ...
    def __getitem__(self, place: int | slice) -> Any:
        return self._entries[place]

    def to_latex(self) -> str:
        """For a document that uses amsmath."""
        return str(Result._presenter("latex", self))

    def _fields(self) -> dict[str, Any]:
        return {"formulas": self._entries}

    def _columns(self) -> list[Column]:
        rows = [
            (" ".join(entry["present"]), ", ".join(map(" ".join, entry["limitation"].items())), part, name, formula)
            for entry in self._entries
            for part in PARTS
            for name, formula in entry[part].items()
        ]
        names = ("present", "limitation", "part", "name", "formula")
        return [Column(name, "", [row[place] for row in rows]) for place, name in enumerate(names)]


def latex_of(formula: Expr, names: Mapping[Expr, str]) -> str:
    """A formula of a Derivation, with its symbols written as `names` says."""
    from stoichc.analysis.symbolic.printing import as_latex

    return as_latex(formula, names)


def _entry(case: Case) -> dict[str, Any]:
    from stoichc.analysis.symbolic.printing import as_text

    found = case.derivation
    return {
        "present": case.present,
        "limitation": case.limitation,
        "feasible": case.stability is not None,
        "stability": case.stability,
        "closed_form": found is not None,
        **{part: {str(name): as_text(formula) for name, formula in getattr(found, part, ())} for part in PARTS},
        "residents": [str(name) for name in getattr(found, "residents", ())],
        "conditions": [f"{as_text(condition)} > 0" for condition in getattr(found, "conditions", ())],
        "values": case.values,
        "notes": case.notes,
    }


def derive_formulas(setting: Setting, seconds: Any, max_species: Any, progress: Progress | None) -> Formulas:
    require("sympy", "symbolic", "`formulas`")
    setting.require_no_time("formulas")
    limit, found = inputs.positive(seconds, "the time limit"), find_equilibria(setting, max_species)
    notices = list(found.notices)
    regimes = {_key(equilibrium._root.regime): equilibrium._root.regime for equilibrium in found}
    possible = regimes_of(setting, max_species).all
    if len(possible) <= _MOST_REGIMES:
        regimes = {_key(regime): regime for regime in possible} | regimes
    else:
        notices.append(f"of {len(possible):,} communities and limitations, only those feasible here are worked out")
    cases: list[Case] = []
    for done, regime in enumerate(sorted(regimes.values(), key=lambda r: (len(r.community), r.community)), 1):
        cases += _cases(setting, regime, list(found), limit)
        if progress:
            progress(done, len(regimes))
    return Formulas(setting, cases, notices)


def _key(regime: Regime) -> tuple[Any, ...]:
    return regime.community, regime.pins.tobytes()


def _cases(setting: Setting, regime: Regime, found: list[Equilibrium], seconds: float) -> Iterator[Case]:
    from stoichc.analysis.symbolic.algebra import NoClosedForm
    from stoichc.analysis.symbolic.deadline import within
    from stoichc.analysis.symbolic.derivation import derive

    own = [equilibrium for equilibrium in found if _key(equilibrium._root.regime) == _key(regime)]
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
    present = tuple(names[species.state] for species in setting.system.species if residents[species.state])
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
