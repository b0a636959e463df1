"""The derived equations, against equations written by hand."""

import warnings
from types import SimpleNamespace

import numpy as np
import pytest
import sympy

import stoichc
from stoichc.analysis.pointwise.evaluation import inspect
from tests import by_hand, showcases


def test_every_bundled_spec_has_equations_by_hand():
    assert {name for name in stoichc.bundled() if "seasonal" not in name} == {*by_hand.EQUATIONS, *showcases.SLOPES}


@pytest.mark.parametrize("name", by_hand.EQUATIONS)
def test_slopes_and_jacobians_in_every_branch(name):
    rng, base = np.random.default_rng(1), stoichc.load(name)
    symbols = sympy.symbols(f"y:{len(base.states)}")
    taken, offered, differentiated = set(), set(), set()
    for _ in range(400):
        model = by_hand.scattered(base, rng, 0.3)
        y = base.initial * 10 ** rng.uniform(-2, 1.7, len(symbols))
        branches = []

        def least(*options, branches=branches):
            branches.append(int(np.argmin(options)))
            offered.update((len(branches), b) for b, _ in enumerate(options) if options[0] != options[-1])
            return min(options)

        numbers = SimpleNamespace(min=least, exp=np.exp, log=np.log)
        expected = by_hand.EQUATIONS[name](list(y), dict(model.params), numbers)
        quota = inspect(model._setting, y).values.outputs[model._setting.names.values.find("Q")]
        if (quota < 0).any():  # a `rest` quota's species cannot hold less than nothing
            continue
        assert model.rhs(0, y) == pytest.approx(expected, rel=1e-10, abs=1e-13)
        taken |= set(enumerate(branches, 1))
        if not differentiated or not set(enumerate(branches, 1)) <= differentiated:
            differentiated |= {*enumerate(branches, 1), None}
            choices = iter(branches)
            exact = SimpleNamespace(min=lambda *o, c=choices: o[next(c)], exp=sympy.exp, log=sympy.log)
            matrix = sympy.Matrix(by_hand.EQUATIONS[name](symbols, dict(model.params), exact)).jacobian(symbols)
            jacobian = np.array(matrix.xreplace(dict(zip(symbols, map(sympy.Float, y), strict=True))), float)
            assert model.jacobian(0, y) == pytest.approx(jacobian, rel=1e-9, abs=1e-12)
    assert offered <= taken


def test_a_rest_quota_cancels_where_its_species_is_absent():
    model = stoichc.loads(
        """nutrient P { total 6 }
        let inverse = 1 / Q
        producer A = 1 { quota P rest Q; growth 2 * (1 - 0.5 * inverse) * Q / (Q + 3) * (Q - 1) / Q }
        grazer G = 1 { quota P fixed 1; eats A at 0.25; growth 0.1 * A * Q / 2 + 0.01 * max(Q, 7) * A; loss 1 }"""
    )
    # With G = 2, the producer's share is 4 however little of it there is.
    assert model.rhs(0, [0, 2]) == pytest.approx([0, 2 * (0.2 + 0.04 - 1)])
    assert model.jacobian(0, [0, 2])[0] == pytest.approx([2 - 0.5, 0])
    assert model.jacobian(0, [0, 2]) == pytest.approx(model.jacobian(0, [1e-9, 2]), abs=1e-7)


def test_an_open_pool_balances_all_but_washout_and_supply():
    model = stoichc.loads(
        """nutrient N { free R = 3; inflow 2; outflow 0.5 }
        producer A = 1 { quota N dynamic Q = 0.2 uptake 0.3 * R; growth 1 - 0.1 / Q; loss 0.1; washout 0.2 }
        grazer G = 1 { quota N fixed 0.05; eats A at 0.4; growth 0.3 * A; loss 0.15; washout 0.25; supply 0.7 }"""
    )
    assert model.states == ("R", "A", "Q", "G")
    R, A, Q, G = y = [2.0, 3.0, 0.4, 5.0]
    dR, dA, dQ, dG = model.rhs(0, y)
    assert (dQ, dG) == pytest.approx((0.3 * R - (Q - 0.1), G * (0.3 * A - 0.4) + 0.7))
    gained = 2 - 0.5 * R - 0.2 * Q * A - 0.25 * 0.05 * G + 0.05 * 0.7
    assert dR + dA * Q + A * dQ + 0.05 * dG == pytest.approx(gained)


def test_each_species_is_followed_by_its_quotas():
    model = stoichc.loads(
        """set S = 1..2; set K = {N, P}
        nutrient n[k in K] { total 9; free R[k] }
        producer A[i in S] = [1, 2] {
          quota n[k] dynamic Q[i, k] = 0.1 * i uptake R[k] for k in K
          growth min(k in K: 1 - 0.01 / Q[i, k])
        }"""
    )
    assert model.states == ("A[1]", "Q[1,N]", "Q[1,P]", "A[2]", "Q[2,N]", "Q[2,P]")
    assert model.initial.tolist() == [1, 0.1, 0.1, 2, 0.2, 0.2]


def test_limitations_are_named_for_their_owners():
    model = stoichc.loads(
        """param light = 2
        def capped(x) = min(x, 5)
        let shade = max(deep: light, shallow: 1)
        let idle = min(1, A)
        species A = 1 { growth min(a: 9, b: capped(shade)); loss abs(A) + (if A > 100 then 1 else 0) }
        species B = 1 { growth min(-1, A); eats A at min(1, A) }"""
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        [outcome] = model.equilibria().outcomes
    assert outcome.values["A"] == pytest.approx(2)
    assert outcome.limitation == {"A": "b", "A#2": "1", "A#3": "positive", "A#4": "else", "shade": "deep"}
