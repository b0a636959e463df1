"""Formulas that are too long or too deep for a tool are given to it in parts."""

import math

import pytest

from tests.exchange.tools import TOOLS, exported_run

LARGE = f"""
set I = 1..120
def f(a) = sqrt(a * a); def g(a) = f(f(f(f(f(a))))); def h(a) = g(g(g(g(g(a)))))
def up(a) = exp(log(a)); def far(a) = up(up(up(up(up(up(a))))))
state least = 1; d/dt least = -min(i in I: least * (1 + (i - 70)^2))
state summed = 1; d/dt summed = sum(i in I: (-1)^(i + 1) * i * summed) / 60
state p = 1; d/dt p = -p * prod(i in I: (i + 1 + p) / (i + p)) * (1 + p) / (121 + p)
state doubling = 1; d/dt doubling = -h(doubling)
state deep = 1; d/dt deep = -far(far(far(far(far(deep)))))
state either = 1; d/dt either = if {" or ".join(f"either > {i}.5" for i in range(1, 120))} then 0 else -either
state branch = 1; d/dt branch = if branch > 2 then (if sum(i in I: log(branch - 2) / i) > 1 then 1 else 2) else -branch
"""


@pytest.mark.filterwarnings("ignore:the rate of:stoichc.StoichWarning")
@pytest.mark.parametrize("file", TOOLS)
def test_each_large_formula_is_a_decay_at_the_rate_1(file):
    assert exported_run(LARGE, file, 1, 2)[-1] == pytest.approx([math.exp(-1)] * 7, rel=1e-6)
