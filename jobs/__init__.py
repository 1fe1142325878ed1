"""Many pages or many templates. `docs/python.md` describes every name that is offered here."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door
from tallyhand.pipeline.base import InputError as InputError

if TYPE_CHECKING:
    from .adapt import adapt_model as adapt_model
    from .certify import certify_results as certify_results
    from .evolve import evolve_templates as evolve_templates
    from .export import export_results as export_results
    from .read import read_archive as read_archive
    from .results import result_status as result_status
    from .score import score_results as score_results
    from .train import train_combined as train_combined
    from .train import train_network as train_network
    from .train.papers import train_parts as train_parts
    from .train.recogniser import train_glance as train_glance
    from .train.recogniser import train_recogniser as train_recogniser
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
    __all__.append("InputError")
