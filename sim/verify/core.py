"""Compares the core's RTL with the golden model, on frames in which every built stage acts."""

from ...spec.catalogue import built_stages
from ...spec.errors import ZonelightError
from ...spec.panel import Panel
from ..engine.engines import open_engine
from .evidence import ModelRun
from .script import Step, write_script


def verify(panel: Panel, *, tight: bool = False) -> None:
    """Raise ZonelightError unless the RTL of this configuration matches the golden model.

    With `tight`, the RTL gets the least blanking that its schedule allows.
    """
    script = rehearsed_script(panel)
    with open_engine("both", panel, tight=tight) as engine:
        for step in script:
            step.play(engine)


def rehearsed_script(panel: Panel) -> list[Step]:
    """Write the test frames, and run them through the model to confirm that every stage acts.

    Raises ZonelightError if an effect that a built stage declares appears in none of the frames.
    """
    evidence = {spec.name: spec.evidence(panel) for spec in built_stages(panel)}
    settings = {
        name: value for declared in evidence.values() for name, value in declared.settings.items()
    }
    afterwards = [it.afterwards for it in evidence.values() if it.afterwards]
    script = write_script(panel, settings, afterwards)
    run = ModelRun(panel, script)
    idle = [
        f"{name} of stage {stage}"
        for stage, declared in evidence.items()
        for name, effect in declared.effects.items()
        if not run.shows(effect)
    ]
    if idle:
        raise ZonelightError(f"the RTL cannot be checked: no test frame shows {' or '.join(idle)}")
    return script
