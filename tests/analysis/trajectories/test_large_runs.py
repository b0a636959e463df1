"""Large models that are indexed by hand: their rolled code, the sparse stiff method, and loose kinks."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import stoichc
from stoichc.analysis.pointwise.evaluation import directional, inspect
from stoichc.analysis.pointwise.sparse import sparse_jacobian, values_at

COLUMN = Path(__file__).parents[2] / "data" / "large" / "column.stoich"


@pytest.fixture(scope="module")
def column():
    return stoichc.load(COLUMN, sizes={"Z": 150})


def column_slopes(t, y, mixing=0.5):
    P, N = y.reshape(2, -1)
    dz, k = 300 / len(P), 0.36 * mixing
    light = 600 * np.exp(-0.045 * (np.arange(len(P)) + 0.5) * dz - 0.6 * dz * (np.cumsum(P) - P / 2))
    limits = N / (0.025 + N), light / (20 + light)
    mu = 0.04 * np.where(limits[0].real < limits[1].real, *limits)
    JP = np.r_[0, 0.042 * (P[:-1] + P[1:]) / 2 - k * np.diff(P) / dz, 0]
    JN = np.r_[0, -k * np.diff(N) / dz, -k * (10 - N[-1]) / (dz / 2)]
    return np.r_[(mu - 0.01) * P - np.diff(JP) / dz, (0.005 - mu) * P - np.diff(JN) / dz]


def by_complex_steps(slopes, y):
    return np.array([slopes(0.0, y + step).imag for step in 1e-30j * np.eye(len(y))]).T / 1e-30


def test_the_code_of_a_column_does_not_grow_with_it(column):
    assert len(column._setting.code.c_source) < 1.3 * len(stoichc.load(COLUMN, sizes={"Z": 40})._setting.code.c_source)


def test_a_column_has_the_jacobian_of_its_equations(column):
    y, right = np.random.default_rng(0).uniform(0.001, 0.05, (2, 300))
    expected, jacobian = by_complex_steps(column_slopes, y), sparse_jacobian(column._setting, y)
    assert column.rhs(0, y) == pytest.approx(column_slopes(0, y), rel=1e-11)
    assert jacobian.matrix.nnz < 15 * len(y) < np.count_nonzero(expected)
    for found in (column.jacobian(0, y), jacobian.dense()):
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-16)
    shifted = (0.1 + 0.2j) * np.eye(300) - expected
    assert shifted @ jacobian.factor(0.1 + 0.2j).solve(right) == pytest.approx(right)
    assert expected.T @ jacobian.factor().solve(right, transposed=True) == pytest.approx(-right)
    assert jacobian.times(right, transposed=True) == pytest.approx(expected.T @ right)
    np.testing.assert_allclose(jacobian.among(np.arange(150)).dense(), expected[:150, :150], atol=1e-14)
    assert values_at(column._setting, y).values.rates == pytest.approx(column_slopes(0, y))


@pytest.mark.parametrize("method", ["explicit", "rosenbrock"])
def test_a_kink_in_each_layer_ends_no_step_and_costs_no_accuracy(column, method):
    run = column.simulate(until=2400, points=11, rtol=1e-8, method=method)
    expected = solve_ivp(column_slopes, (0, 2400), run.y[0], "DOP853", run.t, rtol=1e-11, atol=1e-14).y.T
    assert run.stats["switches"] == 0
    np.testing.assert_allclose(run.y, expected, rtol=3e-6, atol=1e-9)


@pytest.mark.parametrize("method", ["auto", "rosenbrock"])
def test_a_population_that_crashes_by_26_decades_comes_back_on_time(column, method):
    """The total is SciPy's, by DOP853 on `column_slopes` with an `atol` of 1e-100."""
    run = column.with_params(mixing=0.12).simulate(until=48000, points=13, rtol=1e-6, method=method)
    assert run["total"].min() < 1e-26 and run["total"][-1] == pytest.approx(0.354731, rel=2e-5)


@pytest.fixture(scope="module")
def seeded():
    return stoichc.loads("""param back = 0; column z = 0..100 { layers 50; mixing 0.01 }
        species A = back + (1 - back) * (z < 2) {
          growth (1 - back) * (z > 98) + back * (1 - z / 100)^2 * (if t < 150 then -1 else 1)
        }""")


@pytest.mark.parametrize("back", [0, 1])
def test_a_layer_far_below_the_peak_seeds_a_bloom(seeded, back):
    """Cells mix down to the only layer that they grow in; or the top is emptied, and then grows back."""
    z, steps = np.arange(1, 100, 2), np.diff(np.eye(50), axis=0)
    y = np.ones(50) if back else 1.0 * (z < 2)
    for sign in (-1, 1):
        growth = sign * (1 - z / 100) ** 2 if back else 1.0 * (z > 98)
        # A series of terms that are all positive, so that the smallest entries are exact too.
        positive = np.diag(growth + 2) - 0.0025 * steps.T @ steps
        for _ in range(150):
            term = y = y * np.exp(-2)
            for power in range(1, 80):
                y = y + (term := positive @ term / power)
    with pytest.warns(stoichc.StoichWarning, match="too few"):
        run = seeded.with_params(back=back).simulate(until=300, points=2)
    np.testing.assert_allclose(run.y[-1], y, rtol=1e-5, atol=1e-30)


WEB = """set S = 1..45
param h = 1.2; param cut = 0.8
param w[i in S, j in S] = max(0, sin(7 * i + 3 * j^2) - cut) * (i > j)
let food[i in S] = sum(j in S: w[i, j] * B[j]^h)
species B[i in S] = if i == 9 then 0 else 0.5 {
  eats B[j] at 20 * w[i, j] * B[j]^(h - 1) / (0.4 + food[i]) for j in S
  growth (1 + sin(t) / 9) / i - B[i] + 10 * food[i] / (0.4 + food[i]) - 0.2
}"""


def web_slopes(t, B, cut=0.8):
    i = np.arange(1, 46)
    w = np.tril(np.where((s := np.sin(7 * i[:, None] + 3 * i**2) - cut).real > 0, s, 0), -1)
    food = w @ B**1.2
    return B * ((1 + np.sin(t) / 9) / i - B + 10 * food / (0.4 + food) - 0.2) - B**1.2 * (20 * B / (0.4 + food) @ w)


@pytest.fixture(scope="module")
def web():
    return stoichc.loads(WEB)


@pytest.mark.parametrize("cut", [0.8, -2])
def test_a_web_runs_on_the_links_that_its_parameters_leave(web, cut):
    model, y = web.with_params(cut=cut), np.random.default_rng(0).uniform(0.1, 1, 45)
    expected = by_complex_steps(lambda t, B: web_slopes(t, B, cut), y)
    np.testing.assert_allclose(model.jacobian(0, y), expected, rtol=1e-9, atol=1e-13)
    assert (sparse_jacobian(model._setting, y).matrix.nnz < 1000) == (cut > 0)
    run = model.simulate(until=8, points=5, method="rosenbrock")
    peer = solve_ivp(lambda t, B: web_slopes(t, abs(B), cut), (0, 8), run.y[0], "DOP853", run.t, rtol=1e-11, atol=1e-20)
    np.testing.assert_allclose(run.y, peer.y.T, rtol=2e-6, atol=1e-15)
    assert run.stats["steps"] < 1000 and not run["B[9]"].any()


def test_a_sweep_changes_the_links_from_run_to_run(web):
    cuts = [0.8, -2, 0.5, 0.5]
    swept = web.sweep({"cut": cuts}, until=3, method="rosenbrock", threads=1)
    for cut, end in zip(cuts, swept.y, strict=True):
        assert end == pytest.approx(web.with_params(cut=cut).simulate(until=3, points=2).y[-1], rel=1e-5)


def test_a_web_has_its_derivative_by_a_parameter(web):
    setting, y = web._setting, np.random.default_rng(0).uniform(0.1, 1, 45)
    along = np.array([name == "cut" for name in setting.names.parameters.all], float)
    along.resize(len(setting.givens), refcheck=False)
    change = directional(setting, y, setting.givens, inspect(setting, y).modes, np.zeros(45), along)
    assert y * change.rates == pytest.approx(web_slopes(0, y, 0.8 + 1e-30j).imag / 1e-30)


def test_a_stiff_grid_that_is_also_mixed_as_a_whole():
    model = stoichc.loads("""set S = 1..20
        let mean = sum(i in S: sum(j in S: x[i, j])) / 400
        state x[i in S, j in S] = sin(i * j^2)
        d/dt x[i in S, j in S] = 1e4 * (mean - x[i, j]) * (i == 1) + 500 * (
            (if i > 1 then x[i - 1, j] - x[i, j] else 0) + (if i < 20 then x[i + 1, j] - x[i, j] else 0)
            + (if j > 1 then x[i, j - 1] - x[i, j] else 0) + (if j < 20 then x[i, j + 1] - x[i, j] else 0))""")
    line = np.diff(np.eye(20), axis=0).T @ np.diff(np.eye(20), axis=0)
    matrix = -500 * (np.kron(line, np.eye(20)) + np.kron(np.eye(20), line))
    matrix[:20] += 1e4 * (1 / 400 - np.eye(400)[:20])
    run = model.simulate(points=[0, 0.01, 1e4])
    np.testing.assert_allclose(run.y[1], expm(0.01 * matrix) @ run.y[0], atol=1e-8)
    np.testing.assert_allclose(run.y[2], expm(5 * matrix) @ run.y[0], atol=1e-8)
    assert run.stats["steps"] < 400


def test_a_large_model_slides():
    """Each state rises at 1 to its own level, and is held there. Past 512 states, sliding has no Jacobian."""
    model = stoichc.loads("""set S = 1..520
        state x[i in S] = 0
        d/dt x[i in S] = if i <= 3 then (if x[i] < i then 1 else -1) else 1e3 * (x[i - 1] - x[i])""")
    with pytest.warns(stoichc.StoichWarning, match="slides"):
        run = model.simulate(until=4, points=[0, 1.5, 4])
    assert run.y[1:, :3] == pytest.approx(np.array([[1, 1.5, 1.5], [1, 2, 3]]))
    assert run.y[1:, -1] == pytest.approx([1.5 - 0.517, 3], rel=1e-6)
