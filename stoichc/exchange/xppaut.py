"""An XPPAUT `.ode` file."""

from stoichc.analysis.setting import Setting
from stoichc.compiler.notation import ATOM, SUM, Text
from stoichc.exchange.dialect import Dialect, Translation
from stoichc.exchange.listing import Export, events_in, listing_of, refuse

_XPPAUT = Dialect(
    {
        "lt": "({}<{})",
        "le": "({}<={})",
        "and": "({}&{})",
        "or": "({}|{})",
        "not": "(not{})",
        "truth": "{}",
        "test": "(({})!=0)",
        "if": "(if{}then({})else({}))",
        "log": "ln({})",
        "floor": "flr({})",
    },
    "sin cos tan atan atan2 sinh cosh tanh exp delay ln log log10 t pi if then else asin acos heav sign ceil flr ran "
    "abs del_shft max min normal besselj bessely besseli erf erfc hom_bcs shift ishift not int sum of sqrt mod poisson "
    "lgamma set start end nxxqq mouse_x mouse_y mouse_vx mouse_vy " + " ".join(f"arg{n}" for n in range(1, 21)),
    longest_name=9,
    ignores_case=True,
)
_MOST_PARAMETERS, _MOST_VARIABLES = 290, 1900
_LONGEST_PART = 200


class _ShortLines(Translation):
    """XPPAUT cuts long lines, so a long formula is given in named parts."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting, _XPPAUT)
        self.parts: list[tuple[int, str]] = []
        self._node = 0

    def _short(self, text: Text) -> Text:
        if len(text[0]) <= _LONGEST_PART:
            return text
        name = self.names.fresh(f"part{len(self.parts) + 1}")
        self.parts.append((self._node, f"{name}={text[0]}"))
        return name, ATOM

    def _print(self, node: int) -> Text:
        op, args, self._node = self.graph.ops[node], self.graph.args[node], node
        if op not in ("add", "min", "max"):
            return self._short(super()._print(node))
        text = self._texts[args[0]]
        for term in (self.operand(arg, SUM) for arg in args[1:]):
            added = f"{text[0]}{'+' * (term[0] != '-')}{term}", SUM
            text = self._short(added if op == "add" else self.function(op, [text[0], term], ()))
        return text


def export(setting: Setting, stem: str, until: float, points: int) -> Export:
    system = setting.system
    refuse("XPPAUT", [*events_in(setting), *(f"the table of `{forcing.name}`" for forcing in system.forcings)])
    notation = _ShortLines(setting)
    listing = listing_of(setting, notation)
    nodes = {item.label: item.node for group in (system.parameters, system.values) for item in group}
    named = [(nodes[entry.label], f"{entry.name}={entry.formula}") for entry in listing.derived]
    fixed = [line for _, line in sorted([*notation.parts, *named], key=lambda item: item[0])]
    if len(listing.parameters) > _MOST_PARAMETERS:
        refuse("XPPAUT", [f"more than {_MOST_PARAMETERS} parameters"])
    if len(fixed) + len(listing.states) > _MOST_VARIABLES:
        refuse("XPPAUT", [f"more than {_MOST_VARIABLES} states and derived values"])
    remarks = [f"{e.name}: {e.remark}" for e in (*listing.states, *listing.derived, *listing.parameters) if e.remark]
    lines = [
        # XPPAUT acts on `#include` and `#done` wherever they stand in a line.
        *(f"# | {line.replace('#', '# ')}" for line in (*listing.heading, *remarks)),
        *(f"par {entry.name}={entry.value!r}" for entry in listing.parameters),
        *(line.replace(" ", "") for line in fixed),
        *(f"d{entry.name}/dt={entry.formula.replace(' ', '')}" for entry in listing.states),
        *(f"init {entry.name}={entry.value!r}" for entry in listing.states),
        f"@ meth=cvode, toler=1e-11, atoler=1e-13, bound=1e30, maxstor={points + 10}",
        f"@ total={until!r}, dt={until / (points - 1)!r}",
        "done",
    ]
    return Export(
        {".ode": "\n".join(line.replace("[", "(").replace("]", ")") for line in lines) + "\n"}, notation.names
    )
