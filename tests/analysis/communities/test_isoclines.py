import numpy as np
import pytest

import stoichc


@pytest.mark.parametrize(
    ("name", "carbon", "nutrient", "e"),
    [
        ("hall2004_base", [0.15, 0.1], [0.15, 0.1], 0.8),
        ("hall2004_quota", [0.15, 0.12], [0.07, 0.05], 0.8),
        ("hall2006_inedible", [0.15, 0.12], [0.07, 0.05], 0.6),
    ],
)
def test_halls_requirements_and_impacts(name, carbon, nutrient, e):
    plane = stoichc.load(name).isoclines()
    for niche, losses, deaths, q in zip(plane.niches, carbon, nutrient, (0.04, 0.08), strict=True):
        needs = [losses / (e * 0.004), deaths * q / (e * 0.004)]
        assert [niche.requirements[axis] for axis in plane.axes] == pytest.approx(needs) == niche.elbow.tolist()
        assert niche.impact == pytest.approx([0.004, q])
    assert plane.nutritional_constraint == pytest.approx([plane.niches[1].elbow[1] / plane.niches[0].elbow[0]])


def test_the_herbivores_plane():
    plane = stoichc.load("herbivore_ratio").isoclines()
    g, QV, QH = np.array([[[0.15, 0.11], [0.08, 0.15]], [[0.2, 0.08], [0.1, 0.25]], [[0.3, 0.2], [0.2, 0.3]]])
    assert plane.axes == ("R[R1]", "R[R2]") and plane.cone == pytest.approx((0.4, 2.5))
    assert plane.supply_point == pytest.approx(QV.sum(axis=0) * 5 / 0.01)
    V = np.linalg.solve(g * QV.T, 0.1 * np.diag(QH))
    assert plane.crossing == pytest.approx(V @ QV)
    for i, niche in enumerate(plane.niches):
        assert np.array(list(niche.boundary_elbows.values())) == pytest.approx(0.1 * np.outer(1 / g[i], QH[i]))
        assert niche.boundary_vector == pytest.approx((g[i] * V / 0.01) @ QV)
    # The herbivores coexist just between the boundary vectors.
    zones, vectors = plane.zones, np.array([niche.boundary_vector for niche in plane.niches])
    shares = np.linalg.solve(vectors.T, np.array([zones.x.ravel(), zones.y.ravel()]) - plane.crossing[:, None])
    assert np.array_equal(zones.zone.ravel() == zones.outcomes.index([("H[1]", "H[2]")]), (shares > 0).all(axis=0))


def test_one_plant_and_chosen_axes():
    plane = stoichc.load("herbivore_one_plant").isoclines()
    assert [niche.elbow.tolist() for niche in plane.niches] == [pytest.approx([1, 2]), pytest.approx([2, 2.5 / 3])]
    assert [("H[1]", "H[2]")] not in plane.zones.outcomes
    [first, _] = stoichc.load("hall2004_quota").isoclines(["A", "Q"]).niches
    assert first.requirements == pytest.approx({"A": 46.875}) and first.elbow == pytest.approx([46.875, 0.875 / 46.875])


def test_tilmans_plane():
    plane = stoichc.loads(
        """set K = 1..2; param c[K] = [2, 3]; param h[K] = [1, 4]
        nutrient n[k in K] { free R[k] = 9; inflow 9 * 0.2; outflow 0.2 }
        producer N = 1 { quota n[k] fixed c[k] for k in K; growth min(k in K: R[k] / (h[k] + R[k])); washout 0.2 }"""
    ).isoclines()
    assert plane.niches[0].requirements == pytest.approx({"R[1]": 0.25, "R[2]": 1})
    assert plane.niches[0].impact.tolist() == [2, 3] and plane.supply_point == pytest.approx([9, 9])


@pytest.mark.parametrize(
    ("name", "axes", "said"),
    [
        ("rosenzweig_macarthur", None, "--axes"),
        ("hall2004_base", ["A"], "two different axes"),
        ("hall2004_base", ["A", "qa"], "did you mean `QA`"),
    ],
)
def test_a_model_with_no_plane_is_refused(name, axes, said):
    with pytest.raises(stoichc.InputError, match=said):
        stoichc.load(name).isoclines(axes)


def test_droop_quotas_give_tilmans_corner():
    quotas = "quota N dynamic QN = 2 uptake 3 * RN; quota P dynamic QP = 1 uptake 2 * RP"
    pools = "".join(f"nutrient {n} {{ free R{n} = 5; inflow 2.5; outflow 0.5 }}\n" for n in "NP")
    model = stoichc.loads(f"{pools}producer B {{ {quotas}; growth min(1 - 1 / QN, 1 - 0.1 / QP); washout 0.5 }}")
    assert model.isoclines().niches[0].requirements == pytest.approx({"RN": 0.5 * 2 / 3, "RP": 0.5 * 0.2 / 2})
