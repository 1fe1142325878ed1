"""`tallyhand train`: the networks, and the calibration of their confidence."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .augment import varied, varied_view
    from .batches import BATCH_SIZE, Batches, Mix
    from .calibration import fit_trust, fit_weights, trust_of
    from .checkpoint import Checkpoint
    from .combined import choices_of, train_combined
    from .corpus import (
        Corpus,
        FieldSet,
        add_fields,
        check_labels,
        digit_bank,
        hold_out,
        load_corpus,
        training_rows,
    )
    from .held_out import Fields, HeldOut, worn
    from .learner import Learner
    from .network import learn, train_network, tuning_rate
    from .optimiser import Optimiser
    from .plan import as_paths, fingerprint, labelled_paths, make_plan
    from .string_net import (
        StringNet,
        Strip,
        convolution,
        fill_strips,
        load_net,
        make_strip,
        network_files,
        save_net,
    )
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
