"""What the user has chosen on the page. It is all by name, so that it outlives an edit of the spec."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from stoichc.analysis.setting import FirstTime, Setting
from stoichc.output.communities import species_names
from stoichc.output.repeat import by_name

Span = tuple[float, float]


@dataclass(frozen=True)
class Values:
    """All that makes a setting and an initial state of a spec. Later `changes` win."""

    scenario: str = ""
    changes: Mapping[str, float] = field(default_factory=dict)
    init: Mapping[str, float] = field(default_factory=dict)
    without: tuple[str, ...] = ()
    start: FirstTime = None

    @property
    def key(self) -> object:
        """Equal for values that give equal results. Unlike a mapping, it minds the order of changes."""
        return self.scenario, tuple(self.changes.items()), tuple(self.init.items()), {*self.without}, self.start

    def unchanged(self, plain: Setting) -> Setting:
        """The scenario alone."""
        setting = plain.with_start(self.start)
        return setting.with_scenario(self.scenario) if self.scenario else setting

    def setting(self, plain: Setting) -> Setting:
        return self.unchanged(plain).with_params(self.changes).without(self.without)

    def starts(self, setting: Setting) -> dict[str, float]:
        """`init`, less what is switched off."""
        states = setting.names.states
        return {name: value for name, value in self.init.items() if setting.excluded.isdisjoint(states.find(name))}

    def apart_from(self, *names: str) -> "Values":
        return replace(self, changes={name: value for name, value in self.changes.items() if name not in names})

    def within(self, plain: Setting) -> "Values":
        """Without what an edited spec no longer has."""
        names = plain.names
        return replace(
            self,
            scenario=self.scenario if self.scenario in plain.system.scenarios else "",
            changes={name: value for name, value in self.changes.items() if names.parameters.find(name)},
            init={name: value for name, value in self.init.items() if names.states.find(name)},
            without=tuple(name for name in self.without if name in species_names(plain)),
        )


class Choices(NamedTuple):
    """The diagram goes `along` a parameter and draws `shown`; the map goes `across` and `up`. "" is none.

    `spans` are the least and greatest values that were typed beyond a slider. `sought` narrows a long list of sliders.
    `until` is the user's own, and `usual_until` what suited the first run.
    """

    values: Values
    until: float | None = None
    usual_until: float | None = None
    log: bool = False
    along: str = ""
    shown: str = ""
    cycles: bool = False
    across: str = ""
    up: str = ""
    spans: Mapping[str, Span] = {}
    sought: str = ""

    def within(self, plain: Setting) -> "Choices":
        """Without what an edited spec no longer has."""
        names = plain.names
        along, across, up = (name * bool(names.parameters.find(name)) for name in (self.along, self.across, self.up))
        shown = self.shown * bool(names.states.find(self.shown) or names.values.find(self.shown))
        return self._replace(
            values=self.values.within(plain), usual_until=None, along=along, across=across, up=up, shown=shown
        )


def _scenario_of(setting: Setting, plain: Setting) -> str:
    """The one that explains most of the setting, which does not itself remember."""
    fits = {"": 0}
    for name in plain.system.scenarios:
        own = plain.with_scenario(name)
        if own.starts == setting.starts and own.overrides.keys() <= setting.overrides.keys():
            fits[name] = len(own.starts) + len(own.overrides.items() & setting.overrides.items())
    return max(fits, key=fits.__getitem__)


def values_of(setting: Setting, start: FirstTime) -> Values:
    """What makes this setting of its spec."""
    plain, names = Setting(setting.code), setting.names
    scenario = _scenario_of(setting, plain)
    own = Values(scenario).unchanged(plain)
    return Values(
        scenario,
        by_name(names.parameters, dict(sorted(setting.overrides.items() - own.overrides.items()))),
        by_name(names.states, dict(sorted(setting.starts.items() - own.starts.items()))),
        tuple(dict.fromkeys(names.states.labels[state].unplaced for state in sorted(setting.excluded))),
        start,
    )
