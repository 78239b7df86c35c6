"""An AXI4 memory for cocotb, with latency, stalls, error responses and protocol checks."""

import logging
from collections import deque

import cocotb
import numpy as np
from cocotb.triggers import RisingEdge
from cocotbext.axi import AxiBus, AxiRam

from zonelight.spec.video.frame_delay import ring_of

_PAYLOADS = {"aw": ("awaddr",), "w": ("wdata", "wlast"), "ar": ("araddr",)}


class Memory:
    """An AXI4 slave on `memory_clk`. Any breach of the protocol fails the test at once.

    A test may change these attributes while the simulation runs.

    Attributes
    ----------
    latency
        The clocks added before a write takes effect and is acknowledged, and before a read's data.
    stalls
        The fraction of clocks in which each channel stalls, or five fractions for AW, W, B, AR and
        R.
    failing
        Set it to "read" or "write" to answer the next such word with SLVERR.
    base
        The start address of the ring buffer, within which every burst must lie.
    """

    def __init__(self, dut, prefix, panel, latency=0, stalls=0.0):
        self.latency, self.stalls, self.failing = latency, stalls, None
        self.base, self._ring = panel.frame_delay.base, ring_of(panel)
        self.bursts, self.outstanding, self.most_outstanding = 0, {}, {"aw": 0, "ar": 0}
        self._dut, self._prefix, self._now, self._due = dut, prefix, 0, deque()

        logging.getLogger(f"cocotb.{dut._name}.{prefix}").setLevel(logging.ERROR)
        bus = AxiBus.from_prefix(dut, prefix)
        self.ram = AxiRam(bus, dut.memory_clk, dut.memory_rst, size=1 << len(bus.write.aw.awaddr))
        write, read = self.ram.write_if, self.ram.read_if
        self._channels = [write.aw_channel, write.w_channel, write.b_channel]
        self._channels += [read.ar_channel, read.r_channel]
        for channel in self._channels:
            channel.queue_occupancy_limit = -1
        write.b_channel.send = self._later(write.b_channel.send_nowait)
        read.r_channel.send = self._later(read.r_channel.send_nowait)
        write._write = self._unless_failing("write", self._later(self.ram.write))
        read._read = self._unless_failing("read", read._read)
        cocotb.start_soon(self._run())

    def _later(self, action):
        """Wrap `action` so that it runs `latency` clocks after it is called."""

        async def postponed(*arguments):
            self._due.append((self._now + self.latency, action, arguments))

        return postponed

    def _unless_failing(self, kind, access):
        """Wrap `access` so that it fails once when `failing` is `kind`."""

        async def tried(*arguments):
            if self.failing == kind:
                self.failing = None
                raise OSError(kind)
            return await access(*arguments)

        return tried

    async def _run(self):
        random, dut = np.random.default_rng(0), self._dut
        names = [f"{it}{end}" for it in (*_PAYLOADS, "b", "r") for end in ("valid", "ready")]
        names += ["awaddr", "araddr", "wdata", "wlast", "rlast"]
        pins = {name: dut[f"{self._prefix}_{name}"] for name in names}
        waiting = {}
        while True:
            await RisingEdge(dut.memory_clk)
            self._now += 1
            if dut.memory_rst.value:
                self._due.clear()
                waiting, self.outstanding = {}, {"aw": 0, "ar": 0}
                continue
            waiting = self._check(pins, waiting)
            while self._due and self._due[0][0] <= self._now:
                _, action, arguments = self._due.popleft()
                action(*arguments)
            draws = (random.random(5) < self.stalls).tolist()
            for channel, stalled in zip(self._channels, draws, strict=True):
                if channel.pause != stalled:
                    channel.pause = stalled

    def _check(self, pins, waiting):
        """Check one clock of the handshakes, and return the transfers still waiting for READY.

        AxiRam itself checks WLAST and the 4 KB boundary rule.
        """
        offers = {
            name: [int(pins[it].value) for it in payload]
            for name, payload in _PAYLOADS.items()
            if pins[f"{name}valid"].value
        }
        assert waiting.items() <= offers.items(), "an offer was changed or withdrawn"
        taken = {name for name in offers if pins[f"{name}ready"].value}
        for name in taken - {"w"}:
            assert 0 <= offers[name][0] - self.base <= self._ring.bytes - self._ring.burst_bytes
            self.bursts += 1
            self.outstanding[name] += 1
            self.most_outstanding[name] = max(self.most_outstanding[name], self.outstanding[name])
        if pins["bvalid"].value:
            assert pins["bready"].value
            self.outstanding["aw"] -= 1
        if pins["rvalid"].value:
            assert pins["rready"].value
            self.outstanding["ar"] -= int(pins["rlast"].value)
        return {name: offer for name, offer in offers.items() if name not in taken}

    @property
    def at_rest(self):
        """Whether no burst is outstanding."""
        return not any(self.outstanding.values())
