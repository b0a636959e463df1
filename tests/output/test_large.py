"""The views of large results, on models whose values are known in closed form."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray

import stoichc
from stoichc.model import setting_of
from stoichc.output import communities, food_web, links

# Nothing moves: P stays a tent of height 31, and the two factors cross at z = 20.
COLUMN = """
param H = 60 unit "m"
param m = 1 unit "m"
param b = 1 unit "mg/m^3"
param r = 1 unit "1/day"
time unit "day"
column z = 0..H unit "m" { layers 120 }
set Kinds = {small, large}
producer P = b * (31 - abs(z / m - 30.25)) unit "mg/m^3" {
  growth r * min(nutrient: G[small] * z / m, light: 20)
  loss r * (z / m + 20 - abs(z / m - 20)) / 2
}
producer G[k in Kinds] = 1 { growth 0 }
"""
WEB = """
set S = 1..30
param a[i in S, j in S] = if i == j + 1 then 1 else 0
param w = 0
detritus D = 0 { decay 0 }
species B[i in S] = if i > 27 then 0 else i { eats B[j] at a[i, j] for j in S; loss w to D }
"""
PATCHES = """
set L = 1..40
patches p in L
param K[i in L] = i
producer A = 0.5 { growth 1 - A / K[p] }
"""
BY_HAND = "set Z = 1..50; state x[i in Z] = i; d/dt x[i in Z] = 0"


def words(text):
    return [line.split() for line in text.splitlines()]


@pytest.fixture(scope="module")
def column():
    return stoichc.loads(COLUMN)


def test_a_column_is_summed_up_by_its_total_its_peak_and_its_limits(column):
    text, z = repr(column.simulate(1, 3)), np.arange(0.25, 60, 0.5)
    total = f"{0.5 * (31 - np.abs(z - 30.25)).sum():.6g}"
    assert ["total", "P", *[total] * 4, "mg/m^2"] in words(text)
    assert ["P", "1", "1.5", "1", "31", "30.25", "mg/m^3"] in words(text)
    assert "P nutrient at z = 0..20 m" in text and "P light at z = 20..60 m" in text
    assert len(text.splitlines()) < 30 and "--show" in text


def test_show_narrows_the_text(column):
    run = column.simulate(1, 3)
    assert "G[" not in run.to_text("P") and ["0.25", "1"] in words(run.to_text("P"))
    assert ["P[61]", "31", "31", "31", "31", "mg/m^3"] in words(run.to_text(["P[61]"]))
    assert "G[large]" in run.to_text("G") and "G[large]" not in run.to_text("G[small]")
    with pytest.raises(stoichc.InputError, match="no state `Q`"):
        run.to_text("Q")


def test_a_family_is_one_variable_with_coordinates(column, tmp_path):
    column.simulate(1, 3).save(tmp_path / "r.nc")
    data = xarray.load_dataset(tmp_path / "r.nc")
    assert data["G"].dims == ("t", "Kinds", "depth") and data["Kinds"].values.tolist() == ["small", "large"]
    assert data["P"].sel(t=1, depth=30.25) == 31 and (data["P"].units, data["depth"].units) == ("mg/m^3", "m")
    by_hand = stoichc.loads(BY_HAND).simulate(1, 3).to_xarray()
    assert by_hand["x"].sel(t=1, Z=17) == by_hand["x[17]"][-1] == 17


def test_layers_that_move_in_a_sweep_have_no_one_depth(column):
    ends = column.sweep({"H": [30, 60]}, until=1)
    assert ends.to_xarray()["P"].dims == ("H", "layer") and "mean P" in repr(ends) and "total P" not in repr(ends)


def test_patches_at_rest_and_their_response():
    model = stoichc.loads(PATCHES)
    text = repr(model.equilibria(from_run=True))
    assert ["total", "A", "820"] in words(text) and ["A", "1", "1", "40", "40"] in words(text)
    assert ["K[40]", f"+{40 / 820:.3g}"] in words(model.sensitivity(from_run=True).to_text())


@pytest.mark.parametrize("spec", [PATCHES, BY_HAND, WEB])
def test_a_figure_has_a_picture_or_few_lines_in_each_panel(spec):
    figure = stoichc.loads(spec).simulate(0.01, 3).plot().figure
    for ax in figure.axes:
        assert len({line.get_color() for line in ax.lines}) == len(ax.lines) <= 8
    assert any(ax.collections for ax in figure.axes) == (spec != WEB)
    pytest.importorskip("matplotlib.pyplot").close(figure)


def test_a_web_says_who_is_gone_and_sums_up_its_matrix():
    model = stoichc.loads(WEB)
    assert "27 of 30 species remain\n  3 extinct: B[28..30]" in repr(model.simulate(0.01, 3))
    assert "900 values, 871 of them 0" in model.show()
    present = [f"B[{i}]" for i in range(1, 31) if i not in (4, 9)]
    assert communities.community(setting_of(model), present) == "all but B[4] and B[9]"


def test_the_food_web_has_the_links_that_are_not_0():
    model = stoichc.loads(WEB)
    assert [link.kind for link in links.links(setting_of(model))] == ["eats"] * 29
    web = food_web.diagram(setting_of(model.with_params(w=0.1)), set())
    assert sum(arrow.kind == "remains" for arrow in web.arrows) == 30 and len(web.boxes) == 31 and web.width < 900


@pytest.mark.parametrize(("spec", "axis"), [("huisman2006", "z"), (PATCHES + "let T[i in L] = K[i] * t", "L")])
def test_equations_do_not_grow_with_the_places(spec, axis):
    read = stoichc.loads if "\n" in spec else stoichc.load
    few, many = (read(spec, sizes={axis: count}) for count in (200, 900))
    for format in ("text", "latex"):
        assert re.sub(r"\d", "", few.show(format)) == re.sub(r"\d", "", many.show(format))
    for formula in re.findall("<math.*?</math>", many._repr_html_()):
        ElementTree.fromstring(formula)
    assert len(repr(many)) < 600 and "These hold in each of" in many.show()
