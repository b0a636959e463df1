"""Each export is run in the real tool, and must give our trajectory."""

import json
from pathlib import Path

import pytest

import stoichc
from tests.exchange.tools import TOOLS

UNTIL, POINTS = 20, 11
SLOW_IN_OTHER_TOOLS = ("allometric_web", "droop_column", "huisman2006")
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


def agrees(cli, spec, file, model=None, *options):
    status, out, said = cli("export", spec, "--out", file, "--until", UNTIL, "--points", POINTS, "--json", *options)
    assert status == 0, said
    model = model or stoichc.load(spec)
    ours = model.simulate(until=UNTIL, points=POINTS, rtol=1e-11).y
    assert TOOLS[file](model, json.loads(out)["names"], UNTIL, POINTS)[1:] == pytest.approx(
        ours[1:], rel=1e-5, abs=1e-8
    )


@pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")
@pytest.mark.parametrize("file", TOOLS)
@pytest.mark.parametrize("spec", [spec for spec in stoichc.bundled() if spec not in SLOW_IN_OTHER_TOOLS])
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


@pytest.mark.parametrize(("file", "events"), [("m.xml", EVENTS), ("m.R", EVENTS), ("m.R", ""), ("m.c", EVENTS)])
def test_tables_and_events(cli, file, events):
    Path("light.csv").write_text("t,L\n0,0.2\n2,1\n5,0.5\n")
    Path("m.stoich").write_text(TIMED + events)
    agrees(cli, "m.stoich", file)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TIMED, "table of `light`"),
        ("state x; d/dt x = 1\nevent when x == 2 { x = 0 }", "`==` or `!=` on a changing value in the event on line 2"),
        (f"state x; d/dt x = 1\nevent at {', '.join(map(str, range(300)))} {{ x = 0 }}", "199 of its flags"),
    ],
    ids=["table", "equality", "flags"],
)
def test_what_xppaut_cannot_express_is_refused_by_name(cli, text, cause):
    Path("light.csv").write_text("t,L\n0,0.2\n2,1\n5,0.5\n")
    Path("m.stoich").write_text(text)
    status, _, said = cli("export", "m.stoich", "--out", "m.ode")
    assert status == 2 and cause in " ".join(said.split()) and not Path("m.ode").exists()


def test_the_python_form_says_what_it_wrote(tmp_path):
    model = stoichc.loads("state `in` = 1; state double = 1; d/dt `in` = 1; d/dt double = -double")
    paths = [str(tmp_path / "m.c"), str(tmp_path / "m.h")]
    assert model.export(tmp_path / "m.c") == {
        "paths": paths,
        "names": {"in": "in", "double": "double_2"},
        "notices": [],
    }
    for path, options, cause in ((3, {}, "path"), ("m.txt", {}, "extension"), ("m.R", {"points": [0, 1]}, "`points`")):
        with pytest.raises(stoichc.InputError, match=cause):
            model.export(path, **options)
