"""The test frames for the check before a bitstream, and the register writes between them.

The table lists the picture that the core measures in each frame. With look-ahead, the core displays
that picture one frame later.

| Frame | Measured picture | Registers written before it |
|---|---|---|
| 0 | A dim texture with a highlight | None |
| 1 | The same, with new grain | Mode `off`, which takes effect in frame 2 |
| 2 onwards | The texture, brighter | The stages' settings, and one further built mode per frame |
| Next | The highlight returns | Mode `max`; any change is a scene cut; a very low power limit |
| Next, with halo control | The highlight on black | The halo mode; the power limit is restored |
| Next, in halo mode `motion` | The highlight has moved | The same |
| Next | The previous picture again | Every code counts as black; the power limit is restored |
| Four more, if needed | The dim texture | The values that would leave other stages idle |
| Two more, with sensors | The same | A ceiling for the night; then a very low cap |

The repeated picture is there to show the duties that the frame before it decided. On a panel with
a range of rates, each frame has a random length.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...golden_model.core import Model, Shown
from ...spec.adjust.power import POWER_STAGE
from ...spec.blocks import Setting
from ...spec.decide.decider import built_modes
from ...spec.evidence import Writes
from ...spec.formats import Floats, Ints, drive_format
from ...spec.grid import zone_grid
from ...spec.panel import Panel
from ...spec.panel.sections.dimming import MODES
from ...spec.panel.sections.halo import HALO_MODES
from ...spec.places import led_places, visible
from ...spec.remap.range import codes_of
from ...spec.sensors.conditions import sensed_block
from ...spec.timing import lowest_refresh, nominal_timing
from ..engine.engines import Engine

DEFAULT_FRAMES = 2
"""The number of frames at the start that are displayed with the panel file's own settings."""

_FRAMES_AFTERWARDS = 4


@dataclass(frozen=True)
class Step:
    """One frame of the script: register writes, the picture to display, and its look-ahead."""

    writes: Writes
    frame: Ints
    ahead: Ints
    ms: float | None = None

    def play(self, engine: Engine | Model, pinned: Writes | None = None) -> Shown:
        """Write the registers and run the frame. Values in `pinned` override the step's writes."""
        for name, value in {**self.writes, **(pinned or {})}.items():
            engine.write(name, value)
        return engine.step(self.frame, self.ahead, trace=True, ms=self.ms)


def write_script(
    panel: Panel,
    settings: Writes,
    afterwards: Sequence[Writes | Sequence[Writes]] = (),
    seed: int = 0,
) -> list[Step]:
    """Build a panel's script. `settings` are written after the first `DEFAULT_FRAMES`.

    `seed` picks the texture.
    """
    # Whatever the file assumes of the sensors, they first leave every other stage room to act.
    most = {f"sensed.{it.name}": (1 << it.bits) - 1 for it in sensed_block(panel).all(Setting)}
    steps = list(_measured_pictures(panel, {**settings, **most}, seed))
    if afterwards:
        by_frame = [
            [it] * _FRAMES_AFTERWARDS if isinstance(it, Mapping) else it for it in afterwards
        ]
        for frame in zip(*by_frame, strict=True):
            steps.append(({name: it[name] for it in frame for name in it}, steps[1][1]))
    for name, shift in (("sensed.ceiling", 11), ("sensed.cap", 7)) * bool(most):
        steps.append(({name: most[name] >> shift} if name in most else {}, steps[1][1]))
    writes, pictures = zip(*steps, strict=True)
    shown = pictures[:1] + pictures[:-1] if panel.video.look_ahead else pictures
    rates = lowest_refresh(panel), nominal_timing(panel).refresh
    lengths = (1000 / np.random.default_rng(0).uniform(*rates, len(writes))).tolist()
    return [Step(*step) for step in zip(writes, shown, pictures, lengths, strict=True)]


def _highlight_places(panel: Panel, size: int) -> tuple[int, Ints]:
    """A left edge, and the top edges, with which a square is visible and has LEDs behind it.

    The edge is as near as possible to a third of the width, but leaves the square room to move.
    """
    lcd, zones, places = panel.lcd, zone_grid(panel), led_places(panel)
    if lcd.outline or not places.complete:
        fits = visible(panel) & places.present[zones.y.index][:, zones.x.index]
        for axis in (0, 1):
            fits = np.asarray(sliding_window_view(fits, size, axis).all(axis=-1))
        if (room := fits.sum(axis=0)).any():
            lefts = np.flatnonzero(4 * room > 3 * room.max())
            left = int(lefts[np.abs(lefts - lcd.width // 3).argmin()])
            return left, np.flatnonzero(fits[:, left])
    return lcd.width // 3, np.arange(lcd.height)


def _measured_pictures(panel: Panel, settings: Writes, seed: int) -> Iterator[tuple[Writes, Ints]]:
    """Yield each frame's register writes and measured picture, as in the table above."""
    rng, height, width = np.random.default_rng(seed), panel.lcd.height, panel.lcd.width
    cell = max(2, width // (3 * panel.backlight.columns))
    coarse = 40 + 110 * rng.random((height // cell + 1, width // cell + 1, 3), np.float32) ** 6
    texture = coarse.repeat(cell, axis=0).repeat(cell, axis=1)[:height, :width]
    size = min(2 * cell, height // 2)
    left, tops = _highlight_places(panel, size)

    def picture(levels: Floats, highlight_at: int | None = None) -> Ints:
        """Encode levels on the 8-bit scale, and add grain to all that are not black.

        `highlight_at` is the top line of a bright square, which moves to where it can be seen.
        """
        levels = levels + rng.integers(-2, 3, levels.shape, np.int8) * (levels > 0)
        if highlight_at is not None:
            top = tops[np.abs(tops - highlight_at).argmin()]
            levels[top:, left:][:size, :size] = 224
        return codes_of(panel, levels / 255)

    def mode(name: str) -> Writes:
        return {"decider.mode": MODES.index(name)}

    yield {}, picture(texture / 4, 0)
    yield mode("off"), picture(texture / 4, 0)
    modes = [name for name in built_modes(panel) if name not in ("off", "max")]
    for index, name in enumerate(modes):
        yield {**({} if index else settings), **mode(name)}, picture(texture - 2 * index)
    last = picture(texture - 2 * len(modes), height // 2)
    low_limit = {"power.limit": drive_format(panel.driver.drive_bits).one >> 8}
    yield {**mode("max"), "need.cut_count": 0, **low_limit}, last
    restored = {
        "power.limit": settings.get("power.limit", POWER_STAGE.block(panel).config()["limit"])
    }
    for top in {"off": [], "motion": [0, height - size]}.get(panel.halo.mode, [0]):
        last = picture(0 * texture, top)
        yield {**restored, "halo.mode": HALO_MODES.index(panel.halo.mode)}, last
    yield {**restored, "statistics.black": panel.max_code}, last
