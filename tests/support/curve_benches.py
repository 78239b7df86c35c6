"""Test benches that compare the table-driven stages with their models.

Each stage gets exactly as many clocks as it declares that it needs, and no more.
"""

import numpy as np
from amaranth.hdl import ResetInserter, Signal

from zonelight.rtl.measure.statistics import counts_latency
from zonelight.rtl.ports import LINE_GAP
from zonelight.spec.grid import zone_grid

from .curves import counts_of, flat, pictures
from .simulate import simulate

FAULT = None
"""An entry of a script that interrupts a frame and resets the stage."""


def check_decider(dut, model, script):
    """Compare a dimming method's duties, and its gain if it has one, with the model's.

    Each entry of `script` plays one frame, and holds the register writes that follow that frame.
    """
    panel, rng, reset = dut.panel, np.random.default_rng(1), Signal()

    async def bench(ctx):
        for writes, frame in zip(script, _frames(panel, rng), strict=False):
            if writes is FAULT:
                await _interrupt_frame(ctx, dut.video, reset, model, panel)
                continue
            counts = counts_of(panel, frame)
            model.measure(frame, counts)
            places = _raster(panel, rng) + [None] * (dut.tail - 1)
            zones = _zone_ends(panel, places, counts) if hasattr(dut, "counts") else {}
            for clock, place in enumerate(places):
                _offer(ctx, dut.video, place and frame[place].tolist())
                if zones:
                    _offer(ctx, dut.counts, zones.get(clock))
                await ctx.tick()
            await _write(ctx, dut, model, writes)

            expected, seen = model.decide().reshape(panel.zones, -1).tolist(), []
            for clock in range(max(dut.cycles, 8) + 2):
                ctx.set(dut.start, clock == 0)
                if ctx.get(dut.o.valid):
                    seen.append((clock, list(ctx.get(dut.o.payload))))
                if hasattr(dut, "gain") and clock >= 8:
                    assert ctx.get(dut.gain) == model.gain
                await ctx.tick()
            assert seen == list(enumerate(expected, dut.latency))
            assert seen[-1][0] == dut.cycles

    simulate(ResetInserter(reset)(dut), bench)


def check_pixel_stage(dut, model, script):
    """Compare every pixel of a remapping stage with the model's.

    Each entry of `script` plays one frame, and holds the register writes that follow that frame.
    One more frame shows the effect of the last writes.
    """
    panel, rng, reset = dut.panel, np.random.default_rng(2), Signal()
    frames = _frames(panel, rng)

    async def bench(ctx):
        ahead = next(frames)
        for writes in (*script, {}):
            if writes is FAULT:
                await _interrupt_frame(ctx, dut.i, reset, model, panel)
                continue
            frame, ahead = ahead, next(frames)
            ports = [(dut.i.payload, dut.o.payload, frame)]
            if panel.video.look_ahead:
                ports.append((dut.ahead_i, dut.ahead_o, ahead))
            expected = [model.apply(picture) for *_, picture in ports]
            model.measure(ports[-1][-1])

            places = _raster(panel, rng)
            late = [None] * dut.latency + places
            for clock, leaving in enumerate(late + [None] * (dut.tail - dut.latency - 1)):
                place = places[clock] if clock < len(places) else None
                ctx.set(dut.i.valid, place is not None)
                assert ctx.get(dut.o.valid) == (leaving is not None)
                for (source, sink, picture), mapped in zip(ports, expected, strict=True):
                    if place:
                        ctx.set(source, picture[place].tolist())
                    if leaving:
                        assert list(map(list, ctx.get(sink))) == mapped[leaving].tolist()
                await ctx.tick()

            await _write(ctx, dut, model, writes)
            model.update()
            ctx.set(dut.start, 1)
            await ctx.tick()
            ctx.set(dut.start, 0)
            await ctx.tick().repeat(dut.setup - 1)

    simulate(ResetInserter(reset)(dut), bench)


def _frames(panel, rng):
    """Random pictures, with a white one now and then to fill every accumulator."""
    for index, picture in enumerate(pictures(panel, rng)):
        yield picture
        if index % 4 == 1:
            yield flat(panel, panel.max_code)


def _raster(panel, rng):
    """For each clock up to a frame's last beat, the beat's slice of the picture, or None."""
    places = []
    for y in range(panel.lcd.height):
        places += [None] * LINE_GAP * (y > 0)
        for x in range(0, panel.lcd.width, panel.lanes):
            places += [None] * (x > 0 and y % 3 == 1 and rng.random() < 0.3)
            places.append((y, slice(x, x + panel.lanes)))
    return places


def _zone_ends(panel, places, counts):
    """Each zone's counts, by the clock at which the statistics deliver them."""
    grid, ends = zone_grid(panel), {}
    for clock, place in enumerate(places):
        for column in grid.x.index[place[1]] if place else ():
            ends[grid.y.index[place[0]], column] = clock + counts_latency(panel)
    return {clock: {"above": counts.above[zone].tolist()} for zone, clock in ends.items()}


def _offer(ctx, port, payload):
    ctx.set(port.valid, payload is not None)
    if payload is not None:
        ctx.set(port.payload, payload)


async def _interrupt_frame(ctx, video, reset, model, panel):
    """Send part of a white frame, then reset the stage and the model. Both keep their registers."""
    _offer(ctx, video, [[panel.max_code] * 3] * panel.lanes)
    await ctx.tick().repeat(45)
    ctx.set(reset, 1)
    await ctx.tick()
    ctx.set(reset, 0)
    _offer(ctx, video, None)
    config = model.config
    model.__init__(panel)
    model.config = config


async def _write(ctx, dut, model, writes):
    """Write to the RTL and the model alike. A table's entries are given as `{address: value}`."""
    for name, value in writes.items():
        port = getattr(dut.control, name)
        if not isinstance(value, dict):
            model.config[name] = value
            ctx.set(port, value)
            continue
        for address, entry in value.items():
            model.config[name][address] = entry
            ctx.set(port.addr, address)
            ctx.set(port.data, int(entry))
            ctx.set(port.en, 1)
            await ctx.tick()
        ctx.set(port.en, 0)
