"""The core's RTL against the model, on frames in which every stage is shown to act."""

from ...spec.catalogue import built_stages
from ...spec.errors import ZonelightError
from ...spec.panel import Panel
from ..engine.engines import open_engine
from .evidence import Rehearsal
from .script import Step, write_script


def verify(panel: Panel, *, tight: bool = False) -> None:
    """Raise ZonelightError unless the RTL of this very configuration matches the model.

    `tight` is that of RtlEngine.
    """
    script = rehearsed_script(panel)
    with open_engine("both", panel, tight=tight) as engine:
        for step in script:
            step.play(engine)


def rehearsed_script(panel: Panel) -> list[Step]:
    """The steps to compare. Raises ZonelightError if a stage that is built does not act in them."""
    evidence = {spec.name: spec.evidence(panel) for spec in built_stages(panel)}
    settings = {name: value for each in evidence.values() for name, value in each.settings.items()}
    script = write_script(panel, settings)
    rehearsal = Rehearsal(panel, script)
    idle = [
        f"{name} of stage {stage}"
        for stage, each in evidence.items()
        for name, effect in each.effects.items()
        if not rehearsal.shows(effect)
    ]
    if idle:
        raise ZonelightError(f"the RTL cannot be checked: no test frame shows {' or '.join(idle)}")
    return script
