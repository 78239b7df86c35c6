"""The limits of each DisplayHDR 1.2 tier, from VESA's summary of the performance criteria."""

from dataclasses import dataclass

TIERS = (400, 500, 600, 1000, 1400)


@dataclass(frozen=True)
class Criterion:
    """One test's limits. A figure must be at least its limit, or with `at_most`, at most."""

    title: str
    limits: tuple[float, ...]
    """The limit for each entry of `TIERS`."""
    form: str
    """The format specification with which the figure is printed."""
    at_most: bool = False
    confirmed: bool = True
    """Whether the limits were checked against their source. If not, they are not graded."""

    def met(self, figure: float, tier: int) -> bool:
        limit = self.limits[TIERS.index(tier)]
        return figure <= limit if self.at_most else figure >= limit


CRITERIA = {
    "patch": Criterion("8% patch, cd/m2", TIERS, ",.0f"),
    "flash": Criterion("Full-screen flash, cd/m2", TIERS, ",.0f"),
    "sustained": Criterion("Full screen sustained, cd/m2", (320, 320, 350, 600, 900), ",.0f"),
    "corner_white": Criterion("Corner boxes: white, cd/m2", (300, 375, 450, 750, 1050), ",.0f"),
    "corner_black": Criterion(
        "Corner boxes: black, cd/m2", (0.4, 0.1, 0.1, 0.05, 0.02), ".4f", at_most=True
    ),
    "stops_50": Criterion("Checkerboard of 50 cd/m2, stops", (11, 11.6, 12, 13, 13.5), ".2f"),
    "stops_5": Criterion("Checkerboard of 5 cd/m2, stops", (12, 12.6, 13, 14, 14.5), ".2f"),
    "bt709": Criterion("BT.709 coverage, %", (99,) * 5, ".1f"),
    "p3": Criterion("P3 coverage, %", (90, 95, 95, 95, 95), ".1f"),
    "bits": Criterion("Bits, with dither", (10,) * 5, ".0f"),
    "contrast": Criterion(
        "Static contrast", (1300, 7000, 8000, 30000, 50000), ",.0f", confirmed=False
    ),
    "subtitles": Criterion("Change by subtitles, %", (10,) * 5, ".1f", True, confirmed=False),
}


def missed(figures: dict[str, float], tier: int) -> list[str]:
    """Return the names of the confirmed criteria of `tier` that the figures fail."""
    return [
        name for name, it in CRITERIA.items() if it.confirmed and not it.met(figures[name], tier)
    ]
