"""Columns and patches, against closed forms and equations written by hand."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc
from tests.showcases import transport

pytestmark = pytest.mark.filterwarnings("ignore:.*layers may be too few")

ABSORBED = """
param D = 0.5; param v = 0.3
column z = 0..10 { mixing D }
species A { growth 0.2; sinks v; surface 0; bottom 0 }
"""


def test_the_invasion_rate_between_absorbing_ends_converges_at_second_order():
    exact = 0.2 - 0.3**2 / (4 * 0.5) - 0.5 * (np.pi / 10) ** 2
    errors = []
    for layers in (40, 80, 160):
        model = stoichc.loads(ABSORBED, sizes={"z": layers})
        errors.append(np.linalg.eigvals(model.jacobian(0, np.zeros(layers))).real.max() - exact)
    assert abs(errors[-1]) < 1e-5 and np.divide(errors[:-1], errors[1:]) == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize(("D", "v"), [(0, 3), (0, -3), (1e-9, 3), (0.5, 0), (0, 0), (1e3, -1e-12)])
def test_no_layer_takes_from_an_empty_one(D, v):
    matrix = stoichc.loads(ABSORBED, sizes={"z": 40}).with_params(D=D, v=v).jacobian(0, np.zeros(40))
    assert (matrix - np.diag(np.diag(matrix)) >= 0).all() and matrix.sum(axis=0)[1:-1] == pytest.approx(0.2)


def test_each_end_and_a_diffusivity_that_changes_with_depth_and_time():
    model = stoichc.loads("""
        column z = 2..7 { layers 11; mixing (1 + z) * (2 + sin(t)) }
        nutrient P { free R = z; surface 3 * t }
        species A { quota P fixed 0.1; sinks 2 out; loss 0.3 to D }
        species B { quota P fixed 0; sinks -1; bottom 4; mixing 0.7 }
        detritus D { holds P as DP; sinks 5 }
        state mud; d/dt mud = above(z) + A[11] + overall(B)
    """)
    y, dz = np.random.default_rng(0).uniform(1, 2, 66), 5 / 11
    (R, A, B, D, DP, _), z = y.reshape(6, 11), 2 + dz * (np.arange(11) + 0.5)
    mixing = (3 + dz * np.arange(12)) * (2 + np.sin(1.5))
    expected = [
        transport(R, dz, mixing, surface=4.5),
        transport(A, dz, mixing, 2, out=True) - 0.3 * A,
        transport(B, dz, 0.7, -1, bottom=4),
        transport(D, dz, mixing, 5) + 0.3 * A,
        transport(DP, dz, mixing, 5) + 0.03 * A,
        dz * (np.cumsum(z) - z / 2) + A[-1] + dz * B.sum(),
    ]
    assert model.rhs(1.5, y) == pytest.approx(np.concatenate(expected), rel=1e-10)
    assert model.initial[:11] == pytest.approx(z)


def test_a_closed_column_keeps_its_nutrient_to_round_off():
    start = np.where(np.arange(60) < 5, 100.0, 0)
    run = stoichc.load("droop_column").simulate(300, 31, {"A": start}, rtol=1e-5)
    assert (run["R"] + run["Q"] * run["A"] + 0.03 * run["G"]).mean(axis=1) == pytest.approx(10, rel=1e-13)
    assert np.ptp(run["A"][-1]) > 100 and run["A"].min() == 0


def test_the_deep_maximum_is_that_of_central_fluxes_on_a_fine_grid():
    run = stoichc.load("huisman2006", sizes={"z": 900}).simulate(48_000, rtol=1e-7)
    assert run["stock"][-1] == pytest.approx(1.590442, rel=3e-5) and run["P"].shape == (1001, 900) and not run.notices


@pytest.mark.filterwarnings("error")
def test_a_grid_that_is_too_coarse_is_said_to_be():
    model = stoichc.loads(ABSORBED, sizes={"z": 40})
    model.simulate(50)
    with pytest.warns(stoichc.StoichWarning, match="40 layers may be too few: .*`--size z="):
        model.with_params(D=0.02).simulate(5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("column z = 0..50 { mixing 100 }; species A { growth k * exp(-z); loss 0.035 }", "growth of `A` changes"),
        ("column z = 0..20 { mixing if abs(z - 9) < 0.5 then 1 / k^9 else 10 }; species A", "diffusivity changes"),
    ],
)
def test_so_is_one_that_misses_what_lies_between_its_layers(spec, words):
    model = stoichc.loads(f"param k = 2; {spec}", sizes={"z": 10})
    with pytest.warns(stoichc.StoichWarning, match=words):
        model.simulate(10)
    with pytest.warns(stoichc.StoichWarning, match="at k = 1.9 to 2, 10 layers may be too few"):
        model.sweep({"k": [1.9, 2]}, 10)


LAKES = """
set Lakes = {north, mid, south}
patches p in Lakes { links W }
param W[Lakes, Lakes] = [[5, 1, 0], [0.5, 0, 2], [0, 0.3, 0]]
param S[Lakes] = [0.1, 0.2, 0.3]
let warmth[q in Lakes] = 1 + S[q] * sin(t)
nutrient P { total S[p]; free R; disperses 0.2 }
producer A = [0.1, 0, 0] {
  quota P dynamic Q = 0.02 uptake 0.1 * R / (1 + R)
  growth warmth[p] * (1 - 0.004 / Q); loss if p == mid then 0.4 else 0.3
  disperses 0.1
}
event at 3 { A[south] = A[south] / 2 }
scenario even { A = 0.2; A[mid] = 0.3 }
"""


def test_patches_carry_quotas_along_their_links():
    W, S = np.array([[0, 1, 0], [0.5, 0, 2], [0, 0.3, 0]]), np.array([0.1, 0.2, 0.3])
    moves, loss = W.T - np.diag(W.sum(axis=1)), np.array([0.3, 0.4, 0.3])

    def slopes(t, y):
        A, held, R = y.reshape(3, 3)
        growth, uptake = (1 + S * np.sin(t)) * (A - 0.004 * A * A / np.maximum(held, 1e-300)), 0.1 * R / (1 + R) * A
        own = [growth - loss * A, uptake - loss * held, loss * held - uptake]
        return np.concatenate(
            [rate + d * moves @ x for rate, d, x in zip(own, (0.1, 0.1, 0.2), (A, held, R), strict=True)]
        )

    def after(y, start, end):
        return solve_ivp(slopes, (start, end), y, "DOP853", rtol=1e-12, atol=1e-18).y[:, -1]

    y = after([0.1, 0, 0, 0.002, 0, 0, 0.098, 0.2, 0.3], 0, 3)
    y[[2, 5, 8]] += -y[2] / 2, -y[5] / 2, y[5] / 2
    model = stoichc.loads(LAKES)
    run = model.simulate(10, rtol=1e-11)
    assert np.r_[run["A"][-1], (run["Q"] * run["A"])[-1], run["R"][-1]] == pytest.approx(after(y, 3, 10), rel=1e-8)
    assert run["A[mid]"][-1] == run["A"][-1, 1] and not model.without("A").simulate(1)["A"].any()
    assert stoichc.loads(LAKES, "even").initial[:3].tolist() == [0.2, 0.3, 0.2]
    with pytest.raises(stoichc.InputError, match="all places or none"):
        model.without("A[mid]")
    with pytest.raises(stoichc.InputError, match=":3:28: the weight of a link"):
        model.with_params({"W[mid,south]": -1}).simulate(1)


def test_an_event_fires_in_each_patch_by_itself():
    model = stoichc.loads("""
        set L = 1..9; patches p in L
        species A { growth p / 10 }
        state cuts; d/dt cuts[p] = 0
        event when A > 2 { A[p] = 1; cuts = cuts + 1 }
    """)
    assert model.simulate(10)["cuts"][-1].tolist() == np.floor(np.arange(1, 10) / np.log(2)).tolist()


def test_a_family_can_start_by_patch_and_an_event_can_except_one():
    spec = "set L = 1..3; set S = 1..2; patches p in L; species B[S] = [[1, 2, 3], [4, 5, 6]]"
    run = stoichc.loads(spec + "; event at 1 { B = 0; B[2, 3] = 9 }").simulate(1, 2)
    assert run.y.tolist() == [[1, 2, 3, 4, 5, 6], [0, 0, 0, 0, 0, 9]]


def test_each_patch_slides_on_its_own_threshold():
    spec = "set L = 1..3; patches p in L; species A { growth 1 - A; loss if A > p / 5 then 2 else 0; disperses 0.01 }"
    with pytest.warns(stoichc.StoichWarning, match="slides along the switch in `A`") as said:
        assert stoichc.loads(spec).simulate(10)["A"][-1] == pytest.approx([0.2, 0.4, 0.6])
    assert len(said) == 1


def test_a_state_that_is_indexed_by_its_patches_too_gets_a_notice():
    with pytest.warns(stoichc.StoichWarning, match="`A` exists in each place already"):
        stoichc.loads("set L = 1..3; patches p in L; species A[L]")


COLUMN, PATCHES = "column z = 0..1 { mixing 1 }\n", "set L = 1..2; patches p in L\n"
CLOSED = "nutrient P { total 1; free R }; "


@pytest.mark.parametrize(
    ("text", "marked", "words"),
    [
        ("species A\ncolumn z = 0..1 { mixing -1 }", "-1", "diffusivity of `mixing` cannot be negative"),
        ("species A\ncolumn z = 1..0", "1..0", "bottom of a column must lie below"),
        ("species A\ncolumn z = 0..1 { layers 0 }", "0", "from 1 to"),
        (PATCHES + "species A { disperses -2 }", "-2", "cannot be negative"),
        (PATCHES + "species A { sinks 1 }", "sinks", "needs a `column`"),
        (PATCHES + "species A { growth above(A) }", "above", "needs a `column`"),
        (PATCHES + "species A { growth A[3] }", "3", "no place `3`"),
        (PATCHES + "species A; column z = 0..1", "z", "at most one"),
        (PATCHES + "species A; event when A > 1 { A[1] = 0 }", "1", "in each place by itself"),
        ("param x = 1\nspecies A { disperses 1 }", "disperses", "needs `patches`"),
        ("set L = 1..2; species A; param W[L] = 1\npatches p in L { links W }", "W", r"by \[from, to\]"),
        (COLUMN + "species A; param k = 2 * z", "2 * z", "same in every place"),
        (COLUMN + "nutrient P { total 1 }; species A { quota P rest Q }", "P", "nothing would hold `P`"),
        (COLUMN + CLOSED + "species A { quota P fixed 0.1; sinks 1 out }", "sinks", "out of a closed budget"),
        (COLUMN + CLOSED + "species A { quota P fixed z }", "z", "same in every place"),
        (COLUMN + "nutrient P { total 1; free R; bottom 1 }; species A { quota P fixed 0 }", "bottom", "closed budget"),
    ],
)
def test_a_space_that_cannot_be_is_refused_at_its_place(text, marked, words):
    with pytest.raises(stoichc.SpecError, match=words) as refusal:
        stoichc.loads(text)
    [error] = refusal.value.diagnostics
    assert (error.line, error.source_line[error.column - 1 : error.end_column - 1]) == (2, marked)


def test_units_are_checked_in_space():
    spec = stoichc.bundled()["huisman2006"].read_text()
    for right, wrong in (
        ("scale * kappa", "kappa"),
        ("sinks v", "sinks m"),
        ("bottom NB", "bottom v"),
        ("above(P)", "P"),
    ):
        with pytest.raises(stoichc.SpecError, match=r"error\[unit\]"):
            stoichc.loads(spec.replace(right, wrong))
