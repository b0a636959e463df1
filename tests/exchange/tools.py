"""Runs the export in the current folder in the real tool, and builds SBML files."""

import ctypes
import functools
import io
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc


def needs(program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")


def roadrunner_rows(columns, until, points):
    roadrunner = pytest.importorskip("roadrunner", reason="libRoadRunner is not installed")
    runner = roadrunner.RoadRunner("m.xml")
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-13
    return np.array(runner.simulate(0, until, points, columns))


def in_roadrunner(model, names, until, points, start=0):
    import libsbml

    document = libsbml.readSBML("m.xml")
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0
    return roadrunner_rows([names[state] for state in model.states], until - start, points)


@functools.cache
def has_desolve():
    return not subprocess.run(["Rscript", "-e", "library(deSolve)"], capture_output=True).returncode


def rscript():
    needs("Rscript")
    if not has_desolve():
        pytest.skip("R's deSolve is not installed")
    return subprocess.run(["Rscript", "m.R"], capture_output=True, text=True, timeout=100)


def in_r(model, names, until, points, start=0):
    done = rscript()
    assert done.returncode == 0 and not done.stderr, done.stderr
    rows = np.loadtxt(io.StringIO(done.stdout), delimiter=",", skiprows=1)
    assert rows[:, 0] == pytest.approx(np.linspace(start, until, points), rel=1e-13)
    return rows[:, 1 : 1 + len(model.states)]


def in_xppaut(model, names, until, points, start=0):
    needs("xppaut")
    done = subprocess.run(["xppaut", "m.ode", "-silent"], capture_output=True, stdin=subprocess.DEVNULL, timeout=60)
    assert Path("output.dat").exists(), done.stdout[-600:]
    rows = np.loadtxt("output.dat")
    times = np.linspace(start, until, points) - start * ("aux time" not in Path("m.ode").read_text())
    assert rows[:, 0] == pytest.approx(times, abs=1e-6 * abs(times).max()), done.stdout[-600:]
    return rows[:, 1:]


def in_c(model, names, until, points, start=0):
    """With SciPy as the solver, doing what the header asks for."""
    needs("cc")
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, "m.c", "-o", "m.so", "-lm"], check=True)
    library, size = ctypes.CDLL(str(Path("m.so").resolve())), len(model.states)
    has_events, history = hasattr(library, "m_fire"), np.zeros(2000)

    def call(function, t, y):
        out = np.zeros(size + 1000)
        function(ctypes.c_double(t), np.ascontiguousarray(y).ctypes, library.m_parameters, out.ctypes)
        return out

    def slopes(t, y):
        return call(library.m_rhs, t, y)[:size]

    def unchanged(t, y):
        return 1 if not has_events or (call(library.m_triggers, t, y) == triggers).all() else -1

    unchanged.terminal = True
    options = {"rtol": 1e-11, "atol": 1e-13, "max_step": ctypes.c_double.in_dll(library, "m_max_step").value}
    assert ctypes.c_double.in_dll(library, "m_start").value == start
    t, y, stop, rows = float(start), np.array((ctypes.c_double * size).in_dll(library, "m_initial")), np.inf, []
    for row in np.linspace(start, until, points):
        while True:
            if has_events:
                library.m_fire.restype = ctypes.c_double
                stop = library.m_fire(history.ctypes, ctypes.c_double(t), y.ctypes, library.m_parameters)
                triggers = call(library.m_triggers, t, y)
            if t >= row:
                break
            end = min(row, stop)
            run = solve_ivp(slopes, (t, end), y, "LSODA", events=unchanged, dense_output=has_events, **options)
            assert run.success, run.message
            t = min(run.t[-1] + 1e-11 + 4e-15 * abs(t), end) if run.status == 1 else end
            y = np.array(run.sol(t) if run.status == 1 else run.y[:, -1])
        rows.append(y.copy())
    return np.array(rows)


TOOLS = {"m.xml": in_roadrunner, "m.R": in_r, "m.ode": in_xppaut, "m.c": in_c}


def exported_run(text, file, until, points, start=0):
    model = stoichc.loads(text)
    names = model.export(file, until=until, points=points, start=start)["names"]
    return TOOLS[file](model, names, until, points, start)


def sbml(build, level=(3, 2)):
    """Writes m.xml. `build` gets a function that adds an element, with its attributes and its `math`."""
    import libsbml

    document = libsbml.SBMLDocument(*level)
    model = document.createModel()
    usual = {
        "Species": {"compartment": "V", "hasOnlySubstanceUnits": False, "boundaryCondition": False, "constant": False},
        "Reaction": {"reversible": False},
        "Parameter": {"constant": False},
        "Compartment": {"constant": False},
    }

    def add(kind, to=model, **attributes):
        made = getattr(to, f"create{kind}")()
        for name, value in (usual.get(kind, {}) | attributes).items():
            given = libsbml.parseL3Formula(value) if name == "math" else value
            assert getattr(made, f"set{name[0].upper()}{name[1:]}")(given) == 0
        return made

    build(add)
    libsbml.writeSBML(document, "m.xml")
