"""A large food web as a matrix of who eats whom."""

from stoichc.analysis.setting import Setting
from stoichc.output import figures
from stoichc.output.food_web import CROWDED, short_names
from stoichc.output.links import links, one_place, trophic_positions

_MOST_IN_MATRIX = 300


def is_needed(setting: Setting) -> bool:
    """Whether a matrix would be easier to read than arrows."""
    is_many = CROWDED < len(one_place(setting).species) <= _MOST_IN_MATRIX
    return is_many and any(link.kind == "eats" for link in links(setting))


def draw(setting: Setting, present: set[str], canvas: figures.Canvas) -> None:
    """Eaters by foods, both in order of trophic level."""
    positions, states = trophic_positions(setting), one_place(setting).states
    eaten = [link for link in links(setting) if link.kind == "eats"]
    eaters, foods = (
        sorted(side, key=lambda state: (round(positions.get(state, 0), 6), state))
        for side in ({link.target for link in eaten}, {link.source for link in eaten})
    )
    names, cell = short_names(setting, [*eaters, *foods]), min(0.2, 9 / max(len(foods), len(eaters)))
    [ax] = canvas.panels(1, size=(2.4 + cell * len(foods), 1.4 + cell * len(eaters)))
    lasts = [{states[link.source].label.name, states[link.target].label.name} <= present for link in eaten]
    ax.scatter(
        [foods.index(link.source) for link in eaten],
        [eaters.index(link.target) for link in eaten],
        c=[figures.COLOURS[0] if is_kept else "0.7" for is_kept in lasts],
        marker="s",
        s=(55 * cell) ** 2,
        linewidths=0,
        zorder=2,
    )
    for ticks, own, turn in ((ax.set_xticks, foods, 90), (ax.set_yticks, eaters, 0)):
        ticks(range(len(own)), [names[state] for state in own], rotation=turn, fontsize=min(8, 62 * cell))
    ax.set(xlabel="food", ylabel="eater", xlim=(-0.7, len(foods) - 0.3), ylim=(-0.7, len(eaters) - 0.3))
    ax.grid(color="0.93")
    ax.set_axisbelow(True)
    canvas.title("Who eats whom, by trophic level; green if both are present")
