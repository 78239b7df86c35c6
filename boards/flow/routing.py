"""Places and routes a netlist with nextpnr, and judges its timing."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...spec.errors import ZonelightError
from ...toolchain.tools import run_yowasp
from ..families import family_of
from ..netlist.hold import check_hold
from ..netlist.paths import describe_paths, name_clocks, slowest_paths

_NARROW_MISS = 0.85
"""A clock that reaches more than this fraction of its frequency may pass with another seed."""


class Routed(NamedTuple):
    """The outcome of one run of nextpnr."""

    luts: int
    """The LUT4s after packing, which adds LUTs that synthesis does not show."""
    clocks: dict[str, dict[str, float]]
    """The `required_mhz` and the `achieved_mhz` of each clock domain."""
    faults: list[str]
    """Every way in which the design fails its timing."""
    worth_retrying: bool
    """Whether it fails in a way that another seed may mend."""


def place_and_route(
    platform: Any,
    clocks: Mapping[str, float],
    folder: Path,
    seed: int,
    meanwhile: Callable[[], object] = lambda: None,
) -> Routed:
    """Turn netlist.json into routed.txt, and write paths.txt and hold.txt.

    `meanwhile` is called while nextpnr runs, which uses only one processor core.
    """
    family = family_of(platform)
    top = json.loads((folder / "netlist.json").read_bytes())["modules"]["top"]
    options = [*family.nextpnr_options(platform), *family.placer_options(platform, top)]
    # Timing is judged here and not by nextpnr, which would stop without leaving its reports.
    options += ["--seed", str(seed), "--timing-allow-fail"]
    files = "--json netlist.json --log nextpnr.log --report report.json --sdf delays.sdf"
    run_yowasp(family.nextpnr, ["--quiet", *options, *files.split()], folder, meanwhile)

    sdf = (folder / "delays.sdf").read_text()
    report = json.loads((folder / "report.json").read_bytes())
    completed = family.complete_delays(sdf)
    hold = check_hold((folder / "nextpnr.log").read_text(), sdf, completed)
    if completed:
        sdf = name_clocks(completed, top, [f"{name}_clk" for name in clocks])
        for net, routes in slowest_paths(sdf).items():
            reported = report["fmax"].get(net, {"achieved": math.inf})["achieved"]
            report["fmax"][net] = {"achieved": min(reported, 1e6 / routes[0].delay)}
    (folder / "paths.txt").write_text(describe_paths(sdf))
    (folder / "hold.txt").write_text(hold.text)

    achieved = {name: _achieved_mhz(report, name) for name in clocks}
    missed = [
        f"clock {name} reaches {achieved[name]} of {mhz} MHz"
        for name, mhz in clocks.items()
        if achieved[name] < mhz
    ]
    sites = report["utilization"]
    return Routed(
        sum(sites[site]["used"] * size for site, size in family.lut_sites.items()),
        {name: {"required_mhz": clocks[name], "achieved_mhz": achieved[name]} for name in clocks},
        [*missed, *hold.faults, *_unconstrained_clocks(report, clocks)],
        bool(missed or hold.faults)
        and all(achieved[name] > _NARROW_MISS * mhz for name, mhz in clocks.items()),
    )


def _unconstrained_clocks(report: dict[str, Any], domains: Iterable[str]) -> Iterator[str]:
    """A message if a clock net belongs to no domain, because its paths would go unchecked.

    A PLL's direct output, which may feed a divider, is exempt: nextpnr derives its frequency.
    """
    known = ["PLL", *(f"{domain}_clk" for domain in domains)]
    if strays := [net for net in report["fmax"] if not any(name in net for name in known)]:
        yield f"no rate is required of {len(strays)} of the clock nets, such as {strays[0]}"


def _achieved_mhz(report: dict[str, Any], domain: str) -> float:
    """A domain's maximum frequency, rounded down to 0.01 MHz.

    The name is matched as a substring, because nextpnr extends the name of a net that it makes
    global.
    """
    rates = [clock["achieved"] for net, clock in report["fmax"].items() if f"{domain}_clk" in net]
    if not rates:
        raise ZonelightError(f"nextpnr did not time the clock {domain}")
    return math.floor(min(rates) * 100) / 100
