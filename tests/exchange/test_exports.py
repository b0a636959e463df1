"""Each export is run in the real tool, and must give our trajectory."""

import ctypes
import io
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc

UNTIL, POINTS = 20, 11
AWKWARD = r"""
model "*/ ]]> </p> \" %s ??/ #include x \\"
param `NULL` = 2 "*/ stop() \\"; param `T` = 0.5; param `t` = 0.25; param time = 0.3; param pi = 3; param `in` = 1
param a_long_name_1 = 1; param a_long_name_2 = 2; param μ = 0.1; param `a b` = 2 * μ; param y = 1; param exp = 2
param NAN = 1; param x_1 = 4; param flag = 1; param parms = 1; param Inf = 2; param recursive = 1
set S = 1..2; set Many = 1..150
state x[S] = [1, 2]; state X = 1; state double = 0.5
let big = X > 1.2
let sqrt = sum(j in Many: sin(j + x[1]) * a_long_name_1) / 500
d/dt x[j in S] = -T * x[j] + t * sin(time()) + time * pi / x_1 + `a b` * (X > 1) / (2 + big) + mod(-X - 7, 30) / 100
d/dt X = if flag and not double < 0 or big then a_long_name_2 - X^1.5 * y else -NULL
d/dt double = sqrt - max(double, -x[1], -2^2) * abs(-in) + log(exp) * exp(-X) + log10(NAN + parms + Inf) * recursive
"""
TIMED = """
forcing light = table "light.csv" column "L" repeat 7
param gap = 3.1
nutrient N { free R = 1; inflow 0.1 }
species A = 1 { quota N fixed 0.1; growth light * R / (1 + R) }
"""
EVENTS = "event every gap from 1.1 { A = 0.5 * A }\nevent at 0, 5.5 { R = R + 1 }\nevent when A > 3 { A = 1 }"


def needs(program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")


def in_roadrunner(model, names):
    roadrunner = pytest.importorskip("roadrunner", reason="libRoadRunner is not installed")
    import libsbml

    document = libsbml.readSBML("m.xml")
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0
    runner = roadrunner.RoadRunner("m.xml")
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-13
    return np.array(runner.simulate(0, UNTIL, POINTS, [names[state] for state in model.states]))


def in_r(model, names):
    needs("Rscript")
    if subprocess.run(["Rscript", "-e", "library(deSolve)"], capture_output=True).returncode:
        pytest.skip("R's deSolve is not installed")
    done = subprocess.run(["Rscript", "m.R"], capture_output=True, text=True, timeout=100)
    assert done.returncode == 0 and not done.stderr, done.stderr
    return np.loadtxt(io.StringIO(done.stdout), delimiter=",", skiprows=1)[:, 1 : 1 + len(model.states)]


def in_xppaut(model, names):
    needs("xppaut")
    done = subprocess.run(["xppaut", "m.ode", "-silent"], capture_output=True, stdin=subprocess.DEVNULL, timeout=60)
    assert Path("output.dat").exists(), done.stdout[-600:]
    return np.loadtxt("output.dat")[:, 1:]


def in_c(model, names):
    needs("cc")
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, "m.c", "-o", "m.so", "-lm"], check=True)
    library, size = ctypes.CDLL(str(Path("m.so").resolve())), len(model.states)

    def slopes(t, y):
        out = np.empty(size)
        library.m_rhs(ctypes.c_double(t), np.ascontiguousarray(y).ctypes, library.m_parameters, out.ctypes)
        return out

    start = list((ctypes.c_double * size).in_dll(library, "m_initial"))
    return solve_ivp(slopes, (0, UNTIL), start, "LSODA", np.linspace(0, UNTIL, POINTS), rtol=1e-11, atol=1e-13).y.T


TOOLS = {"m.xml": in_roadrunner, "m.R": in_r, "m.ode": in_xppaut, "m.c": in_c}


def agrees(cli, spec, file, model=None, *options):
    status, out, said = cli("export", spec, "--out", file, "--until", UNTIL, "--points", POINTS, "--json", *options)
    assert status == 0, said
    model = model or stoichc.load(spec)
    ours = model.simulate(until=UNTIL, points=POINTS, rtol=1e-11).y
    assert TOOLS[file](model, json.loads(out)["names"])[1:] == pytest.approx(ours[1:], rel=1e-5, abs=1e-8)


@pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")
@pytest.mark.parametrize("file", TOOLS)
@pytest.mark.parametrize("spec", stoichc.bundled())
def test_a_bundled_spec(cli, spec, file):
    agrees(cli, spec, file)


@pytest.mark.parametrize("file", TOOLS)
def test_awkward_names_text_and_formulas(cli, file):
    Path("m.stoich").write_text(AWKWARD, encoding="utf-8")
    agrees(cli, "m.stoich", file)


@pytest.mark.parametrize("file", TOOLS)
def test_the_options_reach_the_export(cli, file):
    model = stoichc.load("herbivore_ratio", "exclusion").with_params(m=0.2).without("V[2]")
    agrees(cli, "herbivore_ratio", file, model, "--scenario", "exclusion", "--set", "m=0.2", "--without", "V[2]")


@pytest.mark.parametrize(("file", "events"), [("m.xml", EVENTS), ("m.R", EVENTS), ("m.R", ""), ("m.c", "")])
def test_tables_and_events(cli, file, events):
    Path("light.csv").write_text("t,L\n0,0.2\n2,1\n5,0.5\n")
    Path("m.stoich").write_text(TIMED + events)
    agrees(cli, "m.stoich", file)


def test_what_a_target_cannot_express_is_refused_by_name(cli):
    Path("light.csv").write_text("t,L\n0,0.2\n2,1\n5,0.5\n")
    for text, file, cause in ((TIMED, "m.ode", "table of `light`"), (TIMED + EVENTS, "m.c", "event on line 6")):
        Path("m.stoich").write_text(text)
        status, _, said = cli("export", "m.stoich", "--out", file)
        assert status == 2 and cause in said and not Path(file).exists()
