"""What each view is to work out for the present choices, and the command that gives the same."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from stoichc.analysis.overview import why_search_is_long
from stoichc.analysis.setting import Setting
from stoichc.errors import InputError
from stoichc.explore import recipes, sliders
from stoichc.explore.choices import Choices, Span
from stoichc.explore.panels import Question
from stoichc.explore.sources import Data
from stoichc.explore.views import outcome
from stoichc.explore.views.gradients import Gradient
from stoichc.explore.views.run import Run
from stoichc.explore.views.saving import saved
from stoichc.explore.worker import Job
from stoichc.output import files
from stoichc.output.communities import species_names

# A side of the map, where each cell is searched, and where it needs a run.
_CELLS, _CELLS_BY_RUNS = 101, 24
_MOST_SPECIES_APART = 6


class Loaded(NamedTuple):
    """The last good spec, with no values set, and the observations. `edition` counts the reloads."""

    plain: Setting
    data: Data
    edition: int = 0


def needs_runs(plain: Setting) -> bool:
    return plain.once("needs runs", lambda: not plain.is_autonomous or bool(why_search_is_long(plain)))


class Questions:
    """The observations give the run's start and end, unless the user has."""

    def __init__(self, loaded: Loaded, choices: Choices) -> None:
        plain, data, values = loaded.plain, loaded.data, choices.values
        self._loaded, self._choices = loaded, choices
        self._values = replace(values, start=data.start) if values.start is None else values
        self.unchanged, self.setting = self._values.unchanged(plain), self._values.setting(plain)
        self.init = values.starts(self.setting)
        usual = data.end if data.end > self.setting.start else choices.usual_until
        self.until = usual if choices.until is None else choices.until
        self._run = Run(self.setting, self.init, self.until, choices.log, data.series)
        # `thresholds` and `map` have no `--start`.
        setting, cells = replace(values, start=None).setting(plain), _CELLS_BY_RUNS if needs_runs(plain) else _CELLS
        self._diagram = Gradient(setting, self.init, self._spans(choices.along), self._shown(), choices.cycles)
        self._map = Gradient(setting, self.init, self._spans(choices.across, choices.up), cells=cells)

    def _spans(self, *names: str) -> dict[str, Span]:
        """Empty until as many different parameters are chosen."""
        if not all(names) or len(set(names)) < len(names):
            return {}
        return {name: sliders.span_of(self._choices, self.unchanged, self.setting, name) for name in names}

    def _shown(self) -> tuple[str, ...]:
        """Unless the user has chosen, the species alone, as the page has little room."""
        species = tuple(name for name in species_names(self.setting) if name not in self._values.without)
        return (self._choices.shown,) if self._choices.shown else species * (len(species) <= _MOST_SPECIES_APART)

    def _along(self, gradient: Gradient) -> Question | None:
        values, own = self._choices.values, (self._loaded.edition, list(gradient.spans.items()), *gradient[3:])
        others = values.apart_from(*gradient.spans)
        return Question(gradient.picture, (values.key, own), (others.key, own)) if gradient.spans else None

    def by_view(self) -> dict[str, Question | None]:
        choices = self._choices
        key = self._loaded.edition, choices.values.key
        return {
            "run": Question(self._run.charts, (key, self.until, choices.log)),
            "outcome": Question(partial(outcome.told, self.setting, self.init), key),
            "diagram": self._along(self._diagram),
            "map": self._along(self._map),
        }

    def saving(self, figure: str, suffix: str) -> Job:
        drawings = {"run": self._run.draw_series, "profiles": self._run.draw_profiles}
        gradients = {name: one.draw for name, one in (("diagram", self._diagram), ("map", self._map)) if one.spans}
        if (figure, suffix) == ("web", ".svg"):
            return partial(outcome.saved_web, self.setting, self.init)
        if (draw := {**drawings, **gradients}.get(figure)) is None or suffix not in files.FIGURES:
            raise InputError(f"there is no figure `{figure:.40}{suffix:.10}` to save")
        return partial(saved, draw, suffix)

    def commands(self) -> list[str]:
        values, setting, diagram, grid = self._values, self.setting, self._diagram, self._map
        found = [recipes.for_run(values, setting, self.until)]
        if diagram.spans:
            along = [f"{name}={low!r}:{high!r}" for name, (low, high) in diagram.spans.items()]
            own: dict[str, list[str] | bool] = {
                "--along": along,
                "--cycles": diagram.cycles,
                "--show": list(diagram.show),
            }
            found.append(recipes.for_gradient("thresholds", values, setting, own))
        if grid.spans:
            axes = [f"{name}={low!r}:{high!r}:{grid.cells}" for name, (low, high) in grid.spans.items()]
            found.append(recipes.for_gradient("map", values, setting, {"--vary": axes}))
        return found
