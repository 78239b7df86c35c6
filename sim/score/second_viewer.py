"""A viewer in a second process, which scores and draws frames while this one runs the engine.

A thread would not do: both make many short calls to NumPy, and would mostly wait for each other.
"""

import mmap
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from threading import Lock
from typing import IO, Any, TypeVar

from ...spec.errors import ZonelightError
from ...spec.panel import Panel
from ..lib.heap import keep_freed_memory
from .viewing import Seen, Viewer

_Result = TypeVar("_Result")
_Parcel = tuple[bytes, list[slice]]


class _Hatch:
    """Memory that both processes see. Pictures pass through it much faster than through a pipe."""

    def __init__(self, descriptor: int) -> None:
        self._memory = memoryview(mmap.mmap(descriptor, 0))

    @staticmethod
    def size(panel: Panel) -> int:
        """Room for a frame's input and output, at two bytes a code."""
        return 2 * 2 * 3 * panel.lcd.width * panel.lcd.height

    def put(self, message: object) -> _Parcel:
        """Its arrays replace the last message's. One that finds no room stays in the parcel."""
        places: list[slice] = []

        def stays(buffer: pickle.PickleBuffer) -> bool:
            start = -(-places[-1].stop // mmap.PAGESIZE) * mmap.PAGESIZE if places else 0
            place = slice(start, start + len(buffer.raw()))
            if place.stop > len(self._memory):
                return True
            self._memory[place] = buffer.raw()
            places.append(place)
            return False

        return pickle.dumps(message, pickle.HIGHEST_PROTOCOL, buffer_callback=stays), places

    def take(self, parcel: _Parcel) -> Any:
        """The message. Its arrays hold until the next `put`."""
        rest, places = parcel
        return pickle.loads(rest, buffers=[self._memory[place] for place in places])


class _Delegating(Viewer):
    def __init__(
        self, panel: Panel, requests: IO[bytes], replies: IO[bytes], hatch: _Hatch
    ) -> None:
        super().__init__(panel)
        self._hatch = hatch
        self._requests, self._replies, self._turn = requests, replies, Lock()
        self._sent: Seen | None = None

    @cached_property
    def local(self) -> Viewer:
        return Viewer(self.panel)

    def examine(self, seen: Seen, work: Callable[[Seen], _Result]) -> _Result:
        """The other process keeps the last frame, and what it has worked out for it."""
        with self._turn:
            panel = None if self._sent else self.panel
            frame = None
            if seen is not self._sent:
                frame = self._hatch.put((seen.frame, replace(seen.shown, taps={})))
            self._sent = seen
            try:
                _send(self._requests, (panel, frame, work))
                result: _Result | Exception = pickle.load(self._replies)
            except (BrokenPipeError, EOFError, pickle.UnpicklingError):
                raise ZonelightError("the process that scores the frames has stopped") from None
        if isinstance(result, Exception):
            raise result
        return result


@contextmanager
def second_viewer(panel: Panel) -> Iterator[Viewer]:
    """A `Viewer` that gives the same results. Its process ends with the block.

    It is not started by `multiprocessing`, which would run the caller's main script again.
    """
    with ExitStack() as stack:
        try:
            viewer: Viewer = _start(panel, stack.enter_context(tempfile.TemporaryFile()), stack)
        except OSError:
            viewer = Viewer(panel)
        yield viewer


def _start(panel: Panel, file: IO[bytes], stack: ExitStack) -> _Delegating:
    """`file` is empty, and becomes the hatch. `stack` stops the process."""
    file.write(bytes(_Hatch.size(panel)))  # a full disk fails here, and not as a signal later
    file.flush()
    settings = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(file.fileno())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | settings,
        pass_fds=[file.fileno()],
        start_new_session=True,  # Ctrl-C is for the caller, which then ends this block
    )
    stack.callback(_stop, process)
    assert process.stdin and process.stdout
    return _Delegating(panel, process.stdin, process.stdout, _Hatch(file.fileno()))


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with suppress(BrokenPipeError):
        process.communicate()


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _serve(requests: IO[bytes], replies: IO[bytes], hatch: _Hatch) -> None:
    while True:
        panel, frame, work = pickle.load(requests)
        if panel:
            viewer = Viewer(panel)
        if frame:
            seen = viewer.see(*hatch.take(frame))
        try:
            result = work(seen)
        except Exception as error:
            result = error
        _send(replies, result)


if __name__ == "__main__":
    keep_freed_memory()
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):  # the caller has gone
        _serve(sys.stdin.buffer, sys.stdout.buffer, _Hatch(int(sys.argv[1])))
    os._exit(0)
