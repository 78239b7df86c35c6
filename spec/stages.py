"""Which stages a panel's core has. The model and the RTL both build from this one list."""

from collections.abc import Callable
from typing import Any, TypeVar

from .measure.representative import has_representative
from .panel import Panel

_Stage = TypeVar("_Stage")


def stages_of(panel: Panel) -> dict[str, bool]:
    """Every stage behind the frame guard, in the order of the pipeline, and whether it is built."""
    return {
        "range": panel.video.range == "limited" and not panel.converts,
        "colour": panel.converts,
        "grey": panel.grey.mode != "off",
        "tone": panel.tone.mode != "off",
        "primaries": panel.backlight.matrix is not None,
        "statistics": True,
        "representative": has_representative(panel),
        "need": True,
        "prediction": "optimal" in panel.modes,
        "patterns": True,
        "solver": "optimal" in panel.modes,
        "curve": "curve" in panel.modes,
        "global": "global" in panel.modes,
        "decider": True,
        "halo": panel.halo.mode != "off",
        "temporal": True,
        "brightness": True,
        "correction": panel.corrects_leds,
        "boost": panel.boosts,
        "power": True,
        "field": True,
        "compensation": True,
        "dither": panel.requantises,
    }


def keeps_stops(panel: Panel) -> bool:
    """Whether compensation takes the light from the colour stage, and not from codes."""
    built = stages_of(panel)
    return built["colour"] and not (built["grey"] or built["tone"])


class Builder:
    """Makes the stages of one panel, and sees that none is forgotten, misnamed or out of order."""

    def __init__(self, panel: Panel) -> None:
        self._panel, self._wanted = panel, stages_of(panel)
        self._built: list[Any] = []

    def always(self, kind: Callable[[Panel], _Stage]) -> _Stage:
        self._built.append(stage := kind(self._panel))
        return stage

    def optional(self, name: str, kind: Callable[[Panel], _Stage]) -> _Stage | None:
        return self.always(kind) if self._wanted[name] else None

    def finish(self) -> dict[str, Any]:
        """The stages by name."""
        names = [stage.block.name for stage in self._built]
        wanted = [name for name, built in self._wanted.items() if built]
        if names != wanted:
            raise ValueError(f"the panel has the stages {wanted}, but {names} were built")
        return dict(zip(names, self._built, strict=True))
