import pytest

from stoichc.compiler.driver import Spec, lower
from stoichc.compiler.structure.populations import Linkage, strongly_linked


def linked(text, **options):
    system = lower(Spec(text, "spec", ()))
    return [" ".join(system.states[state].label.name for state in group) for group in Linkage(system, **options).groups]


def species(**supplies):
    return "\n".join(
        f"species {name} = 1 {{ loss 1{f'; supply {supply}' * bool(supply)} }}" for name, supply in supplies.items()
    )


@pytest.mark.parametrize(
    "supply",
    [
        "2 * A",
        "max(R - 1, 0) * A / (1 + A)",
        "min(A, R)",
        "if R > 1 then A else 0",
        "if A > 1 then R else 0",
        "1 - exp(-2 * A)",
        "max(0, A - 1)",
        "sqrt(A) + A^2 + log(1 + A)",
        "births",
    ],
)
def test_stages_are_one_population_however_the_supply_is_written(supply):
    assert linked("state R; d/dt R = 1; let births = R * A\n" + species(J=supply, A="J")) == ["J A"]


@pytest.mark.parametrize("supply", ["A + 1", "R", "max(A, 1)", "exp(A)", "if R > 1 then A else 1"])
def test_a_supply_that_no_absence_stops_keeps_all_its_receivers_present(supply):
    assert linked("state R; d/dt R = 1\n" + species(J=supply, A="J")) == []


def test_clones_that_mutate_one_way_are_populations_of_their_own():
    text = species(C1="", C2="C1", C3="C2")
    assert linked(text) == ["C2", "C3"]
    linkage = Linkage(lower(Spec(text, "spec", ())))
    assert (linkage.reached([0]), linkage.reached([1])) == ({0, 1, 2}, {1, 2})


def test_a_link_of_rate_0_is_none_unless_its_parameter_moves():
    text = "param m = 0; param back = 2 * m\n" + species(C1="back * C2", C2="C1")
    assert linked(text, given={}) == ["C1", "C2"]
    assert linked(text) == linked(text, given={0: 0.1}) == linked(text, given={}, moving=[0]) == ["C1 C2"]


def test_a_stage_that_is_left_out_breaks_the_ring():
    assert linked(species(E="A", J="E", A="J"), excluded=[1]) == ["E", "A"]


def test_a_predator_that_induces_its_preys_forms_is_not_of_their_population():
    assert linked(species(U="D", D="A * U", J="(U + D) * A", A="J")) == ["U D", "J A"]


def test_two_sexes_and_their_young_are_one_population():
    assert linked(species(J="F * M / (F + M)", F="J", M="J")) == ["J F M"]


def test_a_long_chain_needs_no_deep_recursion():
    chain = {place: [place - 1, place + 1] for place in range(5000)} | {4999: [], 5000: [4999]}
    assert sorted(map(len, strongly_linked(chain))) == [1, 1, 4999]
