"""What limits whom in each place of a looped model."""

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.bounds import by_place
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure.limitations import switch_owner
from stoichc.compiler.evaluate import evaluate
from stoichc.compiler.space.spreading import placed_name


def limitation_by_place(setting: Setting, y: Array, t: float = 0.0) -> dict[str, str]:
    """The branch of each choice that the states or time move, but for those of a species where it is absent."""
    template, program, found = setting.system.template, setting.program, dict[str, str]()
    assert template and template.space
    graph, states = template.graph, by_place(setting, y[:, None])
    owners = {state.label.name: i if state.holder is None else state.holder for i, state in enumerate(template.states)}
    for choice in (one for one in template.choices if graph.varies[one.node] and one.node in program.selectors):
        owner = graph.data[choice.node][0]
        [branches] = evaluate(
            program.graph, [program.selectors[choice.node]], setting.givens, states, t, template.forcings
        )
        if branches.ndim < 2:
            found[choice.name] = choice.branches[int(branches.flat[0])]
            continue
        is_species = owner in owners and template.states[owners[owner]].kind == "species"
        for at in np.flatnonzero(states[owners[owner]] > 0).tolist() if is_species else range(len(branches)):
            name = placed_name(owner, template.space.places[at]) + choice.name.removeprefix(owner)
            found[name] = choice.branches[int(branches[at, 0])]
    return found


def owner_anywhere(setting: Setting, switch: int) -> str:
    """The owner of a switch; in a looped model, without its place."""
    owner = switch_owner(setting, switch)
    if not setting.system.template:
        return owner
    states = setting.names.states
    return states.labels[states.index[owner]].unplaced if owner in states.index else owner
