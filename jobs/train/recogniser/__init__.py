"""Training the large recogniser."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .batches import RecogniserBatches, RecogniserMix
    from .calibration import calibrate_words, trials_of
    from .columns import Column, columns_of
    from .corpus import WordCorpus, add_words
    from .distilling import train_glance
    from .made import census_scribe
    from .training import train_recogniser
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
