"""What calibration found out about a reader, beyond each field's own confidence."""

from dataclasses import dataclass

import numpy as np

ERRORS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)


@dataclass(frozen=True)
class Trust:
    """Stored in a model's settings."""

    thresholds: tuple[float, ...] = ()
    """For each of `ERRORS`, the lowest confidence that kept every calibration archive within it."""
    usual_confidence: float | None = None
    """The mean confidence in the hardest archive of the kinds that the model learnt from."""

    def __post_init__(self) -> None:
        if len(self.thresholds) not in (0, len(ERRORS)) or not all(
            0 < t <= 1 for t in self.thresholds
        ):
            raise ValueError(f"needs {len(ERRORS)} thresholds, each above 0 and at most 1")

    def threshold(self, max_error: float) -> float:
        """The least confidence to accept. With no calibration, no field's own risk may be more."""
        if not self.thresholds or max_error < ERRORS[0]:
            return 1 - max_error
        return min(float(np.interp(max_error, ERRORS, self.thresholds)), 1 - max_error)


UNCALIBRATED = Trust()
