import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tallyhand.kernels.cuts import mean_transitions, partial_images, segment_runs, shape_links


def groups_of(*boxes):
    mask = np.zeros((40, 120), bool)
    for left, top, right, bottom in boxes:
        mask[top:bottom, left:right] = True
    numbers = partial_images(mask)
    return [numbers[top, left] for left, top, _, _ in boxes]


def test_a_broken_part_joins_its_nearer_neighbour_or_both():
    first, last = (0, 0, 20, 40), (80, 0, 100, 40)
    assert groups_of(first, (45, 0, 50, 40), last) == [0, 1, 2]
    assert groups_of(first, (22, 0, 40, 5), last) == [0, 0, 1]
    assert groups_of(first, (60, 30, 78, 40), last) == [0, 1, 1]
    assert groups_of(first, (40, 17, 61, 23), last) == [0, 0, 0]
    assert groups_of(first, last, (104, 0, 118, 22)) == [0, 1, 1]


def test_transitions_are_counted_from_paper_to_ink():
    assert mean_transitions(np.array([[1, 0, 1, 1], [0, 1, 1, 0]], bool)) == 1.5


def random_segments(seed):
    rng = np.random.default_rng(seed)
    corners = np.column_stack([np.sort(rng.integers(80, size=8)), rng.integers(20, size=8)])
    boxes = np.hstack([corners, corners + rng.integers(1, 25, (8, 2))])
    return boxes, np.sort(rng.integers(2, size=8))


@given(st.integers(0, 999))
def test_runs_are_all_those_within_a_group_and_a_width(seed):
    segments, groups = random_segments(seed)
    expected = {}
    for stop in range(1, 9):
        for first in range(stop):
            box = [*segments[first:stop, :2].min(axis=0), *segments[first:stop, 2:].max(axis=0)]
            if groups[first] == groups[stop - 1] and box[2] - box[0] <= 45:
                expected[first, stop] = box
    spans, boxes = segment_runs(segments, groups, 45)
    assert dict(zip(map(tuple, spans.tolist()), boxes.tolist(), strict=True)) == expected


@given(st.integers(0, 999))
def test_links_use_every_segment_and_share_one_at_most(seed):
    spans, boxes = segment_runs(*random_segments(seed), 45)
    links, costs = shape_links(spans, boxes, np.zeros(len(spans), bool), 8, 40)
    assert (np.diff(links[:, 1]) >= 0).all() and (links[:, 0] < links[:, 1]).all()
    padded = np.vstack([(0, 0), spans, (8, 8)])
    assert (padded[links[:, 0], 1] - padded[links[:, 1], 0] == costs[:, 2]).all()
    assert ((costs[:, 0] >= 0) & (costs[:, 0] <= 1)).all()


def test_a_shape_above_another_is_no_neighbour_unless_it_is_minor():
    spans, boxes = np.array([(0, 1), (1, 2)]), np.array([(0, 0, 20, 15), (25, 25, 45, 40)])
    for minor in (False, True):
        links, _ = shape_links(spans, boxes, np.array([False, minor]), 2, 40)
        assert ([1, 2] in links.tolist()) == minor
