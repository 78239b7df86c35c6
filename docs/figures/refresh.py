"""Renews the figures on frame rates in docs/theory/scanning.md and strobe.md."""

from figure import IMAGES, put

from zonelight import load_panel
from zonelight.sim.benchmarks import refresh
from zonelight.sim.benchmarks.scan import scan_table

THEORY = IMAGES.parent / "theory"
RANGE = {"video.refresh": 144, "video.min_refresh": 48}
PLOTTED = ("144 Hz", "85 Hz", "100 to 144 Hz at random", "Jumps between its ends")

grey = refresh.measure_grey(load_panel("360p", RANGE))
put(THEORY / "scanning.md", "rates", scan_table(grey, "Frames"))

strobed = load_panel("360p", RANGE | {"panel.response_ms": 3, "strobe.share": 0.25})
results = refresh.measure_strobe(strobed)
put(THEORY / "strobe.md", "rhythms", refresh.strobe_table(results))
refresh.plot_light({name: results[name] for name in PLOTTED}, IMAGES / "strobe.png")
