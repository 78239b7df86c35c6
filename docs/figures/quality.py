"""The tables and the plot of picture-quality.md, as `zonelight bench quality` measures them."""

import re

from figure import IMAGES

from zonelight.golden_model.description.panel import load_panel
from zonelight.sim.bench.figures import plot_quality, quality_tables
from zonelight.sim.bench.quality import measure_quality

groups = measure_quality(load_panel("360p"))
plot_quality(groups, IMAGES / "quality.png")

page = IMAGES.with_name("picture-quality.md")
between_marks = re.compile(r"(?<=<!-- tables -->\n).*(?=<!-- end of tables -->)", re.DOTALL)
text = between_marks.sub(f"\n{quality_tables(groups)}\n", page.read_text(encoding="utf-8"))
page.write_text(text, encoding="utf-8")
print(page)
