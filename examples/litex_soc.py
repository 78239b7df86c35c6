"""Put the exported core into a LiteX SoC, with video streams and its registers on the SoC's bus.

    python examples/litex_soc.py build/litex small driver.chip=tlc5947

This command writes the SoC's Verilog. The example targets no board, so give `DimmedSoC` your own
platform and clocks.
"""

import re
import subprocess
import sys
from pathlib import Path

from litex.build.generic_platform import Pins, Subsignal
from litex.build.sim import SimPlatform
from litex.gen import LiteXModule
from litex.gen.fhdl.verilog import convert
from litex.soc.cores.video import VideoTimingGenerator, video_data_layout
from litex.soc.integration.soc import SoCRegion
from litex.soc.integration.soc_core import SoCMini
from litex.soc.interconnect import stream, wishbone
from migen import ClockDomain, ClockDomainsRenamer, ClockSignal, Instance, ResetSignal, Signal

from zonelight import Core, load_panel

REGISTERS = SoCRegion(origin=0x8000_0000, size=0x2000, cached=False)
SYNCS, COLOURS = ("de", "hsync", "vsync"), {"r": "red", "g": "green", "b": "blue"}


class Zonelight(LiteXModule):
    """Wraps an export that has parallel 8-bit video and Wishbone. Put it before your video PHY.

    `sink` and `source` are in the clock domain `video`. `bus`, `leds` and `lost` are in `sys`.
    """

    def __init__(self, platform, export: Path):
        self.sink = stream.Endpoint(video_data_layout)
        self.source = stream.Endpoint(video_data_layout)
        self.bus = wishbone.Interface(data_width=32, address_width=32, addressing="word")
        self.leds, self.lost = {}, Signal(name="lost")

        ports = {"i_uart_rx": 1, "o_video_lost": self.lost}
        for port, domain in (("video", "video"), ("system", "sys")):
            ports |= {f"i_{port}_clk": ClockSignal(domain), f"i_{port}_rst": ResetSignal(domain)}
        for field, port in ({name: name for name in SYNCS} | COLOURS).items():
            ports[f"i_video_in_{port}"] = getattr(self.sink, field)
            ports[f"o_video_out_{port}"] = getattr(self.source, field)
        for way, names in (("i", "cyc stb we sel dat_w"), ("o", "dat_r ack err")):
            ports |= {f"{way}_wb_{name}": getattr(self.bus, name) for name in names.split()}
        ports["i_wb_adr"] = self.bus.adr[:11]
        # The LEDs' pins depend on the driver chip, so they are taken from the list of ports.
        listed = re.findall(r"`leds_(\w+)` \| (i|o)\w+ \| (\d+)", (export / "ports.md").read_text())
        for name, way, bits in listed:
            ports[f"{way}_leds_{name}"] = self.leds[name] = Signal(int(bits), name=f"leds_{name}")

        self.specials += Instance("zonelight", **ports)
        self.comb += [self.sink.ready.eq(1), self.source.valid.eq(1)]
        platform.add_source(str(export / "zonelight.v"))


class DimmedSoC(SoCMini):
    """Sends a gradient through the core to an LCD. A host reaches the bus with `litex_server`."""

    def __init__(self, platform, panel, export: Path):
        hertz, t = round(panel.host.clock_mhz * 1e6), Core(panel).timing
        super().__init__(platform, clk_freq=hertz)
        self.cd_sys, self.cd_video = ClockDomain("sys"), ClockDomain("video")
        self.add_uartbone(baudrate=panel.host.baud)

        self.dimming = dimming = Zonelight(platform, export)
        self.bus.add_slave("zonelight", dimming.bus, REGISTERS)

        mode = {"h_active": t.h_active, "h_blanking": t.line_clocks - t.h_active}
        mode |= {"h_sync_offset": t.h_front, "h_sync_width": t.h_sync}
        mode |= {"v_active": t.v_active, "v_blanking": t.lines - t.v_active}
        mode |= {"v_sync_offset": t.v_front, "v_sync_width": t.v_sync}
        self.raster = ClockDomainsRenamer("video")(VideoTimingGenerator(mode))
        raster = self.raster.source
        self.comb += [
            raster.connect(dimming.sink, keep={"valid", "ready", *SYNCS}),
            dimming.sink.r.eq(raster.hcount),
            dimming.sink.g.eq(raster.vcount),
            dimming.sink.b.eq(raster.hcount + raster.vcount),
        ]
        lcd = platform.request("lcd")
        self.comb += [getattr(lcd, n).eq(getattr(dimming.source, n)) for n in (*SYNCS, *COLOURS)]


def main(folder: Path, panel: str, *settings: str) -> None:
    options = ["--panel", panel, *(f"--set={setting}" for setting in settings)]
    export = folder / "export"
    command = [sys.executable, "-m", "zonelight", "export", *options, "--out", export]
    subprocess.run(command, check=True)

    widths = dict.fromkeys(SYNCS, 1) | dict.fromkeys(COLOURS, 8)
    pins = [
        ("serial", 0, Subsignal("tx", Pins(1)), Subsignal("rx", Pins(1))),
        ("lcd", 0, *(Subsignal(name, Pins(bits)) for name, bits in widths.items())),
    ]
    platform = SimPlatform("none", pins)
    soc = DimmedSoC(platform, load_panel(panel, settings), export)
    soc.finalize()
    ports = {pin for domain in (soc.cd_sys, soc.cd_video) for pin in (domain.clk, domain.rst)}
    ports |= {*soc.dimming.leds.values(), *platform.constraint_manager.get_io_signals()}
    (folder / "soc.v").write_text(str(convert(soc, ports, "soc", platform)))


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
