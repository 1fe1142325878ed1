"""Tallyhand's public Python interface: the names in `__all__`, and nothing else."""

from importlib import import_module
from typing import Any

# Imported on first use, so that `tallyhand --help` does not wait for torch or Dask.
_HOMES = {
    "InputError": "tallyhand.pipeline._errors",
    "adapt_model": "tallyhand.jobs.adapting._job",
    "evolve_templates": "tallyhand.jobs.evolution._job",
    "export_results": "tallyhand.jobs.exporting._job",
    "read_archive": "tallyhand.jobs.reading._job",
    "result_status": "tallyhand.jobs.results._status",
    "score_results": "tallyhand.jobs.results._score",
    "train_combined": "tallyhand.jobs.training._combined",
    "train_network": "tallyhand.jobs.training._job",
    "train_parts": "tallyhand.jobs.training.parts._job",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
