"""What a model has learnt of one archive: the usual values of each column, and its own hands."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .applying import Priors, Seen, has_a_prior, is_plain_number
    from .columns import Column, ColumnName, fit_column
    from .files import (
        PRIORS_FILE,
        columns_of,
        own_network_of,
        with_kept_priors,
        with_priors,
        without_priors,
    )
    from .pooling import pooled
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
