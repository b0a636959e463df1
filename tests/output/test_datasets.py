import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
import xarray

import stoichc


def test_a_run_keeps_its_names_and_units(cli):
    run = stoichc.load("hall2004_quota").simulate(until=10, points=6)
    assert cli("simulate", "hall2004_quota", "--until=10", "--points=6", "--out=r.parquet", "--out=r.nc")[0] == 0
    for frame in (run.to_pandas(), pandas.read_parquet("r.parquet")):
        assert frame["G[2]"].tolist() == run["G[2]"].tolist() and frame.attrs["units"]["A"] == "ug C/L"
    for data in (run.to_xarray(), xarray.load_dataset("r.nc")):
        assert data["R"].sel(t=4) == run["R"][2] and (data["t"].units, data["G[1]"].units) == ("day", "ug C/L")


def test_grids_become_dimensions():
    model, S, L = stoichc.load("hall2004_quota"), np.array([2.0, 8, 20]), np.array([100.0, 500])
    data = model.sweep({"L": L, "S": S[:, None]}, until=10).to_xarray()
    one = model.with_params(S=8, L=100).simulate(until=10)["A"][-1]
    assert data["A"].dims == ("S", "L") and float(data["A"].sel(S=8, L=100)) == pytest.approx(one)
    assert model.sweep({"L": L, "S": S[:2]}, until=10).to_xarray()["A"].dims == ("run",)
    assert model.outcome_map({"S": S, "L": L}).to_xarray()["present"].shape == (3, 2)


@pytest.mark.parametrize(
    "ask", ["run", "equilibria", "assembly", "isoclines", "sensitivity", "attractor", "thresholds"]
)
def test_every_result_shows_and_saves(ask, tmp_path):
    result = getattr(stoichc.load("hall2004_base"), ask)(*["S"] * (ask == "thresholds"))
    result.save(tmp_path / "r.nc")
    result.save(tmp_path / "r.parquet")
    assert set(xarray.load_dataset(tmp_path / "r.nc").variables) >= set(pandas.read_parquet(tmp_path / "r.parquet"))
    assert result._repr_html_().startswith("<pre>")


@pytest.mark.usefixtures("without_lanes")
def test_names_that_clash_or_would_run_in_a_spreadsheet(tmp_path):
    model = stoichc.loads("param a = 1; state status; d/dt status = a; let `=A1/2` = status")
    result = model.sweep({"a": [1, 2]}, until=1)
    assert list(result.to_pandas()) == ["a", "status", "=A1/2", "status_"]
    for name in ("r.nc", "r.csv"):
        result.save(tmp_path / name)
    assert "'=A1/2" in (tmp_path / "r.csv").read_text()


@pytest.mark.parametrize(
    ("module", "extra", "command"),
    [
        ("pyarrow", "data", "run --out=r.parquet"),
        ("sympy", "symbolic", "formulas"),
        ("libsbml", "sbml", "export --out=r.xml"),
    ],
)
def test_a_missing_extra_says_what_to_install(cli, monkeypatch, module, extra, command):
    monkeypatch.setitem(sys.modules, module, None)
    status, _, said = cli(*command.split(), "hall2004_base")
    assert status == 1 and f"stoichc[{extra}]" in said and not list(Path().iterdir())
