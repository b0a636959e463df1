"""The page's controls: their HTML, which seldom changes, and their readings, which always do."""

import math
from pathlib import Path

from stoichc.explore import recipes, sliders
from stoichc.explore.choices import Choices
from stoichc.explore.markup import render
from stoichc.explore.questions import Loaded, Questions
from stoichc.output import communities, selection, typeset


def shape(loaded: Loaded, choices: Choices) -> object:
    """`parts` stay the same while this does."""
    moved = choices.values.changes.keys() if sliders.is_long_list(loaded.plain) else ()
    return loaded.edition, choices.values.scenario, {*moved}, choices.sought


def _sliders(choices: Choices, questions: Questions) -> list[sliders.Slider]:
    settings = questions.unchanged, questions.setting
    return [*sliders.for_parameters(choices, *settings), *sliders.for_states(choices, *settings)]


def parts(choices: Choices, questions: Questions) -> dict[str, str]:
    """HTML, by the place that it goes to."""
    setting, listed = questions.unchanged, _sliders(choices, questions)
    parameters = [one.label.name for one in listed if one.kind == "changes"]
    values = {
        "setting": setting,
        "plain": typeset.name,
        "title": setting.system.title or Path(setting.code.spec.file).name,
        "sliders": listed,
        "is_cut": len(parameters) == sliders.MOST_SLIDERS,
        "is_long": sliders.is_long_list(setting),
        "species": communities.species_names(setting),
        "parameters": list(dict.fromkeys(filter(None, [*parameters, choices.along, choices.across, choices.up]))),
        "quantities": [one.label.name for one in selection.everything(setting) if one.kind != "total"][
            : sliders.MOST_SLIDERS
        ],
    }
    return {
        part: render("controls.html", part=part, **values)
        for part in ("heading", "community", "sliders", "axes", "plane")
    }


def readings(choices: Choices, questions: Questions) -> dict[str, object]:
    setting, values = questions.setting, choices.values
    listed, starts = _sliders(choices, questions), sliders.initial_values(setting, questions.init)
    names = [*(one.label.name for one in listed if one.kind == "changes"), choices.along, choices.across, choices.up]
    return {
        "spans": {one.label.name: one.span for one in listed},
        "changes": {name: sliders.value_of(setting, name) for name in names if name},
        "init": {name: value if math.isfinite(value) else None for name, value in starts.items()},
        "moved": [*values.changes, *values.init],
        "without": values.without,
        "choices": {
            "scenario": values.scenario,
            "until": questions.until,
            **{name: getattr(choices, name) for name in ("log", "along", "shown", "cycles", "across", "up")},
        },
        "commands": "\n".join(questions.commands()),
        "scenario": recipes.scenario(values, setting),
    }
