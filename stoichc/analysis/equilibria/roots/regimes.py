"""Lists the regimes to search: each community, with each set of limitations that could hold in it."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoichc import limits
from stoichc.analysis.arrays import Array, Ints
from stoichc.analysis.equilibria.roots.pruning import Gradients, Residues, without_direction
from stoichc.analysis.pointwise import as_run, inspect
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import Pins, Structure, bits, linkage_of, structure_of
from stoichc.compiler.structure.populations import Linkage
from stoichc.errors import InputError
from stoichc.native.api import ABSENT, LATER, UNKNOWN

_MOST_VARIANTS = 64


class Regime(NamedTuple):
    """`community` holds the present species that could be absent. Modes that are not pinned are NaN.

    The role LATER itself is that of an absent linked species' quotas, which only its rare growth settles. One member
    of a linked population may be 0 while another is not, where a link is switched off.
    """

    community: tuple[int, ...]
    roles: NDArray[np.intc]
    pins: Array

    @property
    def key(self) -> tuple[tuple[int, ...], bytes]:
        return self.community, self.pins.tobytes()


class Clash(NamedTuple):
    """Species whose pinned rates are dependent, so that only a coincidence lets them all be at rest."""

    species: tuple[int, ...]
    pins: Array


class Regimes(NamedTuple):
    """Every regime that is not listed holds one of the `clashes`, unless larger ones were `narrowed` out on request.

    A map's checkpoint stores places in `all`, so their order must stay.
    """

    all: list[Regime]
    narrowed: bool
    clashes: list[Clash]


class _Variant(NamedTuple):
    """A species with its own rate pinned. Where that has too many forms, it is `unpinned`, and never pruned."""

    species: int
    pins: Pins
    unpinned: bool


def regimes_of(setting: Setting, max_species: int | None = None, most: int | None = None) -> Regimes:
    """The list depends on the spec and on who is left out, and on the parameters only if they cut a link.

    It gives up once it has passed the `most` communities or regimes, unless it has the whole list already.
    """
    key = ("regimes", setting.excluded, max_species, linkage_of(setting).key)
    limit = limits.REGIMES if most is None else min(most, limits.REGIMES)
    return setting.code.once(key, lambda: _list(setting, max_species, limit))


def _too_many(what: str, limit: int) -> InputError:
    return InputError(
        f"this model has more than {limit:,} {what}, and a search of them all could take hours; "
        "narrow it with `--max-species N` (`max_species=N`), leave species out with `--without`, "
        "or take only what a run reaches, with `--from-run`"
    )


def _list(setting: Setting, max_species: int | None, limit: int) -> Regimes:
    structure, states, excluded, linkage = (
        structure_of(setting),
        setting.system.states,
        setting.excluded,
        linkage_of(setting),
    )
    candidates = [index for index, state in enumerate(states) if state.per_capita and index not in excluded]
    most = len(candidates) + len(linkage.parts) if max_species is None else max_species
    found: dict[tuple[tuple[int, ...], bytes], Regime] = {}
    narrowed = False
    # Where species alone hold a total, one of them must be present.
    needed = [
        set(total.weights)
        for total in structure.system.totals
        if total.pivot is None and total.amount != structure.graph.zero
    ]
    clashes: dict[tuple[int, ...], Clash] = {}
    tried = itertools.count(1)
    for alone, pins, can_grow in list(_independent(structure, candidates, most, clashes, limit)):
        narrowed |= (can_grow and len(alone) == most) or len(alone) + len(linkage.parts) > most
        if any(total.isdisjoint(alone) for total in needed):
            continue
        for community in _with_linked(linkage, alone, most - len(alone)):
            if next(tried) > limit:
                raise _too_many("communities", limit)
            for regime in completions(setting, community, pins):
                found.setdefault(regime.key, regime)
                if len(found) > limit:
                    raise _too_many("communities and limitations", limit)
    return Regimes(
        sorted(found.values(), key=lambda r: (len(r.community), r.community)), narrowed, list(clashes.values())
    )


def _with_linked(linkage: Linkage, alone: tuple[int, ...], most: int) -> Iterator[tuple[int, ...]]:
    """The communities of these species with at most so many linked parts, in which none supplies one that is absent."""
    pending, seen = [linkage.community(alone)], set()
    while pending:
        community = pending.pop()
        absent = [part for part in linkage.parts if part[0] not in community]
        if community not in seen and len(linkage.parts) - len(absent) <= most:
            seen.add(community)
            yield community
            pending += [linkage.community((*community, *part)) for part in absent]


def _pinnings(structure: Structure, roots: list[int], absent: int, pins: Pins) -> Iterator[tuple[Pins, set[int]]]:
    """Each way to pin the switches that bear on the roots, with the quotas that then do."""
    pending = [pins]
    while pending:
        pins = pending.pop()
        reach = structure.reach(roots, absent, pins)
        if reach.undecided is None:
            yield {switch: pins[switch] for switch in reach.switches}, reach.quotas
        else:
            modes = range(structure.program.switches[reach.undecided].branches)
            pending += [{**pins, reach.undecided: mode} for mode in reversed(modes)]


def _variants(structure: Structure, species: int) -> list[_Variant]:
    ways = _pinnings(structure, [structure.program.rates[species]], 0, {})
    variants = [_Variant(species, pins, False) for pins, _ in itertools.islice(ways, _MOST_VARIANTS + 1)]
    return variants if len(variants) <= _MOST_VARIANTS else [_Variant(species, {}, True)]


def own_pins(setting: Setting, species: int) -> list[Array]:
    """The modes of each form that a species' rate can take."""
    return [_as_modes(structure_of(setting), variant.pins) for variant in _variants(structure_of(setting), species)]


def _as_modes(structure: Structure, pins: Pins) -> Array:
    modes = np.full(len(structure.program.switches), np.nan)
    modes[list(pins)] = list(pins.values())
    return modes


def _independent(
    structure: Structure, candidates: list[int], most: int, clashes: dict[tuple[int, ...], Clash], limit: int
) -> Iterator[tuple[tuple[int, ...], Pins, bool]]:
    """Communities whose pinned rates are independent as functions of all states, the absent ones included.

    Dependent rates cannot all be 0 but by coincidence, nor can they in any larger community. Each smallest such set
    is added to `clashes`, for a proof to rule out the coincidence.
    """
    variants = [variant for species in candidates for variant in _variants(structure, species)]
    gradients = Gradients(structure)
    states = len(structure.system.states)
    # The columns past the states say how much of each pivot has been taken out of a row.
    rows = np.zeros((len(variants), states + limits.REGIMES.bit_length()), np.int64)
    for row, variant in zip(rows, variants, strict=True):
        row[:states] = 0 if variant.unpinned else gradients.of(structure.program.rates[variant.species], variant.pins)
    owners = np.array([variant.species for variant in variants], int)
    unpinned = np.array([variant.unpinned for variant in variants], bool)
    counter = itertools.count()

    def note_clash(members: tuple[int, ...]) -> None:
        pins = {switch: mode for place in members for switch, mode in variants[place].pins.items()}
        if all(variants[place].pins.items() <= pins.items() for place in members):
            clashes[members] = Clash(tuple(variants[place].species for place in members), _as_modes(structure, pins))

    def grow(
        path: tuple[int, ...], pins: Pins, places: Ints, rows: Residues
    ) -> Iterator[tuple[tuple[int, ...], Pins, bool]]:
        if next(counter) > limit or 2 ** len(path) > limit:
            raise _too_many("communities", limit)
        viable = rows[:, :states].any(axis=1) | unpinned[places]
        for place, shares in zip(places[~viable].tolist(), rows[~viable, states:].tolist(), strict=True):
            if (members := (*itertools.compress(path, shares), place)) not in clashes:
                note_clash(members)
        places, rows = places[viable], rows[viable]
        yield tuple(variants[place].species for place in path), pins, len(places) > 0
        for row, place in zip(rows, places.tolist(), strict=True) if len(path) < most else ():
            variant, later = variants[place], owners[places] > owners[place]
            if all(pins.get(switch, mode) == mode for switch, mode in variant.pins.items()):
                pivot = row.copy()
                pivot[states + len(path)] = 1
                rest = rows[later] if variant.unpinned else without_direction(rows[later], pivot, states)
                yield from grow((*path, place), {**pins, **variant.pins}, places[later], rest)

    return grow((), {}, np.arange(len(variants)), rows)


def regimes_with(setting: Setting, clash: Clash, max_species: int | None) -> Iterator[Regime]:
    """Those that hold a clash, smallest first."""
    linkage, states = linkage_of(setting), setting.system.states
    others = [i for i, state in enumerate(states) if state.per_capita and i not in (*setting.excluded, *clash.species)]
    pins = {switch: mode for switch, mode in enumerate(clash.pins.tolist()) if mode == mode}
    room = len(others) + len(linkage.parts) if max_species is None else max_species - len(clash.species)
    for count in range(room + 1):
        for more in itertools.combinations(others, count):
            for community in _with_linked(linkage, (*clash.species, *more), room - count):
                yield from completions(setting, community, pins)


def regime_at(setting: Setting, y: Array) -> Regime:
    community = linkage_of(setting).community(one.state for one in setting.system.species if y[one.state] > 0)
    pins = dict(enumerate(inspect(setting, y).modes.tolist()))
    regime = next(completions(setting, community, pins))
    if (sliding := as_run(setting, 0.0, y)[1]) is not None:
        return regime._replace(pins=sliding)
    enumerated = [structure_of(setting).enumerable(switch) for switch in range(len(regime.pins))]
    return regime._replace(pins=np.where(enumerated, regime.pins, np.nan))


def completions(setting: Setting, community: tuple[int, ...], pins: Pins) -> Iterator[Regime]:
    """The regimes of a community that agree with `pins`."""
    structure, states, rates = structure_of(setting), setting.system.states, setting.program.rates
    linked = linkage_of(setting).group_of
    absent = bits([*setting.excluded, *linked, *(i for i, s in enumerate(states) if s.per_capita)]) & ~bits(community)
    holders = [index if state.holder is None else state.holder for index, state in enumerate(states)]
    later = {
        holder: LATER if holder in linked else role
        for role, holder in enumerate(sorted({s.holder for s in states if s.holder is not None}), LATER + 1)
    }
    roles = np.array(
        [UNKNOWN if not absent >> h & 1 else ABSENT if h == i else later[h] for i, h in enumerate(holders)], np.intc
    )
    pending = [(roles, pins)]
    while pending:
        roles, pins = pending.pop()
        for pinned, quotas in _pinnings(structure, [rates[i] for i in np.flatnonzero(roles == UNKNOWN)], absent, pins):
            # An absent species' quota is solved with the rest where the community feels it all the same.
            if felt := [holders[quota] for quota in quotas if roles[quota] != UNKNOWN]:
                is_felt = np.isin(holders, felt) & (roles != ABSENT)
                pending.append((np.where(is_felt, UNKNOWN, roles).astype(np.intc), {**pins, **pinned}))
                continue
            yield Regime(community, roles, _as_modes(structure, pinned))
