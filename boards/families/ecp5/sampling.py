"""The budget for setup and hold at an ECP5's video input, of which nextpnr makes none."""

from collections.abc import Iterator
from math import inf

from ....constraints import ratings as rated
from ...flow.paths import wire_delays
from ...netlist.pinout import pin
from ...netlist.ratings import Rater, Rating


def input_budget(rater: Rater, sdf: str) -> Iterator[Rating]:
    """From the routed design. A shortfall is only warned of: the receiver may be a better one."""
    cells, port = rater.cells, rater.pinout.receiver
    registers = cells.of_type("IDDRX1F")
    if not port or not registers:
        return
    period, grade = 1000 / rater.pinout.clocks[port], rater.platform.speed

    def time(what: str, ns: float, needed: float) -> Rating:
        return Rating(f"video input, {what}", ns, needed, inf, "ns", tolerated=True)

    source = cells.drivers[pin(registers[0], "SCLK")]
    if source["parameters"].get("DPHASE_SOURCE") == "ENABLED":
        step = 1000 / 8 / next(rater.plls(source)).oscillator
        doubt = step + rated.JITTER_NS + rated.SKEW_NS + rated.DUTY_ERROR * period
        room = period / 2 - rated.REGISTER_NS[grade] - doubt
        changing = rated.RECEIVER_EARLIEST_NS + rated.RECEIVER_LATEST_NS
        yield time("room for skew against DE", room, changing / 2)
    else:
        _, route_ps = wire_delays(sdf)["$gbuf$receiver_clk", "CLKI"]
        yield time("setup", period / 2 - rated.RECEIVER_LATEST_NS, rated.DELAYED_SETUP_NS[grade])
        yield time("hold", period / 2 - rated.RECEIVER_EARLIEST_NS - route_ps / 1000, 0)
