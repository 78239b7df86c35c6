import ctypes
import os
import re

import pytest

from zonelight.sim.mutation.__main__ import main
from zonelight.sim.mutation.campaign import Verdict, verdicts
from zonelight.sim.mutation.equivalence import equivalent
from zonelight.sim.mutation.isolation import Outcome, run_isolated
from zonelight.sim.mutation.mutants import Netlist
from zonelight.sim.stress.designs import DESIGNS
from zonelight.spec.errors import ZonelightError


@pytest.mark.slow
def test_mutants_are_caught_and_the_unmutated_netlist_passes(capsys):
    """The command raises if the unmutated netlist fails its stress test."""
    status = main(["--mutants", "4", "--frames", "20"])
    caught, counted = map(int, re.findall(r"Caught (\d+) of the (\d+)", capsys.readouterr().out)[0])
    assert 1 <= caught <= counted <= 4
    assert status == (caught < counted)


def test_only_a_harmless_mutant_is_proven_equivalent():
    """This counter adds 1, so bit 0 of the addend can be stuck at 1 harmlessly, but not at 0."""
    design = DESIGNS["default core"]
    netlist = Netlist(design.build(20), design.subjects)
    adder = "w:core.guard.control__frames %co1:+$add t:$add %i"
    mutants = {m["mode"]: m for m in netlist.mutants(99, f"-port B -portbit 0 {adder}")}
    assert equivalent(netlist, mutants["const1"])
    assert not equivalent(netlist, mutants["const0"])


def differ():
    raise ZonelightError("frame 0 differs")


def spin():
    while True:
        pass


@pytest.mark.parametrize(
    ("test", "seconds", "outcome"),
    [
        (lambda: None, 60, Outcome.PASSED),
        (differ, 60, Outcome.FAILED),
        (os.abort, 60, Outcome.CRASHED),
        (lambda: ctypes.string_at(0), 60, Outcome.CRASHED),
        (lambda: [][0], 60, Outcome.CRASHED),
        (spin, 0.1, Outcome.CRASHED),
    ],
    ids=["pass", "difference", "abort", "crash", "exception", "endless"],
)
def test_a_crash_or_hang_does_not_stop_the_campaign(test, seconds, outcome):
    assert run_isolated(test, seconds) is outcome


@pytest.mark.slow
def test_two_selected_inputs_of_a_multiplexer_are_left_to_the_checks(monkeypatch):
    def selects(netlist, subject, count, seed):
        return netlist.mutants(count, f"-seed {seed} -mode const1 -port S a:in_core t:$pmux %i")

    monkeypatch.setattr(Netlist, "draw", selects)
    found = [verdict for *_, verdict in verdicts(["core"], 4, 1, frames=20)]
    assert Verdict.CAUGHT in found
    assert Verdict.CRASHED not in found


@pytest.mark.slow
def test_a_small_subject_can_be_sampled_and_registers_keep_their_initial_values():
    """With this seed Yosys never finishes choosing among the Wishbone port's 128 mutants."""
    design = DESIGNS["buses"]
    netlist = Netlist(built := design.build(20), design.subjects)
    assert len(set(netlist.draw("wishbone", 25, 20261224))) == 25
    outputs = netlist.mutants(0, "-mode inv -port Q a:in_registers")
    signed = [mutant for mutant in outputs if "signed" in mutant["wire"]]
    assert signed
    built.compile_test(netlist.verilog_with_mutants(signed))(0)


@pytest.mark.parametrize("option", ["--mutants", "--frames", "--seed"])
def test_zero_is_refused(option, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([option, "0"])
    assert f"{option} must be from 1 to" in capsys.readouterr().err
