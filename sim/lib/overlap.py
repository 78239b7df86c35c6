"""Work that goes on beside the caller's, on another processor core.

NumPy, FFmpeg and Verilator all let other threads run. The order of the work is kept, an error
reaches the caller, and only a few frames wait at a time.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

_Item = TypeVar("_Item")
_WAITING = 2


def read_ahead(items: Iterator[_Item]) -> Iterator[_Item]:
    """The same items, each made while those before it are in use."""
    with ThreadPoolExecutor(1) as thread:
        coming = deque(thread.submit(list, islice(items, 1)) for _ in range(_WAITING))
        while made := coming.popleft().result():
            coming.append(thread.submit(list, islice(items, 1)))
            yield made[0]


@contextmanager
def behind(work: Callable[..., None], more: int = 0) -> Iterator[Callable[..., None]]:
    """`work` as a function that returns early. Every call has been made when the block ends.

    With `more`, so many further calls may wait.
    """
    started: deque[Future[None]] = deque()

    def start(*arguments: object) -> None:
        started.append(thread.submit(work, *arguments))
        if len(started) > _WAITING + more:
            started.popleft().result()

    with ThreadPoolExecutor(1) as thread:
        yield start
        for call in started:
            call.result()
