"""The DisplayHDR tables of picture-quality.md, as `zonelight bench displayhdr` measures them."""

from figure import IMAGES, put

from zonelight.sim.displayhdr.figures import measure
from zonelight.sim.displayhdr.sweep import enough_contrast, with_other_zones
from zonelight.sim.displayhdr.tables import contrast_table, results_text
from zonelight.spec.panel import load_panel

PAGE, PANEL = IMAGES.parent / "reference/picture-quality.md", load_panel("hdr")
SMALLER = {"panel.width": 640, "panel.height": 360}

put(PAGE, "preset", results_text(PANEL, measure(PANEL)))
for shape in ("lambertian", "long-tail"):
    panels = with_other_zones(load_panel("hdr", SMALLER | {"backlight.spread_shape": shape}))
    put(PAGE, shape, contrast_table((it, enough_contrast(it)) for it in panels))
print(PAGE)
