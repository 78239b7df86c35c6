"""The core's RTL against the model, on frames in which every stage is shown to act."""

from ...spec.errors import ZonelightError
from ...spec.panel import Panel
from ...spec.stages import stages_of
from ..engine.engines import open_engine
from .evidence import Rehearsal
from .script import Step, write_script
from .stages import DEMANDS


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
    built = [stage for stage, wanted in stages_of(panel).items() if wanted]
    if untested := [stage for stage in built if stage not in DEMANDS]:
        raise ZonelightError(f"stage {untested[0]} has no entry in sim/verify/stages.py")
    demands = {stage: DEMANDS[stage](panel) for stage in built}
    settings = {name: value for each in demands.values() for name, value in each.settings.items()}
    script = write_script(panel, settings)
    rehearsal = Rehearsal(panel, script)
    idle = [
        f"{name} of stage {stage}"
        for stage, demand in demands.items()
        for name, acted in demand.acts.items()
        if not acted(rehearsal)
    ]
    if idle:
        raise ZonelightError(f"the RTL cannot be checked: no test frame shows {' or '.join(idle)}")
    return script
