"""A reading's characters, as `read --segments` stores them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Rectangle

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import Segment
from tallyhand.pipeline.images import decode_image

from .sheet import COLOURS, Panel, picture


def segments_panel(field: Gray, segments: Sequence[Segment]) -> Panel:
    """Each character's own ink, box and skeleton, over the pale field."""

    def draw(axes: Axes) -> None:
        picture(axes, 191 + field // 4)
        for place, segment in enumerate(segments):
            colour, (x, y, width, height) = COLOURS[place % (len(COLOURS) - 1)], segment.box
            ink = np.full((height, width, 4), (*to_rgb(colour), 0))
            ink[..., 3] = 0.6 * (1 - decode_image(segment.image) / 255)
            axes.imshow(ink, extent=(x - 0.5, x + width - 0.5, y + height - 0.5, y - 0.5))
            axes.add_patch(Rectangle((x - 0.5, y - 0.5), width, height, fill=False, color=colour))
            for line in segment.skeleton:
                axes.plot(*np.transpose(line), color="black", lw=0.9)
            text = f"{segment.character}\n{segment.confidence:.2f}"
            axes.text(x + width / 2, len(field), text, color=colour, ha="center", va="top")
        axes.set(xlim=(-0.5, field.shape[1] - 0.5), ylim=(len(field) - 0.5, -0.5))

    return Panel(f"Segments and their skeletons, by {segments[0].method}", draw)
