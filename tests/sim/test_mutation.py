import re

import pytest

from zonelight.sim.checks import small_panel
from zonelight.sim.harness import Harness
from zonelight.sim.mutation.__main__ import main
from zonelight.sim.mutation.equivalence import equivalent
from zonelight.sim.mutation.mutants import Netlist


def test_mutants_are_caught_and_the_unmutated_netlist_passes(capsys):
    """The command raises if mutant 0, which is none, fails a check."""
    status = main(["--mutants", "4", "--frames", "20"])
    caught, counted = map(int, re.findall(r"Caught (\d+) of the (\d+)", capsys.readouterr().out)[0])
    assert 1 <= caught <= counted <= 4
    assert status == (caught < counted)


def test_only_a_harmless_mutant_is_proven_equivalent():
    """Nothing can tell whether bit 0 of this counter's step, which is 1, is stuck at 1."""
    netlist = Netlist(Harness(small_panel(), probed=True))
    adder = "w:core.guard.control__frames %co1:+$add t:$add %i"
    mutants = {m["mode"]: m for m in netlist.mutants(99, f"-port B -portbit 0 {adder}")}
    assert equivalent(netlist, mutants["const1"])
    assert not equivalent(netlist, mutants["const0"])


@pytest.mark.parametrize("option", ["--mutants", "--frames", "--seed"])
def test_zero_is_refused(option, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([option, "0"])
    assert f"{option} must be from 1 to" in capsys.readouterr().err
