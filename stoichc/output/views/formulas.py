"""Closed forms, as text or LaTeX."""

from stoichc.analysis.setting import Setting
from stoichc.analysis.symbolic import PARTS, Case, ClosedForms, Entry, Part, latex_of
from stoichc.errors import printable
from stoichc.output import communities, terminal
from stoichc.output.equations.latex import escape, symbol

_LEGEND = (
    "Each line uses the lines above it. An equilibrium is stable where its conditions hold and no invasion rate is "
    "above 0. Every formula was checked numerically at these parameters."
)


def _title(case: Case, setting: Setting) -> str:
    who = communities.community(setting, case.present) if setting.system.species else "equilibrium"
    limits = terminal.bracketed(communities.limits(setting, case.limitation))
    return f"{who}{limits}: {case.stability or 'not feasible'} at these parameters"


def _captions(entry: Entry) -> dict[Part, str]:
    return {
        "equilibrium": "Equilibrium",
        "jacobian": f"Jacobian, in the order {', '.join(entry['residents'])}; other entries are 0",
        "coefficients": "Routh-Hurwitz coefficients",
        "invasion": "Invasion rates",
    }


def text(result: ClosedForms) -> str:
    where = {name: formula for entry in result.entries for name, formula in entry["where"].items()}
    blocks = []
    for number, (case, entry) in enumerate(zip(result.cases, result.entries, strict=True), 1):
        lines = terminal.paragraph(f"{number}. {_title(case, result.setting)}", hanging="   ")
        before = result.entries[number - 2]
        twin = number > 1 and entry["present"] == before["present"] and all(entry[p] == before[p] for p in PARTS[2:])
        for part, caption in _captions(entry).items():
            if twin and entry["jacobian"] and part != "equilibrium":
                lines.append(f"  The rest is as in {number - 1}.")
                break
            lines += terminal.paragraph(caption, "  ") * bool(entry[part])
            sign = ":" if part == "invasion" else " ="
            lines += [_line(f"    {name}{sign} ", formula) for name, formula in entry[part].items()]
            if part == "coefficients" and entry["conditions"]:
                lines += ["  Conditions", "    each coefficient > 0"]
                lines += [_line("    ", condition) for condition in entry["conditions"][len(entry[part]) :]]
        blocks.append(lines + [line for note in case.notes for line in terminal.paragraph(note, "  ")])
    throughout = ["Throughout", *(_line(f"    {name} = ", formula) for name, formula in where.items())] * bool(where)
    return terminal.sections(terminal.heading(result.setting), throughout, *blocks, terminal.paragraph(_LEGEND))


def _line(prefix: str, formula: str) -> str:
    return terminal.wrap_formula(printable(prefix), printable(formula))


def document(result: ClosedForms) -> str:
    """States and the values that depend on them have a star."""
    names, parts = result.setting.names, []
    for case, entry in zip(result.cases, result.entries, strict=True):
        parts.append(rf"\paragraph{{{escape(_title(case, result.setting))}}}")
        if found := case.derivation:
            steps = [step for part in PARTS for step in getattr(found, part)]
            starred = {str(name) for name, _ in found.equilibrium} & set(names.reported)
            shown = {
                name: f"{{{symbol(str(name).replace('`', ''))}{'^*' * (str(name) in starred)}}}"
                for name in set().union(*(side.free_symbols for step in steps for side in step))
            }
            rows = [
                f"{shown[name]} &= {latex_of(formula, shown)}"
                for name, formula in steps[: len(steps) - len(found.invasion)]
            ]
            rows += [rf"0 &< {latex_of(condition, shown)}" for condition in found.conditions[len(found.coefficients) :]]
            rows += [
                rf"\frac{{\dot{shown[name]}}}{shown[name]} &= {latex_of(rate, shown)}" for name, rate in found.invasion
            ]
            parts += [escape(_captions(entry)["jacobian"]) + "."] * bool(found.jacobian)
            parts += ["\\begin{align*}\n  " + " \\\\\n  ".join(rows) + "\n\\end{align*}"] * bool(rows)
        parts += [escape(note) + "." for note in case.notes]
    return "\n".join([*parts, "", r"All $A_k$ must be positive. " + _LEGEND])
