import os
import subprocess
import sys

CONVERT = """
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from zonelight.toolchain.verilog import to_rtlil

class Clocks(wiring.Component):
    o: wiring.Out(4)

    def elaborate(self, platform):
        m = Module()
        for bit, domain in zip(self.o, ("video", "system", "serial", "receiver")):
            m.d[domain] += bit.eq(~bit)
        return m

print(to_rtlil(Clocks(), "clocks"))
"""


def test_a_design_with_many_clocks_is_the_same_text_in_every_process():
    """Caches, the order of the ports and the placer's results all rest on that."""
    texts = {
        subprocess.check_output(
            [sys.executable, "-c", CONVERT], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "123"
    }
    assert len(texts) == 1
    assert b"receiver_rst" in texts.pop()
