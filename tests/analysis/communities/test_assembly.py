import pytest

import stoichc


def names(graph, places):
    return [" ".join(graph.communities[place].present) for place in places]


def test_assembly_rules_of_2006():
    graph = stoichc.load("hall2006_inedible").assembly()
    assert [name for name in names(graph, graph.ranking["R"]) if "AI" not in name] == [
        "AE",
        "AE G[2]",
        "AE G[1] G[2]",
        "AE G[1]",
    ]
    # AI invades just where R is above mI / (uI BI) = 1.2.
    assert all((c.invasion["AI"] > 0) == (c.values["R"] > 1.2) for c in graph.communities if "AI" in c.invasion)
    assert names(graph, graph.end_states) == ["AE G[1] G[2]"]
    assert [(p.species, p.background) for p in graph.mutual_invasibility] == [(("G[1]", "G[2]"), ("AE",))]
    [edge] = [e for e in graph.edges if names(graph, [e.source]) == ["AE AI G[1]"]]
    assert (edge.invader, edge.rate, edge.target) == ("G[2]", pytest.approx(0.03), graph.end_states[0])


def test_a_priority_effect():
    graph = stoichc.load("hall2004_base", scenario="priority").assembly()
    assert names(graph, graph.end_states) == ["A G[1]", "A G[2]"]
    assert [pair.species for pair in graph.priority_effects] == [("G[1]", "G[2]")] and not graph.mutual_invasibility
    assert graph.to_dot().count("->") == len(graph.edges) == 3


def test_an_invasion_with_two_possible_ends_takes_the_one_that_it_reaches():
    graph = stoichc.loads("species x = 1 { growth -(x - 1) * (x - 2) * (x - 3) }").assembly()
    assert [graph.communities[e.target].values["x"] for e in graph.edges] == pytest.approx([1])
    assert [graph.communities[place].reachable for place in graph.end_states] == [True, False]


def test_a_model_with_no_species_is_refused():
    with pytest.raises(stoichc.InputError, match="needs a species"):
        stoichc.loads("state x = 1; d/dt x = -x").assembly()


def test_a_cycle_is_ranked_by_the_mean_of_what_is_held():
    model = stoichc.loads(
        "nutrient P { total 0.03 }\nproducer A = 0.5 { quota P rest Q; growth 1.2 * (1 - A) * (1 - 0.0038 / Q) }\n"
        "grazer G = 0.25 { quota P fixed 0.03; eats A at 0.81 / (0.25 + A)\n"
        "  growth 0.65 * A / (0.25 + A) * min(1, Q / 0.03); loss 0.25 }"
    )
    graph = model.assembly()
    assert [graph.communities[place].kind for place in graph.ranking["Q*A"]] == ["cycle", "equilibrium"]


def test_a_species_that_is_supplied_through_a_plain_state_is_said_to_have_no_invasion_rate():
    spec = "species P { loss 0.5 + P; supply 0.2 * S }; state S range 0..9; d/dt S = 2 * P - 0.3 * S; species C"
    with pytest.warns(stoichc.StoichWarning, match="`P` is supplied through a plain `state`"):
        assert "any community that lasts" in str(stoichc.loads(spec).assembly())
