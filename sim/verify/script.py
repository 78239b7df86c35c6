"""The few frames that are compared before a bitstream, and the registers written between them.

| Frame | Picture that is measured | Written before it |
|---|---|---|
| 0 | A dim texture with a highlight | Nothing |
| 1 | The same, with new grain | Mode `off`, which does not act until frame 2 |
| 2 on | The texture, brighter | The stages' settings; then each built mode in turn but `max` |
| Next | The highlight comes back | Mode `max`; any change now counts as a cut; too little power |
| Next | With halo control, the highlight on black. Two, moving, for `motion` | Halo's mode |
| Last | The same again, to show what the frame before has decided | All counts as black |
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...golden_model.core import Model, Shown
from ...spec.adjust.power import POWER_STAGE
from ...spec.decide.decider import built_modes
from ...spec.evidence import Writes
from ...spec.formats import Floats, Ints, drive_format
from ...spec.panel import Panel
from ...spec.panel.sections.dimming import MODES
from ...spec.panel.sections.halo import HALO_MODES
from ...spec.remap.range import codes_of
from ..engine.engines import Engine

OWN_FRAMES = 2
"""These are shown with the registers as the panel file sets them."""


@dataclass(frozen=True)
class Step:
    writes: Writes
    frame: Ints
    ahead: Ints

    def play(self, engine: Engine | Model, pinned: Writes | None = None) -> Shown:
        """`pinned` registers get these values, whatever the step writes."""
        for name, value in {**self.writes, **(pinned or {})}.items():
            engine.write(name, value)
        return engine.step(self.frame, self.ahead, trace=True)


def write_script(panel: Panel, settings: Writes) -> list[Step]:
    """`settings` are written after the first OWN_FRAMES."""
    writes, pictures = zip(*_measured(panel, settings), strict=True)
    shown = pictures[:1] + pictures[:-1] if panel.video.look_ahead else pictures
    return [Step(*step) for step in zip(writes, shown, pictures, strict=True)]


def _measured(panel: Panel, settings: Writes) -> Iterator[tuple[Writes, Ints]]:
    rng, height, width = np.random.default_rng(0), panel.lcd.height, panel.lcd.width
    cell = max(2, width // (3 * panel.backlight.columns))
    coarse = 40 + 110 * rng.random((height // cell + 1, width // cell + 1, 3), np.float32) ** 6
    texture = coarse.repeat(cell, axis=0).repeat(cell, axis=1)[:height, :width]
    size = min(2 * cell, height // 2)

    def picture(levels: Floats, highlight_at: int | None = None) -> Ints:
        """From levels on the 8-bit scale, with grain on all but black."""
        levels = levels + rng.integers(-2, 3, levels.shape, np.int8) * (levels > 0)
        if highlight_at is not None:
            levels[highlight_at:, width // 3 :][:size, :size] = 224
        return codes_of(panel, levels / 255)

    def mode(name: str) -> Writes:
        return {"decider.mode": MODES.index(name)}

    yield {}, picture(texture / 4, 0)
    yield mode("off"), picture(texture / 4, 0)
    modes = [name for name in built_modes(panel) if name not in ("off", "max")]
    for index, name in enumerate(modes):
        yield {**({} if index else settings), **mode(name)}, picture(texture - 2 * index)
    last = picture(texture - 2 * len(modes), height // 2)
    starved = {"power.limit": drive_format(panel.driver.drive_bits).one >> 8}
    yield {**mode("max"), "need.cut_count": 0, **starved}, last
    restored = {
        "power.limit": settings.get("power.limit", POWER_STAGE.block(panel).config()["limit"])
    }
    for top in {"off": [], "motion": [0, height - size]}.get(panel.halo.mode, [0]):
        last = picture(0 * texture, top)
        yield {**restored, "halo.mode": HALO_MODES.index(panel.halo.mode)}, last
    yield {**restored, "statistics.black": panel.max_code}, last
