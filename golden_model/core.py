"""The golden model's pipeline: the stages in order, one frame at a time."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..spec.admit.frame_rate import ONE_FRAME, SPAN_LAG, Elapsed, has_range, span_of
from ..spec.blocks import Block
from ..spec.catalogue import StageList
from ..spec.compensate.compensation import takes_exact_stops
from ..spec.errors import InputError
from ..spec.formats import DUTY, Floats, Ints, drive_format
from ..spec.leds.steps import UNSCALED, Scale
from ..spec.measure.statistics import counted
from ..spec.panel import Panel
from ..spec.places import led_places
from ..spec.sensors.conditions import sensed_block
from ..spec.stage import Path
from .adjust.boost import Boost
from .adjust.brightness import Brightness
from .adjust.correction import Correction
from .adjust.dimmer import Dimmed, Dimmer
from .adjust.power import Power
from .adjust.temporal import Temporal
from .colour.colour import Colour
from .compensate.compensation import Compensation
from .compensate.dither import Dither
from .decide.curve import Curve
from .decide.decider import Decider
from .decide.global_dimming import GlobalDimming
from .decide.patterns import Patterns
from .field.field import Field
from .halo.halo import Halo
from .lib.levels import level_of
from .lib.transfer import code_type
from .measure.near_black import NearBlack, measure_near_black
from .measure.need import Need, Needs
from .measure.prediction import Prediction
from .measure.representative import Representative
from .measure.statistics import Statistics, SubAreas, planes
from .protect.crc import Crc
from .protect.protect import Protect
from .remap.grey import Grey
from .remap.primaries import Primaries
from .remap.range import Range
from .remap.tone import Tone
from .solver.solver import Solver
from .stage import RemapStage, Stage


@dataclass(frozen=True)
class Shown:
    """One frame as it leaves the core."""

    pixels: Ints
    """(height, width, 3): the codes sent to the LCD, in full range and at its own depth."""
    drive: Ints
    """(rows, columns, colours): the codes sent to the LEDs for this frame."""
    drive_bits: int
    taps: Mapping[str, Ints] = field(default_factory=dict, repr=False)
    """Values between the stages, in the order of their making. For debugging; not stable."""
    dimmed: Dimmed | None = field(default=None, repr=False)
    """With the dimmer, the light in steps that are finer than `drive`. Not stable."""

    @property
    def duty(self) -> Floats:
        """(rows, columns), with a last axis for RGB LEDs: each LED's light from 0 to 1."""
        duty = self.dimmed.duty if self.dimmed else drive_format(self.drive_bits).decode(self.drive)
        return duty[..., 0] if duty.shape[2] == 1 else duty

    @property
    def white(self) -> float | None:
        """With the dimmer, this frame's brightness, on the scale of `backlight.brightness`."""
        return self.dimmed.white if self.dimmed else None

    @property
    def sent(self) -> tuple[Ints, Scale]:
        """What the LED drive is given: the codes, and the dimmer's scale on them."""
        return (self.dimmed.drive, self.dimmed.scale) if self.dimmed else (self.drive, UNSCALED)


class _Light(NamedTuple):
    """What the light field is computed from: each LED's light, and the light of white."""

    emitted: Ints
    white: int


def check_frame(panel: Panel, frame: ArrayLike, order: Literal["C", "K"] = "C") -> Ints:
    """The frame in the panel's own type. Refuses one that the panel could not have been sent."""
    frame, shape = np.asarray(frame), (panel.lcd.height, panel.lcd.width, 3)
    if frame.shape != shape or frame.dtype.kind not in "iu":
        raise InputError(f"a frame must be integers of shape {shape}: {frame.dtype} {frame.shape}")
    if frame.dtype != np.uint8 and not 0 <= frame.min() <= frame.max() <= panel.max_code:
        raise InputError(f"a frame's codes must be from 0 to {panel.max_code}")
    return np.asarray(frame, code_type(panel), order)


class Model:
    """The integer model of the core, from reset. It defines every bit that the RTL puts out."""

    def __init__(self, panel: Panel) -> None:
        self.panel = panel
        self._stages = stages = StageList[Stage](panel)
        self._crc = stages.add(Crc)
        self._range = stages.add(Range)
        self._colour = stages.add(Colour)
        self._grey = stages.add(Grey)
        stages.add(Tone)
        stages.add(Primaries)
        self._statistics = stages.always(Statistics)
        self._representative = stages.add(Representative)
        self._need = stages.always(Need)
        self._prediction = stages.add(Prediction)
        self._patterns = stages.always(Patterns)
        self._solver = stages.add(Solver)
        stages.add(Curve)
        self._global = stages.add(GlobalDimming)
        self._decider = stages.always(Decider)
        self._halo = stages.add(Halo)
        self._temporal = stages.always(Temporal)
        self._brightness = stages.always(Brightness)
        self._protect = stages.add(Protect)
        self._correction = stages.add(Correction)
        self._boost = stages.add(Boost)
        self._power = stages.always(Power)
        self._dimmer = stages.add(Dimmer)
        self._field = stages.always(Field)
        self._compensation = stages.always(Compensation)
        self._dither = stages.add(Dither)
        stages.check_complete("golden_model/core.py")
        self._remappers: list[RemapStage] = stages.on(Path.REMAP)
        last = self._power, self._dimmer
        self._duty_chain = [stage for stage in stages.on(Path.DUTY) if stage not in last]
        self._rules = [stage for stage in stages if isinstance(stage, Curve | GlobalDimming)]

        # What the last frame's measurement left for this frame: the mode, and the patterns' duties.
        self._measured: tuple[str, Ints] | None = None
        self._ceiling, self._surcharge = DUTY.max, 0
        self._spans = [ONE_FRAME] * SPAN_LAG
        self._sensed = sensed_block(panel)
        for member, value in self._sensed.config().items():
            self._sense(member, value)

    @property
    def blocks(self) -> tuple[Block, ...]:
        return tuple(stage.block for stage in self._stages)

    def write(self, name: str, value: ArrayLike) -> None:
        """Change the setting or table `block.member`, at the boundary before the next frame.

        On a panel with sensors, `sensed.ceiling` and `sensed.cap` stand for their results.
        """
        block, _, member = name.partition(".")
        if block == self._sensed.name and self._sensed.members:
            self._sense(member, self._sensed.checked(member, value))
            return
        if block not in self._stages.by_name:
            raise InputError(f"{name}: this panel has no block {block!r}")
        stage = self._stages.by_name[block]
        stage.config[member] = stage.block.checked(member, value)

    def step(
        self,
        frame: ArrayLike,
        ahead: ArrayLike | None = None,
        trace: bool = False,
        ms: float | None = None,
    ) -> Shown:
        """Show one frame, lit by what was measured in the last one, and measure it for the next.

        With `video.look_ahead`, `ahead` is measured in its place. The first frame passes through at
        the safe level. `trace` adds the light behind each pixel and the zone counts to the taps.
        `ms` is the time from this frame's first pixel to the next frame's; None is the panel's own.
        Only a panel with a range of rates heeds it, and refuses one that is outside that range.
        """
        panel, taps = self.panel, dict[str, Ints]()
        videos = [self._checked(frame)]
        if panel.video.look_ahead and ahead is not None:
            videos.append(self._checked(ahead))
        if has_range(panel):
            self._keep_time(span_of(panel, ms))

        regions = self._protect.regions if self._protect else []
        if self._crc and self._measured:
            taps["crc"] = self._crc.check(videos[0], regions)
        if self._range:
            videos = [self._range.apply(video) for video in videos]
            taps["range"] = videos[0]
        wanted = None
        if self._colour:
            if self._boost:
                self._colour.drop, self._ceiling = self._boost.drop, self._boost.ceiling
                self._surcharge, self._colour.protected = self._boost.surcharge, regions
            converted = self._colour.apply(videos[0], videos[-1])
            videos = [video.codes for video in converted]
            wanted = converted[0].stops if takes_exact_stops(panel) else None
            taps["colour"] = videos[0]
        pixels = self._dither.refine(videos[0]) if self._dither else videos[0]
        for stage in self._remappers:
            if self._measured:
                stage.update()
                if stage is self._grey:
                    taps["grey_means"] = self._grey.means.reshape(-1, 1, 1)
            stage.measure(videos[-1])
            videos = [stage.apply(video) for video in videos]
            taps[stage.block.name] = videos[0]

        if self._measured:
            mode, patterns = self._measured
            drive, dimmed, light = self._drive(mode, patterns, taps)
            compensated = self._compensate(videos[0], wanted, mode, light, taps, trace)
            pixels = compensated if self._compensation.config["enabled"] else pixels
        else:
            drive, dimmed = self._safe_light()
        self._measure(videos[-1], taps, trace)
        if self._dither:
            pixels = self._dither.apply(pixels)
        return Shown(self._arranged(pixels), drive, panel.driver.drive_bits, taps, dimmed)

    def _sense(self, member: str, value: int) -> None:
        if member == "cap":
            self._power.cap = value
        elif self._dimmer:
            self._dimmer.ceiling = value

    def _safe_light(self) -> tuple[Ints, Dimmed | None]:
        """The drive codes of a frame that is not dimmed, and what the dimmer makes of them."""
        panel, dimmer, asked = self.panel, self._dimmer, self._brightness.config["white"]
        white = dimmer.safe_white(asked) if dimmer else asked
        sustained = self._boost.sustained if self._boost else DUTY.max
        shape = (panel.backlight.rows, panel.backlight.columns, panel.colours)
        drive = np.full(shape, min(self._power.safe_drive(white), sustained))
        drive[~led_places(panel).present] = 0
        if not dimmer:
            return drive, None
        dimmed = dimmer.safe(drive, asked, self._power.safe_follows)
        return dimmed.codes, dimmed

    def _keep_time(self, span: int) -> None:
        """Note this frame's span, and give the stages the newest that the hardware would know."""
        known, *self._spans = *self._spans, span
        elapsed = Elapsed.of(self.panel, known)
        for stage in self._stages:
            stage.elapsed = elapsed

    def _checked(self, frame: ArrayLike) -> Ints:
        return check_frame(self.panel, frame, "K")

    def _arranged(self, pixels: Ints) -> Ints:
        """Interleave the colours in memory, as other libraries expect of a picture."""
        if pixels.flags.c_contiguous:
            return pixels
        return np.dstack([pixels[..., colour] for colour in range(3)])

    def _measure(self, frame: Ints, taps: dict[str, Ints], trace: bool) -> None:
        """Measure a frame, and run the dimming methods whose duties will light the next one."""
        level, mode = self._level(frame), self._decider.mode
        levels = planes(self.panel, frame, level)
        areas = self._statistics.measure(levels)
        counts = self._statistics.count(level) if trace or self._rules or self._halo else None
        if counts and any(counted(self.panel)):
            middle = counts.middle * bool(self._halo)
            taps["counts"] = np.dstack([counts.dark, middle, counts.bright, counts.above])
        if self.panel.hdr:
            areas = replace(areas, near_black=self._near_black(frame))
        figures = (areas.level, areas.highlight_pixels, areas.black, *(areas.near_black or ()))
        taps["statistics"] = np.stack(figures, axis=-1)
        if self._representative:
            taps["representative"] = self._representative.measure(levels)
            if mode == "pattern":
                areas = replace(areas, level=taps["representative"])
        needs = self._light(areas, taps)
        self._measured = mode, self._patterns.light(*self._decider.requests(needs))
        if counts:
            for rule in self._rules:
                taps[f"{rule.block.name}_levels"] = rule.measure(frame, counts)
            if self._halo:
                self._halo.measure(frame, counts)

    def _level(self, frame: Ints) -> Ints:
        return level_of(frame)

    def _near_black(self, frame: Ints) -> NearBlack:
        return measure_near_black(self.panel, frame, self._statistics.config["shade"])

    def _light(self, areas: SubAreas, taps: dict[str, Ints]) -> Needs:
        """need > prediction > solver: filter the levels, predict the next ones, and solve."""
        needs = self._need.update(areas.level, areas.highlight_pixels)
        taps["need"] = np.stack([needs.level, needs.flood], axis=-1)
        if self._prediction and self._solver:
            problem = self._prediction.update(areas, needs, self._need.scene)
            taps["prediction"] = np.stack(astuple(problem), axis=-1)
            self._solver.solve(problem, self._ceiling, self._surcharge)
        return needs

    def _drive(
        self, mode: str, patterns: Ints, taps: dict[str, Ints]
    ) -> tuple[Ints, Dimmed | None, _Light]:
        """Select and adjust the duties.

        Returns the drive codes, what the dimmer has made of them, and the light that they emit.
        """
        rules = {rule.block.name: rule.decide() for rule in self._rules}
        if self._solver:
            rules["solver"] = self._solver.duty
        taps |= {"patterns": patterns, **rules}
        duty = taps["decider"] = self._decider.decide(mode, patterns, rules)
        boost, dimmer, white = self._boost, self._dimmer, self._brightness.config["white"]
        if dimmer:
            white = dimmer.advance(white)
        extra_rate = self._prediction.extra_rate if self._prediction and mode == "optimal" else None
        side_inputs: dict[str, tuple[object, ...]] = {
            "temporal": (self._need.scene, extra_rate),
            "brightness": (white,),
            "protect": (white,),
        }
        for stage in self._duty_chain:
            name = stage.block.name
            duty = taps[name] = stage.apply(duty, *side_inputs.get(name, ()))
        allowed, capped = (boost.allowed, boost.capped) if boost else (DUTY.max, False)
        reserve = self._protect.reserve(white, capped) if self._protect else None
        drive = taps["power"] = self._power.apply(duty, allowed, reserve)
        if self._crc:
            taps["short"] = np.array([[[self._power.short]]], np.int64)
        if boost:
            boost.update(drive, self._power.limit(boost.allowed))
            taps["boost_state"] = np.array([[[boost.heat, boost.allowed, boost.drop]]])
        dimmed, light = None, _Light(self._power.duty(drive), white)
        if dimmer:
            dimmed = dimmer.apply(drive)
            drive, light = dimmed.codes, _Light(*dimmer.for_field(dimmed))
            taps |= {"dimmer": drive, "dimmed": dimmed.tap}
        if self._correction:
            taps["emitted"] = self._correction.emit(light.emitted)
            scaled = self._correction.config["lcd"]  # the requested light has no dimmer's scale
            light = _Light(taps["emitted"], light.white if scaled else white)
        return drive, dimmed, light

    def _compensate(
        self,
        frame: Ints,
        wanted: Ints | None,
        mode: str,
        light: _Light,
        taps: dict[str, Ints],
        trace: bool,
    ) -> Ints:
        """field > compensation: the LCD's codes that show `frame` in the emitted light."""
        nodes = self._field.nodes(*light)
        if trace:
            taps["field"] = self._field.light(nodes).transpose(1, 2, 0)
        return self._compensation.apply(
            frame,
            lambda lines: self._field.light(nodes, lines),
            floor=self._halo.floor() if self._halo else None,
            gain=self._global.gain if self._global and mode == "global" else 0,
            limited=self._power.limited,
            exact=wanted,
            protected=self._protect.regions if self._protect else (),
        )
