"""Lu's two kinds of cut, as borders: through the background (5.3) and at even steps (6.1)."""

import numpy as np

from tallyhand.kernels.base import Ints, Mask
from tallyhand.kernels.skeleton import thin_background

from .background_paths import cutting_paths
from .borders import border_of, ink_left_of
from .properties import through_ink

_STEPS_A_HEIGHT = 8  # equation 6.3


def background_borders(mask: Mask, before: Ints) -> tuple[list[Ints], Ints, Ints]:
    """The paths, their borders (n, height), and how many pixels of ink each severs.

    Of the paths that part the ink in one way, only the one that severs least is given. `mask` has
    paper all round it, and `before` is its `ink_before`.
    """
    paths = cutting_paths(mask, thin_background(mask))
    borders = np.array([border_of(path, before) for path in paths], np.int64).reshape(-1, len(mask))
    severed = np.array([through_ink(mask, path)[0] for path in paths], np.int64)
    left_of = ink_left_of(before, borders)
    by_parting = {left_of[i].tobytes(): i for i in np.argsort(-severed, kind="stable")}
    kept = np.array(sorted(by_parting.values()), np.int64)
    return [paths[i] for i in kept], borders[kept], severed[kept]


def window_borders(before: Ints, margin: int) -> Ints:
    """Upright borders (n, height), from the `ink_before` of a line with `margin` all round."""
    height, width = len(before), before.shape[1] - 1
    steps = max(1, round((width - 2 * margin) / ((height - 2 * margin) / _STEPS_A_HEIGHT)))
    columns = np.linspace(margin, width - margin, steps + 1)[1:-1].round().astype(np.int64)
    # Steps across empty paper are all the same cut.
    columns = columns[np.unique(before[:, columns].sum(axis=0), return_index=True)[1]]
    return np.repeat(columns[:, None], height, axis=1)
