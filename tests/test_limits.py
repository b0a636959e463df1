"""Past a limit the refusal is clear, and needs little memory. Below it, long specs work."""

import tracemalloc

import numpy as np
import pytest

import stoichc

STATE = "\nstate x = 1\nd/dt x = "
DOUBLING = "def f0(a) = a + 1\n" + "".join(f"def f{n}(a) = f{n - 1}(a) * f{n - 1}(a + 1)\n" for n in range(1, 40))
TOO_LARGE = {
    "set": "set S = 1..1000000000" + STATE + "1",
    "brackets": STATE + "(" * 10_000 + "x" + ")" * 10_000,
    "signs": STATE + "-" * 10_000 + "x",
    "powers": STATE + "x^" * 10_000 + "x",
    "conditions": STATE + "if x > 1 then 1 else " * 3_000 + "x",
    "doubling": DOUBLING + STATE + "f39(x)",
    "calls": "def f0(a) = a\n" + "".join(f"def f{n}(a) = f{n - 1}(a)\n" for n in range(1, 2000)) + STATE + "f1999(x)",
    "loops": "set S = 1..10000" + STATE + "sum(i in S, j in S, k in S: x * i)",
    "elements": "set S = 1..10000\nparam p[S, S] = 1" + STATE + "1",
    "states": "column z = 0..1 { layers 100000 }\nset S = 1..11\nstate x[S]\nd/dt x[j in S] = 1",
    "file": "#" * 3_000_000,
}


@pytest.mark.parametrize("kind", TOO_LARGE)
def test_too_large_a_spec_is_refused(kind):
    tracemalloc.start()
    try:
        with pytest.raises(stoichc.InputError, match="limit"):
            stoichc.loads(TOO_LARGE[kind])
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def test_too_large_a_job_is_refused(cli):
    for command in (
        "simulate hall2004_base --points 1000000000",
        "sweep hall2004_base --vary S=1:2:100000 --vary L=1:2:100000",
        "sweep hall2004_base --vary S=1:2:100000000000",
        "sweep hall2004_base --vary S=1:2 --samples 100000000000",
        "map hall2004_base --vary S=1:2:100000 --vary L=1:2:100000",
        "check hall2004_pool --size Grazers=1000000000",
    ):
        status, _, said = cli(*command.split())
        assert status == 2 and "limit" in said, command


def test_a_long_sum_and_a_long_chain(tmp_path):
    terms = stoichc.loads(STATE + " + ".join(f"{n} * x" for n in range(1, 5001)))
    assert terms.rhs(0, [2]) == 5000 * 5001
    lets = "let v0 = x\n" + "".join(f"let v{n} = v{n - 1} + 1\n" for n in range(1, 5001))
    chain = stoichc.loads(lets + STATE + "5002 - v5000")
    assert chain.simulate(until=1).y[-1] == pytest.approx(2 - np.exp(-1))
    assert [found["x"] for found in chain.equilibria()] == [pytest.approx(2)] and "v4999 + 1" in chain.show()
    assert "too long" in chain.formulas()[0]["notes"][0]


def test_a_search_that_would_take_hours_offers_a_way_out():
    model = stoichc.loads("set S = 1..40\nspecies X[j in S] { growth j - X[j] }")
    with pytest.raises(stoichc.InputError, match="--max-species"):
        model.equilibria()
    with pytest.warns(stoichc.StoichWarning, match="not searched"):
        assert len(model.equilibria(max_species=1)) == 41
