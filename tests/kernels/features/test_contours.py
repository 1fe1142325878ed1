import numpy as np
import pytest

from tallyhand.kernels.features import direction_elements, projections
from tallyhand.kernels.skeleton.smoothing import smooth_and_compensate


@pytest.mark.parametrize(
    ("direction", "ends"),
    [
        *enumerate(
            [((8, 32), (56, 32)), ((8, 56), (56, 8)), ((32, 8), (32, 56)), ((8, 8), (56, 56))]
        )
    ],
)
def test_a_stroke_has_most_elements_of_its_own_direction(sketch, direction, ends):
    elements = direction_elements(sketch([ends], size=(64, 64))).reshape(-1, 4) ** 2
    assert len(elements) == 4 + 16 + 25 and elements[:, direction].sum() > 0.7 * elements.sum()


def test_the_projections_of_two_bars():
    digit = np.zeros((64, 64), bool)
    digit[:, 8:16] = digit[:, 40:48] = True
    by_row, by_column = projections(digit).reshape(2, 4, 16)
    assert (by_row.T == [0.25, 2, 0.125, 0.25]).all()
    assert np.flatnonzero(by_column[0]).tolist() == [2, 3, 10, 11]


def test_jous_smoothing_takes_a_spur_fills_a_hole_and_widens_a_hairline():
    block = np.zeros((30, 40), bool)
    block[5:25, 5:15] = True
    rough = block.copy()
    rough[10, 15], rough[15, 8:10], rough[5:25, 28] = True, False, True
    smoothed = smooth_and_compensate(rough)
    assert np.array_equal(smoothed[:, :20], block[:, :20])
    assert (smoothed[5:25, 20:].sum(axis=1) == 4).all()
