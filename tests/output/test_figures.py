"""What a figure or a page says, on a producer that persists where its growth passes its loss."""

import io
import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import stoichc
from stoichc.model import setting_of
from stoichc.output import absence, figures, food_web, terminal, wording

# At rest, A = 1 / m.
SUPPLIED = "param m = 0.5; producer A = 1 { supply 1; loss m }"
# With no A, R = S and Q = kQ + v * S / u. A persists where u * (1 - kQ / Q) > m at that quota: for S above 1.
DROOP = """
param S = 2 range 0..3
param m = 0.5
param kQ = 1
let ratio = 1 / Q
let held = Q * A
nutrient P { total S; free R }
producer A = 0.1 { quota P dynamic Q = 2 uptake R; growth 1 - kQ / Q; loss m }
"""


@pytest.fixture(scope="module")
def quota():
    return setting_of(stoichc.load("hall2004_quota"))


@pytest.mark.parametrize(
    ("present", "limitation", "words"),
    [
        (["A", "G[1]"], {"G[1]": "carbon and nutrient"}, "A with G₁, carbon and nutrient limited"),
        ([], {}, "no species"),
        (["A"], {"Q": "saturated"}, "A alone; uptake saturated"),
        (["A", "G[1]"], {"G[1]": "carbon"}, "A with G₁, carbon limited"),
        (["A", "G[1]", "G[2]"], {"G[1]": "carbon", "G[2]": "carbon"}, "A with G₁ and G₂, both carbon limited"),
        (
            ["A", "G[1]", "G[2]"],
            {"G[1]": "carbon", "G[2]": "2"},
            "A with G₁ (carbon limited) and G₂ (limited by factor 2)",
        ),
    ],
)
def test_an_outcome_is_told_in_words(quota, present, limitation, words):
    assert figures.words(wording.outcome(quota, present, limitation)) == words


def test_a_quota_is_not_drawn_where_its_species_is_absent():
    model = stoichc.loads(DROOP)
    assert absence.void_beside(setting_of(model), []) == {"Q", "ratio"}
    diagram, firsts = model.thresholds("S"), {}
    for name in ("Q", "ratio", "held", "R"):
        ax = diagram.plot(Figure().subplots(), show=[name])
        firsts[name] = min(min(line.get_xdata()) for line in ax.lines if line.get_linewidth() > 2)
    assert firsts == pytest.approx({"Q": 1, "ratio": 1, "held": 0, "R": 0}, abs=1e-6)
    grid = model.outcome_map({"S": np.linspace(0.1, 3, 8), "m": [0.499, 0.5, 0.501]})
    surface = grid.plot(Figure().subplots(), show="ratio").collections[0].get_array()
    assert surface.mask[:, 0].all() and not surface.mask[:, -1].any()


@pytest.mark.parametrize("name", ["kQ", "R[N]", "$x$", "a\\[N] b\\[P]", "kQ \\$^{", "B[$^] kQ", "x[_] y[é]", "_kQ"])
def test_no_name_is_read_as_mathematics(name):
    label = figures.axis_label(name, "$\\oops$")
    figure = Figure(figsize=(1, 1))
    figure.text(0, 0, label)
    figure.savefig(io.BytesIO(), format="raw")
    assert re.sub(r"[][_]", "", figures.plain(label)) == re.sub(r"[][_]", "", name) + " ($\\oops$)"


def test_a_font_without_superscripts_borrows_them():
    def draw(canvas):
        canvas.panels(1)[0].set_xlabel(figures.axis_label("G[1]", "1/day"))

    with matplotlib.rc_context({"font.family": "cmss10", "axes.unicode_minus": False}):
        assert figures.figure_of(draw).axes[0].xaxis.label.get_fontfamily() == ["cmss10", "DejaVu Sans"]


def test_the_food_web_is_a_file_that_says_what_limits_whom(quota):
    def boxes(setting, present, limitation):
        image = ElementTree.fromstring(food_web.svg(setting, present, limitation))
        own = image.findall("{http://www.w3.org/2000/svg}g")
        return image.get("viewBox"), [(g.get("class").split()[0], *("".join(t.itertext()) for t in g[2:])) for g in own]

    size, found = boxes(quota, ["A", "G[1]"], {"G[1]": "carbon", "Q": "linear"})
    assert found[1:] == [("present", "A", "uptake linear"), ("present", "G₁", "carbon limited"), ("absent", "G₂")]
    same, found = boxes(setting_of(stoichc.load("hall2004_quota").without("G[2]")), [], {})
    assert found[-1] == ("left-out", "G₂") and same == size


def test_a_model_with_every_species_left_out_is_drawn_at_0():
    model = stoichc.loads(SUPPLIED).without("A")
    for result in (model.simulate(1), model.equilibria(), model.attractor(), model.thresholds("m", 1, 2)):
        assert result.plot(Figure().subplots()).get_xlabel()


@pytest.mark.parametrize(("low", "least", "most"), [(0.01, 100, 140), (0, 10, 140)])
def test_a_stable_branch_stays_in_the_frame_unless_it_runs_off(low, least, most):
    ax = stoichc.loads(SUPPLIED).thresholds("m", low, 1).plot(Figure().subplots())
    assert least < ax.get_ylim()[1] < most


def test_the_end_of_an_undecided_box_that_was_rounded_away_from_0_is_0(quota):
    doubt = {"present": [], "limitation": {}, "why": "singular", "within": {"A": [0.0, 4.45e-323]}}
    assert terminal.doubt_phrases(quota, [doubt]) == ["at A = 0: singular"]
