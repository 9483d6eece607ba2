"""How many chunks go into one task on a cluster.

The scheduler and the client deal with one task at a time. Tasks must therefore last longer as the cluster grows, and a
run that is too short for that uses only part of the cluster.
"""

import math
import statistics
from collections import deque

TASK_SECONDS = 0.005  # of the scheduler and the client together; `fastpitzer benchmark` measures it
_SHARE = 0.07  # of the time, at most, for them to be busy; the first tasks take a little more
_FIRST_TASKS = 8  # of one chunk each, which show how long a chunk takes
_USUAL_SECONDS = 1.0  # longer tasks gain nothing on a small cluster, and lose more with a worker that dies
_QUEUED_PER_THREAD = 3
_RESULT_BYTES = 64_000_000  # of one task


class TaskSizer:
    def __init__(self, chunks: int) -> None:
        self._chunks = chunks
        self._seconds: deque[float] = deque(maxlen=15)  # of one chunk, in recent tasks
        self._result_bytes = 1

    def observe(self, seconds_per_chunk: float, bytes_per_chunk: int) -> None:
        self._seconds.append(max(seconds_per_chunk, 1e-6))
        self._result_bytes = max(self._result_bytes, bytes_per_chunk)

    def most_in_flight(self, threads: int) -> int:
        """That bounds the results which wait for the client."""
        return _QUEUED_PER_THREAD * threads if self._seconds else min(threads, _FIRST_TASKS)

    def next_size(self, left: int, threads: int) -> int:
        if not self._seconds:
            return 1
        chunk = statistics.median(self._seconds)
        work, per_thread = self._chunks * chunk, TASK_SECONDS / _SHARE
        busy = max(min(threads, int(math.sqrt(work / per_thread))), 1)
        rounds = max(int(work / (busy * busy * per_thread)), 1)  # whole ones, so that all threads finish together
        needed = math.ceil(self._chunks / (busy * rounds))
        comfortable = min(left // (_QUEUED_PER_THREAD * threads), int(_USUAL_SECONDS / chunk))
        return max(min(max(needed, comfortable), _RESULT_BYTES // self._result_bytes), 1)
