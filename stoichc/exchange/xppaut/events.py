"""Events as XPPAUT's `global` flags.

XPPAUT looks at a flag after each `dt`, and fires it where a straight line between the two values crosses 0. It misses
a crossing that falls on the end of a `dt`. Its assignments take effect one by one, and its named values are out of
date while it makes them.

After a flag has fired, so do those that it has made positive, but not one that was to fire later in the same `dt`:
that one is lost. So a condition has a flag that only stops the run, and others that can fire at nothing but a stop.
"""

import math
from collections import Counter

import numpy as np

from stoichc.analysis.initial import initial_state
from stoichc.analysis.setting import Setting
from stoichc.compiler.notation import ATOM, Text
from stoichc.compiler.system import Event
from stoichc.exchange.dialect import Dialect, Part, Translation
from stoichc.exchange.formula_values import following, values_of
from stoichc.exchange.late_start import is_past, wait_formula
from stoichc.exchange.listing import refuse
from stoichc.exchange.trial_run import Trial

_MOST_FLAGS, _MOST_FUNCTIONS, _MOST_ASSIGNMENTS = 199, 50, 20
_LONGEST_FORMULA, _LONGEST_LINE = 200, 1000
# A timed event fires early by this share of the run, and by as much again for each event that is written after it.
_EARLY = 2e-10
_CHECKS_IN_A_PAUSE = 200
_WORDS = ("above", "passed", "stops", "fires", "rearms", "stopped", "go", "u", "v", "w")
# Of a condition: u is its margin, v whether it is armed, and w its level. One that has `passed` stops the run near the
# end of the `dt`, but not again and again if it has passed at the very end.
_FUNCTIONS = (
    "{above}({u})=if({u}>0)then(max({u},1e-9))else(min({u},-1e-9))",
    "{passed}({u},{w})=({u}<{w})|(({u}>0)&({w}<0))",
    "{stops}({u},{v},{w})=if({v}>0.5)then(if((t>{stopped})|({u}<0))then({u})else(-1e-20))"
    "else(if({passed}({u},{w})&(t>({stopped}+{early:.3g})))then(1e-3)else(-1))",
    "{fires}({u},{v},{w})=if((t=={stopped})&({v}>0.5)&({u}>={w}))then(1)else(-1)",
    "{rearms}({u},{v},{w})=if((t=={stopped})&({v}<0.5)&{passed}({u},{w}))then(1)else(-1)",
)


class _FromStates(Translation):
    """Formulas in states and parameters only, with their parts as functions."""

    def __init__(self, setting: Setting, dialect: Dialect, outer: Translation) -> None:
        forms = {**dialect.forms, "le": "(1-({}>{}))", "test": "(abs({})>0)"}  # a flag's actions are split at any `=`
        super().__init__(setting, dialect._replace(forms=forms, longest_operand=_LONGEST_FORMULA // 2), outer.frozen)
        self.names = outer.names
        self._following = {parameter.node for parameter in following(setting)}

    def _is_derived(self, node: int) -> bool:
        return self.graph.ops[node] == "named" or (node in self._following and node not in self.frozen)

    def text(self, root: int) -> str:
        for node in self.graph.below([root], lambda node: self.graph.ops[node] != "param" or self._is_derived(node)):
            self.formula(node)
        return self.short(self.formula(root))

    def short(self, formula: str) -> str:
        formula = formula.replace(" ", "")
        return formula if len(formula) <= _LONGEST_FORMULA else self.part(0, formula)[0]

    def part(self, node: int, formula: str) -> Text:
        self.parts.append(Part(node, self.names.fresh(f"now{len(self.parts) + 1}"), formula.replace(" ", "")))
        return f"{self.parts[-1].name}(0)", ATOM

    def _print(self, node: int) -> Text:
        return self._texts[self.graph.args[node][0]] if self._is_derived(node) else super()._print(node)


class Flags:
    """`states` are the initial values of what the flags have to remember. Any other flag must `mark_stop` too."""

    def __init__(self, setting: Setting, dialect: Dialect, notation: Translation, length: float) -> None:
        names = notation.names
        self._setting, self._graph, self._names, self._length = setting, setting.system.graph, names, length
        self._notation = _FromStates(setting, dialect, notation)
        self._start = {index: np.array(value) for index, value in enumerate(initial_state(setting)[0])}
        self._words = {word: names.fresh(word) for word in _WORDS if setting.system.events}
        self._flags: list[str] = []
        self._spares: list[str] = []
        self.states: dict[str, int] = {}
        events = [event for event in setting.system.events if not is_past(setting, event)]
        self.mark_stop = [f"{self._words['stopped']}=t"] if events else []
        if events:
            self.states |= {self._words["stopped"]: -1, self._words["go"]: 0}
            self._flags.append(f"global 0 t {{{self.mark_stop[0]}}}")
        for number, event in enumerate(events, 1):
            if event.condition is None:
                self._timed(number, event, len(events) + 1 - number)
            else:
                self._conditional(number, event, event.condition)
        if len(self._flags) > _MOST_FLAGS:
            line, count = Counter(event.line for event in events).most_common(1)[0]
            many = f" (line {line} has {count:,} of them)" * (count > 1)
            refuse("XPPAUT", [f"events that need more than {_MOST_FLAGS} of its flags{many}"])
        if len(self._notation.parts) + len(_FUNCTIONS) > _MOST_FUNCTIONS:
            refuse("XPPAUT", [f"events with formulas so long that they need over {_MOST_FUNCTIONS} of its functions"])

    def lines(self) -> list[str]:
        if not self._flags:
            return []
        return [
            "# | The events. Each is placed by a straight line across dt, so lower dt if the rates become faster.",
            "# | If events with conditions fall on one instant with others, their order can differ from the spec's.",
            *(function.format(early=_EARLY * self._length, **self._words) for function in _FUNCTIONS),
            *(f"{part.name}({self._words['u']})={part.formula}" for part in self._notation.parts),
            *(line for name, value in self.states.items() for line in (f"d{name}/dt=0", f"init {name}={value}")),
            *self._flags,
        ]

    def least_checks(self, briefest_pulse: float, trial: Trial) -> float:
        """How often the flags must be looked at, so that they are nearly straight and cannot fire twice in between."""
        events, graph = self._setting.system.events, self._graph
        pauses = [self._at_start(event.period) for event in events if event.period is not None]
        conditions = [event.condition for event in events if event.condition is not None]
        watched = [graph.data[node] for node in graph.below(conditions) if graph.ops[node] == "state"]
        pauses += [trial.peaks[i] / trial.speeds[i] for i in watched if trial.peaks[i] and trial.speeds[i]]
        return float(_CHECKS_IN_A_PAUSE * self._length / min([*pauses, briefest_pulse if conditions else math.inf]))

    def _at_start(self, node: int) -> float:
        return float(values_of(self._setting, [node], np.array(self._setting.start), self._start)[node])

    def _memory(self, name: str, value: int = 0) -> str:
        name = self._names.fresh(name)
        self.states[name] = value
        return name

    def _timed(self, number: int, event: Event, rank: int) -> None:
        assert event.first is not None
        count, early = self._memory(f"count{number}"), _EARLY * self._length
        first = wait_formula(self._setting, event, self._notation.text).replace(" ", "")
        if event.period is None:
            test = f"if({count}>0.5)then(1)else((t-({first}))/{early:.3g}+{rank})"
        else:
            test = f"(t-({first})-{count}*({self._notation.text(event.period)}))/{early:.3g}+{rank}"
        started = f"if((t==0)&({self._words['stopped']}<0))then(-1)else({test})"
        self._flag(started, [*self._assignments(event), f"{count}={count}+1", *self.mark_stop])

    def _conditional(self, number: int, event: Event, condition: int) -> None:
        """The line can fall short of the crossing. So `level` keeps the margin at the stop, which stands for 0 until
        the margin is above 0 or below it. An event does nothing if an earlier one of its instant has undone it.
        """
        armed, level = self._memory(f"armed{number}", 1), self._memory(f"level{number}")
        margin, go = self._margin(event, condition), self._words["go"]
        stops, fires, rearms = (f"{self._words[w]}({margin},{armed},{level})" for w in ("stops", "fires", "rearms"))
        self._flag(stops, [f"{level}=if({armed}>0.5)then(min({margin},0))else({level})", *self.mark_stop])
        actions = [f"{go}=1-({margin}<{level})", *self._assignments(event, go), f"{armed}=1-{go}"]
        self._flag(fires, [*actions, f"{level}={go}*{level}"])
        self._flag(rearms, [f"{armed}=({margin}<0)", f"{level}=0"])

    def _margin(self, event: Event, condition: int) -> str:
        """A formula that is above 0 where the condition holds, and passes steadily through 0 but is never 0."""
        graph, notation, above = self._graph, self._notation, self._words["above"]
        margins: dict[int, str] = {}
        for node in graph.below([condition], lambda node: graph.ops[node] in ("and", "or", "not", "named")):
            op, args = graph.ops[node], graph.args[node]
            if op == "and" and [graph.ops[arg] for arg in args] == ["le", "le"]:
                self._check_equality(event, node)
            if op in ("lt", "le"):
                low, high = args if op == "lt" else args[::-1]
                difference = f"(({notation.text(high)})-({notation.text(low)}))/{self._scale(args):.1g}"
                text = f"{above}({difference})" if op == "lt" else f"(-{above}({difference}))"
            elif op in ("and", "or"):
                text = f"{'min' if op == 'and' else 'max'}({margins[args[0]]},{margins[args[1]]})"
            elif op in ("not", "named"):
                text = f"(-{margins[args[0]]})" if op == "not" else margins[args[0]]
            else:
                text = "1" if graph.value(node) else "(-1)"
            margins[node] = notation.short(text)
        return margins[condition]

    def _check_equality(self, event: Event, node: int) -> None:
        """`a <= b and b <= a` holds for an instant only, unless its sides change by events alone."""
        graph, states = self._graph, self._setting.system.states
        one, other = (graph.args[arg] for arg in graph.args[node])
        for leaf in graph.below([node]) if one == other[::-1] else ():
            if graph.ops[leaf] == "time" or (
                graph.ops[leaf] == "state" and states[graph.data[leaf]].rate != graph.zero
            ):
                refuse("XPPAUT", [f"`==` or `!=` on a changing value in the event on line {event.line}; use `>=`"])

    def _scale(self, sides: tuple[int, ...]) -> float:
        """The size of what is compared: best of all, that of a fixed threshold."""
        sizes = (abs(self._at_start(side)) for side in sorted(sides, key=self._graph.varies.__getitem__))
        return next((size for size in sizes if 0 < size < math.inf), 1.0)

    def _assignments(self, event: Event, only_if: str = "") -> list[str]:
        """A new value waits in a spare state for as long as a later formula needs the old one."""
        graph, states = self._graph, self._setting.system.states
        changes = list(event.changes.items())
        at_once, afterwards, used_later = list[str](), list[str](), set[int]()
        for state, node in reversed(changes):
            name = target = self._names[states[state].label.name]
            if states[state].node in used_later:
                if len(afterwards) == len(self._spares):
                    self._spares.append(self._memory(f"spare{len(self._spares) + 1}"))
                target = self._spares[len(afterwards)]
                afterwards.append(f"{name}={target}")
            value = self._notation.text(node)
            at_once.append(f"{target}=if({only_if})then({value})else({name})" if only_if else f"{target}={value}")
            used_later.update(graph.below([node]))
        return at_once[::-1] + afterwards

    def _flag(self, test: str, actions: list[str]) -> None:
        """Flags with the same test fire together and in order, so a long list of actions is shared among several."""
        head, groups = f"global 1 {self._notation.short(test)} ", [list[str]()]
        for action in actions:
            if len(groups[-1]) == _MOST_ASSIGNMENTS or len(head + ";".join([*groups[-1], action])) > _LONGEST_LINE:
                groups.append([])
            groups[-1].append(action)
        self._flags += [f"{head}{{{';'.join(group)}}}" for group in groups]
