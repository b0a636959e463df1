import re
import time

import numpy as np
import pytest

import stoichc

PAPERS = ["hall2004_base", "hall2004_quota", "hall2006_inedible", "hall2007_chain", "herbivore_ratio"]


def worked_out(entry, params):
    """Reads the printed formulas with Python's own arithmetic."""

    def plain(text):
        return re.sub(r"\[([\w,]+)\]", lambda found: "_" + found[1].replace(",", "_"), text).replace("^", "**")

    known = {plain(name): value for name, value in params.items()} | {"sqrt": np.sqrt}
    for part in ("where", "equilibrium", "jacobian", "coefficients"):
        for name, formula in entry[part].items():
            known[plain(name)] = eval(plain(formula), {}, known)
    return lambda formula: eval(plain(formula), {}, known)


@pytest.mark.parametrize("name", PAPERS)
def test_every_equilibrium_has_short_formulas_that_hold_at_other_parameters(name):
    model = stoichc.load(name)
    found = model.formulas(time_limit=120)
    assert all(entry["closed_form"] and not entry["notes"] for entry in found)
    assert max(len(formula) for entry in found for formula in entry["equilibrium"].values()) < 160
    assert sum(entry["feasible"] for entry in found) == len(model.equilibria())
    random = np.random.default_rng(1)
    other = model.with_params({key: value * random.uniform(0.8, 1.2) for key, value in model.params.items()})
    for equilibrium in other.equilibria():
        named = [e for e in found if e["present"] == equilibrium.present]
        readings = [(entry, worked_out(entry, other.params)) for entry in named]
        entry, value = next(
            (entry, value)
            for entry, value in readings
            if all(value(state) == pytest.approx(equilibrium[state], rel=1e-7) for state in entry["residents"])
        )
        places = [model.states.index(state) for state in entry["residents"]]
        if places:
            polynomial = np.poly(other.jacobian(0, equilibrium.y)[np.ix_(places, places)])[1:]
            assert [value(name) for name in entry["coefficients"]] == pytest.approx(polynomial, rel=1e-6, abs=1e-14)
        if equilibrium.present:
            assert {name: value(rate) for name, rate in entry["invasion"].items()} == pytest.approx(
                equilibrium.invasion
            )


def test_the_textbook_forms_and_latex(cli):
    spec = "param r = 1; param K = 3; param a = 1; param m_P = 0.5\n"
    spec += "species N { growth r * (1 - N / K) }\nspecies P { eats N at a; growth a * N; loss m_P }"
    found = stoichc.loads(spec).formulas()
    assert [entry["equilibrium"] for entry in found][:2] == [{}, {"N": "K"}]
    assert found[2]["equilibrium"]["N"] == "m_P/a" and found[1]["invasion"] == {"P": "N*a - m_P"}
    assert r"{N^*} &= \frac{{m_{P}}}{{a}}" in found.to_latex()
    status, out, _ = cli("formulas", "rosenzweig_macarthur", "--latex", "--out", "f.tex", "--out", "f.csv")
    assert status == 0 and out.count(r"\begin{align*}") == 3


def test_it_says_where_there_is_no_closed_form():
    for rate, why in (("exp(-x) - a * x", "transcendental"), ("a - x - x^5", "degree 5")):
        [entry] = stoichc.loads(f"param a = 1; state x = 1; d/dt x = {rate}").formulas()
        assert not entry["closed_form"] and entry["feasible"] and why in entry["notes"][0]


def test_the_time_limit_ends_a_derivation():
    found = stoichc.load("herbivore_ratio").formulas(time_limit=1e-4)
    assert any("time limit" in note for entry in found for note in entry["notes"])
    time.sleep(0.6)  # no late interruption may reach the caller
