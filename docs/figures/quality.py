"""The tables and the plot of picture-quality.md, as `zonelight bench` measures them."""

import argparse

from figure import IMAGES, put
from threadpoolctl import threadpool_limits

from zonelight.sim.benchmarks.clips import measure_clips
from zonelight.sim.benchmarks.figures import clips_table, jod_table, plot_quality, quality_tables
from zonelight.sim.benchmarks.material import real_clips
from zonelight.sim.benchmarks.quality import measure_quality
from zonelight.spec.panel import load_panel

PAGE, PANEL = IMAGES.parent / "reference/picture-quality.md", load_panel("360p")
PICTURES = 120

parser = argparse.ArgumentParser(description=__doc__)
only = parser.add_mutually_exclusive_group()
only.add_argument("--only", choices=("stills", "clips"), help="renew one part (default: both)")
only.add_argument(
    "--vdp", type=int, metavar="N", help="renew ColorVideoVDP's table alone, on N pictures a clip"
)
arguments = parser.parse_args()

with threadpool_limits(1):
    if arguments.vdp:
        scores = jod_table(measure_clips(PANEL, real_clips(PANEL, arguments.vdp), vdp=True))
        put(PAGE, "vdp", f"On the first {arguments.vdp} pictures of each clip:\n\n{scores}")
    if not arguments.vdp and arguments.only != "clips":
        groups = measure_quality(PANEL)
        plot_quality(groups, IMAGES / "quality.png")
        put(PAGE, "tables", quality_tables(groups))
    if not arguments.vdp and arguments.only != "stills":
        put(PAGE, "clips", clips_table(measure_clips(PANEL, real_clips(PANEL, PICTURES))))
print(PAGE)
