"""Where tasks run: connecting to Dask, and making a worker fit to compute in."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .connection import (
        check_cluster_choice,
        check_releases,
        connect,
        held_by_workers,
        patience_of,
    )
    from .jobqueue import JobQueue
    from .machine import is_exhaustion
    from .memory import keep_freed_memory, sweep_seldom
    from .roster import Patience, Roster
    from .worker import (
        on_worker,
        own_device,
        threads_restored,
        use_one_thread,
        watchdog,
        when_memory_runs_short,
        worker_address,
    )
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
