"""The generated Verilog passes the checks that `python -m zonelight.sim.mutation` measures."""

import pytest

from zonelight.sim.stress import FRAMES
from zonelight.sim.stress.designs import DESIGNS


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in DESIGNS if name != "default core"])
def test_every_output_is_as_expected(name):
    """A difference raises. tests/rtl/test_core.py has the default core."""
    DESIGNS[name].build(FRAMES).checks("")(0)
