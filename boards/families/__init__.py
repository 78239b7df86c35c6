"""The look-up from an Amaranth platform to its FPGA family.

Each family has a package here. Code outside this folder never names a family: it calls
`family_of` and uses the `Family` interface. family.py explains how to add a family.
"""

from typing import Any

from ...spec.errors import InputError
from .ecp5.family import ECP5
from .family import Family
from .gowin.family import GOWIN
from .ice40.family import ICE40

FAMILIES: tuple[Family, ...] = (ECP5, ICE40, GOWIN)

DEFAULT_FAMILY: Family = ECP5
"""The family that `zonelight build core` and `zonelight check` use when no board is named."""


def family_of(platform: Any) -> Family:
    """The family of a platform's FPGA. An unsupported FPGA raises `InputError`."""
    for family in FAMILIES:
        if family.supports(platform):
            return family
    *others, last = (family.name for family in FAMILIES)
    raise InputError(
        f"{type(platform).__name__}: bitstreams are built for {', '.join(others)} and {last} only; "
        "`zonelight export` writes the core for other tools"
    )
