"""The actions of `zonelight device` on protected regions. Each public function is one action."""

import re
from argparse import Namespace
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..spec.errors import InputError
from ..spec.panel.sections.protect import Region
from ..spec.panel.validation import region_fault
from ..spec.protect.alarm import flags_in_words
from ..spec.protect.crc import crc_of, in_hex
from ..spec.protect.protect import region_writes
from .device import Device, NoVideoClockError
from .screenshot import read_screenshot


def regions(device: Device, arguments: Namespace) -> None:
    """Print each region's place and checks, and then the faults."""
    for number in _numbers(device):
        region, crc = _place(device, number), "unknown"
        with suppress(NoVideoClockError):
            if device.read("guard.lit"):
                crc = in_hex(device.read(f"crc.value_{number}"))
        parts = [f"at {region}, CRC {crc}" if region.width and region.height else "off"]
        if device.read(f"crc.check_{number}"):
            parts.append(f"expected {in_hex(device.read(f'crc.expected_{number}'))}")
        if frames := device.read(f"crc.frozen_frames_{number}"):
            parts.append(f"frozen after {frames} repeats")
        print(f"region {number}: {', '.join(parts)}")
    _print_faults(device)


def move(device: Device, arguments: Namespace) -> None:
    """Put a region in another place, or switch it off together with its checks."""
    number, words = _chosen(device, arguments), arguments.place
    if words == ["off"]:
        checks = {f"crc.{name}_{number}": 0 for name in ("check", "frozen_frames")}
        _apply(device, {f"protect.width_{number}": 0} | checks, f"region {number} is off")
        return
    if len(words) not in (2, 4) or not all(re.fullmatch("[0-9]{1,9}", word) for word in words):
        raise InputError(f"{' '.join(words)}: expected X Y, X Y WIDTH HEIGHT, or off")
    region = Region(*map(int, words), *_place(device, number)[len(words) :])
    if len(words) == 2 and not (region.width and region.height):
        raise InputError(f"region {number}: is off, so it needs a WIDTH and a HEIGHT too")
    if cause := region_fault(device.panel, region):
        raise InputError(f"region {number}, {region}, {cause}")
    _apply(device, region_writes(number, region), f"region {number} is at {region}")


def expect(device: Device, arguments: Namespace) -> None:
    """Set a region's expected CRC, from a number or a picture, or stop comparing it."""
    number, word = _chosen(device, arguments), arguments.crc
    if word == "off":
        _apply(device, {f"crc.check_{number}": 0}, f"region {number} may have any CRC")
        return
    if re.fullmatch("0[xX][0-9a-fA-F]{1,8}", word):
        crc = int(word, 16)
    elif Path(word).is_file():
        frame = read_screenshot(Path(word), device.panel)
        crc = crc_of(device.panel, frame[_place(device, number).pixels])
    else:
        raise InputError(f"{word}: expected a CRC such as 0x1C291CA3, a picture's file, or off")
    writes = {f"crc.expected_{number}": crc, f"crc.check_{number}": 1}
    _apply(device, writes, f"region {number} should have the CRC {in_hex(crc)}")


def clear(device: Device, arguments: Namespace) -> None:
    """Clear the latched faults. Only those that are printed go, so none is lost unseen."""
    _numbers(device)
    seen = device.read("alarm.latched")
    device.write({"alarm.seen": seen, "alarm.clear": 1})
    print(f"was latched: {_listed(seen)}")
    _print_faults(device)


def _print_faults(device: Device) -> None:
    print(f"faults now: {_listed(device.read('alarm.present'))}")
    print(f"latched: {_listed(device.read('alarm.latched'))}")
    print(f"fault pin: {'low, a fault' if device.read('alarm.fault') else 'high, no fault'}")


def _listed(flags: int) -> str:
    return "; ".join(flags_in_words(flags)) or "none"


def _numbers(device: Device) -> range:
    if not (count := len(device.panel.protect.regions)):
        device.panel.refuse("protect.regions", "is empty, so the board has no protected regions")
    return range(count)


def _chosen(device: Device, arguments: Namespace) -> int:
    known = [str(number) for number in _numbers(device)]
    if arguments.region not in known:
        raise InputError(f"{arguments.region}: no such region; the board has {', '.join(known)}")
    return int(arguments.region)


def _place(device: Device, number: int) -> Region:
    return Region(*(device.read(f"protect.{name}_{number}") for name in Region._fields))


def _apply(device: Device, writes: Mapping[str, int], result: str) -> None:
    print(result + ("" if device.write(writes) else ", once the video clock runs"))
