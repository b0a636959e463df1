"""An SBML model as a spec. Each id stays a name, and means what it means in SBML's own formulas."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from stoichc.compiler.driver import Spec, compile_spec
from stoichc.compiler.lowering.expressions import BUILT_IN
from stoichc.compiler.notation import ATOM, PRODUCT, SUM, Text
from stoichc.errors import InputError, printable
from stoichc.exchange.sbml.document import open_sbml
from stoichc.exchange.sbml.events import Events, live_events
from stoichc.exchange.sbml.formulas import Mathematics, bound, is_rate_of, joined, number, spelt, with_math
from stoichc.notices import announce

_ZERO, _ONE = ("0", ATOM), ("1", ATOM)


def spec_from_sbml(path: str | os.PathLike[str]) -> str:
    """The text of a spec for the model in an SBML file. `loads` makes a `Model` of it."""
    if not isinstance(path, str | os.PathLike) or os.fspath(path).lstrip()[:1] == "<":
        raise InputError(f"`spec_from_sbml` takes the path of a file, not {path!r:.60}")
    document = open_sbml(Path(path))
    try:
        reader = _Reader(document.getModel())
        text = reader.spec()
        compile_spec(Spec(text, "the spec that it would give", ()))
    except InputError as error:
        raise InputError(f"{path} cannot be imported: {error}") from None
    except RecursionError:
        raise InputError(f"{path} cannot be imported: its formulas are nested too deeply") from None
    announce(reader.notices)
    return text


def _quoted(text: str) -> str:
    """A string has no escapes, so the quotes that would end it are changed."""
    plain = "".join("'" if c in '"“”„' else "/" if c == "\\" else c for c in printable(text))
    return f'"{plain}"'


class _Reader:
    def __init__(self, model: Any) -> None:
        self.model = model
        self.notices = ["the model's constraints are left out; they do not change a run"] * bool(
            model.getNumConstraints()
        )
        self.species = {species.getId(): species for species in model.getListOfSpecies()}
        self.reactions = {reaction.getId(): reaction for reaction in model.getListOfReactions()}
        self.shares: dict[str, list[tuple[str, str, Any]]] = defaultdict(list)
        self.items = {item.getId(): item for item in (*model.getListOfCompartments(), *model.getListOfParameters())}
        self.items |= self.species
        for name, reaction in self.reactions.items():
            for sign, references in (("-", reaction.getListOfReactants()), ("+", reaction.getListOfProducts())):
                for reference in references:
                    self.shares[reference.getSpecies()].append((sign, name, reference))
                    if reference.isSetId() and model.getLevel() > 2:
                        self.items[reference.getId()] = reference
        rules = with_math(model.getListOfRules())
        self.assigned = {rule.getVariable(): rule.getMath() for rule in rules if rule.isAssignment()}
        self.rates = {rule.getVariable(): rule.getMath() for rule in rules if rule.isRate()}
        self.starts = {rule.getSymbol(): rule.getMath() for rule in with_math(model.getListOfInitialAssignments())}
        self.events = live_events(model)
        self.reset = {name for event in self.events for name in event.values}
        rate_functions = {f.getId() for f in model.getListOfFunctionDefinitions() if is_rate_of(f)}
        functions = with_math(model.getListOfFunctionDefinitions())
        self.functions = [f for f in functions if f.getBody() and f.getId() not in rate_functions]
        self.taken = {*self.items, *self.reactions, *(f.getId() for f in self.functions), *BUILT_IN}
        names = [function.getId() for function in self.functions]
        self.called = {name: self.fresh(name) if name in BUILT_IN else spelt(name) for name in names}
        self.math = Mathematics(self.fresh, self.called, rate_functions)
        self._helpers: dict[tuple[str, str], str] = {}
        self._amounts: dict[str, str] = {}
        self._pending: list[tuple[str, Callable[[], Text]]] = []

    def fresh(self, name: str) -> str:
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def helper(self, word: str, name: str, suffix: str, formula: Callable[[], Text]) -> Text:
        """A `param` or `let` that SBML has no id for. It is written once, later."""
        if (name, word + suffix) not in self._helpers:
            made = self._helpers[name, word + suffix] = self.fresh(f"{name}_{suffix}")
            self._pending.append((f"{word} {made}", formula))
        return self._helpers[name, word + suffix], ATOM

    # What each id is.

    def volume(self, name: str) -> str | None:
        """The compartment, if the id stands for a concentration."""
        species = self.species.get(name)
        if species is None or species.getHasOnlySubstanceUnits():
            return None
        place = self.items[species.getCompartment()]
        return None if place.getSpatialDimensionsAsDouble() == 0 and not place.isSetSize() else str(place.getId())

    def ruled(self, name: str | None) -> bool:
        return name in self.assigned or name in self.rates

    def reacts(self, name: str) -> bool:
        species = self.species.get(name)
        return bool(species and self.shares[name] and not (species.getBoundaryCondition() or species.getConstant()))

    def by_amount(self, name: str) -> bool:
        """Where a compartment changes, it is the amount that reactions alone change."""
        volume = self.volume(name)
        return not self.ruled(name) and (self.ruled(volume) or volume in self.reset)

    def varies(self, name: str) -> bool:
        changed = self.ruled(name) or self.reacts(name) or name in self.reset
        return changed or self.by_amount(name) or name in self.reactions

    def sources(self, tree: Any) -> set[str]:
        """The ids whose change can change a formula at once, and "" for time."""
        found: set[str] = set()
        trees = [tree]
        for tree in trees:  # grows on the way
            for branch in self.math.within(tree):
                kind = self.math.kind(branch)
                name = branch.getName() if kind == "name" else ""
                if kind == "rate_of":
                    found |= {"", *self.reset}
                if kind in ("name", "time") and name not in found:
                    found |= {name, *filter(None, [self.volume(name)])}
                    law = self.reactions[name].getKineticLaw() if name in self.reactions else None
                    rules = self.assigned.get(name), self.assigned.get(self.volume(name)), law and law.getMath()
                    trees += filter(None, rules)
        return found

    def starts_a_count(self, name: str) -> bool:
        """Whether this is a parameter that starts at 0, and that no rule changes."""
        item = self.model.getParameter(name)
        return bool(item) and item.getValue() == 0 and name not in self.starts and not self.ruled(name)

    def flows(self, name: str) -> bool:
        """Whether one of the `sources` changes between events."""
        return not name or name in self.rates or self.reacts(name)

    # Formulas. With `start`, they are those of time 0, and hold parameters only.

    def refer(self, name: str, start: bool = False) -> Text:
        if start and self.varies(name):
            return self.helper("param", name, "0", lambda: self.value(name, start=True))
        if not self.varies(name) and not self.has_value(name):
            raise InputError(f"`{name}` is used, but has no value")
        return spelt(name), ATOM

    def formula(self, tree: Any, start: bool = False, local: dict[str, Text] | None = None) -> Text:
        def refer(kind: str, name: str) -> Text:
            if kind == "time":
                return _ZERO if start else ("time()", ATOM)
            if local and name in local:
                return local[name] if kind == "name" else _ZERO
            return self.refer(name, start) if kind == "name" else self.rate_of(name, start)

        return self.math.text(tree, refer)

    def has_value(self, name: str) -> bool:
        item = self.items.get(name)
        tests = ("isSetValue", "isSetInitialAmount", "isSetInitialConcentration", "isSetStoichiometry")
        given = any(getattr(item, test)() for test in tests if hasattr(item, test))
        return given or name in self.starts or hasattr(item, "isSetSize")

    def value(self, name: str, start: bool) -> Text:
        """What a rule or a kinetic law gives; else the initial value."""
        if name in self.reactions:
            return self.law(name, start)
        if name in self.assigned or name in self.starts:
            return self.formula(self.assigned.get(name) or self.starts[name], start)
        if not self.has_value(name):
            raise InputError(f"`{name}` has no initial value")
        item, volume = self.items[name], self.volume(name)
        if name in self.species:
            if item.isSetInitialAmount():
                amount = number(item.getInitialAmount())
                return joined("/", PRODUCT, [amount, self.refer(volume, True)]) if volume else amount
            given = number(item.getInitialConcentration())
            return given if volume else joined("*", PRODUCT, [given, self.refer(item.getCompartment(), True)])
        if hasattr(item, "isSetSize") and not item.isSetSize():
            self.notices += [f"the compartment `{name}` has no size, so it is given 1"]
            return _ONE
        getter = next(word for word in ("getSize", "getValue", "getStoichiometry") if hasattr(item, word))
        return number(getattr(item, getter)())

    def law(self, name: str, start: bool) -> Text:
        law = self.reactions[name].getKineticLaw()
        if law is None or not law.isSetMath():
            raise InputError(f"the reaction `{name}` has no kinetic law")
        local = {}
        for own in law.getListOfLocalParameters() if self.model.getLevel() > 2 else law.getListOfParameters():
            if not own.isSetValue():
                raise InputError(f"the local parameter `{own.getId()}` of `{name}` has no value")
            local[own.getId()] = self.helper("param", name, own.getId(), lambda own=own: number(own.getValue()))  # type: ignore[misc]
        return self.formula(law.getMath(), start, local)

    def stoichiometry(self, reference: Any, start: bool) -> Text:
        if self.model.getLevel() > 2 and reference.isSetId():
            return self.refer(reference.getId(), start)
        if self.model.getLevel() > 2 and not reference.isSetStoichiometry():
            raise InputError(f"a stoichiometry of `{reference.getSpecies()}` has no value")
        if reference.isSetStoichiometryMath():
            return self.formula(reference.getStoichiometryMath().getMath(), start)
        return number(reference.getStoichiometry())

    def flux(self, name: str, start: bool) -> Text:
        """The amount that reactions make of a species."""
        if not self.reacts(name):
            return _ZERO
        text = ""
        for sign, reaction, reference in self.shares[name]:
            factors = [
                part for part in (self.stoichiometry(reference, start), self.refer(reaction, start)) if part != _ONE
            ]
            text += (f" {sign} " if text else sign.strip("+")) + bound(joined("*", PRODUCT, factors), PRODUCT)
        factor = self.species[name].getConversionFactor() or self.model.getConversionFactor()
        total = text, ATOM if text.isidentifier() else SUM
        return joined("*", PRODUCT, [self.refer(factor, start), total]) if factor else total

    def slope(self, name: str, start: bool = False) -> Text:
        if name in self.rates:
            return self.formula(self.rates[name], start)
        flux, volume = self.flux(name, start), self.volume(name)
        if volume and self.by_amount(name):
            dilution = joined("*", PRODUCT, [self.refer(name, start), self.rate_of(volume, start)])
            flux = joined("-", SUM, [flux, dilution])
        return joined("/", PRODUCT, [flux, self.refer(volume, start)]) if volume else flux

    def rate_of(self, name: str, start: bool) -> Text:
        if name in self.assigned or name in self.reactions:
            raise InputError(f"a spec cannot express `rateOf` for `{name}`, which a formula gives")
        word, suffix = ("param", "rate_0") if start else ("let", "rate")
        return self.helper(word, name, suffix, lambda: self.slope(name, start)) if self.varies(name) else _ZERO

    def assignments(self, event: str, values: dict[str, Text]) -> dict[str, str]:
        """By state. An event sets a concentration at the compartment's old size, and a new size keeps the amounts."""
        changes = {spelt(name): text[0] for name, text in values.items() if not self.by_amount(name)}
        for name in self.species:
            volume = self.volume(name)
            if volume and self.by_amount(name) and name in values:
                changes[self.amount(name)] = joined("*", PRODUCT, [values[name], self.refer(volume)])[0]
            elif volume in values and name in self.rates:
                amount = joined("*", PRODUCT, [values.get(name, self.refer(name)), self.refer(volume)])
                changes[spelt(name)] = joined("/", PRODUCT, [amount, values[volume]])[0]
            elif volume in self.assigned and name in self.rates and self.sources(self.assigned[volume]) & {*values}:
                raise InputError(
                    f"the event `{event}` changes the rule for the size of `{volume}`, and a spec cannot carry that "
                    f"over to `{name}`, whose concentration has a rate rule"
                )
        return changes

    def amount(self, name: str) -> str:
        if name not in self._amounts:
            self._amounts[name] = self.fresh(f"{name}_amount")
        return self._amounts[name]

    # The spec's lines.

    def definition(self, function: Any) -> str:
        arguments = [function.getArgument(place).getName() for place in range(function.getNumArguments())]

        def refer(kind: str, name: str) -> Text:
            if kind != "name":
                raise InputError(f"a spec cannot express `{kind.replace('_of', 'Of')}` in `{function.getId()}`")
            return spelt(name), ATOM

        body = self.math.text(function.getBody(), refer)[0]
        return f"def {self.called[function.getId()]}({', '.join(map(spelt, arguments))}) = {body}"

    def declarations(self, name: str, item: Any) -> Iterator[str]:
        own, volume = spelt(name), self.volume(name)
        about = f"  {_quoted(item.getName())}" if item.getName() not in ("", name) else ""
        span = "  range 0..1e100" * (name in self.species)  # no equilibrium has less than nothing
        if name in self.assigned or name in self.reactions:
            yield f"let {own} = {self.value(name, start=False)[0]}{about}"
        elif volume and self.by_amount(name):
            amount = self.amount(name)
            first = joined("*", PRODUCT, [self.refer(name, True), self.refer(volume, True)])
            if item.isSetInitialAmount() and name not in self.starts:
                first = number(item.getInitialAmount())
            yield f"let {own} = {amount} / {spelt(volume)}{about}"
            yield f"state {amount} = {first[0]}{span}"
            yield f"d/dt {amount} = {self.flux(name, start=False)[0]}"
        elif self.varies(name):
            yield f"state {own} = {self.value(name, start=True)[0]}{span}{about}"
            yield f"d/dt {own} = {self.slope(name)[0]}"
        elif self.has_value(name):
            yield f"param {own} = {self.value(name, start=True)[0]}{about}"
        else:
            self.notices.append(f"`{name}` has no value and no use, so it is left out")

    def spec(self) -> str:
        lines = [self.definition(function) for function in self.functions]
        lines += [
            line for name, item in (self.items | self.reactions).items() for line in self.declarations(name, item)
        ]
        events = Events(self, self.events)
        lines += events.memory
        for head, formula in self._pending:  # grows on the way
            lines.append(f"{head} = {formula()[0]}")
        if not any(line.startswith("state") for line in lines):
            clock = self.fresh("elapsed")
            lines += [f'state {clock} = 0  "time; a spec needs a state"', f"d/dt {clock} = 1"]
        title = self.model.getName() or self.model.getId()
        groups = [[f"model {_quoted(title)}"] * bool(title), self.math.definitions]
        groups += [
            [line for line in lines if line.startswith(word)] for word in ("def", "param", "state", "let", "d/dt")
        ]
        return "\n\n".join("\n".join(group) for group in (*groups, events.lines) if group) + "\n"
