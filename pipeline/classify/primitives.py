"""Jou's classifier of one digit: a tree of questions about its stroke primitives."""

from collections.abc import Sequence
from dataclasses import dataclass

from tallyhand.kernels.base import Floats, Ints, Mask
from tallyhand.kernels.features import Thresholds, find_strokes, tree_questions


@dataclass(frozen=True)
class PrimitiveTree:
    """A decision tree as flat arrays, with node 0 for its root."""

    thresholds: Floats
    questions: Ints
    """For each node, which of `tree_questions` it asks."""
    limits: Floats
    children: Ints
    """(nodes, 2): for an answer up to the limit, and above it; -1 at a leaf."""
    shares: Floats
    """(nodes, 10): of the training digits that came to each node."""

    def opinions(self, inks: Sequence[Floats | Mask]) -> dict[str, Floats]:
        """Under `combined`, the shares (n, 10) of the leaf that each mark comes to."""
        thresholds = Thresholds(*self.thresholds)
        leaves = [self._leaf(tree_questions(find_strokes(ink), thresholds)) for ink in inks]
        return {"combined": self.shares[leaves].astype(float)}

    def _leaf(self, answers: Floats) -> int:
        node = 0
        while self.children[node, 0] >= 0:
            node = self.children[node, int(answers[self.questions[node]] > self.limits[node])]
        return int(node)
