"""The choices and the views' jobs, with no server."""

import pickle
import shlex

import pytest

import stoichc
from stoichc.analysis.fitting import Roles
from stoichc.explore import controls, requests, sliders
from stoichc.explore.exploration import Exploration
from stoichc.explore.questions import Loaded, Questions
from stoichc.explore.sources import sources_of
from stoichc.model import setting_of
from tests.explore.driving import POND

pytestmark = pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")


def explored(model, *asked, data=None, **roles):
    """The choices after these requests, and their questions."""
    setting = setting_of(model)
    begun = Exploration(setting, sources_of(setting, data, Roles(**roles)), None, None, None)
    choices = begun.choices
    for request in asked:
        choices = requests.granted(
            choices, begun.loaded.plain, dict(zip(("what", "name", "value"), request, strict=True))
        )
    return choices, Questions(begun.loaded, choices)


def answer(questions, view):
    return pickle.loads(pickle.dumps(questions.by_view()[view].job))()


def test_it_starts_from_the_models_scenario_changes_and_species():
    choices, questions = explored(stoichc.loads(POND, "harsh").with_params(K=3).without("A"))
    assert (choices.values.scenario, choices.values.changes, choices.values.without) == ("harsh", {"K": 3}, ("A",))
    assert (choices.along, choices.across, choices.up) == ("K", "K", "m")
    assert controls.readings(choices, questions)["init"] == {"A": 0, "G": 2}


def test_the_commands_and_the_scenario_repeat_the_choices(cli):
    text = """set Kinds = {`big one`, small}
param `the rate`[Kinds] = 1
param x0 = 1
state x[k in Kinds] = x0
d/dt x[k in Kinds] = `the rate`[k] - x[k]
scenario explored { x0 = 3 }"""
    moves = [("scenario", None, "explored"), ("changes", "the rate[big one]", "−2.5"), ("init", "x[small]", 7)]
    choices, questions = explored(stoichc.loads(text), *moves)
    pasted = f"{text}\n{controls.readings(choices, questions)['scenario']}"
    model = stoichc.loads(pasted, "explored2")
    assert list(model.params.values()) == [-2.5, 1, 3] and list(model.initial) == [3, 7]
    with open("model.stoich", "w", encoding="utf-8") as file:
        file.write(pasted)
    assert "scenario explored2 {" in controls.readings(*explored(stoichc.loads(pasted), *moves))["scenario"]
    run, diagram, _ = questions.commands()
    assert "--init 'x[small]=7.0'" in run and "--scenario explored2" in diagram
    assert [cli(*shlex.split(command)[1:])[0] for command in (run, diagram)] == [0, 0]


@pytest.mark.parametrize(
    "request_",
    [
        ("changes", "K", "nan"),
        ("changes", "nothing", 1),
        ("init", "K", 1),
        ("species", "K", False),
        ("scenario", None, "mild"),
        ("until", None, 0),
        ("along", None, "A"),
        ("shown", None, "B"),
        ("point", None, [1]),
        ("values", None, 1),
    ],
)
def test_a_wrong_request_is_refused(request_):
    with pytest.raises(stoichc.InputError):
        explored(stoichc.loads(POND), request_)


def test_an_edit_of_the_spec_keeps_the_choices_that_still_apply():
    choices, _ = explored(
        stoichc.loads(POND, "harsh"), ("changes", "K", 5), ("changes", "r", 2), ("species", "G", False)
    )
    kept = choices.within(setting_of(stoichc.loads("param r = 1; state x; d/dt x = r")))
    assert (kept.values.scenario, kept.values.changes, kept.values.without, kept.along) == ("", {"r": 2}, (), "")


def test_observations_set_the_run_and_are_drawn_with_their_values():
    data = {"year": [1900, 1901, 1903], "algae": [1, 0, 3]}
    _, questions = explored(stoichc.loads(POND), data=data, observe={"A": "algae"})
    chart = answer(questions, "run").series
    [dots] = chart.layout.panels[0].dots
    assert dots.name == "A" and chart.data["at"][[0, -1]].tolist() == [1900, 1903]
    assert chart.observations[dots.column].tolist() == [1, 0, 3] and "--start 1900" in questions.commands()[0]
    assert questions.saving("run", ".svg")().count(b"<svg") == questions.saving("web", ".svg")().count(b"<svg") == 1


def test_a_column_has_profiles_and_leaves_the_slow_views_off():
    model = stoichc.load("huisman2006")
    _, questions = explored(model, ("until", None, 100))
    profiles, end = answer(questions, "run").profiles, model.simulate(100)
    assert questions.by_view()["map"] is questions.by_view()["diagram"] is None
    for [line] in (panel.lines for panel in profiles.layout.panels):
        layers = [end[f"{line.name}[{layer}]"][-1] for layer in range(1, len(profiles.data["at"]) + 1)]
        assert profiles.data[line.column] == pytest.approx(layers, rel=1e-5)
    assert questions.saving("profiles", ".png")().startswith(b"\x89PNG")


def test_any_parameter_of_a_large_web_can_be_found():
    model = stoichc.load("allometric_web")
    last = list(model.params)[-1]
    for sought in ("", last):
        choices, questions = explored(model, ("sought", None, sought))
        names = [one.label.name for one in sliders.for_parameters(choices, questions.unchanged, questions.setting)]
        assert len(names) <= sliders.MOST_SLIDERS
    assert names[0] == last


def test_the_run_follows_observations_that_are_edited():
    model = stoichc.loads(POND)
    choices, _ = explored(model, data={"year": [1900, 1903], "A": [1, 3]})
    edited = sources_of(setting_of(model), {"year": [1890, 1910], "A": [1, 3]}, Roles()).data(setting_of(model))
    questions = Questions(Loaded(setting_of(model), edited), choices)
    assert (questions.setting.start, questions.until) == (1890, 1910)


def test_one_experiment_brings_its_conditions():
    data = {"jar": ["a", "a", "b", "b"], "m": [0.3, 0.3, 0.4, 0.4], "t": [1, 2, 1, 2], "A": [1, 2, 3, 4]}
    assert explored(stoichc.loads(POND), data=data, by="jar", where={"jar": "b"})[0].values.changes == {"m": 0.4}
    with pytest.raises(stoichc.InputError, match="one experiment"):
        explored(stoichc.loads(POND), data=data, by="jar")


def test_sliders_reach_their_values_and_a_mixed_family_has_none():
    text = (
        "set S = 1..120; param K[S] = 2; param a = 1; param c = 2 * a; param b = 1 range 0..a; state x; d/dt x = c - x"
    )
    read = controls.readings(*explored(stoichc.loads(text), ("changes", "K[2]", 5), ("changes", "a", 4)))
    assert (read["changes"]["K"], read["changes"]["K[2]"]) == (None, 5)
    assert [read["spans"][name] for name in "acb"] == [(0.1, 4), (0.2, 8), (0, 4)]


def test_a_run_that_ends_with_its_table_has_a_living_web_and_no_gradients(tmp_path):
    (tmp_path / "T.csv").write_text("t,T\n0,1\n10,2\n")
    (tmp_path / "m.stoich").write_text(
        'param r = 1\nforcing T = table "T.csv" column "T"\nproducer N { growth r * (T - N) }'
    )
    model = stoichc.load(tmp_path / "m.stoich")
    choices, questions = explored(model)
    assert "<title>N, present" in answer(questions, "outcome").parts["web"] and not choices.along
    assert [file.name for file in sources_of(setting_of(model), None, Roles()).files()] == ["m.stoich", "T.csv"]
