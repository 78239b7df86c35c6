"""`zonelight crc`: prints the CRC that each protected region has in a picture."""

import argparse
from pathlib import Path

from .options import Subparsers, add_panel_options, panel_from


def register(subparsers: Subparsers) -> None:
    summary = "print the CRC of each protected region in a picture, as the hardware computes it"
    parser = subparsers.add_parser("crc", help=summary, description=summary)
    parser.add_argument(
        "picture", type=Path, metavar="PICTURE", help="a screenshot of the panel's own size"
    )
    add_panel_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..host.screenshot import read_screenshot
    from ..spec.protect.crc import crc_of, in_hex

    panel = panel_from(arguments)
    if not (regions := panel.protect.rectangles):
        panel.refuse("protect.regions", "is empty, so there is nothing to take a CRC of")
    frame = read_screenshot(arguments.picture, panel)
    crcs = [in_hex(crc_of(panel, frame[region.pixels])) for region in regions]
    for number, (region, crc) in enumerate(zip(regions, crcs, strict=True)):
        print(f"region {number} at {region}: {crc}")
    print(f"protect.crcs = [{', '.join(crcs)}]")
    return 0
