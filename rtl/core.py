# amaranth: UnusedElaboratable=no
"""The core: the stages of the pipeline, and the wires between them."""

from itertools import accumulate
from typing import Any

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ..spec.admit.frame_rate import ONE_FRAME, has_range, span_bits
from ..spec.panel import Panel
from ..spec.sensors.conditions import sensed_block
from .admit.guard import Guard
from .admit.outline import OutlineMarker
from .admit.timekeeper import Timekeeper, keeps_time
from .compensate.bypass import Bypass, delay_markers
from .lib.pipeline import clocked, delay, delay_flag, smaller
from .lib.ram import Ram
from .measure.statistics import LEVEL_CLOCKS
from .ports import TARGET_LEAD, beat, control, lcd_beat, led_output, members_of, pixels, zone_flow
from .protect.ports import region_faults
from .schedule import DECIDE_CLOCKS
from .stage import Tap
from .stages import Stages


class Core(wiring.Component):
    """Local dimming on the video clock: video in; compensated video and LED drive codes out.

    Frame N is measured while it streams past, and its result lights frame N + 1. The first frame
    after a reset or a fault passes through unchanged.

    Members
    -------
    i : In(beat(panel))
        The input video: `pixels[lane][colour]`, and the flags `valid`, `first`, `last`, `hsync` and
        `vsync`. Lanes past the end of a line are ignored.
    o : Out(lcd_beat(panel))
        The video for the LCD, `latency` clocks after `i`, in full range and at the LCD's depth.
        Lanes past the end of a line are black while `lit` is high.
    ahead : In(pixels(panel))
        Only with look-ahead: the next frame's pixels, on the same beats as `i`.
    ready : Out(1)
        A source that can wait offers a beat only while this is high. Other sources ignore it.
    drive : Out(zone_flow(panel, drive_bits))
        Every zone's drive codes for the coming frame, in raster order, during vertical blanking.
        At night they are coarser than the light that the dimmer has the LED drive make.
    drive_first : Out(1)
        High with the first zone on `drive`.
    lit : Out(1)
        The pixels on `o` are compensated for `drive`. While it is low, the LEDs should be at the
        safe level.
    lost : In(1)
        The video clock or the source has stopped. The core starts afresh.
    boundary : Out(1)
        A pulse at the frame boundary. Settings may change within the next three clocks.
    pause : In(1)
        Holds the frame boundary back.
    idle : Out(1)
        No frame is under way, so settings may change at any time.
    span : In(span_bits(panel))
        Only with a range of rates: the length of the last frame whose successor has begun, where
        256 is a frame of the highest rate. It is taken at `boundary`. Heat and fades go by it.
    outputs : In(stream.Signature(led_output(panel)))
        Only with LED correction: new measurements of the LEDs' outputs.
    faults : Out(region_faults(panel))
        Only with protected regions: a bit per region for a `mismatch` of its CRC and for a `frozen`
        picture; `short`, if a limit has cut their light; and `unchecked`, from each restart until a
        frame has been checked. Each holds for a frame, and none is latched.
    sensed : In(Signature)
        Only with sensors: the light's `ceiling` on the brightness, and the temperature's `cap` on
        the mean drive code. They are taken as settings are. Left unconnected, they suit
        `ambient.lux` and `thermal.celsius`.
    control : In(Signature)
        One control port for each entry of `blocks`. Left unconnected, it holds the panel file's
        values.

    Attributes
    ----------
    timing : Timing
        The video mode to generate for this core.
    schedule : Schedule
        The least time that any video must leave the core.
    """

    _STORES_DRIVES = True

    def __init__(self, panel: Panel) -> None:
        self.panel = panel
        self._stages = stages = Stages(panel, self._STORES_DRIVES)
        self.latency, self.schedule = stages.latency, stages.schedule()
        self.timing = self.schedule.timing(panel)
        self._guard = Guard(panel, self.schedule)
        self.blocks = tuple(stage.block for stage in (self._guard, *stages))
        members = {
            "i": In(beat(panel)),
            "o": Out(lcd_beat(panel)),
            "drive": Out(zone_flow(panel, panel.driver.drive_bits)),
            **dict.fromkeys(("ready", "drive_first", "lit", "boundary", "idle"), Out(1)),
            **dict.fromkeys(("lost", "pause"), In(1)),
            "control": In(wiring.Signature({b.name: Out(control(b)) for b in self.blocks})),
        }
        if panel.video.look_ahead:
            members["ahead"] = In(pixels(panel))
        if has_range(panel):
            members["span"] = In(span_bits(panel), init=ONE_FRAME)
        if stages.correction:
            members["outputs"] = In(stream.Signature(led_output(panel)))
        if stages.crc:
            members["faults"] = Out(region_faults(panel))
        if panel.has_sensors:
            members["sensed"] = In(control(sensed_block(panel)))
        super().__init__(members)

    @property
    def _taps(self) -> dict[str, Tap]:
        """The streams between the stages, for simulations to compare with the model's."""
        return {name: tap for stage in self._stages for name, tap in stage.taps().items()}

    def elaborate(self, platform: Any) -> Module:
        m, guard = Module(), self._guard
        m.submodules.guard = guard
        # On a large chip the light field lies a whole clock's wire away from the frame guard. No
        # pixel is compensated just after a restart, so the field's reset may come a clock later.
        field_restart = Signal(init=1)
        m.d.sync += field_restart.eq(guard.restart)
        for stage in self._stages:
            restart = field_restart if stage is self._stages.field else guard.restart
            m.submodules[stage.block.name] = ResetInserter(restart)(stage)
        controls = members_of(self.control)
        for stage in (guard, *self._stages):
            connect(m, flipped(controls[stage.block.name]), stage.control)
        m.d.comb += [
            guard.i.eq(self.i),
            guard.lost.eq(self.lost),
            guard.pause.eq(self.pause),
            self.ready.eq(guard.ready),
            self.boundary.eq(guard.boundary),
            self.idle.eq(guard.idle),
        ]
        self._keep_time(m)
        self._mark_outline(m)
        shown, measured = self._remap(m)
        self._measure(m, measured)
        self._decide(m)
        self._dim(m)
        self._sense(m)
        self._protect(m)
        self._light(m)
        self._compensate(m, shown, self._leave(m))
        return m

    def _keep_time(self, m: Module) -> None:
        """With a range of rates, tell the stages that count time how long a frame has lasted."""
        if timed := [stage for stage in self._stages if keeps_time(stage)]:
            keeper = Timekeeper(self.panel)
            m.submodules.timekeeper = ResetInserter(self._guard.restart)(keeper)
            m.d.comb += [keeper.span.eq(self.span), keeper.boundary.eq(self._guard.boundary)]
            m.d.comb += [stage.elapsed.eq(keeper.o) for stage in timed]

    def _mark_outline(self, m: Module) -> None:
        """With an outline, tell each stage that measures which of its pixels can be seen."""
        panel, stages, guard = self.panel, self._stages, self._guard
        if not panel.lcd.outline:
            return
        marker = OutlineMarker(panel.lcd.outline, panel.lanes)
        m.submodules.outline = ResetInserter(guard.restart)(marker)
        m.d.comb += marker.tick.eq(guard.o.valid)
        # The clock at which each stage gets its video, if that is not when it has been remapped.
        clocks = accumulate((stage.latency for stage in stages.remappers), initial=guard.latency)
        arrivals = dict(zip(stages.remappers, clocks, strict=False))
        arrivals[stages.compensation] = stages.light_due - stages.compensation.light_lag
        if stages.representative:
            arrivals[stages.representative] = stages.remapped + LEVEL_CLOCKS
        line = [marker.visible]
        for stage in (stage for stage in stages if stage.heeds_outline):
            wait = arrivals.get(stage, stages.remapped) - guard.latency
            while len(line) <= wait:
                line.append(delay(m, line[-1], 1))
            m.d.comb += stage.visible.eq(line[wait])

    def _remap(self, m: Module) -> tuple[Any, Any]:
        """The video chain: guard > range or colour > grey > tone > primaries.

        Returns the video to show, and the video to measure, which differs with look-ahead.
        """
        stages, video = self._stages, self._guard.o
        ahead = delay(m, self.ahead, Guard.latency) if self.panel.video.look_ahead else None
        for stage in stages.remappers:
            connect(m, video, stage.i)
            video = stage.o
            if ahead is not None:
                m.d.comb += stage.ahead_i.eq(ahead)
                ahead = stage.ahead_o
            if "start" in stage.signature.members:
                m.d.comb += stage.start.eq(self._guard.start)

        measured = video.signature.create(path=("measured",))
        m.d.comb += [
            measured.valid.eq(video.valid),
            measured.payload.eq(video.payload if ahead is None else ahead),
        ]
        return video, measured

    def _measure(self, m: Module, video: Any) -> None:
        """statistics > representative > need > patterns, and need > prediction > solver."""
        stages = self._stages
        for stage in filter(None, (stages.statistics, stages.curve, stages.global_, stages.halo)):
            connect(m, video, stage.video)
        for stage in filter(None, (stages.curve, stages.halo)):
            connect(m, stages.statistics.counts, stage.counts)

        areas = stages.statistics.areas
        if stages.representative:
            connect(m, stages.statistics.levels, stages.representative.levels)
            connect(m, areas, stages.representative.i)
            m.d.comb += stages.representative.enable.eq(stages.decider.by_pattern)
            areas = stages.representative.o
        connect(m, areas, stages.need.i)
        connect(m, stages.need.o, stages.decider.needs)
        connect(m, stages.decider.requests, stages.patterns.i)
        if stages.prediction and stages.solver:
            connect(m, areas, stages.prediction.areas)
            connect(m, stages.need.filtered, stages.prediction.filtered)
            connect(m, stages.prediction.o, stages.solver.target)
            connect(m, stages.solver.targets, stages.prediction.targets)
            m.d.comb += [
                stages.prediction.enabled.eq(stages.decider.by_solver),
                stages.prediction.place.eq(stages.need.place),
                stages.prediction.scene.eq(stages.need.scene),
                stages.temporal.pace.eq(stages.prediction.pace),
            ]

    def _decide(self, m: Module) -> None:
        """The duty chain: methods > decider > halo > temporal > brightness > ... > power."""
        stages, guard = self._stages, self._guard
        for method in stages.methods:
            wait = DECIDE_CLOCKS - method.latency
            m.d.comb += method.start.eq(delay_flag(m, guard.start, wait, guard.restart))
        connect(m, stages.patterns.o, stages.decider.patterns)
        if stages.solver:
            connect(m, stages.solver.o, stages.decider.solver)
        if stages.curve:
            connect(m, stages.curve.o, stages.decider.curve)
        if stages.global_:
            connect(m, stages.global_.o, stages.decider.global_)
        duties = stages.decider.o
        for stage in stages.duty_chain:
            connect(m, duties, stage.i)
            duties = stage.o
        connect(m, duties, flipped(self.drive))

        if stages.boost:
            connect(m, stages.power.o, stages.boost.drive)
            m.d.comb += [
                stages.boost.boundary.eq(guard.boundary),
                stages.boost.limit.eq(stages.power.limit),
                stages.power.allowed.eq(stages.boost.allowed),
            ]
            if stages.solver:
                m.d.comb += stages.solver.ceiling.eq(stages.boost.ceiling)
                m.d.comb += stages.solver.surcharge.eq(stages.boost.surcharge)

        if self.panel.may_compensate:
            m.d.comb += stages.power.request_ram.read_data.eq(stages.field.shared_ram.read_data)
        else:  # reading the field's RAM would keep synthesis from dropping the field
            m.submodules.request_ram = request_ram = Ram(
                stages.power.o.payload.shape(), self.panel.zones
            )
            connect(m, stages.power.request_ram, request_ram)
        if stages.correction:
            connect(m, flipped(self.outputs), stages.correction.outputs)
            connect(m, (stages.dimmer or stages.power).duties, stages.correction.drive)
        dimming = stages.dimmer.cycles if stages.dimmer else 0
        m.d.comb += [
            stages.temporal.scene.eq(stages.need.scene),
            self.drive_first.eq(delay_flag(m, stages.power.first, dimming)),
        ]

    def _dim(self, m: Module) -> None:
        """Put the dimmer between the brightness register and its stage, and behind the power's."""
        stages = self._stages
        if dimmer := stages.dimmer:
            connect(m, dimmer.o, stages.power.dimmed)
            m.d.comb += [
                dimmer.start.eq(self._guard.start),
                dimmer.asked.eq(stages.brightness.white),
                stages.brightness.dimmed.eq(dimmer.white),
            ]

    def _sense(self, m: Module) -> None:
        """Hold the sensors' results through each frame, for the dimmer and the power stage."""
        stages, guard = self._stages, self._guard

        def held(value: Signal) -> Signal:
            register = Signal.like(value, name="sensed", reset_less=True)
            with m.If(guard.boundary | guard.idle):
                m.d.sync += register.eq(value)
            return register

        if stages.dimmer and self.panel.senses_light:
            m.d.comb += stages.dimmer.ceiling.eq(held(self.sensed.ceiling))
        if self.panel.thermal.built:
            limit = smaller(self.control.power.limit, held(self.sensed.cap))
            m.d.comb += stages.power.control.limit.eq(clocked(m, limit, "limit"))

    def _protect(self, m: Module) -> None:
        """Tell the stages that could dim a protected region of its LEDs and of its pixels."""
        stages, guard, crc = self._stages, self._guard, self._stages.crc
        if not (protect := stages.protect):
            return
        m.d.comb += protect.white.eq((stages.dimmer or stages.brightness).white)
        connect(m, protect.reserve, stages.power.reserve)
        if stages.boost:
            m.d.comb += stages.power.capped.eq(stages.boost.capped)
        if not crc:
            return
        connect(m, guard.o, crc.i)
        inside, known = Signal.like(crc.inside), guard.latency + crc.latency
        m.d.comb += [
            crc.start.eq(guard.start),
            crc.regions.eq(protect.regions),
            inside.eq(crc.inside),
            stages.compensation.protected.eq(delay(m, inside, stages.light_due - known)),
            self.faults.mismatch.eq(Cat(verdict.mismatch for verdict in crc.o.payload)),
            self.faults.frozen.eq(Cat(verdict.frozen for verdict in crc.o.payload)),
            self.faults.short.eq(stages.power.short.payload),
            self.faults.unchecked.eq(~crc.checked),
        ]
        if stages.boost and stages.colour:
            wait = guard.latency + stages.colour.protected_lag - known
            m.d.comb += stages.colour.protected.eq(delay(m, inside, wait))

    def _light(self, m: Module) -> None:
        """power > field: the light that the LEDs will emit, and what else the pixels depend on."""
        stages, field, compensation = self._stages, self._stages.field, self._stages.compensation
        correction, dimmer, white = stages.correction, stages.dimmer, stages.brightness.white
        emitted = correction.emitted if correction else (dimmer or stages.power).duties
        if dimmer:  # without `correction.lcd` the field gets the requested light, which is unscaled
            scaled = self.control.correction.lcd if correction else 1
            white = Mux(scaled, dimmer.duties_white, dimmer.white)
        shared_ram, request_ram = members_of(field.shared_ram), members_of(stages.power.request_ram)
        m.d.comb += [
            field.white.eq(white),
            field.emitted.valid.eq(emitted.valid),
            *(it.eq(duty) for it, duty in zip(field.emitted.payload, emitted.payload, strict=True)),
            *(shared_ram[name].eq(request_ram[name]) for name in shared_ram if name != "read_data"),
            compensation.gain.eq(stages.decider.gain),
            compensation.limited.eq(stages.power.limited),
        ]
        if stages.boost and stages.colour:
            m.d.comb += stages.colour.drop.eq(stages.boost.drop)

    def _leave(self, m: Module) -> Bypass:
        """bypass > dither: the path of every beat, whether or not it can be compensated."""
        panel, guard, stages = self.panel, self._guard, self._stages
        dithering = stages.dither.latency if stages.dither else 0
        decoding = guard.latency + stages.decoder.latency if stages.decoder else 0
        m.submodules.bypass = bypass = Bypass(panel, self.latency - dithering, decoding)
        m.d.comb += [
            bypass.i.eq(self.i),
            bypass.dimming.eq(guard.dimming),
            *delay_markers(m, bypass.o, self.o, dithering),
            self.o.pixels.eq(stages.dither.o if stages.dither else bypass.o.pixels),
            self.lit.eq(bypass.lit & delay_flag(m, bypass.lit, dithering)),
        ]
        if stages.decoder:
            m.d.comb += bypass.i.pixels.eq(stages.decoder.o.payload)
        if stages.dither:
            m.d.comb += [stages.dither.i.eq(bypass.o), stages.dither.start.eq(guard.start)]
        for lane in range(panel.lanes - panel.spare_lanes, panel.lanes):
            with m.If(self.o.last & self.lit):
                m.d.comb += self.o.pixels[lane].eq(0)
        return bypass

    def _compensate(self, m: Module, video: Any, bypass: Bypass) -> None:
        """Bring each pixel, its light and halo control's floor to compensation together."""
        stages, compensation = self._stages, self._stages.compensation
        guard, wait = self._guard, stages.light_due - compensation.light_lag - stages.remapped
        tick_wait = stages.light_due - stages.field.latency - guard.latency
        m.d.comb += [
            compensation.i.payload.eq(delay(m, video.payload, wait)),
            compensation.i.valid.eq(delay_flag(m, video.valid, wait, guard.restart)),
            stages.field.tick.eq(delay_flag(m, guard.o.valid, tick_wait, guard.restart)),
            compensation.light.eq(stages.field.o.payload),
            compensation.start.eq(guard.start),
            bypass.enabled.eq(compensation.enabled),
        ]
        if stages.colour:
            wait = stages.light_due - stages.remapped + TARGET_LEAD
            m.d.comb += compensation.target.eq(delay(m, stages.colour.target, wait))
        if stages.halo:
            wait = stages.light_due - stages.remapped - stages.halo.latency
            floor = Signal.like(compensation.floor)
            m.d.comb += [
                floor.eq(stages.halo.floor.payload),
                compensation.floor.eq(delay(m, floor, wait)),
            ]
        if stages.global_:
            m.d.comb += stages.decider.global_gain.eq(stages.global_.gain)
        connect(m, compensation.o, bypass.compensated)
