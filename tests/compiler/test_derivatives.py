"""Random formulas: values, and derivatives by state and by parameter, against sympy."""

import random

import numpy as np
import pytest
import sympy

import stoichc
from stoichc.analysis.pointwise.evaluation import inspect
from stoichc.native.arrays import pointer

NAMES = {name: sympy.Symbol(name) for name in ("x", "y", "z", "a", "b", "t")}


def formula(rng, depth, point):
    """The text of a random formula, and the smooth sympy expression that it is near `point`."""
    if depth == 0:
        leaf = rng.choice([*NAMES, "0.5", "2"])
        return leaf, NAMES.get(leaf) or sympy.Rational(leaf)
    (p, left), (q, right), (r, third) = (formula(rng, rng.randrange(depth), point) for _ in range(3))

    def at(expression):
        return float(expression.xreplace(point))

    return rng.choice(
        [
            lambda: (f"({p} + {q} - {r})", left + right - third),
            lambda: (f"({p} * -{q})", -left * right),
            lambda: (f"({p} / (1 + {q}^2))", left / (1 + right**2)),
            lambda: (f"((2 + sin({p}))^cos({q}))", (2 + sympy.sin(left)) ** sympy.cos(right)),
            lambda: (f"((1 + {p}^2)^-3)", (1 + left**2) ** -3),
            lambda: (f"exp(tanh({p}))", sympy.exp(sympy.tanh(left))),
            lambda: (f"tan(sin({p}))", sympy.tan(sympy.sin(left))),
            lambda: (
                f"(log(1 + {p}^2) + log10(3 + sin({q})))",
                sympy.log(1 + left**2) + sympy.log(3 + sympy.sin(right), 10),
            ),
            lambda: (f"sqrt(1 + {p}^2)", sympy.sqrt(1 + left**2)),
            lambda: (f"abs({p} - 0.7)", (left - 0.7) * (1 if at(left) > 0.7 else -1)),
            lambda: (f"min({p}, {q})", min(left, right, key=at)),
            lambda: (f"max({p}, {q}, {r})", max(left, right, third, key=at)),
            lambda: (
                f"(if {p} > 0.6 or not {q} < 1.1 then {q} else {r})",
                right if at(left) > 0.6 or at(right) >= 1.1 else third,
            ),
            lambda: (f"mod({p}, 0.37)", left - 0.37 * np.floor(at(left) / 0.37)),
        ]
    )()


@pytest.mark.parametrize("seed", range(12))
def test_random_specs(seed):
    rng = random.Random(seed)
    numbers = {name: rng.uniform(0.3, 1.5) for name in NAMES}
    numbers["b"] = numbers["a"] ** 2
    point = {NAMES[name]: sympy.Float(number) for name, number in numbers.items()}
    texts, rates = zip(*(formula(rng, 5, point) for _ in range(3)), strict=True)
    model = stoichc.loads(
        f"param a = {numbers['a']}; param b = a^2; state x = 1; state y = 1\n"
        f"d/dt x = {texts[0]}; d/dt y = {texts[1]}; species z = 1 {{ growth {texts[2]} }}"
    )

    def numeric(matrix):
        return np.array(matrix.xreplace(point), float).squeeze()

    x, y, z, a, b, t = NAMES.values()
    slopes = sympy.Matrix([rates[0], rates[1], z * rates[2]])
    state = np.array([numbers[name] for name in "xyz"])
    assert model.rhs(numbers["t"], state) == pytest.approx(numeric(slopes), rel=1e-10, abs=1e-12)
    assert model.jacobian(numbers["t"], state) == pytest.approx(
        numeric(slopes.jacobian([x, y, z])), rel=1e-9, abs=1e-11
    )

    setting, out = model._setting, np.zeros(1000)
    modes = inspect(setting, state, t=numbers["t"]).modes
    point_arrays = map(pointer, (state, setting.givens, modes))
    setting.code.tangent(numbers["t"], *point_arrays, 0.5, *map(pointer, (np.zeros(3), np.array([1.0, 0]), out)))
    followed = sympy.Matrix(rates).subs(b, a**2)
    assert out[:3] == pytest.approx(numeric(followed.diff(a) + followed.diff(t) / 2), rel=1e-9, abs=1e-11)


def test_a_jacobian_with_hubs_equals_its_differences():
    model = stoichc.load("hall2004_pool", sizes={"Grazers": 20})
    assert "add_row" in model.show("c")
    y = np.random.default_rng(0).uniform(2, 9, 21) * [30, *[1] * 20]
    steps = 1e-6 * np.diag(y)
    differences = np.array([(model.rhs(0, y + h) - model.rhs(0, y - h)) / (2 * h.sum()) for h in steps]).T
    assert model.jacobian(0, y) == pytest.approx(differences, rel=1e-6, abs=1e-8)


def test_no_name_or_text_reaches_c():
    model = stoichc.loads('model "Zebra"\nparam Yak = 1 "Xerus"\nspecies Wolf = 1 { growth min(Vole: Yak, 2 - Wolf) }')
    assert not [word for word in ("Zebra", "Yak", "Xerus", "Wolf", "Vole") if word in model._setting.code.c_source]
