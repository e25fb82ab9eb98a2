"""Run GIL-free kernels side by side.

Threads live for one call, so there is no pool to share between callers or to lose in a fork. Numba's own layers
give one of these guarantees or the other, but not both without TBB.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba

_config: Any = numba.config
limit: int = min(_config.NUMBA_NUM_THREADS, 8)

# Below this many output bytes, starting a thread costs more than it saves.
BYTES_PER_THREAD = 1 << 24


def split(task: Callable[[int, int], Any], count: int, output_bytes: int) -> list[Any]:
    """Call task(first, stop) on runs that cover range(count), and return the results in order."""
    workers = min(limit, count, output_bytes // BYTES_PER_THREAD)
    if workers <= 1:
        return [task(0, count)]
    cuts = [count * i // workers for i in range(workers + 1)]
    with ThreadPoolExecutor(workers - 1) as pool:
        others = [pool.submit(task, cuts[i], cuts[i + 1]) for i in range(1, workers)]
        return [task(0, cuts[1]), *(future.result() for future in others)]
