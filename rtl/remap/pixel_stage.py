"""The base class of the stages that remap the video's codes before the picture is dimmed."""

from collections.abc import Iterator

from amaranth.hdl import Module, Value
from amaranth.lib.wiring import In, Out

from ...spec.panel import Panel
from ..lib.levels import largest
from ..lib.pipeline import delay_flag
from ..ports import flow, pixels
from ..stage import Stage, Tap


class PixelStage(Stage):
    """Maps the video at one beat per clock, by what it measured in the previous frame.

    A stage that measures passes the video unchanged until the first `start`.

    Members
    -------
    i : In(flow(pixels(panel)))
        The video.
    o : Out(flow(pixels(panel)))
        The remapped video, `latency` clocks later.
    start : In(1)
        A pulse to work out the next frame's mapping, which takes `setup` clocks.
    ahead_i : In(pixels(panel))
        With look-ahead only: the next frame, on the same beats as `i`. It is then the frame that is
        measured.
    ahead_o : Out(pixels(panel))
        With look-ahead only: `ahead_i` through the same mapping.
    """

    def __init__(self, panel: Panel) -> None:
        members = {"i": In(flow(pixels(panel))), "o": Out(flow(pixels(panel))), "start": In(1)}
        if panel.video.look_ahead:
            members |= {"ahead_i": In(pixels(panel)), "ahead_o": Out(pixels(panel))}
        super().__init__(panel, members)

    def taps(self) -> dict[str, Tap]:
        return {self.block.name: Tap(self.o, self.panel.beats)}

    def measured(self, m: Module) -> tuple[Value, list[Value]]:
        """The valid flag of the beat to measure, and each lane's level, one clock after `i`."""
        beat = self.ahead_i if self.panel.video.look_ahead else self.i.payload
        return delay_flag(m, self.i.valid, 1), [largest(m, pixel) for pixel in beat]

    def codes(self) -> Iterator[tuple[int, Value, Value]]:
        """The lane, the input and the output of every code that has to be mapped."""
        paths = [(self.i.payload, self.o.payload)]
        if self.panel.video.look_ahead:
            paths.append((self.ahead_i, self.ahead_o))
        for source, sink in paths:
            for lane in range(self.panel.lanes):
                for code, mapped in zip(source[lane], sink[lane], strict=True):
                    yield lane, code, mapped
