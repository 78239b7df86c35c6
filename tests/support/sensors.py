"""The sensors' RTL under Verilator, with the device models on its bus."""

import ctypes
from functools import cache
from math import ceil
from pathlib import Path

from amaranth.hdl import DomainRenamer, Module, Shape
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from support.panels import panel_of
from zonelight.rtl.sensors.i2c import I2C_PINS
from zonelight.rtl.sensors.sensors import Sensors
from zonelight.sim.devices.i2c_chips import sensor_bus
from zonelight.sim.lib import verilator
from zonelight.spec.blocks import Reading, Setting
from zonelight.toolchain.verilog import flat_ports, to_verilog

CLUSTER = {
    "ambient__sensor": "opt3001",
    "ambient__curve": [[1, 0.002], [100, 0.02], [10_000, 1]],
    "thermal__sensor": "tmp102",
    "thermal__derating": [[60, 1], [90, 0.4]],
    "thermal__response": [[-30, 300], [0, 40], [25, 10]],
}


@cache
def sensing_panel(**keys):
    """A tiny panel with both sensors, on a slow system clock."""
    host = {"host__clock_mhz": 2, "host__baud": 250_000, "driver__chip": "tlc5955"}
    return panel_of(**CLUSTER | host | keys)


class Harness(wiring.Component):
    """Both domains on one clock, with a port `block_member` for each setting and reading."""

    def __init__(self, panel):
        self.sensors, members = Sensors(panel), {"i2c": Out(I2C_PINS)}
        self.registers, self.settings = {}, {}
        for part in self.sensors.parts:
            for member in part.block.all(Setting) + part.block.all(Reading):
                name = f"{part.block.name}_{member.name}"
                self.registers[name] = getattr(part.control, member.name)
                members[name] = (In if isinstance(member, Setting) else Out)(Shape(member.bits))
                if isinstance(member, Setting):
                    self.settings[name] = member.value % (1 << member.bits)
        super().__init__(members | {"crossed_ceiling": Out(20), "crossed_cap": Out(16)})

    def elaborate(self, platform):
        m, sensors = Module(), self.sensors
        m.submodules.sensors = DomainRenamer({"system": "sync", "video": "sync"})(sensors)
        if "pins" in sensors.signature.members:
            wiring.connect(m, sensors.pins, wiring.flipped(self.i2c))
        for name, register in self.registers.items():
            port = getattr(self, name)
            m.d.comb += register.eq(port) if name in self.settings else port.eq(register)
        m.d.comb += self.crossed_ceiling.eq(sensors.crossed.ceiling)
        m.d.comb += self.crossed_cap.eq(sensors.crossed.cap)
        return m


@cache
def _compiled(panel):
    harness = Harness(panel)
    ports = ["rst", *flat_ports(harness)]
    path = verilator.build(
        to_verilog(harness, "sensors"),
        "sensors",
        [Path(__file__).with_suffix(".cpp")],
        defines={"PORTS": " ".join(f"X({port})" for port in ports)},
        shared_library=True,
        optimise=1,
    )
    library = ctypes.CDLL(str(path))
    library.open_bench.restype = ctypes.c_void_p
    for name in ("run", *(f"{verb}_{port}" for port in ports for verb in ("get", "set"))):
        function = getattr(library, name)
        function.restype = ctypes.c_int64
        function.argtypes = [ctypes.c_void_p, *[ctypes.c_int64] * (not name.startswith("get_"))]
    return library, harness


class Bench:
    """From power-up. `bench["ambient.ceiling"]` reads or writes a register."""

    def __init__(self, panel):
        self._library, self._harness = _compiled(panel)
        self._top, self._clock_ns = self._library.open_bench(), 1000 / panel.host.clock_mhz
        self.bus, self._clocks = sensor_bus(panel), 0
        for name, value in self._harness.settings.items():
            self[name] = value

    def __getitem__(self, name):
        return getattr(self._library, f"get_{name.replace('.', '_')}")(self._top)

    def __setitem__(self, name, value):
        name = name.replace(".", "_")
        mask = 1 if name == "rst" else (1 << len(getattr(self._harness, name))) - 1
        getattr(self._library, f"set_{name}")(self._top, value & mask)

    @property
    def ns(self):
        return self._clocks * self._clock_ns

    def run(self, ms, until=lambda: False):
        """Let that time pass, or less if `until` holds after a change on the bus."""
        library, top, bus = self._library, self._top, self.bus
        end = self._clocks + round(ms * 1e6 / self._clock_ns)
        while True:
            bus.drive(self.ns, library.get_i2c_scl_oe(top), library.get_i2c_sda_oe(top))
            library.set_i2c_scl_i(top, bus.scl)
            library.set_i2c_sda_i(top, bus.sda)
            if self._clocks == end or until():
                return
            calm = (bus.next_change(self.ns) - self.ns) / self._clock_ns
            self._clocks += library.run(top, ceil(min(end - self._clocks, calm)))

    def spike(self, line, clocks):
        """Show the controller alone the wrong level on a line."""
        getattr(self._library, f"set_i2c_{line}_i")(self._top, not getattr(self.bus, line))
        self._clocks += self._library.run(self._top, clocks)
