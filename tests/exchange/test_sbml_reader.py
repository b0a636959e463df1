import math
from pathlib import Path

import numpy as np
import pytest

import stoichc
from tests.exchange.tools import sbml


def imported(cli):
    status, _, said = cli("import", "m.xml", "--out", "m.stoich", "--force")
    assert status == 0, said
    return stoichc.load("m.stoich")


@pytest.mark.parametrize("rule", [("RateRule", "1"), ("AssignmentRule", "2 + time")])
def test_a_reaction_in_a_growing_compartment(cli, rule):
    def build(add):
        add("Compartment", id="V", size=2)
        add(rule[0], variable="V", math=rule[1])
        add("Parameter", id="t", value=100)
        add("Parameter", id="factor", value=5, constant=True)
        add("Species", id="S", initialConcentration=3)
        add("Species", id="if", initialAmount=0, hasOnlySubstanceUnits=True, conversionFactor="factor")
        add("Species", id="B", initialAmount=8, boundaryCondition=True)
        add("Parameter", id="first")
        add("InitialAssignment", symbol="first", math="J + B")
        add("FunctionDefinition", id="size", math="lambda(k, x, k * x)")
        reaction = add("Reaction", id="J")
        add("Reactant", reaction, species="S", stoichiometry=1, constant=True)
        add("Product", reaction, species="if", stoichiometry=2, constant=True, id="share")
        add("LocalParameter", add("KineticLaw", reaction, math="size(t, S) * V"), id="t", value=0.5)

    sbml(build)
    run = imported(cli).simulate(until=2, points=5)
    amount = 6 * np.exp(-0.5 * run.t)
    assert run["S"] == pytest.approx(amount / (2 + run.t)) and run["B"] == pytest.approx(8 / (2 + run.t))
    assert run["if"] == pytest.approx(10 * (6 - amount)) and run["J"] == pytest.approx(0.5 * amount)
    assert (run["first"][0], run["t"][0], run["share"][0]) == (7, 100, 2)


FUNCTIONS = {
    "arctan(30 * x)": lambda x: math.atan(30 * x),
    "arcsin(x)": math.asin,
    "arccos(x)": math.acos,
    "arccot(x)": lambda x: math.atan(1 / x),
    "arcsec(1 / x)": math.acos,
    "sinh(x) + 2 * cosh(x) + sech(x)": lambda x: math.sinh(x) + 2 * math.cosh(x) + 1 / math.cosh(x),
    "arcsinh(x) + 2 * arctanh(x) + arccosh(2 + x)": lambda x: math.asinh(x) + 2 * math.atanh(x) + math.acosh(2 + x),
    "factorial(ceil(4 + 3 * x))": lambda x: math.factorial(math.ceil(4 + 3 * x)),
    "rem(7 * x, 2) + 10 * quotient(7 * x, 2)": lambda x: math.fmod(7 * x, 2) + 10 * math.trunc(7 * x / 2),
    "log(2, 3 + x) + root(3, 2 + x) + log10(5)": lambda x: math.log2(3 + x) + (2 + x) ** (1 / 3) + math.log10(5),
    "piecewise(1, xor(x > 0, x > 0.5, true), 2, lt(0, x, 0.5), 3)": lambda x: 2 if 0 < x < 0.5 else 1,
    "1 - (x - 2) / (3 / x) - -x^2 + (-2)^2 + 2^(x^2)": lambda x: 1 - (x - 2) / (3 / x) + x**2 + 4 + 2 ** (x**2),
    "rateOf(x) + 1.5e-3": lambda x: 1.0015,
}


def test_the_functions_that_the_language_lacks(cli):
    def build(add):
        add("Parameter", id="x", value=-0.97)
        add("RateRule", variable="x", math="1")
        for place, formula in enumerate(FUNCTIONS):
            add("Parameter", id=f"y{place}")
            add("AssignmentRule", variable=f"y{place}", math=formula)

    sbml(build)
    run = imported(cli).simulate(until=1.9, points=20)
    for place, function in enumerate(FUNCTIONS.values()):
        assert run[f"y{place}"] == pytest.approx([function(x) for x in run["x"]], rel=1e-12), place


@pytest.mark.parametrize(("formula", "cause"), [("speed(x)", ""), ("speed(2 * x)", "rate of one id")])
def test_the_annotated_rate_of_in_level_2(cli, formula, cause):
    note = '<symbols xmlns="http://sbml.org/annotations/symbols" definition="http://en.wikipedia.org/wiki/Derivative"/>'

    def build(add):
        add("FunctionDefinition", id="speed", math="lambda(a, NaN)", annotation=note)
        add("Parameter", id="x", value=1)
        add("RateRule", variable="x", math="-2 * x")
        add("Parameter", id="y")
        add("AssignmentRule", variable="y", math=formula)

    sbml(build, level=(2, 4))
    if cause:
        with pytest.raises(stoichc.InputError, match=cause):
            stoichc.spec_from_sbml("m.xml")
    else:
        run = stoichc.loads(stoichc.spec_from_sbml("m.xml")).simulate(until=1, points=3)
        assert run["y"] == pytest.approx(-2 * np.exp(-2 * run.t))


def test_an_export_comes_back(cli):
    cli("export", "hall2004_quota", "--out", "m.xml")
    ours = stoichc.load("hall2004_quota").simulate(until=50).y
    assert imported(cli).simulate(until=50).y == pytest.approx(ours, rel=1e-5)
    assert cli("import", "m.xml", "--out", "m.stoich")[0] == 2


@pytest.mark.parametrize(
    ("kind", "attributes", "cause"),
    [
        ("AlgebraicRule", {"math": "x - 1"}, "algebraic rules"),
        ("RateRule", {"variable": "x", "math": "delay(x, 1)"}, "`delay`"),
        ("RateRule", {"variable": "x", "math": "INF"}, "INF"),
        ("RateRule", {"variable": "x", "math": "y"}, "not valid SBML"),
        ("Reaction", {"id": "J"}, "no kinetic law"),
    ],
)
def test_the_rest_is_refused_by_name(cli, kind, attributes, cause):
    sbml(lambda add: (add("Parameter", id="x", value=1), add(kind, **attributes)))
    status, _, said = cli("import", "m.xml", "--out", "m.stoich")
    assert status == 2 and cause in " ".join(said.split()) and not Path("m.stoich").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><sbml>&b;</sbml>', "entity"),
        ("<a>" * 100_000, "nested"),
        ("param a = 1", "not XML"),
        ("<html/>", "SBML"),
    ],
    ids=["entities", "depth", "text", "html"],
)
def test_a_file_that_is_not_sbml(cli, text, cause):
    Path("m.xml").write_text(text)
    status, _, said = cli("import", "m.xml")
    assert status == 2 and cause in said
