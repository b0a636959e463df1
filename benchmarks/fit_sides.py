"""A likelihood with its gradient, by stoichc and its peers.

`solve(points, times, rtol)` is as for a Side. It gives each point's negative log likelihood and then its gradient by
the logarithms, from one call for each point, as an optimiser asks for them.
"""

import contextlib
import functools
import hashlib
import os
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
from fit_cases import data, plain

import stoichc

JIT = {"jit": True, "jit_cleanup": False, "jit_options": {"flags": ["-O3", "-march=native"], "cleanup": False}}


class Likelihood:
    """`build(rtol)` compiles, and gives a function from the logarithms to the two."""

    stride, seconds = 1, None

    def __init__(self, case, *method):
        self.case, self.method = case, method
        self.at = functools.cache(self.build)

    def solve(self, points, times, rtol):
        one, out = self.at(rtol), np.empty((len(points), 1, 1 + len(self.case.truth)))
        for logs, row in zip(points, out[:, 0], strict=True):
            row[0], row[1:] = one(logs)
        return out


def our_model(case):
    return stoichc.loads(case.spec) if "\n" in case.spec else stoichc.load(case.spec)


def table(case):
    import pandas as pd

    return pd.DataFrame({"time": case.times, **dict(zip(case.observed, data(case).T, strict=True))})


class Ours(Likelihood):
    """It works out the Gauss-Newton curvature too. If the method is `together`, all the points go in one call."""

    def build(self, rtol):
        from stoichc.analysis.fitting import Options, Roles, likelihood_of

        case = self.case
        return likelihood_of(
            our_model(case)._setting, table(case), list(case.truth), Roles(), Options(rtol=rtol, threads=1)
        )

    def solve(self, points, times, rtol):
        likelihood, calls = self.at(rtol), points[None] if self.method == ("together",) else points[:, None]
        sd = np.full((calls.shape[1], len(self.case.observed)), self.case.sd)
        with np.errstate(all="ignore"):
            scores = [likelihood(logs, sd=sd) for logs in calls]
        nll, gradient = np.concatenate([one.nll for one in scores]), np.vstack([one.gradient for one in scores])
        return np.column_stack([nll, gradient])[:, None]


@functools.cache
def amici_module(case):
    """A model takes a minute to compile, so it is kept in the peers' environment."""
    from amici import import_model_module
    from amici.importers.antimony import antimony2amici
    from amici.importers.utils import MeasurementChannel

    values = [f"first_{name}" if name in case.states else plain(name) for name in case.truth]
    lines = [f"{name} = 1" for name in [*values, *(f"sd_{plain(name)}" for name in case.observed)]]
    lines += [f"{plain(name)} = {first}" for name, first in zip(case.states, case.start(values), strict=True)]
    written = {}
    for name, formula in case.lines.items():
        written[name] = re.sub(r"\w+", lambda word: f"({written[word[0]]})" if word[0] in written else word[0], formula)
    lines += [f"{plain(name)}' = {written[f'd{plain(name)}']}" for name in case.states]
    channels = [
        MeasurementChannel(f"seen_{name}", formula=name, noise_distribution="log-normal", sigma=f"sd_{name}")
        for name in map(plain, case.observed)
    ]
    text = "\n".join(lines)
    name = f"model_{hashlib.sha256(text.encode()).hexdigest()[:12]}"
    folder = Path(sys.prefix, "amici_models", name)
    if not (folder / "built").exists():
        os.environ["PATH"] = f"{Path(sys.prefix, 'bin')}{os.pathsep}{os.environ['PATH']}"  # for its cmake and swig
        os.environ["AMICI_CXXFLAGS"] = "-march=native"
        antimony2amici(text, model_name=name, output_dir=folder, observation_model=channels)
        (folder / "built").touch()
    return import_model_module(name, folder)


def amici_parts(case, rtol, direction, family):
    """The model, with the errors' sds as its last parameters; the solver; and the data."""
    import amici.sim.sundials as amici

    model = amici_module(case).get_model()
    model.set_timepoints(case.times)
    model.set_parameter_scale(amici.ParameterScaling.ln)
    solver = model.create_solver()
    solver.set_sensitivity_order(amici.SensitivityOrder.first)
    solver.set_sensitivity_method(amici.SensitivityMethod[direction])
    solver.set_return_data_reporting_mode(amici.RDataReporting.likelihood)
    solver.set_linear_solver(amici.LinearSolver.dense)
    solver.set_relative_tolerance(rtol)
    solver.set_absolute_tolerance(rtol / 100)
    solver.set_relative_tolerance_quadratures(rtol)
    solver.set_absolute_tolerance_quadratures(rtol / 100)
    if family == "Adams":
        solver.set_stability_limit_flag(False)
        solver.set_linear_multistep_method(amici.LinearMultistepMethod.adams)
        solver.set_non_linear_solver_iteration(amici.NonlinearSolverIteration.fixedpoint)
    measured = amici.ExpData(model.get())
    measured.set_measurements(data(case).ravel())
    return model, solver, measured


class Amici(Likelihood):
    """The method is `forward` or `adjoint`, and `BDF` or `Adams`. The run is called past its Python wrapper."""

    def build(self, rtol):
        from amici._installation.amici import run_simulation

        model, solver, measured = amici_parts(self.case, rtol, *self.method)
        model.set_parameter_list(list(range(len(self.case.truth))))
        sds = [np.log(self.case.sd)] * len(self.case.observed)

        def one(logs):
            model.set_free_parameters(logs.tolist() + sds)
            found = run_simulation(solver.get(), measured, model.get())
            return -found.llh, np.negative(found.sllh)

        return one


class Casadi(Likelihood):
    """CVODES on compiled equations, called through a buffer. The method is as for AMICI.

    Forward, the sensitivities are written as further states, which spares the plain run that CasADi would make first.
    """

    def path(self, system, start, values, rtol):
        """States by times."""
        import casadi as ca

        options = {"reltol": rtol, "abstol": rtol / 100, "max_num_steps": 10**5, "quad_err_con": True, **JIT}
        if self.method[1] == "Adams":
            options |= {"linear_multistep_method": "adams", "nonlinear_solver_iteration": "functional"}
        return ca.integrator("run", "cvodes", system, 0, self.case.times, options)(x0=start, p=values)["xf"]

    def objective(self, rtol, whole=None):
        """`whole` has the options of the outermost function."""
        import casadi as ca

        case, count, is_forward = self.case, len(self.case.states), self.method[0] == "forward"
        y, p, logs = ca.SX.sym("y", count), ca.SX.sym("p", len(case.truth)), ca.MX.sym("x", len(case.truth))
        slopes = ca.vertcat(*case.slopes(ca.vertsplit(y), ca.vertsplit(p), ca.fmin))
        start = ca.SX(ca.vertcat(*case.start(ca.vertsplit(p))))
        if is_forward:
            by = ca.SX.sym("by", count, p.numel())
            slopes = ca.vertcat(slopes, ca.vec(ca.jacobian(slopes, y) @ by + ca.jacobian(slopes, p) @ ca.diag(p)))
            y, start = ca.vertcat(y, ca.vec(by)), ca.vertcat(start, ca.vec(ca.jacobian(start, p) @ ca.diag(p)))
        first = ca.Function("start", [p], [ca.densify(start)])(ca.exp(logs))
        path = self.path({"x": y, "p": p, "ode": ca.cse(slopes)}, first, ca.exp(logs), rtol)

        z, own = ca.SX.sym("z", *path.shape), {} if whole else JIT
        nll = ca.sumsqr(ca.log(z[case.columns, :] / data(case).T) / case.sd) / 2
        nll += np.log(np.sqrt(2 * np.pi) * case.sd * data(case)).sum()
        if is_forward:
            pull = ca.gradient(nll, z)[:count, :]
            gradient = ca.vertcat(*(ca.dot(pull, block) for block in ca.vertsplit(z, count)[1:]))
            both = ca.Function("nll", [z], [nll, gradient], own)(path)
        else:
            value = ca.Function("nll", [z], [nll], own)(path)
            both = value, ca.densify(ca.gradient(value, logs))
        return ca.Function("both", [logs], both, whole or {})

    def build(self, rtol):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            objective = self.objective(rtol)
        x, nll, gradient = np.empty(len(self.case.truth)), np.empty(1), np.empty(len(self.case.truth))
        buffer, evaluate = objective.buffer()
        buffer.set_arg(0, memoryview(x))
        buffer.set_res(0, memoryview(nll))
        buffer.set_res(1, memoryview(gradient))

        def one(logs, kept=(objective, buffer)):  # `evaluate` does not keep them alive
            x[:] = logs
            evaluate()
            return nll[0], gradient

        return one


class CasadiFixedSteps(Casadi):
    """The classical Runge-Kutta method, all compiled as one function. It has no control of its error.

    The tolerance only sets the number of steps, so here the reference does the work of finding how many are enough.
    """

    def path(self, system, start, values, rtol):
        import casadi as ca

        times, y, p = self.case.times, system["x"], system["p"]
        steps = int(np.ceil((times[1] - times[0]) * rtol**-0.25 / 4))
        h, slopes = (times[1] - times[0]) / steps, ca.Function("slopes", [y, p], [system["ode"]])
        k = [system["ode"]]
        for share in (0.5, 0.5, 1):
            k.append(slopes(y + share * h * k[-1], p))
        step = ca.Function("step", [y, p], [y + h / 6 * (k[0] + 2 * (k[1] + k[2]) + k[3])])
        y, p = ca.MX.sym("y", y.numel()), ca.MX.sym("p", p.numel())
        interval = ca.Function("interval", [y, p], [step.fold(steps)(y, p)])
        return ca.horzcat(start, interval.mapaccum(len(times) - 1)(start, values))

    def objective(self, rtol):
        return super().objective(rtol, JIT)
