"""How quick the machine is while something runs. A shared one drifts by a third within minutes."""

import threading
import time
from collections.abc import Callable

import numpy as np

_SECONDS_BETWEEN_PROBES = 1.0


def paced(work: Callable[[], object]) -> tuple:
    """The work's result, and the mean processor seconds that a fixed sum took meanwhile."""
    taken, over, matrix = [], threading.Event(), np.ones((600, 600), np.float32)

    def probe() -> None:
        while not (taken and over.wait(_SECONDS_BETWEEN_PROBES)):
            started = time.thread_time()
            np.exp(-(matrix @ matrix) / len(matrix)).cumsum(axis=0)
            taken.append(time.thread_time() - started)

    (probing := threading.Thread(target=probe)).start()
    try:
        result = work()
    finally:
        over.set()
        probing.join()
    return result, float(np.mean(taken))
