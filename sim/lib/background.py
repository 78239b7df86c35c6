"""Runs work in a background thread, so that it overlaps the caller's on another core.

Threads help because NumPy, FFmpeg and Verilator all release the interpreter lock. The work keeps
its order, its errors are raised in the caller, and only a few frames are queued at a time.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

_Item = TypeVar("_Item")
_QUEUE_LENGTH = 2


def read_ahead(items: Iterator[_Item]) -> Iterator[_Item]:
    """Yield the same items, producing the next ones while the caller uses the current one."""
    with ThreadPoolExecutor(1) as thread:
        pending = deque(thread.submit(list, islice(items, 1)) for _ in range(_QUEUE_LENGTH))
        while batch := pending.popleft().result():
            pending.append(thread.submit(list, islice(items, 1)))
            yield batch[0]


@contextmanager
def in_background(work: Callable[..., None], more: int = 0) -> Iterator[Callable[..., None]]:
    """Yield a function that queues a call to `work` and returns without waiting for it.

    The function blocks while the queue is full, and `more` lengthens the queue by that many calls.
    All calls have finished when the block ends.
    """
    started: deque[Future[None]] = deque()

    def start(*arguments: object) -> None:
        started.append(thread.submit(work, *arguments))
        if len(started) > _QUEUE_LENGTH + more:
            started.popleft().result()

    with ThreadPoolExecutor(1) as thread:
        yield start
        for call in started:
            call.result()
