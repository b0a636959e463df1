"""An XPPAUT `.ode` file."""

import math
import textwrap

from stoichc.analysis.setting import Setting
from stoichc.errors import listing as in_words
from stoichc.exchange.cautions import cautions_for, jumping_states
from stoichc.exchange.dialect import Dialect, NameMap, Translation
from stoichc.exchange.empty_holders import quotas_of_empty_holders
from stoichc.exchange.late_start import shift_notices, since_start
from stoichc.exchange.listing import Export, comment_lines, listing_of, refuse, refuse_size
from stoichc.exchange.pulses import Pulses, find_pulses
from stoichc.exchange.timing import Timing
from stoichc.exchange.trial_run import SHORTEST_STEP, Trial, power_of_ten, trial_run
from stoichc.exchange.xppaut.events import Flags
from stoichc.exchange.xppaut.frozen import frozen_parameters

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
        "min": "min({},{})",
        "max": "max({},{})",
    },
    "sin cos tan atan atan2 sinh cosh tanh exp delay ln log log10 t pi if then else asin acos heav sign ceil flr ran "
    "abs del_shft max min normal besselj bessely besseli erf erfc hom_bcs shift ishift not int sum of sqrt mod poisson "
    "lgamma set start end nxxqq mouse_x mouse_y mouse_vx mouse_vy " + " ".join(f"arg{n}" for n in range(1, 21)),
    longest_name=9,
    ignores_case=True,
    longest_operand=200,  # it cuts lines at 1,024 characters
    starts_at_zero=True,
)
_MOST_PARAMETERS, MOST_VARIABLES = 290, 1900
_ATOL, _RTOL, _LOOSEST_RTOL = 1e-12, 1e-11, 1e-9
# How far below its own tolerance a state that can cancel to 0 may be pushed, since all share one tolerance; and how far
# where the round-off of a late time feeds into a pulse.
_DEEPEST_SHARE, _DEEPEST_SHARE_IN_PULSES = 1e-12, 1e-7
_LEAST_STORED, _ROUGH = 1e-36, 1e-5
# CVODE gives up after 2,000 steps within one `dt`, which so can hold only this many pulses, steps of ours,
# or changes by a factor of e.
_PULSES_IN_DT, _OUR_STEPS_IN_DT, _FOLDS_IN_DT = 4, 10, 10
# Events are placed on a straight line across `dt`, with an error that falls as its square.
_DTS_WITH_EVENTS, _DTS_IN_OUR_STEP, _MOST_DTS = 200_000, 1000, 20_000_000
_MOST_PULSE_WIDTHS = 2_000_000
# Rows that are closer than this share of their time are not told well apart in XPPAUT's output.
_SINGLE_PRECISION = 1e-6


def export(setting: Setting, stem: str, until: float, points: int) -> Export:
    refuse("XPPAUT", (f"the table of `{forcing.name}`" for forcing in setting.system.forcings))
    frozen = frozen_parameters(setting, _MOST_PARAMETERS)
    notation = Translation(setting, _XPPAUT, {p.node: setting.params[p.label.name] for p in frozen})
    listing = listing_of(setting, notation, until, with_events=False)
    length = until - setting.start
    flags = Flags(setting, _XPPAUT, notation, length)
    pulses = find_pulses(setting, until)
    width = max(pulses.width, length / _MOST_PULSE_WIDTHS) if pulses else math.inf
    refuse_size("XPPAUT", setting, len(listing.parameters), _MOST_PARAMETERS, "parameters")
    variables = len(listing.steps) + len(listing.states) + len(flags.states)
    refuse_size("XPPAUT", setting, variables, MOST_VARIABLES, "states and derived values")
    trial = trial_run(setting, until, pulses)
    tolerances, too_small = _tolerances(setting, trial, length, pulses)
    notices = shift_notices(setting, "XPPAUT", "t") + cautions_for(setting, until, pulses) + trial.notices + too_small
    for line in Timing(setting, until).out_of_turn():
        notices.append(
            f"the event on line {line} can share an instant with timed ones, and XPPAUT may then fire it out of turn; "
            "export to R instead"
        )
    if frozen:
        families = in_words(dict.fromkeys(f"`{parameter.label.family}`" for parameter in frozen), most=6)
        notices.append(
            f"XPPAUT takes {_MOST_PARAMETERS} parameters only, so the values of {families} are in the formulas"
        )
    if pulses and pulses.width < width:
        notices.append(
            f"XPPAUT may step over a pulse that lasts {pulses.width:.2g}, as steps that short would take too long; "
            "export a shorter run, or to R"
        )
    wanted = max(length / width / _PULSES_IN_DT, trial.steps / _OUR_STEPS_IN_DT)
    wanted = max(wanted, min(length * trial.fastest_growth / _FOLDS_IN_DT, _DTS_WITH_EVENTS))
    if quotas_of_empty_holders(setting):  # they jump at the start
        wanted = max(wanted, _DTS_WITH_EVENTS)
    if setting.system.events:
        wanted = max(wanted, _DTS_WITH_EVENTS, _DTS_IN_OUR_STEP * trial.steps, flags.least_checks(width, trial))
    if wanted > _MOST_DTS:
        notices.append("XPPAUT may misplace or miss events, which come too fast for so long a run; export to R instead")
    dts_in_row = max(1, math.ceil(min(wanted, _MOST_DTS) / (points - 1)))
    remarks = [f"{e.name}: {e.remark}" for e in (*listing.states, *listing.derived, *listing.parameters) if e.remark]
    helpers = [*(_pacer(notation.names, pulses, width) if pulses else []), *flags.lines()]
    time, clock = _first_column(setting, notation.names, length / (points - 1))
    helpers += clock
    shown = textwrap.wrap(" ".join([time, *(entry.name for entry in listing.states)]), 100)
    lines = [
        # XPPAUT acts on `#include` and `#done` wherever they stand in a line.
        *(f"# | {line.replace('#', '# ')}" for line in (*listing.heading, *comment_lines(notices), *remarks)),
        *(f"par {entry.name}={entry.value!r}" for entry in listing.parameters),
        *(f"{entry.name}={entry.formula.replace(' ', '')}" for entry in listing.steps),
        *(f"d{entry.name}/dt={entry.formula.replace(' ', '')}" for entry in listing.states),
        *(f"init {entry.name}={entry.value!r}" for entry in listing.states),
        *helpers,
        *(f"only {names.replace(' ', ',')}" for names in shown if helpers),
        "# | XPPAUT gives CVODE toler as the absolute tolerance and atoler as the relative one: swap them for another",
        "# | method. toler follows the smallest state of this run; lower it for a state that becomes much smaller.",
        f"@ meth=cvode, {tolerances}, bound=1e30, maxstor={points + 10}",
        *_timing(length, length / (points - 1), dts_in_row, flags.mark_stop),
        "done",
    ]
    text = "\n".join(line.replace("[", "(").replace("]", ")") for line in lines) + "\n"
    unnamed = {parameter.label.name for parameter in frozen}
    return Export({".ode": text}, {old: new for old, new in notation.names.items() if old not in unnamed}, notices)


def _tolerances(setting: Setting, trial: Trial, length: float, pulses: Pulses | None) -> tuple[str, list[str]]:
    """XPPAUT has one absolute tolerance for all states, and keeps its results in single precision."""
    cancelling, share = trial.sizes[~trial.relative], _DEEPEST_SHARE_IN_PULSES if pulses else _DEEPEST_SHARE
    atol = _ATOL * min(1, max(trial.sizes.min(), share * cancelling.min() if len(cancelling) else 0.0))
    rtol = _RTOL
    if jumping_states(setting) or (pulses and len(pulses.jumps)):
        atol = max(atol, SHORTEST_STEP * length * trial.speeds[~trial.relative].max(initial=0))
        rtol = min(max(rtol, SHORTEST_STEP * length * trial.fastest_growth), _LOOSEST_RTOL)
    lost = (atol > _ROUGH * trial.sizes) | ((trial.peaks > 0) & (trial.peaks < _LEAST_STORED))
    names = [f"`{name}`" for name, is_lost in zip(setting.names.states.all, lost, strict=True) if is_lost]
    notice = f"XPPAUT cannot follow values as small as those of {in_words(names, most=4)}; export to R instead"
    return f"toler={power_of_ten(atol)}, atoler={power_of_ten(rtol)}", [notice] * bool(names)


def _first_column(setting: Setting, names: NameMap, spacing: float) -> tuple[str, list[str]]:
    """The name of the output's time, and the lines that it needs."""
    if not setting.start:
        return "t", []
    if _SINGLE_PRECISION * abs(setting.start) > spacing:
        return "t", ["# | The first column is the time since the start, as XPPAUT keeps too few digits for t itself."]
    time = names.fresh("time")
    return time, [f"aux {time}={since_start(setting, 't').replace(' ', '')}"]


def _pacer(names: NameMap, pulses: Pulses, width: float) -> list[str]:
    """XPPAUT has no limit on CVODE's steps. But to follow a wave to 1e-11, it takes about 50 steps in a radian.

    The wave is so high that the absolute tolerance never counts.
    """
    lines = [f"# | {line.replace('#', '# ')}" for line in comment_lines([pulses.doubt])]
    if math.isfinite(width):
        pacer, brief = names.fresh("pacer"), names.fresh("briefest")
        lines += [
            f"# | {pacer} is no part of the model. At these tolerances, it keeps the steps too short to pass over a",
            f"# | pulse that lasts for the time {brief}. With a fixed step, keep dt below that.",
            f"par {brief}={width:.2g}",
            f"d{pacer}/dt=1e20*cos(t/(10*{brief}))/(10*{brief})",
            f"init {pacer}=2e20",
        ]
    return lines


def _timing(length: float, spacing: float, dts_in_row: int, mark_stop: list[str]) -> list[str]:
    dt = spacing / dts_in_row
    least = f", dtmin={power_of_ten(dt / 10)}" * (dt < 1e-3)  # it does not start if dt is below dtmin
    if dts_in_row == 1:
        return [f"@ total={length!r}, dt={dt!r}{least}"]
    return [
        "# | dt must stay short, and CVODE ignores nout. So a section in time keeps a row for each poipln.",
        "# | The flag adds the first row, just after any events of the start.",
        f"global 1 t/{1e-8 * dt:.1g}-1 {{{';'.join(['out_put=1', *mark_stop])}}}",
        f"@ total={length + dt!r}, dt={dt!r}{least}",
        f"@ poimap=section, poivar=t, poipln={spacing!r}",
    ]
