"""Who is present and what limits them, in few words however many species and places there are."""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import clamps, in_words, limitation_by_place
from stoichc.analysis.structure import species_names as names_of
from stoichc.errors import listing
from stoichc.output.axis import stretches
from stoichc.output.selection import FEW, Quantity, everything, is_large

_MOST_NAMED = 6
_NUMBERED = re.compile(r"(.*)\[(\d+)\]")


def species_names(setting: Setting) -> list[str]:
    """As `present` has them."""
    states = (one.state for one in setting.system.species)
    return setting.code.once("species names", lambda: list(names_of(setting, states)))


def in_ranges(names: Sequence[str]) -> list[str]:
    """B[1], B[2] and B[3] as B[1..3]."""
    short: list[str] = []
    for family, own in groupby(names, lambda name: (found := _NUMBERED.fullmatch(name)) and found[1]):
        if not family:
            short += own
            continue
        for first, last in stretches(int(name[len(family) + 1 : -1]) for name in own):
            members = [f"{first}..{last}"] if last > first + 1 else list(map(str, range(first, last + 1)))
            short += [f"{family}[{member}]" for member in members]
    return short


def community(setting: Setting, present: Sequence[str]) -> str:
    every = species_names(setting)
    if len(every) <= FEW or len(present) <= _MOST_NAMED // 2:
        return " ".join(present) or "none"
    here = set(present)
    absent = in_ranges([name for name in every if name not in here])
    if not absent:
        return f"all {len(every):,} species"
    if len(short := in_ranges(present)) <= min(_MOST_NAMED, len(absent)):
        return " ".join(short)
    if len(absent) <= _MOST_NAMED // 2:
        return f"all but {listing(absent)}"
    return f"{len(present):,} of {len(every):,} species"


def difference(present: Sequence[str], other: Sequence[str]) -> str:
    """What a community has that the other lacks, and the reverse."""
    sides = (("with", present, set(other)), ("without", other, set(present)))
    extra = [(word, in_ranges([name for name in own if name not in rest])) for word, own, rest in sides]
    return ", ".join(f"{word} {listing(names, most=4)}" for word, names in extra if names)


def _homes(setting: Setting) -> dict[str, tuple[Quantity, int]]:
    spread = (one for one in everything(setting) if one.axis)
    return setting.once("homes", lambda: {name: (one, at) for one in spread for at, name in enumerate(one.elements)})


def fixed_choices(setting: Setting) -> set[str]:
    """Those that a large model's parameters settle, such as whether a species has any food: mere clutter."""

    def find() -> set[str]:
        graph, choices = setting.system.graph, setting.system.choices
        deciders = {one: graph.args[one.node][0] if graph.ops[one.node] == "if" else one.node for one in choices}
        return {one.name for one, node in deciders.items() if not graph.varies[node]}

    return setting.code.once("fixed choices", find) if is_large(setting) and not setting.system.template else set()


def _in_words(setting: Setting, limitation: Mapping[str, str]) -> dict[str, str]:
    """A looped model's clamps are its template's."""
    template, homes = setting.system.template, _homes(setting)
    if not template:
        fixed = fixed_choices(setting)
        return {owner: branch for owner, branch in in_words(setting, limitation).items() if owner not in fixed}
    bounds, words = setting.code.once("template's clamps", lambda: clamps(template)), {}
    for owner, branch in limitation.items():
        name, mark, number = owner.partition("#")
        bound = bounds.get((homes[name][0].label.name if name in homes else name) + mark + number)
        if bound in (None, branch):
            words[owner] = "clamped" if bound else branch
    return words


class Limit(NamedTuple):
    """A branch that holds: `where` along an axis, or for some `members` of the family whose `choice` it is."""

    choice: str
    branch: str
    where: str = ""
    members: int = 1


def limit_groups(setting: Setting, limitation: Mapping[str, str]) -> list[Limit]:
    """Those along an axis, or of a large family, go together."""
    words, homes = _in_words(setting, limitation), _homes(setting)
    groups: dict[tuple[str, str], list[str]] = {}
    for owner, branch in words.items():
        name, mark, number = owner.partition("#")
        whole = homes[name][0].label.name if name in homes else name.partition("[")[0] if len(words) > FEW else name
        groups.setdefault((whole + mark + number, branch), []).append(owner)
    together = []
    for (whole, branch), owners in groups.items():
        found = [homes[name] for owner in owners if (name := owner.partition("#")[0]) in homes]
        if found and (axis := found[0][0].axis):
            together.append(Limit(whole, branch, axis.where(sorted(at for _, at in found))))
        elif len(owners) > 2:
            together.append(Limit(whole, branch, members=len(owners)))
        else:
            together += [Limit(owner, branch) for owner in owners]
    return together


def limit_phrases(setting: Setting, limitation: Mapping[str, str]) -> list[str]:
    """Each owner with its branch."""
    return [
        f"{members:,} of " * (members > 1) + f"{choice} {branch} {where}".rstrip()
        for choice, branch, where, members in limit_groups(setting, limitation)
    ]


def limits(setting: Setting, limitation: Mapping[str, str]) -> str:
    phrases = limit_phrases(setting, limitation)
    if len(phrases) > 2 * _MOST_NAMED and is_large(setting):
        phrases[_MOST_NAMED:] = [f"and {len(phrases) - _MOST_NAMED:,} more"]
    return ", ".join(phrases)


def limitation_at(setting: Setting, y: Array, t: float = 0.0) -> dict[str, str]:
    """Of what is spread along an axis, in each place."""
    from stoichc.compiler.evaluate import evaluate

    system, program, homes = setting.system, setting.program, _homes(setting)
    if system.template:
        return limitation_by_place(setting, y, t)

    def matters(owner: str) -> bool:
        quantity, at = homes[owner]
        return quantity.kind != "species" or y[quantity.rows[at]] > 0

    moving = (one for one in system.choices if one.node in program.selectors)
    choices = [one for one in moving if (owner := one.name.partition("#")[0]) in homes and matters(owner)]
    selectors = [program.selectors[one.node] for one in choices]
    taken = evaluate(program.graph, selectors, setting.givens, y, t, system.forcings)
    return {one.name: one.branches[int(np.ravel(at)[0])] for one, at in zip(choices, taken, strict=True)}
