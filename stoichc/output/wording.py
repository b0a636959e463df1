"""Outcomes in the words of a figure or a page: "A with G[1], carbon limited". The terminal has them shorter."""

import re
from collections.abc import Mapping, Sequence

from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import SLIDING
from stoichc.errors import listing
from stoichc.output import communities
from stoichc.output.communities import Limit
from stoichc.output.links import one_place

_MOST_NAMED, _MOST_LIMITS = 6, 6
# A label such as `saturated` or `light_limited` says how its owner is, and not what limits it.
_ADJECTIVE = re.compile(r".*[^e]ed|.*(ating|iting)|linear|max|maximal|maximum|replete|constant")
_EACH = {1: "", 2: "both "}
_UNLABELLED = {"then": "condition met", "else": "condition not met", SLIDING: "on its switch"}


def _kinds(setting: Setting) -> dict[str, str]:
    """Whether each choice is a min, max, abs or if: by its name, and by its family's."""

    def find() -> dict[str, str]:
        system = one_place(setting)
        ops = {one.name: system.graph.ops[one.node] for one in system.choices}
        return {_of_family(name): op for name, op in ops.items()} | ops

    return setting.code.once("kinds of choice", find)


def _of_family(choice: str) -> str:
    return re.sub(r"\[.*\]", "", choice)


def holders(setting: Setting) -> dict[str, str]:
    """The species of each dynamic quota."""
    states = one_place(setting).states
    return {one.label.unplaced: states[one.holder].label.unplaced for one in states if one.holder is not None}


def branches_in(branch: str) -> list[str]:
    """A limitation over many places lists the branches that hold somewhere."""
    return re.split(", | and ", branch)


def condition(setting: Setting, choice: str, branch: str) -> str:
    """What a branch means for the owner of the choice, as in "carbon limited"."""
    kinds, each = _kinds(setting), branches_in(branch)
    if len(each) > 1:
        said = [condition(setting, choice, one) for one in each]
        are_alike = all(one.endswith(" limited") for one in said)
        return listing([one.removesuffix(" limited" * are_alike) for one in said[:-1]] + said[-1:])
    kind, words = kinds.get(choice) or kinds.get(_of_family(choice)), branch.replace("_", " ")
    if kind == "min" and branch != SLIDING and not _ADJECTIVE.fullmatch(branch):
        return f"limited by factor {branch}" if branch.isdigit() else f"{words} limited"
    return f"on branch {branch}" if branch.isdigit() else _UNLABELLED.get(branch, words)


def _said(setting: Setting, limit: Limit) -> str:
    where = re.sub(r"(?<=\d)\.\.", "–", limit.where)
    return f"{condition(setting, limit.choice, limit.branch)} {where}".rstrip()


def _clause(setting: Setting, limit: Limit) -> str:
    """With its owner. A quota's choice is its uptake."""
    owner, quotas, said = limit.choice.partition("#")[0], holders(setting), _said(setting, limit)
    if limit.members > 1:
        return f"{limit.members:,} of {owner} {said}"
    if owner in quotas:
        return f"uptake {said}" if len(quotas) == 1 else f"uptake to {owner} {said}"
    return f"{owner} {said}"


def limits(setting: Setting, limitation: Mapping[str, str]) -> str:
    return _first_few([_clause(setting, limit) for limit in communities.limit_groups(setting, limitation)])


def _first_few(phrases: list[str]) -> str:
    if len(phrases) > _MOST_LIMITS + 1:
        phrases = [*phrases[:_MOST_LIMITS], f"and {len(phrases) - _MOST_LIMITS:,} more"]
    return ", ".join(phrases)


def _sides(setting: Setting, present: Sequence[str]) -> list[list[str]]:
    """Those that eat no other species, and then those that do."""
    system = one_place(setting)
    species = {one.state for one in system.species}
    eaters = {system.states[one.state].label.unplaced for one in system.species if species & one.foods.keys()}
    return [own for side in (False, True) if (own := [name for name in present if (name in eaters) == side])]


def outcome(setting: Setting, present: Sequence[str], limitation: Mapping[str, str] | None = None) -> str:
    """Who is present, and with a `limitation` what limits them."""
    if not present or len(present) > _MOST_NAMED:
        who = _many(setting, present) if present else "no species"
        return "; ".join(filter(None, [who, limits(setting, limitation) if limitation else ""]))
    own: dict[str, list[str]] = {}
    others = []
    for limit in communities.limit_groups(setting, limitation) if limitation else ():
        if (owner := limit.choice.partition("#")[0]) in present and limit.members == 1:
            own.setdefault(owner, []).append(_said(setting, limit))
        else:
            others.append(_clause(setting, limit))
    notes, sides, after = {name: ", ".join(said) for name, said in own.items()}, _sides(setting, present), ""
    if notes.keys() == set(last := sides[-1]) and len(set(notes.values())) == 1:
        after, notes = f", {_EACH.get(len(last), 'all ')}{notes[last[0]]}", {}
    who = " with ".join(listing(f"{name} ({notes[name]})" if name in notes else name for name in s) for s in sides)
    is_alone = len(present) == 1 < len(communities.species_names(setting))
    return "; ".join(filter(None, [who + " alone" * is_alone + after, _first_few(others)]))


def _many(setting: Setting, present: Sequence[str]) -> str:
    short = communities.community(setting, present)
    names = communities.in_ranges(present)
    return listing(names, most=len(names)) if short in (" ".join(present), " ".join(names)) else short
