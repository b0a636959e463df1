"""How fast each absent population would grow while rare: at rest, and along an orbit."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from stoichc.analysis.arrays import Array, Bools, Ints, marked
from stoichc.analysis.attractors import Orbit, floquet_exponent
from stoichc.analysis.following.numerics import TRACE, Dense, Field, Flow, Matrix, blocks_of, perron
from stoichc.analysis.pointwise import NOISE

_SMALL_BLOCK = 24
_MOST_ITERATIONS, _MOST_WINDOWS, _STEPS_BETWEEN_RESCALINGS = 300, 60, 200
_PHASES = 5


class Invader(NamedTuple):
    """The `states` of a population, their `shape` while it is rare, and the states and values of its `quotas` then."""

    states: Ints
    rate: float
    shape: Array
    quotas: tuple[Ints, Array]
    error: float = 0.0


def _quotas_of(field: Field, states: Ints) -> Ints:
    layout = field.layout
    return np.flatnonzero(layout.is_quota & marked(states.tolist(), layout.size)[layout.holder])


def _relaxed(
    y: Array, states: Ints, linearise: Callable[[Array], tuple[Array, Matrix]], counted: Bools
) -> tuple[Array, float] | None:
    """Implicit steps in the logarithms of these states, ever longer, until the `counted` all grow at one rate and the
    others rest. `linearise` gives their relative slopes, and the Jacobian of those."""
    y, pace, last = y.copy(), 0.0, np.inf
    for _ in range(_MOST_ITERATIONS):
        relative, matrix = linearise(y)
        if not (np.isfinite(relative).all() and matrix.is_finite):
            return None
        shares = y[states] * counted / (y[states] @ counted or 1.0)
        rate, norm = float(shares @ relative), float(matrix.row_sizes().max())
        miss = float(np.abs(relative - rate * counted).max())
        if miss <= 4 * NOISE * norm + 1e-11 * abs(rate):
            return y, rate
        pace = max(pace * min(0.5, miss / last) if pace else miss, 1e-12 * norm)
        for _ in range(30):
            try:
                solve = matrix.solver(pace)
            except np.linalg.LinAlgError:
                return None
            step, along = np.real(solve(np.column_stack([relative - rate * counted, counted]))).T
            step = step - along * ((shares @ step) / (shares @ along) if counted.any() else 0)
            if step.min() > -0.9 and step[~counted].max(initial=0) < 2:
                break
            pace *= 4
        y[states] *= 1 + step
        if counted.any():
            own = states[counted]
            y[own] = np.maximum(y[own] * (TRACE / y[own].max()), TRACE * 1e-150)
        last = miss
        if np.abs(step).max() < 1e-11 and pace < 1e-6 * norm:
            return y, rate
    return None


def _steady_shape(field: Field, y: Array, states: Ints, counted: Bools) -> tuple[Array, float] | None:
    def linearise(y: Array) -> tuple[Array, Matrix]:
        relative = field.slopes(y)[states] / y[states]
        return relative, field.jacobian(y).among(states).scaled(1 / y[states], y[states]).less(relative * counted)

    return _relaxed(y, states, linearise, counted)


def with_steady_quotas(field: Field, y: Array, absent: Bools) -> tuple[Array, bool]:
    """With the quotas of the absent at rest, and whether they have any."""
    layout = field.layout
    quotas = np.flatnonzero(layout.is_quota & absent[layout.holder] & ~layout.excluded)
    if not len(quotas):
        return y, True
    guess = y.copy()
    guess[quotas] = np.where((y > 1e-9 * field.typical) & (y < 1e9 * field.typical), y, field.typical)[quotas]
    found = _steady_shape(field, guess, quotas, np.zeros(len(quotas), bool))
    return (found[0], True) if found else (y, False)


def _linked_block(field: Field, y: Array, linked: Ints, t: float | None = None) -> Matrix:
    matrix = field.jacobian(y, t).among(linked)
    if matrix.is_finite:
        return matrix
    return field.jacobian(np.where((y == 0) & ~field.layout.excluded, TRACE, y), t).among(linked)


def _leading(matrix: Matrix, guess: Array | None) -> tuple[float, Array]:
    if not matrix.is_finite:
        return np.nan, np.ones(matrix.size)
    if matrix.size > _SMALL_BLOCK:
        return perron(matrix, guess)
    values, vectors = np.linalg.eig(matrix.dense())
    rate, shape = float(values.real.max()), np.abs(vectors[:, values.real.argmax()])
    return rate * (abs(rate) > NOISE * np.abs(values).max()), shape / shape.max()


def _alone(field: Field, y: Array, state: int, rate: float, error: float = 0.0) -> Invader:
    states = np.array([state])
    quotas = _quotas_of(field, states) if field.layout.is_quota.any() else states[:0]
    return Invader(states, rate, np.ones(1), (quotas, y[quotas]), error)


def invaders_at_rest(field: Field, y: Array, absent: Bools, earlier: Sequence[Invader] = ()) -> list[Invader]:
    """The quotas of the absent must be at rest. The shapes of `earlier` invaders are first guesses."""
    layout, seen, found = field.layout, field.values(y), []
    for state in np.flatnonzero(absent & layout.per_capita & ~layout.excluded).tolist():
        rate = float(seen.values.rates[state])
        if np.isnan(rate):
            rate = float(field.values(np.where(np.arange(len(y)) == state, TRACE, y)).values.rates[state])
        found.append(_alone(field, y, state, 0.0 if abs(rate) <= NOISE * seen.sizes.rates[state] < np.inf else rate))
    if not (linked := np.flatnonzero(absent & ~layout.per_capita & ~layout.excluded)).size:
        return found
    matrix, guesses = _linked_block(field, y, linked), {one.states.tobytes(): one for one in earlier}
    if len(linked) <= 4 * _SMALL_BLOCK:
        matrix = Dense(matrix.dense())
    for block in blocks_of(matrix.links(), len(linked)):
        states, guess = linked[block], guesses.get(linked[block].tobytes())
        rate, shape = _leading(matrix.among(block), guess.shape if guess else None)
        quotas = _quotas_of(field, states)
        invader = Invader(states, rate, shape, (quotas, y[quotas]))
        found.append(_with_mixing_quotas(field, y, guess or invader) if len(quotas) and len(states) > 1 else invader)
    return found


def _seeded(y: Array, invader: Invader) -> Array:
    y = y.copy()
    y[invader.states], y[invader.quotas[0]] = TRACE * np.maximum(invader.shape, 1e-100), invader.quotas[1]
    return y


def _with_mixing_quotas(field: Field, y: Array, guess: Invader) -> Invader:
    """Biomass carries its quota along, so the shape bears on the quotas, and they on the shape."""
    quotas = guess.quotas[0]
    states = np.union1d(guess.states, quotas)
    if found := _steady_shape(field, _seeded(y, guess), states, ~field.layout.is_quota[states]):
        return Invader(guess.states, found[1], found[0][guess.states] / TRACE, (quotas, found[0][quotas]))
    speed = float(field.jacobian(y).among(guess.states).row_sizes().max())
    return _by_running(Flow(field, y, 1e-8), y, 0.0, 100 / speed, guess, widening=1.3)


def _by_running(flow: Flow, y: Array, t: float, span: float, guess: Invader, widening: float = 1.0) -> Invader:
    """Lets a trace of it grow over the same stretch of the residents' run, again and again."""
    states, fine, rates = guess.states, marked(guess.states.tolist(), len(y)), []
    for _ in range(_MOST_WINDOWS):
        now, when, growth = _seeded(y, guess), t, 0.0
        began = now[states].sum()
        while when < t + span:
            now, when, *_ = flow.run(now, when, t + span, _STEPS_BETWEEN_RESCALINGS, fine=fine)
            if not (amount := now[states].sum()) > 0:  # an event takes whatever is so rare
                return guess._replace(rate=-np.inf)
            growth += np.log(amount / began)
            now[states] *= began / amount
        rates.append(growth / span)
        guess = guess._replace(shape=now[states] / now[states].max(), quotas=(guess.quotas[0], now[guess.quotas[0]]))
        error = _left_to_go(rates)
        if error <= 100 * flow.rtol / span + 1e-7 * abs(rates[-1]):
            break
        span *= widening
    return guess._replace(rate=float(rates[-1]), error=error)


def _left_to_go(values: list[float]) -> float:
    """Of a sequence that converges geometrically."""
    if len(values) < 3:
        return np.inf
    before, last = np.abs(np.diff(values[-3:]))
    return float(last / (1 - min(last / before, 0.99))) if before else float(last)


def _linked_by_events(field: Field, y: Array, t: float, span: float, absent: Bools) -> Iterator[Invader]:
    """The Jacobian shows none of their links, so they are known from the formulas, as in `attractor`."""
    pulses = field.pulses
    for members in pulses.among(set(np.flatnonzero(absent).tolist())) if pulses.fed else ():
        if not pulses.fed.isdisjoint(members):
            rate, error = floquet_exponent(Orbit(field.own_setting, y, field.typical, t, resumed=True), span, members)
            states = np.array([*members, *pulses.stores_of(members)])
            quotas = _quotas_of(field, states)
            yield Invader(states, rate, np.ones(len(states)), (quotas, y[quotas]), error)


def invaders_on_orbit(
    flow: Flow,
    y: Array,
    t: float,
    span: float,
    absent: Bools,
    means: Array,
    errors: Array,
    earlier: Sequence[Invader] = (),
) -> list[Invader]:
    """Over the `span` from y. `means` are the mean rates there, which are the answer for a species on its own."""
    field, layout = flow.field, flow.field.layout
    found = list(_linked_by_events(field, y, t, span, absent))
    absent = absent & ~marked((state for one in found for state in one.states.tolist()), len(y))
    changed = {state for event in field.setting.system.events if event.condition is None for state in event.changes}
    for state in np.flatnonzero(absent & layout.per_capita & ~layout.excluded).tolist():
        invader = _alone(field, y, state, float(means[state]), float(errors[state]))
        found.append(_by_running(flow, y, t, span, invader) if state in changed else invader)
    if not (linked := np.flatnonzero(absent & ~layout.per_capita & ~layout.excluded)).size:
        return found
    # A link may be there in one season alone.
    links, now, when = np.zeros((0, 2), int), y, t
    for phase in range(1, _PHASES + 1):
        pattern = _linked_block(field, now, linked, when).links()
        labels = [linked[block] for block in blocks_of(pattern, len(linked))]
        links = np.vstack([links, *(np.column_stack([own, np.roll(own, 1)]) for own in labels)])
        direct = pattern[: len(linked)][:, : len(linked)].tocoo()
        links = np.vstack([links, np.column_stack([linked[direct.row], linked[direct.col]])])
        now, when, *_ = flow.run(now, when, t + span * phase / _PHASES)
    places, guesses = np.searchsorted(linked, links), {one.states.tobytes(): one for one in earlier}
    for block in blocks_of(csr_array((np.ones(len(places)), tuple(places.T)), (len(linked),) * 2), len(linked)):
        states = linked[block]
        quotas = _quotas_of(field, states)
        guess = guesses.get(states.tobytes()) or Invader(states, 0.0, np.ones(len(states)), (quotas, y[quotas]))
        found.append(_by_running(flow, y, t, span, guess))
    return found
