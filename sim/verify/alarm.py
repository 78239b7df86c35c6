"""Compares the fault pin of a board or of the controller with the golden model's findings."""

from collections.abc import Sequence

from ...golden_model.core import Shown
from ...spec.errors import ZonelightError
from ...spec.panel import Panel
from ...spec.timing import Timing
from .board_bench import Stretch


def check_fault_pin(
    panel: Panel, timing: Timing, stretch: Stretch, begins: int, frames: Sequence[Shown]
) -> None:
    """Require a low pin in the unchecked first frame, and the model's verdict in the last.

    The first frame's VSYNC starts at video clock `begins`.
    """
    if (pin := stretch.pins.get("alarm_fault_n")) is None:
        return
    middle = (timing.v_sync + timing.v_back + timing.v_active // 2) * timing.line_clocks
    first = begins + middle - stretch.start
    levels = {0: 0}
    if len(frames) > 2:
        last = len(frames) - 1
        if frames[-2].taps["crc"][..., 2:].any() or frames[-1].taps["short"].any():
            levels[last] = 0
        elif not _may_hold_a_fault(panel, frames):
            levels[last] = 1
    for index, level in levels.items():
        if pin[first + index * timing.frame_clocks] != level:
            raise ZonelightError(
                f"mismatch on the fault pin in frame {index}: model {level}, pin {1 - level}"
            )


def _may_hold_a_fault(panel: Panel, frames: Sequence[Shown]) -> bool:
    """Whether an earlier frame, or the test pattern before these frames, may have left one."""
    section = panel.protect
    checks = any(crc is not None for crc in section.crcs) or any(section.frozen_frames)
    return checks or any(it.taps["short"].any() for it in frames[1:])
