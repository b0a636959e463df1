"""Marks that no single step shows, and those that are hard to place."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc

# Circles of radius sqrt(s) lie where g is 0.
CIRCLES = stoichc.loads(
    """param p = 0; param shape = 0; param e = 0; param top = -1; param width = 1; param centre = 1.77
    state x = 0.1 range -5..5; state y = 0 range -5..5
    species N = 0 { growth top - 1 + exp(-((p - centre) / width)^2) - N }
    let s = x^2 + y^2
    let g = if shape < 0.5 then p - 1 - (s - 1)^3 + e * (s - 1) else if shape < 1.5 then p + e * s - s^2
      else (p - s) * (1 - s) * (4 - s)
    d/dt x = g * x - y; d/dt y = g * y + x"""
)


def of_cycles(result, kind):
    return [one.at for one in result.thresholds if one.kind == kind and one.period]


@pytest.mark.parametrize(
    ("top", "width", "centre", "steps"),
    [(1e-4, 1, 1.77, None), (0.01, 0.03, 2.31, None), (1e-5, 1, 2.99, None), (0.5, 0.002, 1.77, 4000)],
)
def test_a_window_of_invasion_within_a_step(top, width, centre, steps):
    model = CIRCLES.with_params(shape=1, top=top, width=width, centre=centre)
    result, half = model.thresholds("p", -1, 3, cycles=True, steps=steps), width * np.sqrt(-np.log(1 - top))
    assert of_cycles(result, "invasion") == pytest.approx([centre - half, centre + half], abs=1e-6)
    assert f"N (cycle) from p = {centre - half:.6g} up to p = {centre + half:.6g}" in str(result)


@pytest.mark.parametrize("e", [0.02, 0.0003])
def test_two_folds_within_a_step(e):
    result, half = CIRCLES.with_params(e=e).thresholds("p", -1, 3, cycles=True), 2 * (e / 3) ** 1.5
    assert of_cycles(result, "cycle_fold") == pytest.approx([1 - half, 1 + half], abs=1e-8)
    assert [cycle.stability for cycle in result.cycles] == ["stable", "unstable", "stable"]


def test_a_fold_whose_multiplier_hardly_leaves_1():
    result = CIRCLES.with_params(shape=1, e=1e-3).thresholds("p", -1, 1, cycles=True)
    assert of_cycles(result, "cycle_fold") == pytest.approx([-2.5e-7], rel=1e-4)


def test_two_branches_cross_at_one_place():
    result = CIRCLES.with_params(shape=2).thresholds("p", -1, 3, cycles=True)
    assert of_cycles(result, "branch_point") == pytest.approx([1], abs=2e-7)


def test_a_fold_at_a_kink():
    result = stoichc.loads(
        """param p = 0; state x = 0.1 range -5..5; state y = 0 range -5..5; let s = x^2 + y^2
        let g = p - min(s, 2 - s, 0.9 + 0.01 * s); d/dt x = g * x - y; d/dt y = g * y + x"""
    ).thresholds("p", -1, 2, cycles=True)
    assert of_cycles(result, "cycle_fold") == pytest.approx([2 - 1.1 / 1.01], abs=1e-7)


def test_a_window_of_doubling_behind_a_slow_mode():
    # The circle x = cos(t) drives u as in Mathieu's equation. The multiplier of z is always nearer to 1.
    result = stoichc.loads(
        """param p = 0; state x = 1 range -5..5; state y = 0 range -5..5; let g = 1 - x^2 - y^2
        state u = 0.01 range -9..9; state v = 0 range -9..9; state z = 0.1 range -1..1
        d/dt x = g * x - y; d/dt y = g * y + x; d/dt z = -0.001 * z
        d/dt u = v; d/dt v = -0.196 * v - (0.245 + p + 0.2 * x) * u - u^3"""
    ).thresholds("p", -0.2, 5, cycles=True)

    def least_multiplier(p):
        def slopes(t, y):
            return ([[0, 1], [-0.245 - p - 0.2 * np.cos(t), -0.196]] @ y.reshape(2, 2)).ravel()

        run = solve_ivp(slopes, (0, 2 * np.pi), np.eye(2).ravel(), "DOP853", rtol=1e-10, atol=1e-12)
        return np.linalg.eigvals(run.y[:, -1].reshape(2, 2)).min()

    assert list(map(least_multiplier, of_cycles(result, "period_doubling"))) == pytest.approx([-1, -1])
