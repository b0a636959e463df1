"""Model: a thin, immutable front over the analyses. Each analysis is imported when it is first used.

Here are its values, its pickles, and what gives a new Model. Its other questions are in the files beside this.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from stoichc.analysis import inputs
from stoichc.analysis.arrays import Array
from stoichc.analysis.bounds import refuse_negative_constants
from stoichc.analysis.initial import Init, initial_state
from stoichc.analysis.setting import FirstTime, Setting
from stoichc.analysis.stored_model import StoredModel, restore, store
from stoichc.model.outcomes import OutcomeMethods
from stoichc.model.runs import RunMethods
from stoichc.notices import announce
from stoichc.progress import Progress, job
from stoichc.results.state_array import StateArray

if TYPE_CHECKING:
    from stoichc.analysis.fitting import DataSource, Wanted
    from stoichc.output.files.exports import Written
    from stoichc.results.explorer import Explorer
    from stoichc.results.fit import Fit


class Model(RunMethods, OutcomeMethods):
    """A compiled spec with values for its parameters. Get one from `load` or `loads`.

    It never changes, may be shared between threads, and pickles.
    """

    __slots__ = ("__weakref__", "_setting")
    _setting: Setting

    def __init__(self, setting: Setting) -> None:
        object.__setattr__(self, "_setting", setting)
        setting.check_formulas()
        refuse_negative_constants(setting)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Model cannot be changed; `with_params` and `without` give a new one")

    def __reduce__(self) -> tuple[object, ...]:
        return unpickle, (store(self._setting),)

    def __repr__(self) -> str:
        from stoichc.output.views import model as view

        return view.text(self._setting)

    def _repr_html_(self) -> str:
        from stoichc.output.pages import model_in_notebook

        return model_in_notebook(self._setting)

    @property
    def title(self) -> str:
        return self._setting.system.title

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states, in the order of `y`."""
        return self._setting.names.states.all

    @property
    def params(self) -> Mapping[str, float]:
        """The value of each parameter, element by element: `{"S": 12.0, "q[1]": 0.04, ...}`."""
        return MappingProxyType(self._setting.params)

    @property
    def initial(self) -> Array:
        """The initial state, as an array for `solve_ivp`. `initial["A"]` and `dict(initial)` work too."""
        start, notices = initial_state(self._setting)
        announce(notices)
        return StateArray.of(start, self._setting.names.states)

    @property
    def scenarios(self) -> tuple[str, ...]:
        return tuple(self._setting.system.scenarios)

    def with_params(self, mapping: Mapping[str, ArrayLike] | None = None, /, **values: ArrayLike) -> Model:
        """A model with other values, which shares the compiled code. `q=0.05` sets every element of `q`."""
        given = {} if mapping is None else inputs.mapping(mapping, "the parameters")
        return Model(self._setting.with_params(given).with_params(values))

    def without(self, *species: str) -> Model:
        """A model in which these species stay at 0, and count in no eigenvalue, invasion rate or outcome."""
        return Model(self._setting.without(species))

    def rhs(self, t: float, y: ArrayLike) -> Array:
        """dy/dt."""
        from stoichc.analysis.pointwise import slopes

        return slopes(self._setting, t, y)

    def jacobian(self, t: float, y: ArrayLike) -> Array:
        """The derivative of `rhs` by the states, in the branches that hold at `y`."""
        from stoichc.analysis.pointwise import slope_jacobian

        return slope_jacobian(self._setting, t, y)

    def show(self, format: str = "text") -> str:
        """The derived equations as "text" or "latex", or the generated code as "c"."""
        from stoichc.output.equations.shown import show

        return show(self._setting, format)

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        until: float | None = None,
        points: int | None = None,
        start: FirstTime = None,
    ) -> Written:
        """Writes a .xml (SBML), .R, .ode or .c file. Gives its `paths`, its `names` for the model's, and `notices`."""
        from stoichc.output.files.exports import write_export

        return write_export(self._setting.with_start(start), path, until, points)

    def fit(
        self,
        data: DataSource,
        fit: Wanted,
        *,
        observe: Mapping[str, str] | Sequence[str] | None = None,
        errors: str | Mapping[str, str] = "lognormal",
        limit: float | Mapping[str, float] | None = None,
        by: str | Sequence[str] | None = None,
        each: str | Sequence[str] = (),
        time: str | Sequence[str] | None = None,
        where: Mapping[str, object] | None = None,
        missing: float | str | Sequence[float | str] = (),
        sheet: str | None = None,
        dates: str | None = None,
        start: FirstTime = None,
        init: Init = None,
        starts: int | None = None,
        seed: int = 0,
        rtol: float = 1e-8,
        atol: ArrayLike | None = None,
        method: str = "auto",
        max_step: float | None = None,
        threads: int | None = None,
        progress: Progress | bool | None = None,
    ) -> Fit[Model]:
        """The most likely values, from a table or a DataFrame. `fit` lists their names, or maps them to bounds."""
        from stoichc.analysis.fitting import Options, Roles, best_fit
        from stoichc.results.fit import Fit

        roles = Roles(observe, by, time, where, missing, sheet, dates)
        options = Options(errors, limit, each, init, rtol, atol, method, max_step, threads)
        with job("fitting", progress):
            return Fit(best_fit(self._setting.with_start(start), data, fit, roles, starts, seed, options), Model)

    def explore(
        self,
        data: DataSource | None = None,
        *,
        observe: Mapping[str, str] | Sequence[str] | None = None,
        by: str | Sequence[str] | None = None,
        time: str | Sequence[str] | None = None,
        where: Mapping[str, object] | None = None,
        missing: float | str | Sequence[float | str] = (),
        sheet: str | None = None,
        dates: str | None = None,
        until: float | None = None,
        start: FirstTime = None,
        init: Init = None,
        port: int = 0,
        browser: bool = False,
    ) -> Explorer[Model]:
        """A live page, served in the background. A notebook shows it in place. `data` are read as by `fit`."""
        from stoichc.analysis.fitting import Roles
        from stoichc.explore import serve
        from stoichc.results.explorer import Explorer

        roles = Roles(observe, by, time, where, missing, sheet, dates)
        with job("compiling", None):
            return Explorer(serve(self._setting, data, roles, until, start, init, port, browser), Model)


def unpickle(stored: StoredModel) -> Model:
    """Every pickled Model names this function, so it must stay here and go on reading every format.

    Those of release 1.0.0 call `Model`, `Setting`, `code_for`, `Spec` and `Series` by position, so those stay too.
    """
    return Model(restore(stored))


def setting_of(model: Model) -> Setting:
    """For the commands that have no method of their own."""
    return model._setting
