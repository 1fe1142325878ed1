import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tallyhand.kernels.features import (
    SEGMENT_TYPES,
    centre_mask,
    directional_features,
    intensity_features,
    length_features,
    membership_grades,
    structural_features,
)
from tallyhand.kernels.features.structure import segment_type
from tallyhand.kernels.skeleton import skeleton_graph
from tallyhand.kernels.skeleton.hilditch import thin
from tallyhand.kernels.templates import MaskedTemplates, surfaces
from tallyhand.kernels.templates.masked import THETA
from tallyhand.kernels.templates.spline import basis, slopes

T = np.linspace(0, 1, 60)
BOW, WAVE = 0.5 * np.sin(np.pi * T), 0.3 * np.sin(2 * np.pi * T)
SHAPES = {
    "H line": (0 * T, T),
    "V line": (T, 0 * T),
    "P line": (-T, T),
    "N line": (T, T),
    "C curve": (T, -BOW),
    "D curve": (T, BOW),
    "A curve": (-BOW, T),
    "V curve": (BOW, T),
    "S curve": (T, -WAVE),
    "Z curve": (T, WAVE),
    "curve": (np.sin(6 * T), np.cos(6 * T)),
}


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("way", [1, -1])
def test_the_types_of_segment(name, way):
    points = np.ascontiguousarray((40 * np.transpose(SHAPES[name])).round().astype(int)[::way])
    length = np.linalg.norm(np.diff(40 * np.array(SHAPES[name])), axis=0).sum()
    assert SEGMENT_TYPES[segment_type(points, length, False)] == name


def test_the_structure_of_a_nine(sketch):
    features = structural_features(sketch([((32, 32), (32, 58))], [(32, 19, 13)], (64, 64)))
    (ring, stem), rest = features[:8].reshape(2, 4), features[8:]
    assert [SEGMENT_TYPES[int(s[0]) - 1] for s in (ring, stem)] == ["circle", "V line"]
    assert (ring[1], stem[1]) == pytest.approx((2 * np.pi * 13 / 256, 26 / 256), rel=0.12)
    assert ring[3] < 0 < stem[3] and ring[1] * ring[3] == pytest.approx(-stem[1] * stem[3])
    assert rest.tolist() == [0] * 16 + [2]


@given(st.integers(0, 10**6))
def test_zones_follow_the_plain_formulas(seed):
    digit = np.random.default_rng(seed).random((16, 16)) < 0.4
    assert intensity_features(digit) == pytest.approx(
        digit.reshape(8, 2, 8, 2).sum((1, 3)).ravel() / 2
    )
    padded, expected = np.pad(digit, 1).astype(int), np.zeros((4, 4, 4))
    ring = [(0, 0), (0, 1), (0, 2), (1, 2), (2, 2), (2, 1), (2, 0), (1, 0)]
    for y, x in np.ndindex(16, 16):
        a = [padded[y + v, x + u] for v, u in ring] * 2
        edge = [abs(5 * sum(a[k : k + 3]) - 3 * sum(a[k + 3 : k + 8])) for k in range(8)]
        expected[:, y // 4, x // 4] += [max(edge[k], edge[k + 4]) / 32 for k in (0, 2, 1, 3)]
    assert directional_features(digit) == pytest.approx(expected.ravel(), abs=1e-5)


def test_the_mask_is_an_ellipsoid_that_leans_right():
    mask = centre_mask(41)
    assert mask[20, 20] == pytest.approx(3**0.5)
    assert mask[0, 0] == mask[-1, -1] == 0
    assert mask[0, -1] == pytest.approx((3 * (1 - 2 * (40 / 41) ** 2 / 4)) ** 0.5)


def test_length_features_count_strokes_forks_and_ends():
    mask = np.zeros((30, 45), bool)
    mask[:, 0] = mask[:, 20] = mask[15, :20] = mask[:15, 44] = True
    features = length_features(mask, skeleton_graph(thin(mask)))
    assert features[:10] == pytest.approx([6] * 5 + [10 / 3] + [4] * 4)
    assert features[10:].tolist() == [0, 2, 0, 3, 1, 2, 1.5]


def test_grades_are_inverse_distances_that_sum_to_one():
    grades = membership_grades(np.array([[1.0, 0], [0, 0]]), np.array([[0.0, 0], [4, 0]]))
    assert grades == pytest.approx(np.array([[0.75, 0.25], [1, 0]]), abs=1e-6)


def test_masked_matching_follows_the_plain_formulas():
    rng = np.random.default_rng(0)
    templates = rng.random((3, 2, 11, 11)) ** 3
    maps = surfaces(rng.random((2, 11, 11)))
    scores = MaskedTemplates(templates).class_scores(maps)
    for index, kind in np.ndindex(2, 3):
        g = maps[index].reshape(16, 4, 16, 4).mean((1, 3))
        gy, gx = np.gradient(16 * g)
        similarities = []
        for points in templates[kind]:
            s, (sx, sy) = basis(16) @ points @ basis(16).T, slopes(points, 16)
            region = s >= THETA
            v = ((s - g)[region] ** 2).sum() / (g[region] ** 2).sum()
            # A nearly flat place has no direction, and counts as one half.
            sure = (1 - 1 / (1 + sx**2 + sy**2)) * (1 - 1 / (1 + gx**2 + gy**2))
            cos2 = np.cos(np.arctan2(sy, sx) - np.arctan2(gy, gx)) ** 2
            directions = (0.5 + sure * (cos2 - 0.5))[region].mean()
            similarities.append(0.25 * 2 / (1 + np.exp(2 * v)) + 0.75 * directions)
        assert scores[index, kind] == pytest.approx(max(similarities), abs=1e-5)
