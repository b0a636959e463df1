"""SBML Level 3 Version 2. Each state has a rate rule. All but plain ones are species, in a compartment of size 1."""

import html
import itertools
from typing import Any

from stoichc.analysis.setting import Setting
from stoichc.errors import ComputationError
from stoichc.exchange.cautions import cautions_for
from stoichc.exchange.dialect import C_LOGIC, Dialect, Translation, plain_word
from stoichc.exchange.late_start import shift_notices
from stoichc.exchange.listing import Entry, Export, Listing, comment_lines, listing_of, refuse
from stoichc.exchange.pulses import find_pulses
from stoichc.exchange.timing import Timing
from stoichc.extras import require

_SBML = Dialect(
    {
        **C_LOGIC,
        "truth": "piecewise(1, {}, 0)",
        "test": "({} != 0)",
        "if": "piecewise({1}, {0}, {2})",
        "log": "ln({})",
        "time": "time",
    },
    "time pi avogadro exponentiale true false inf infinity nan notanumber INF NaN",
    longest_operand=200,  # a chain of differences is as deep in MathML as it is long
    starts_at_zero=True,
)
_MOST_ROWS = 2000


class _InSbml(Translation):
    def table(self, number: int, time: str) -> str:
        forcing = self.system.forcings[number]
        pieces = [
            f"{v0!r} + {(v1 - v0) / (t1 - t0)!r} * ({time} - {t0!r}), {time} < {t1!r}, "
            for (t0, v0), (t1, v1) in itertools.pairwise(zip(forcing.times, forcing.values, strict=True))
        ]
        return (
            f"piecewise({forcing.values[0]!r}, {time} < {forcing.times[0]!r}, {''.join(pieces)}{forcing.values[-1]!r})"
        )


class _Writer:
    def __init__(self, stem: str, notation: Translation) -> None:
        self.libsbml, self.notation = require("libsbml", "sbml", "SBML"), notation
        self.document = self.libsbml.SBMLDocument(3, 2)
        self.model = self.document.createModel(notation.names.fresh(f"{plain_word(stem)}_model"))
        self.settings = self.libsbml.L3ParserSettings()
        self.settings.setComparisonCaseSensitivity(True)

    def math(self, owner: Any, formula: str) -> Any:
        tree = self.libsbml.parseL3FormulaWithSettings(formula, self.settings)
        if tree is None:
            raise ComputationError(f"libSBML cannot read a formula: {self.libsbml.getLastParseL3Error()[-200:]}")
        owner.setMath(tree)
        return owner

    def note(self, owner: Any, lines: list[str]) -> None:
        if any(lines):
            text = "".join(f"<p>{html.escape(line, quote=False)}</p>" for line in lines)
            owner.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{text}</body>')

    def declare(self, made: Any, entry: Entry, constant: bool) -> Any:
        made.setId(entry.name)
        made.setName("".join(filter(str.isprintable, entry.label.name)))
        made.setConstant(constant)
        self.note(made, [entry.remark])
        return made

    def assign(self, event: Any, variable: str, formula: str) -> None:
        self.math(event.createEventAssignment(), formula).setVariable(variable)

    def events(self, listing: Listing, timing: Timing) -> None:
        for turn, number in enumerate(timing.order):
            event = listing.events[number]
            made = self.model.createEvent()
            made.setUseValuesFromTriggerTime(False)
            self.math(made.createPriority(), str(-turn))
            for state, formula in event.changes.items():
                self.assign(made, listing.states[state].name, formula)
            due = event.first
            if event.period:
                count = self.model.createParameter()
                count.setId(self.notation.names.fresh("firings"))
                count.setValue(0)
                count.setConstant(False)
                due = f"({due}) + {count.getId()} * ({event.period})"
                self.assign(made, count.getId(), f"{count.getId()} + 1")
            condition = event.condition or f"time >= ({timing.rounded(self.notation.system.events[number], due)})"
            trigger = self.math(made.createTrigger(), condition)
            trigger.setInitialValue(False)
            trigger.setPersistent(not event.condition)  # a condition must still hold at its turn


def export(setting: Setting, stem: str, until: float, points: int) -> Export:
    long = (forcing.name for forcing in setting.system.forcings if len(forcing.times) > _MOST_ROWS)
    refuse("SBML", (f"the table of `{name}`, which has more than {_MOST_ROWS:,} rows" for name in long))
    notation = _InSbml(setting, _SBML)
    listing, writer = listing_of(setting, notation, until), _Writer(stem, notation)
    model = writer.model
    model.setName(listing.heading[0] if setting.system.title else "")
    pulses = find_pulses(setting, until)
    timing = Timing(setting, until)
    notices = shift_notices(setting, "SBML", "time") + cautions_for(setting, until, pulses) + timing.notices
    if pulses and pulses.width < until - setting.start:
        notices.append(
            f"a solver can step over this model's pulses, and SBML cannot limit its steps: up to t = {until:.15g}, "
            f"and with these parameters, keep them below {pulses.safe_step:g}"
        )
    searched = [f"pulses that a solver could step over were looked for up to t = {until:.15g} only"] * bool(pulses)
    writer.note(model, [*listing.heading, *comment_lines(notices + searched)])
    place = model.createCompartment()
    place.setId(notation.names.fresh("environment"))
    place.setSize(1)
    place.setSpatialDimensions(3)
    place.setConstant(True)
    for entry in listing.parameters:
        writer.declare(model.createParameter(), entry, constant=True).setValue(entry.value)
    for entry in listing.steps:
        writer.declare(model.createParameter(), entry, constant=False)
        writer.math(model.createAssignmentRule(), entry.formula).setVariable(entry.name)
    for entry, state in zip(listing.states, setting.system.states, strict=True):
        writer.math(model.createRateRule(), entry.formula).setVariable(entry.name)
        if state.kind == "state":
            writer.declare(model.createParameter(), entry, constant=False).setValue(entry.value)
            continue
        species = writer.declare(model.createSpecies(), entry, constant=False)
        species.setCompartment(place.getId())
        species.setInitialConcentration(entry.value)
        species.setHasOnlySubstanceUnits(False)
        species.setBoundaryCondition(False)
    writer.events(listing, timing)
    return Export({".xml": writer.libsbml.writeSBMLToString(writer.document)}, notation.names, notices)
