"""Integration, side by side. Each side runs at the loosest tolerance at which it is accurate enough."""

import sys
from typing import NamedTuple

import numpy as np
from cases import errors
from sides import CyRK, Heyoka, Numbalsoda, Stoichc, best_time, peers

MEDIAN, WORST = 1e-6, 1e-3
LADDER = (1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 3e-9, 1e-9, 3e-10, 1e-10, 3e-11, 1e-11, 1e-12)


class Result(NamedTuple):
    rtol: float
    seconds: float
    median: float
    worst: float

    @property
    def passes(self):
        return self.median <= MEDIAN and self.worst <= WORST


def reference(case, times):
    side = Numbalsoda(case) if case.stiff else CyRK(case, "DOP853")
    return side.solve(case.points, times, 1e-13)


def measure(side, times, expected, rtol, seconds=0.0):
    points, expected = np.ascontiguousarray(side.case.points[:: side.stride]), expected[:: side.stride]
    if isinstance(side, Heyoka | Stoichc) or rtol == 1e-8:
        side.solve(points[:1], times, rtol)  # compiling is not timed
    taken, y = best_time(lambda: side.solve(points, times, rtol), seconds)
    found = errors(y[:, -1], expected[:, -1]) if len(times) == 2 else errors(y[0], expected[0])[1:]
    return Result(rtol, (side.seconds or taken) / len(points), np.median(found), found.max())


def loosest(side, times, expected):
    """From rtol 1e-8, tightens until it passes or loosens until it fails. Gives that result, and the one at 1e-8."""
    place = LADDER.index(1e-8)
    best = nominal = measure(side, times, expected, 1e-8, seconds=0.4)
    for rtol in LADDER[:place][::-1] if nominal.passes else LADDER[place + 1 :]:
        result = measure(side, times, expected, rtol)
        if result.passes or not nominal.passes:
            best = result
        if result.passes != nominal.passes:
            break
    return measure(side, times, expected, best.rtol, seconds=0.4) if best is not nominal else best, nominal


def race(case, outputs=2, ladder=()):
    """By side: its result at equal error, at rtol 1e-8, and at each tolerance of `ladder`."""
    times = np.linspace(0.0, case.until, outputs)
    expected, table = reference(case, times), {}
    for name, (kind, method) in ({"stoichc": (Stoichc, None)} | peers(case)).items():
        print(f"  {case.name}: {name}", file=sys.stderr)
        side = kind(case, method)
        equal, nominal = loosest(side, times, expected)
        table[name] = (equal, nominal, [measure(side, times, expected, rtol, seconds=0.1) for rtol in ladder])
    return table


def report(title, table):
    ours, ours_nominal, _ = table["stoichc"]
    lines = [
        f"### {title}\n",
        "| side | rtol | µs | error, median / max | ratio | µs at rtol 1e-8 | its error | ratio |",
        "|---|---|--:|---|--:|--:|---|--:|",
    ]
    for name, (equal, nominal, _) in sorted(table.items(), key=lambda item: item[1][0].seconds):
        cells = [
            f"{r.seconds * 1e6:,.0f} | {r.median:.0e} / {r.worst:.0e} | {r.seconds / own.seconds:.1f}"
            for r, own in ((equal, ours), (nominal, ours_nominal))
        ]
        lines.append(f"| {name} | {f'{equal.rtol:.0e}' if equal.passes else 'never'} | {' | '.join(cells)} |")
    return "\n".join(lines)


def draw(table, path):
    from matplotlib.figure import Figure

    ax = Figure(figsize=(7.5, 4.2), layout="constrained").subplots()
    for place, (name, (_, _, curve)) in enumerate(table.items()):
        style = {"color": "k", "linewidth": 2.5} if name == "stoichc" else {"linewidth": 1.2}
        ax.loglog(
            [r.median for r in curve],
            [r.seconds * 1e6 for r in curve],
            marker="osD^vP*X<>"[place],
            ms=4,
            label=name,
            **style,
        )
    ax.axvline(MEDIAN, color="0.8", zorder=0)
    ax.set(xlabel="median error", ylabel="µs a run, one thread", title="Sweep of hall2004_quota")
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
    ax.figure.savefig(path, dpi=90)
