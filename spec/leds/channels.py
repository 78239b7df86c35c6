"""Which channel of the driver chips each LED is wired to.

Channels are numbered through all chips: first those of the chip nearest the controller on chain 0,
then of the next chip on that chain, and after its last chip those of chain 1.
"""

from dataclasses import replace

import numpy as np

from ..formats import Flags, Ints
from ..panel import Panel
from ..panel.readers.sheet import Sheet
from ..places import led_places
from .spi7001 import KIT_COLUMNS, KIT_ROWS, kit_channels

MAX_CHANNELS = 1 << 17

NO_CHANNEL = -1
"""The channel of a place that has no LED."""


def led_channels(panel: Panel) -> Ints:
    """The channel of each LED, indexed `[row, column, colour]`."""
    driver, rows, columns = panel.driver, panel.backlight.rows, panel.backlight.columns
    present = led_places(panel).present
    if driver.map is not None:
        return _from_sheet(panel, driver.map)
    if driver.order == "gowin-kit":
        if (driver.chip, rows, columns, panel.colours) != ("spi7001", KIT_ROWS, KIT_COLUMNS, 1):
            panel.refuse("driver.order", f"is for {KIT_COLUMNS} x {KIT_ROWS} white LEDs on spi7001")
        return np.where(present, kit_channels(), NO_CHANNEL)[..., None]
    used = driver.used_channels or driver.channels
    if used > driver.channels:
        panel.refuse("driver.used_channels", f"a chip has {driver.channels} channels, not {used}")

    by_columns = driver.order.endswith("columns")
    path = _path(present.T if by_columns else present, driver.order.startswith("serpentine"))
    place = (path.T if by_columns else path)[..., None] * panel.colours + np.arange(panel.colours)
    return np.where(present[..., None], place // used * driver.channels + place % used, NO_CHANNEL)


def _path(present: Flags, serpentine: bool) -> Ints:
    """Number the LEDs line by line. A trace passes an absent place by, and an empty line too."""
    backwards = (np.cumsum(present.any(axis=1)) % 2 == 0)[:, None] & serpentine
    in_turn = np.where(backwards, present[:, ::-1], present)
    numbers = np.cumsum(in_turn).reshape(present.shape) - 1
    return np.where(backwards, numbers[:, ::-1], numbers)


def _from_sheet(panel: Panel, sheet: Sheet) -> Ints:
    present = led_places(panel).present
    needed = np.tile(present, (panel.colours, 1))
    meaning = "the channel of each zone" + "; red, then green, then blue" * (panel.colours > 1)
    sheet = sheet.with_cells(needed, meaning)
    values = np.nan_to_num(sheet.values, nan=NO_CHANNEL)
    sheet.require(
        needed | (values == NO_CHANNEL),
        "is a channel, but backlight.absent has no LED at this place; leave the cell blank",
    )
    sheet.require(values == np.rint(values), "is not a whole number")
    sheet.require(
        ~needed | (values != NO_CHANNEL),
        "is out of range for an LED; if this place has none, say so in backlight.absent",
    )
    replace(sheet, values=values * needed).require_range(0, MAX_CHANNELS - 1)
    _, first_uses = np.unique(values, return_index=True)
    is_first = np.isin(np.arange(values.size), first_uses).reshape(values.shape)
    sheet.require(is_first | ~needed, "is the channel of an earlier LED too")
    return values.astype(np.int64).reshape(panel.colours, *present.shape).transpose(1, 2, 0)


def entry_bits(panel: Panel) -> tuple[int, int]:
    """The widths of a map entry's zone, which is in its low bits, and of its colour."""
    return panel.zones.bit_length(), (panel.colours - 1).bit_length()


def channel_map(panel: Panel, chains: int, chips: int) -> Ints:
    """The LED on each channel, indexed `[channel along its chain, chain]`."""
    zone_bits, _ = entry_bits(panel)
    entries = np.full(chains * chips * panel.driver.channels, panel.zones)
    leds = np.arange(panel.zones)[:, None] | np.arange(panel.colours) << zone_bits
    channels = led_channels(panel).reshape(leds.shape)
    entries[channels[channels != NO_CHANNEL]] = leds[channels != NO_CHANNEL]
    return entries.reshape(chains, -1).T
