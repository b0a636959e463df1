"""Who eats whom, as levels."""

from stoichc.compiler.system import System


def trophic_levels(system: System) -> dict[int, int]:
    """By state: 0 for a species that eats none, else one more than its highest food."""
    foods = {species.state: set(species.foods) - {species.state} for species in system.species}
    levels: dict[int, int] = {}
    while len(levels) < len(foods):
        waiting = [state for state in foods if state not in levels]
        ready = [state for state in waiting if foods[state] <= levels.keys()] or waiting[:1]  # or a loop
        levels |= {state: 1 + max((levels.get(food, -1) for food in foods[state]), default=-1) for state in ready}
    return levels
