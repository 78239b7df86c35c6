"""The weights that make one luminance of a sub-area's maximum, mean and minimum."""

from ..blocks import Block, Setting
from ..formats import RATE
from ..lib.transfer import encode_table, linear_table
from ..panel import Panel

WEIGHT_BITS = RATE.bits + 3


def has_representative(panel: Panel) -> bool:
    return panel.patterns.representative != "max"


def representative_block(panel: Panel) -> Block:
    gain, blend = panel.patterns.gain, panel.patterns.blend
    weights = {
        "mean": (0, gain, 0),
        "midpoint": (gain / 2, 0, gain / 2),
        "blend": (blend, (1 - blend) * gain, 0),
    }[panel.patterns.representative]
    return Block(
        "representative",
        "In `pattern` mode a sub-area asks for this weighted sum of its luminances.",
        [
            *(
                Setting(name, WEIGHT_BITS, round(weight * RATE.one), f"Weight of the {name}; RATE.")
                for name, weight in zip(("maximum", "mean", "minimum"), weights, strict=True)
            ),
            linear_table(panel),
            encode_table(panel),
        ],
    )
