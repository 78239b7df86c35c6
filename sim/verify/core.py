"""Compares the core's RTL with the golden model, on frames in which every built stage acts."""

from ...spec.catalogue import built_stages
from ...spec.errors import ZonelightError
from ...spec.panel import Panel
from ..engine.engines import open_engine
from .evidence import ModelRun
from .script import Step, write_script

_ATTEMPTS = 4
"""On a small panel an effect may rest on a few pixels, so one texture can miss it by chance."""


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

    Raises ZonelightError if an effect that a built stage declares appears in none of the frames,
    even of longer scripts with other textures.
    """
    evidence = {spec.name: spec.evidence(panel) for spec in built_stages(panel)}
    settings = {
        name: value for declared in evidence.values() for name, value in declared.settings.items()
    }
    afterwards = [it.afterwards for it in evidence.values() if it.afterwards]
    for seed in range(_ATTEMPTS):
        # An empty entry adds the last frames, in which a slow effect has time to grow.
        script = write_script(panel, settings, [*afterwards, {}] if seed else afterwards, seed)
        run = ModelRun(panel, script)
        idle = [
            f"{name} of stage {stage}"
            for stage, declared in evidence.items()
            for name, effect in declared.effects.items()
            if not run.shows(effect)
        ]
        if not idle:
            return script
    raise ZonelightError(f"the RTL cannot be checked: no test frame shows {' or '.join(idle)}")
