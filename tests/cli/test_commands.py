import csv
import json
from pathlib import Path

import pytest

import stoichc


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_run_says_the_outcome(cli):
    status, out, err = cli("run", stoichc.bundled()["hall2004_quota"])
    assert (status, err) == (0, "")
    assert out.endswith("G[1] and G[2] coexist: G[1] is limited by carbon, G[2] by nutrient.\n")


@pytest.mark.parametrize("name", [name for name in stoichc.bundled() if name != "huisman1999"])
def test_every_spec_runs_within_80_columns(cli, name):
    for command in ("run", "show", "check"):
        status, out, err = cli(command, name)
        assert status == 0 and (not err or (command == "run" and "--from-run" in err))
        assert max(map(len, out.splitlines())) <= 80


@pytest.mark.parametrize(
    "command", [["run"], ["simulate"], ["equilibria"], ["sweep", "--vary", "S=1:30:3"], ["check"], ["show"]]
)
def test_json_is_strict_and_options_are_shared(cli, command):
    shared = [
        "--set",
        "q=0.05",
        "--set",
        "q[2]=0.08",
        "--scenario",
        "priority",
        "--size",
        "Grazers=2",
        "--without",
        "G[1]",
    ]
    status, out, _ = cli(*command, "hall2004_quota", *shared, "--json")
    assert status == 0 and strict_json(out)["schema"] == 1


def test_json_is_to_dict(cli):
    assert (
        strict_json(cli("equilibria", "hall2004_base", "--json")[1])
        == stoichc.load("hall2004_base").equilibria().to_dict()
    )


@pytest.mark.parametrize(
    "command",
    [["run"], ["simulate", "--show", "G"], ["equilibria"], ["sweep", "--vary", "S=1:30:3", "--vary", "L=[50,500]"]],
)
def test_out_writes_each_format(cli, command):
    starts = {"csv": b"", "json": b'{"schema": 1', "png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}
    assert cli(*command, "hall2004_quota", *(word for suffix in starts for word in ("--out", f"a.{suffix}")))[0] == 0
    assert sorted(path.name for path in Path().iterdir()) == sorted(f"a.{suffix}" for suffix in starts)
    assert all(Path(f"a.{suffix}").read_bytes().startswith(start) for suffix, start in starts.items())


def test_csv_holds_the_run_exactly(cli):
    cli("simulate", "hall2004_base", "--until", 10, "--points", 3, "--init", "A=5", "--out", "run.csv")
    rows = list(csv.DictReader(Path("run.csv").read_text().splitlines()))
    run = stoichc.load("hall2004_base").simulate(until=10, points=3, init={"A": 5})
    assert [[float(row[name]) for name in ("t", "A", "Q")] for row in rows] == [
        list(x) for x in zip(run.t, run["A"], run["Q"], strict=True)
    ]


def test_new_writes_a_spec_that_runs_and_never_overwrites(cli):
    assert cli("new", "web")[0] == 0
    assert cli("run", "web.stoich")[1].endswith("A and G coexist: G is limited by nutrient.\n")
    Path("web.stoich").write_text("mine")
    assert cli("new", "web.stoich")[0] == 2 and Path("web.stoich").read_text() == "mine"


def test_list_names_every_spec(cli):
    assert [spec["name"] for spec in strict_json(cli("list", "--json")[1])["specs"]] == list(stoichc.bundled())


def test_check_and_show_need_no_compiler(cli, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    Path("a.stoich").write_text("param r = 0.731\nspecies n = 1 { growth r * (1 - n) }")
    assert cli("check", "a.stoich")[:2] == (0, "a.stoich: no errors; 1 state and 1 parameter\n")
    assert "d/dt n = n * r * (1 - n)" in cli("show", "a.stoich")[1]
    assert r"\frac{dn}{dt} &= n\, r\, \left(1 - n\right)" in cli("show", "a.stoich", "--latex")[1]
    assert "model_rates" in cli("show", "a.stoich", "--c")[1]
    status, _, err = cli("run", "a.stoich")
    assert status == 1 and "no such C compiler" in " ".join(err.split())


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("run nowhere.stoich", "no file or bundled spec"),
        ("run hall2004_quota --set S", "NAME=VALUE"),
        ("run hall2004_quota --set S=0,5", "decimal mark"),
        ("run hall2004_quota --set S=nan", "finite"),
        ("run hall2004_quota --out a.xlsx", "extension must be"),
        ("run hall2004_quota --out no/a.csv", "no folder"),
        ("run hall2004_quota --init A=1e9", "but the total is 12"),
        ("run hall2004_quota --size Grazers=1.5", "whole number"),
        ("simulate hall2004_quota --until x", "--until"),
        ("sweep hall2004_quota --vary S=1:30", "FROM:TO:COUNT"),
        ("sweep hall2004_quota --vary S=1:30:0", "whole number"),
        ("sweep hall2004_quota", "--vary"),
    ],
)
def test_wrong_input_exits_with_2(cli, arguments, said):
    status, out, err = cli(*arguments.split())
    assert (status, out) == (2, "") and said in " ".join(err.split())


def test_a_failed_run_exits_with_1_and_keeps_the_equilibria(cli):
    Path("a.stoich").write_text("state x = 2\nd/dt x = x^2 - 1")
    status, out, err = cli("run", "a.stoich")
    assert status == 1 and "blows up" in err and "2 equilibria" in out


@pytest.mark.parametrize(
    "command",
    [
        "thresholds loladze2000 --along K --steps 20 --log",
        "map hall2004_quota --vary S=0:30:9 --vary L=50:1000:9",
        "map hall2004_base --vary S=1:30:3 --vary L=[100] --show Q",
        "assembly hall2006_inedible",
        "assembly rosenzweig_macarthur",
        "isoclines hall2007_chain",
        "isoclines herbivore_ratio --scenario exclusion",
        "isoclines hall2004_quota --axes A,Q",
        "sensitivity hall2007_chain --relative-to-without C",
    ],
)
def test_who_wins_where_prints_and_writes(cli, command):
    status, out, _ = cli(*command.split(), "--out", "a.csv", "--out", "a.svg", "--out", "a.json")
    assert status == 0 and max(map(len, out.splitlines())) <= 80
    assert strict_json(cli(*command.split(), "--json")[1]) == strict_json(Path("a.json").read_text())
    assert Path("a.csv").read_text().count("\n") > 1 and b"<svg" in Path("a.svg").read_bytes()


def test_likely_slips_get_a_pointer(cli):
    pool = 'time unit "day"\nparam S = 1 unit "g"\nparam a = 1 unit "1/day"\n'
    pool += "nutrient N { free R = S; inflow S; outflow a }"
    for name, text, words in (
        ("m.stoich", "species A { loss -1 }", "losses of `A` are negative"),
        ("m.stoich", "nutrient N { total 1; free R }\nspecies A { quota R fixed 1 }", "the nutrient is `N`"),
        ("m.stoich", pool, "but the inflow is in g/day"),
        ("m.xml", "<sbml/>", "stoichc import"),
    ):
        Path(name).write_text(text)
        assert words in cli("check", name)[2]
    assert "once for each name" in cli("run", "hall2004_base", "--set", "S=2,L=3")[2]


def test_a_map_takes_the_specs_ranges(cli):
    assert "128 by 128" in cli("map", "hall2004_base", "--vary", "S", "--vary", "L")[1]


@pytest.mark.parametrize("command", ["run", "simulate", "equilibria", "attractor", "sensitivity"])
def test_show_narrows_what_is_printed(cli, command):
    whole, narrow = (cli(command, "hall2004_quota", *more)[1] for more in ([], ["--show", "G[2]"]))
    assert len(narrow) < len(whole) and "G[2]" in narrow
    status, _, err = cli(command, "hall2004_quota", "--show", "nobody")
    assert status == 2 and "nobody" in err


def test_a_new_spec_comes_with_its_tables(cli):
    assert cli("new", "web", "--from", "allometric_web")[0] == cli("check", "web.stoich")[0] == 0
