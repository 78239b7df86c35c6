"""The generated Verilog of each small design passes its stress test."""

import pytest

from zonelight.sim.stress import FRAMES
from zonelight.sim.stress.designs import DESIGNS


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in DESIGNS if name != "default core"])
def test_every_output_is_as_expected(name):
    """A difference raises. tests/rtl/test_core.py has the default core."""
    DESIGNS[name].build(FRAMES).compile_test("")(0)
