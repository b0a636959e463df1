"""The events of the C export: their formulas, and a function that fires them in stoichc's order."""

from string import Template

from stoichc.exchange.listing import EventText

_ARGUMENTS = "double t, const double *y, const double *p, double *out"
_DECLARATIONS = Template("""\
enum { ${m}_EVENTS = $count };

/* What the events of one run have done so far. Set it to all zeros before the run. */
typedef struct {
    double firings[${m}_EVENTS];
    int held[${m}_EVENTS];
} ${m}_history;

/* out has a number for each event: 1 while its condition holds, and else -1. */
void ${m}_triggers($arguments);
/* Applies to y the events that are due at t. Gives the time of the next timed event: HUGE_VAL if there is none, and
 * if the events set each other off without end, -1, or t - 1 where t is below 0. Call it at ${m}_start, at each time
 * that it gives, and just past each change of sign in a trigger, either way. Then start the solver afresh. */
double ${m}_fire(${m}_history *history, double t, double *y, const double *p);
""")
_DRIVER = Template("""\
static void ${m}_schedule($arguments);
static void ${m}_change(int event_, $arguments);

double ${m}_fire(${m}_history *history, double t, double *y, const double *p)
{
    double schedule[2 * ${m}_EVENTS], triggers[${m}_EVENTS];
    ${m}_schedule(t, y, p, schedule);
    for (int fired = 0; fired < ${m}_EVENTS + 1000; fired++) {
        double next = HUGE_VAL;
        int due = -1;
        ${m}_triggers(t, y, p, triggers);
        for (int i = ${m}_EVENTS - 1; i >= 0; i--) {
            const double first = schedule[2 * i], period = schedule[2 * i + 1];
            /* Firings before the start are past. */
            const double late = ${m}_start - 2e-15 * fabs(${m}_start) - first;
            const double count = history->firings[i] + (late <= 0 ? 0 : period == 0 ? 1 : ceil(late / period));
            const double when = count > 0 && period == 0 ? HUGE_VAL : first + count * period;
            history->held[i] = history->held[i] && triggers[i] > 0;
            /* Times that differ only by round-off are one instant. */
            if (when <= t + 2e-15 * fabs(t) || (triggers[i] > 0 && !history->held[i]))
                due = i;
            next = fmin(next, when);
        }
        if (due < 0)
            return next;
        history->held[due] = triggers[due] > 0;
        history->firings[due]++;
        ${m}_change(due, t, y, p, y);
    }
    return fmin(t, 0) - 1;
}
""")


def declarations(prefix: str, events: list[EventText]) -> list[str]:
    return [_DECLARATIONS.substitute(m=prefix, count=len(events), arguments=_ARGUMENTS)] * bool(events)


def driver(prefix: str, events: list[EventText]) -> list[str]:
    return [_DRIVER.substitute(m=prefix, arguments=_ARGUMENTS)] * bool(events)


def formulas(prefix: str, events: list[EventText]) -> list[tuple[str, list[str]]]:
    """The head and the statements of each function. They use the model's names, none of which ends in `_`."""
    triggers, schedule, changes = [], ["/* Each event's first time, or HUGE_VAL, and its period, or 0. */"], []
    for i, event in enumerate(events):
        triggers.append(f"out[{i}] = {f'{event.condition} ? 1 : -1' if event.condition else '-1'};")
        schedule += [f"out[{2 * i}] = {event.first or 'HUGE_VAL'};", f"out[{2 * i + 1}] = {event.period or 0};"]
        changes += [f"if (event_ == {i}) {{", *(f"    out[{s}] = {text};" for s, text in event.changes.items()), "}"]
    return [
        (f"void {prefix}_triggers({_ARGUMENTS})", triggers),
        (f"static void {prefix}_schedule({_ARGUMENTS})", schedule),
        (f"static void {prefix}_change(int event_, {_ARGUMENTS})", changes),
    ] * bool(events)
