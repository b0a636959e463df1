"""What a run meets on its way and goes on from: extinction in finite time, and sliding along a switch."""

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.clock import moment
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import owner_anywhere

_MOST_NAMED = 6
_BLENDED = "for as long as each side pushes towards the other, the rates are the blend of the two that stays on it"
_AVERAGED = (
    "the swings across it come ever faster, and are averaged out once they are down to a few times the root of `rtol`"
)


def no_onsets(setting: Setting) -> Array:
    """The `onsets` of api.h, before a job."""
    return np.array([np.inf] * (len(setting.system.states) + 2 * len(setting.program.switches)))


def extinctions(setting: Setting, onsets: Array) -> dict[str, float]:
    return {name: t for name, t in zip(setting.names.states.all, onsets.tolist(), strict=False) if t < np.inf}


def onset_notices(setting: Setting, onsets: Array, in_a_sweep: bool = False) -> list[str]:
    """A sweep's say nothing of times, so that its chunks give the same words."""
    if min(onsets.tolist()) == np.inf:
        return []
    unit, count, notices = f" {setting.system.time_unit}".rstrip(), len(setting.system.states), []
    slides: set[object] = set()
    for place in np.argsort(onsets, kind="stable")[: np.isfinite(onsets).sum()].tolist():
        when = f"t = {moment(setting, onsets[place], 7)}{unit}"
        if place < count:
            name = setting.names.states.all[place]
            what = f"in some runs, `{name}` dies out in finite time" if in_a_sweep else f"`{name}` dies out at {when}"
            notices.append(f"{what}, as its losses do not fall in step with its biomass")
        else:
            who = "some runs slide" if in_a_sweep else f"from {when}, the run slides"
            switch, is_indirect = divmod(place - count, 2)
            if (own := (setting.program.switches[switch], is_indirect)) in slides:  # in another place
                continue
            slides.add(own)
            how = _AVERAGED if is_indirect else _BLENDED
            notices.append(f"{who} along the switch in `{owner_anywhere(setting, switch)}`: {how}")
    notices = list(dict.fromkeys(notices))
    if len(notices) > _MOST_NAMED and not in_a_sweep:
        notices[_MOST_NAMED - 1 :] = [f"there are {len(notices) - _MOST_NAMED + 1} more such extinctions or slides"]
    return notices
