import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tallyhand.kernels.ink import draw_stroke, smooth_curve, touching_offset


def test_a_curve_passes_through_its_knots():
    knots = np.array([(0, 0), (3, 5), (6, 1), (9, 9)], float)
    assert np.allclose(smooth_curve(knots)[::5], knots)


@given(st.integers(0, 999))
def test_a_stroke_inks_what_lies_within_its_radius_even_off_the_edge(seed):
    ends = np.random.default_rng(seed).uniform(-8, 38, (2, 2))
    ink = np.zeros((30, 30), np.uint8)
    draw_stroke(ink, ends, 2.0, 0.0, 0.0)
    pixels = np.stack(np.meshgrid(range(30), range(30)), -1)
    distance = np.linalg.norm(pixels[:, :, None] - np.linspace(*ends, 400), axis=-1).min(-1)
    assert (ink[distance < 1.5] > 150).all()
    assert not ink[distance > 2.6].any()


def test_a_flexible_nib_swells_only_on_the_way_down():
    down, up = np.zeros((2, 40, 20), np.uint8)
    path = np.linspace((10, 2), (10, 38), 10)
    draw_stroke(down, path, 0.6, 2.0, 0.0)
    draw_stroke(up, path[::-1].copy(), 0.6, 2.0, 0.0)
    assert down.sum() > 2.5 * up.sum()


@given(st.integers(0, 999))
def test_sliding_stops_one_step_before_the_ink_would_overlap(seed):
    left, right = (np.random.default_rng(seed).random((2, 12, 10)) < 0.3).astype(np.uint8) * 255

    def overlap(offset):
        return (left[:, offset:] & right[:, : 10 - offset]).any()

    assert touching_offset(left, right) == next(o for o in range(10, -1, -1) if overlap(o)) + 1
