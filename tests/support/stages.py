"""Drives one stage of the core in Amaranth's simulator, at the rates that the stage declares."""

import numpy as np
from amaranth.hdl import Module
from amaranth.lib.wiring import connect

from zonelight.rtl.lib.ram import Ram
from zonelight.rtl.ports import LINE_GAP

from .simulate import send


async def wait(ctx, clocks):
    if clocks > 0:
        await ctx.tick().repeat(clocks)


async def send_video(ctx, port, panel, frame, line_clocks=0):
    """Send a frame's beats. Lines start `line_clocks` apart, with gaps of LINE_GAP at least."""
    beats = panel.line_beats
    for index, line in enumerate(frame):
        await wait(ctx, max(LINE_GAP, line_clocks - beats) * (index > 0))
        await send(ctx, port, line.reshape(beats, panel.lanes, -1).tolist())


async def send_zones(ctx, port, values, gaps=None):
    """Send one payload per zone of a (rows, columns, colours) array, in raster order."""
    await send(ctx, port, values.reshape(-1, values.shape[-1]).tolist(), gaps)


async def send_structs(ctx, port, pace=1, **fields):
    """Send one payload per cell, `pace` clocks apart. Each field is (rows, columns, colours)."""
    cells = np.stack(list(fields.values()), axis=-1)
    for index, cell in enumerate(cells.reshape(-1, *cells.shape[2:]).tolist()):
        await wait(ctx, (pace - 1) * (index > 0))
        await send(ctx, port, [[dict(zip(fields, colour, strict=True)) for colour in cell]])


async def pulse(ctx, signal):
    ctx.set(signal, 1)
    await ctx.tick()
    ctx.set(signal, 0)


def numbers(payloads):
    """Flatten collected payloads, with their arrays and structs, into a list of integers."""
    if isinstance(payloads, int):
        return [payloads]
    if not isinstance(payloads, list):
        payloads = [payloads[key] for key, _ in payloads.shape()]
    return [number for payload in payloads for number in numbers(payload)]


def with_loan(stage, loan):
    """A module that holds the stage, and a RAM on the port `loan` in place of the borrowed one."""
    m = Module()
    m.submodules += [stage, ram := Ram(loan.read_data.shape(), stage.panel.zones)]
    connect(m, loan, ram)
    return m
