"""stoichc and its peers. A side is built for a case, and then solves any points of it.

`solve(points, times, rtol)` gives the states, points by times by states, with atol = rtol / 100. Compiling is not
timed, and the loop over the points is in compiled code wherever the peer allows.
"""

import functools
import math
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import stoichc


class Side:
    """`stride` thins out the grid for a slow side. `seconds` is set by a side that must time itself."""

    stride = 1
    seconds = None

    def __init__(self, case, method=None):
        self.case, self.method = case, method
        self.start = np.array(list(case.states.values()), float)
        self.build()

    def body(self, state, swept, slope, form="{} = {}"):
        """The equations as statements, given how the language writes a state, a swept value and a slope."""
        lines = [form.format(name, state.format(place)) for place, name in enumerate(self.case.states)]
        lines += [form.format(name, swept.format(place)) for place, name in enumerate("ab")]
        lines += [form.format(*line) for line in self.case.lines.items()]
        return lines + [f"{slope.format(place)} = d{name}" for place, name in enumerate(self.case.states)]

    def function(self, signature, end=""):
        names = {"exp": math.exp, "log": math.log}
        exec(f"def slopes({signature}):\n    " + "\n    ".join([*self.body("y[{}]", "p[{}]", "out[{}]"), end]), names)
        return names["slopes"]


class Stoichc(Side):
    threads = 1

    def build(self):
        self.model = stoichc.load(self.case.spec).with_params(self.case.changes)
        self.single = self.model.with_params(dict(zip(self.case.swept, self.case.points[0], strict=True)))

    def solve(self, points, times, rtol):
        if len(times) > 2:
            return self.single.simulate(self.case.until, len(times), rtol=rtol, atol=rtol / 100).y[None]
        vary = dict(zip(self.case.swept, points.T, strict=True))
        return self.model.sweep(vary, times[-1], rtol, rtol / 100, self.threads, init=self.start).y[:, None]


class SciPy(Side):
    stride = 147

    def build(self):
        self.slopes = self.function("y, t, p, out", end="return out")

    def solve(self, points, times, rtol):
        from scipy.integrate import odeint

        options, out = {"rtol": rtol, "atol": rtol / 100, "mxstep": 10**7}, [0.0] * len(self.start)
        return np.array([odeint(self.slopes, self.start, times, (p.tolist(), out), **options) for p in points])


class Numbalsoda(Side):
    stride = 5

    def build(self):
        import numba
        from numbalsoda import lsoda, lsoda_sig

        self.slopes = numba.cfunc(lsoda_sig, error_model="numpy")(self.function("t, y, out, p"))

        @numba.njit
        def loop(address, start, points, times, rtol):
            out = np.empty((len(points), len(times), len(start)))
            for run in range(len(points)):
                out[run], done = lsoda(address, start, times, points[run], rtol, rtol / 100, 10**7)
                if not done:
                    out[run] = np.nan
            return out

        self.solve = functools.partial(loop, self.slopes.address, self.start)


class CyRK(Side):
    stride = 5

    def build(self):
        import numba
        from CyRK import nb_diffeq_addr, nbsolve2_ivp

        self.slopes = numba.njit(self.function("out, t, y, p"), error_model="numpy")
        method = self.method

        @numba.njit
        def loop(address, start, points, times, rtol):
            out = np.full((len(points), len(times), len(start)), np.nan)
            for run in range(len(points)):
                found = nbsolve2_ivp(
                    address, (0.0, times[-1]), start, method, times, False, points[run], rtol, rtol / 100
                )
                if found.success:
                    out[run] = found.y.T
                found.free()
            return out

        self.solve = functools.partial(loop, nb_diffeq_addr(self.slopes), self.start)


class Heyoka(Side):
    """Each `min` has a parameter for its branch, which a terminal event flips. Sweeps run in SIMD batches."""

    def build(self):
        import heyoka as hy

        def least(first, second):
            self.gaps.append(first - second)
            return first - hy.par[1 + len(self.gaps)] * self.gaps[-1]

        self.gaps, names = [], {"exp": hy.exp, "log": hy.log, "min": least, "a": hy.par[0], "b": hy.par[1]}
        names |= {name: hy.make_vars(name) for name in self.case.states}
        for name, formula in self.case.lines.items():
            names[name] = eval(formula, names)
        self.system = [(names[name], names[f"d{name}"]) for name in self.case.states]
        self.integrators = {}
        self.parameters = {point.tobytes(): self.first_parameters(point) for point in self.case.points}

    def first_parameters(self, point):
        modes = []
        names = {"exp": math.exp, "log": math.log, "min": lambda x, y: modes.append(float(x > y)) or min(x, y)}
        names |= self.case.states | dict(zip("ab", point, strict=True))
        for name, formula in self.case.lines.items():
            names[name] = eval(formula, names)
        return np.array([*point, *modes])

    def integrator(self, rtol, lanes):
        import heyoka as hy

        def flip(place):
            def callback(integrator, direction, *lane):
                integrator.pars[(place, *lane)] = direction > 0
                return True

            return callback

        if (rtol, lanes) not in self.integrators:
            event, kind = (hy.t_event_batch, hy.taylor_adaptive_batch) if lanes else (hy.t_event, hy.taylor_adaptive)
            events = [event(gap, callback=flip(place)) for place, gap in enumerate(self.gaps, 2)]
            start = np.tile(self.start[:, None], lanes) if lanes else self.start
            self.integrators[rtol, lanes] = kind(self.system, start, tol=rtol, t_events=events)
        return self.integrators[rtol, lanes]

    def solve(self, points, times, rtol):
        import heyoka as hy

        parameters = [self.parameters[point.tobytes()] for point in points]
        if len(times) > 2:
            one = self.integrator(rtol, 0)
            one.time, one.state[:], one.pars[:] = 0.0, self.start, parameters[0]
            one.reset_cooldowns()
            return one.propagate_grid(times)[-1][None]
        lanes = hy.recommended_simd_size()
        batch, ends = self.integrator(rtol, lanes), []
        for first in range(0, len(points), lanes):
            batch.set_time(0.0)
            batch.state[:] = self.start[:, None]
            batch.pars[:] = np.transpose([parameters[(first + lane) % len(points)] for lane in range(lanes)])
            batch.reset_cooldowns()
            batch.propagate_until(float(times[-1]), max_steps=10**5)
            ends.append(np.where(batch.time == times[-1], batch.state, np.nan).T)
        return np.concatenate(ends)[: len(points), None]


class RoadRunner(Side):
    stride = 19

    def sbml(self):
        import antimony

        lines = [f"{name} = {value}" for name, value in self.case.states.items()] + ["a = 1", "b = 1"]
        lines += [f"{name} := {formula.replace('log(', 'ln(')}" for name, formula in self.case.lines.items()]
        antimony.loadAntimonyString("\n".join(lines + [f"{name}' = d{name}" for name in self.case.states]))
        return antimony.getSBMLString(antimony.getMainModuleName())

    def build(self):
        import roadrunner

        roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
        self.runner = roadrunner.RoadRunner(self.sbml())
        self.runner.timeCourseSelections = list(self.case.states)
        self.runner.integrator.stiff = self.method == "BDF"
        self.runner.integrator.maximum_num_steps = 10**7

    def one(self, point, times):
        self.runner.reset()
        self.runner["a"], self.runner["b"] = point
        try:
            return np.array(self.runner.simulate(0, times[-1], len(times)))
        except RuntimeError:
            return np.full((len(times), len(self.start)), np.nan)

    def solve(self, points, times, rtol):
        self.runner.integrator.relative_tolerance, self.runner.integrator.absolute_tolerance = rtol, rtol / 100
        return np.array([self.one(point, times) for point in points.tolist()])


class DeSolve(Side):
    """lsoda on a right-hand side in C. R times its own loop."""

    stride = 5

    def build(self):
        self.folder = tempfile.TemporaryDirectory()
        body = ";\n".join(self.body("y[{}]", "p[{}]", "out[{}]", form="const double {} = {}"))
        Path(self.folder.name, "model.c").write_text(
            "#include <math.h>\nstatic double p[2];\n"
            "static inline double min(double a, double b) { return a < b ? a : b; }\n"
            "void start(void (*take)(int *, double *)) { int n = 2; take(&n, p); }\n"
            f"void slopes(int *n, double *t, double *y, double *out, double *extra, int *ip) {{\n{body};\n}}\n"
        )
        flags = ["-O2", "-march=native", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, "model.c", "-o", "model.so", "-lm"], cwd=self.folder.name, check=True)

    def solve(self, points, times, rtol):
        folder, repeats = Path(self.folder.name), 1 if len(points) > 1 else 500
        points.tofile(folder / "points")
        (folder / "run.R").write_text(f"""library(deSolve); dyn.load("model.so")
            y <- c({",".join(map(str, self.start))})
            p <- matrix(readBin("points", "double", {points.size}), 2)
            times <- seq(0, {times[-1]}, length.out = {len(times)})
            one <- function(i) lsoda(y, times, "slopes", p[, i], rtol = {rtol}, atol = {rtol / 100},
                dllname = "model", initfunc = "start", maxsteps = 1e7)
            invisible(one(1)); began <- Sys.time()
            for (r in 1:{repeats}) out <- lapply(seq_len(ncol(p)), one)
            cat("", as.numeric(Sys.time() - began, units = "secs") / {repeats})
            writeBin(unlist(lapply(out, function(o) as.vector(t(o[, -1])))), "states")""")
        done = subprocess.run(["Rscript", "run.R"], cwd=folder, capture_output=True, text=True, check=True, timeout=600)
        self.seconds = float(done.stdout.split()[-1])
        return np.fromfile(folder / "states").reshape(len(points), len(times), -1)


def peers(case):
    """By name: the class and its method. Explicit methods sit out the stiff case, where they take minutes."""
    explicit = {
        "heyoka": (Heyoka, None),
        "CyRK DOP853": (CyRK, "DOP853"),
        "CyRK Vern7": (CyRK, "Vern7"),
        "libRoadRunner Adams": (RoadRunner, "Adams"),
    }
    return ({} if case.stiff else explicit) | {
        "CyRK LSODA": (CyRK, "LSODA"),
        "numbalsoda lsoda": (Numbalsoda, None),
        "R deSolve lsoda": (DeSolve, None),
        "libRoadRunner BDF": (RoadRunner, "BDF"),
        "SciPy odeint": (SciPy, None),
    }


def best_time(work, seconds=0.5):
    """The shortest of several timings, which is the one least disturbed; and the result."""
    best, began = math.inf, time.perf_counter()
    while True:
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
        if time.perf_counter() - began > seconds:
            return best, result
