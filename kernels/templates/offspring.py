"""Replication, mutation and recombination (Lu, 4.2.3.1)."""

import numpy as np

from tallyhand.kernels.base import Floats

_MUTANTS = 2
_RECOMBINED = 7
NOISE = 0.004
"""The standard deviation of the noise on a control point."""
_LONGEST_STEP = 0.04


def breed(
    parents: Floats,
    rng: np.random.Generator,
    uphill: Floats | None = None,
    mates: Floats | None = None,
) -> Floats:
    """Ten offspring a parent: the parents themselves, two mutants of each, then recombinations.

    With `uphill`, the gradient of the fitness, each parent's first mutant takes a step of random
    length along it in place of noise. With `mates`, half the recombinations take their second
    parent from those.
    """
    count, shape = len(parents), parents.shape[1:]

    def noise(rows: int) -> Floats:
        return NOISE * rng.standard_normal((rows, *shape), np.float32)

    mutants = np.tile(parents, (_MUTANTS, 1, 1)) + noise(_MUTANTS * count)
    if uphill is not None:
        size = np.sqrt((uphill**2).mean(axis=(1, 2), keepdims=True)) + 1e-12
        length = _LONGEST_STEP * rng.random((count, 1, 1), np.float32)
        mutants[:count] = parents + length * uphill / size

    pairs = _RECOMBINED * count
    first, second = parents[rng.integers(count, size=(2, pairs))]
    if mates is not None:
        second[::2] = mates[rng.integers(len(mates), size=len(second[::2]))]
    share = rng.random((pairs, *shape), np.float32)
    recombined = share * first + (1 - share) * second
    perturbed = np.flatnonzero(rng.integers(2, size=pairs))
    recombined[perturbed] += noise(len(perturbed))
    return np.concatenate([parents, mutants, recombined])
