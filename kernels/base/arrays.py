"""Array types that the three layers share."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Gray: TypeAlias = NDArray[np.uint8]
"""An image, (height, width). A scan has 0 for black; an ink map has 0 for paper."""

Floats: TypeAlias = NDArray[np.floating]
Ints: TypeAlias = NDArray[np.integer]
Mask: TypeAlias = NDArray[np.bool_]
"""A binary image, true for ink."""
