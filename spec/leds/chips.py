"""Which script each kind of LED chip gets."""

from ..panel import Panel
from .as3820 import as3820
from .lp5860 import lp5860
from .script import Op, Script, Step
from .spi7001 import spi7001
from .tlc import tlc5947, tlc5955

_WRITERS = {writer.__name__: writer for writer in (tlc5947, tlc5955, lp5860, as3820, spi7001)}


def chip_script(panel: Panel, chains: int, chips: int, renews: bool) -> Script:
    script = Script(panel, chains, chips, renews)
    _WRITERS[panel.driver.family](script)
    script.add(Step(Op.END))
    return script
