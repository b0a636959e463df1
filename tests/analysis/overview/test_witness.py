"""`run` never states an outcome that its own simulation contradicts."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc
from tests import by_hand


def test_it_says_which_alternative_this_start_reaches():
    run = by_hand.hard("allee").run()
    assert run.equilibria[run.reached].y == pytest.approx([15000, 3.625e6])
    assert f"reaches equilibrium {run.reached + 1}: the system rests at prey = 15000" in run.summary
    assert by_hand.hard("allee").run(init={"prey": 100}).reached == 0


def test_a_rest_state_outside_its_range_is_listed():
    with pytest.warns(stoichc.StoichWarning, match="Nm = 131.667 is outside its range 0..100"):
        run = by_hand.hard("soil").with_params(leach=0.0003).run()
    assert [e["Nm"] for e in run.equilibria.outcomes] == pytest.approx([131.667], rel=1e-5)


@pytest.mark.parametrize(("name", "end"), [("sir", [59.44777, 940.55223, 0]), ("twins", [5 / 3, 10 / 3])])
def test_a_continuum_is_listed_once_where_the_run_ends(name, end):
    with pytest.warns(stoichc.StoichWarning, match="continuum"):
        found = by_hand.hard(name).run().equilibria, by_hand.hard(name).equilibria()
    for equilibria in found:
        [line] = equilibria.outcomes
        assert not line.isolated and line.y == pytest.approx(end, rel=1e-6)
        assert sum(not e.isolated for e in equilibria) == 1 and not equilibria.search["proved"]


def test_two_continua_are_two():
    rate = "(u + v - 1) * (5 - u - v)"
    spec = f"state u = 1 range 0..1e100; state v = 2 range 0..1e100; d/dt u = u * {rate}; d/dt v = v * {rate}"
    with pytest.warns(stoichc.StoichWarning, match="continuum"):
        found = stoichc.loads(spec).equilibria()
    assert sorted(e.y.sum() for e in found if not e.isolated) == pytest.approx([1, 5])


def test_a_start_without_the_winner():
    run = stoichc.load("rosenzweig_macarthur").with_params(k=2).run(init={"p": 0})
    assert run.equilibria[run.reached].present == ("n",) and "though, the run" in run.summary


def test_a_run_that_leaves_for_infinity_beside_a_stable_state():
    with pytest.warns(stoichc.StoichWarning, match="blows up"):
        run = stoichc.loads("state x = 2; d/dt x = x * (x - 1)").run()
    assert run.reached is None and "`x` blows up" in run.summary


@pytest.mark.parametrize("rates", ["d/dt A = -2 * A^2; d/dt B = A^2", "d/dt A = -A^3; d/dt B = 0.5 - B"])
def test_decay_that_is_slower_than_exponential_settles(rates):
    run = stoichc.loads(f"state A = 1 range 0..9; state B = 0 range 0..9; {rates}").run()
    assert run.equilibria[run.reached].y == pytest.approx([0, 0.5])


def test_states_with_one_name_are_told_apart_by_their_values():
    summary = by_hand.hard("turbid_lake").equilibria().summary
    assert "A = 5.98508 and V = 0.000348968" in summary and "A = 0.736844" in summary


def test_a_clamp_is_no_limiting_factor_and_plain_states_count():
    model = stoichc.loads(
        "state R = 1 range 0..9; d/dt R = 0.5 - R - A\nspecies A { growth min(max(R, 0), 9); loss 0.2 }"
    )
    found = model.equilibria()
    assert found.summary == "A persists, at R = 0.2." and "limitation" not in repr(found)
    starved = stoichc.loads("state R = 1; d/dt R = 0.1 - R\nspecies A { growth R; loss 0.2 }").attractor()
    assert starved.summary == "The run settles at an equilibrium, where no species persists, with R = 0.1."


def random_web(seed):
    """Typed as plain equations, with a hidden total for odd seeds."""
    random, closed = np.random.default_rng(seed), seed % 2

    def number(low, high):
        return f"{np.exp(random.uniform(np.log(low), np.log(high))):.3g}"

    lines, pool = [], [] if closed else [f"0.2 * ({number(1, 10)} - N)"]
    for i in (1, 2):
        q, m, grow = number(0.05, 1), number(0.05, 0.4), f"{number(0.5, 2)} * N / ({number(0.1, 2)} + N)"
        lines += [f"let eat{i} = {number(0.1, 1)} * P{i} / (1 + 0.3 * (P1 + P2))", f"state P{i} = 0.5 range 0..1e100"]
        lines.append(f"d/dt P{i} = {grow} * P{i} - {m} * P{i} - eat{i} * Z")
        pool.append(f"{q} * ({m} * P{i} * {closed} - {grow} * P{i} + eat{i} * Z * {closed})")
    gain, loss = f"{number(0.2, 0.6)} * (eat1 + eat2)", f"{number(0.05, 0.3)} + 0.05 * Z"
    lines.append(f"species Z = 0.2 {{ growth {gain}; loss {loss} }}")
    pool.append(f"0.04 * Z * ({loss} - {gain}) * {closed}")
    return stoichc.loads(
        "\n".join([*lines, f"state N = {number(0.5, 5)} range 0..1e100", "d/dt N = " + " + ".join(pool)])
    )


@pytest.mark.parametrize("seed", range(16))
def test_on_random_webs_a_run_that_settles_ends_on_a_listed_equilibrium(seed):
    model = random_web(seed)
    for until in (1e3, 2e4):
        times = np.linspace(0.95 * until, until, 77)
        late = solve_ivp(model.rhs, (0, until), model.initial, "LSODA", times, rtol=1e-9, atol=1e-30).y
        if np.ptp(late, axis=1).max() > 1:  # wide swings, which are dear to follow further
            break
    found, run = model.equilibria(), model.run()
    assert len(found.conserved) == seed % 2
    if np.ptp(late, axis=1).max() < 1e-6:
        assert found[run.reached].y == pytest.approx(late[:, -1], rel=1e-5, abs=1e-6)
    else:
        assert run.reached is None and run.attractor.kind != "equilibrium"
