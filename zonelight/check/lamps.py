"""What `zonelight check` says of protected light."""

from collections.abc import Iterator

import numpy as np

from ..golden_model.protect.protect import Protect
from ..spec.adjust.brightness import BRIGHTNESS_STAGE
from ..spec.formats import DUTY
from ..spec.panel import Panel
from ..spec.places import led_places


def lamp_facts(panel: Panel) -> Iterator[str]:
    """The power that the regions take on a black picture, and each limit that is under it."""
    if not panel.protect.regions:
        return
    stage, present = Protect(panel), led_places(panel).present
    white = BRIGHTNESS_STAGE.block(panel).config()["white"]
    lamps = stage.reserve(white).lamps[..., 0][present]
    duty = (
        DUTY.decode(stage.apply(np.zeros((*present.shape, 1), int), white))[..., 0][present] * lamps
    )
    yield f"the protected regions light {lamps.sum()} LEDs, at a mean duty of {duty.mean():.3g}"
    derated = min(duty for _, duty in panel.thermal.derating) if panel.thermal.built else None
    for key, limit, needed in (
        ("the end of thermal.derating", derated, duty.mean()),
        ("backlight.power_limit", panel.backlight.power_limit, duty.mean()),
        ("boost.limit", panel.boost.limit, duty.mean()),
        ("boost.zone_limit", panel.boost.zone_limit, duty.max()),
    ):
        if limit is not None and needed > limit:
            yield f"they need {needed:.3g}, which is over {key}, so the fault pin will go low"
