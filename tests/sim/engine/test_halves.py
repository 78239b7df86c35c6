"""The core with its clock gates, whole and in two halves, against the model."""

from contextlib import closing
from itertools import count

import numpy as np
import pytest

from support.panels import hdr_panel
from zonelight import Model, ZonelightError, load_panel
from zonelight.rtl.solver.solver import Solver
from zonelight.sim import stress
from zonelight.sim.engine import clock_gates, halves, rtl_engine
from zonelight.sim.engine.harness import Harness
from zonelight.sim.engine.simulator import TOP, Simulator
from zonelight.sim.engine.split_core import SplitCore
from zonelight.sim.media.exercise import exercise
from zonelight.toolchain.verilog import to_verilog


def check_with_gates(frames):
    harness = Harness(stress.small_panel(), probed=True, kind=clock_gates.GatedCore)
    verilog = to_verilog(harness, TOP, expressions=True)
    script = stress.write_script(harness.core, frames)
    stress.check_core(Simulator(harness, verilog, optimise=0), script)


@pytest.mark.slow
def test_the_gates_change_nothing_through_gaps_faults_and_writes():
    check_with_gates(frames=200)


@pytest.mark.slow
def test_a_gate_that_closes_too_soon_is_noticed(monkeypatch):
    monkeypatch.setattr(clock_gates, "_SPARE_CLOCKS", -50)
    with pytest.raises(ZonelightError):
        check_with_gates(frames=20)


@pytest.mark.slow
def test_the_halves_hand_over_all_that_they_must(monkeypatch):
    """The field, the halo's floor, the global gain, the power limit and the lowered peak."""
    monkeypatch.setattr(rtl_engine, "_MANY_CLOCKS", 0)
    keys = {"halo__mode": "nearest", "dimming__also": ["global"], "correction__enabled": True}
    panel = hdr_panel(67, 50, 4, 3, **keys, boost__limit=0.1, boost__time_s=1)
    writes = {
        4: {"decider.mode": 5, "brightness.white": 50000},
        8: {"decider.mode": 3, "power.limit": 200},
    }
    model = Model(panel)
    with closing(rtl_engine.RtlEngine(panel, whole=False)) as rtl:
        for index, frame in enumerate(exercise(panel, 14)):
            for engine in (model, rtl):
                for name, value in writes.get(index, {}).items():
                    engine.write(name, value)
            expected, found = model.step(frame), rtl.step(frame)
            assert np.array_equal(found.drive, expected.drive)
            assert np.array_equal(found.pixels, expected.pixels)


def play_halves(panel, frames):
    """The first frame in which the halves differ from the model, if there is one."""
    model = Model(panel)
    with closing(rtl_engine.RtlEngine(panel, whole=False)) as rtl:
        for index, frame in enumerate(frames):
            expected, found = model.step(frame), rtl.step(frame)
            if (found.drive != expected.drive).any() or (found.pixels != expected.pixels).any():
                return index
    return None


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["lambertian", "long-tail"])
def test_the_solvers_gate_opens_for_a_visit_after_many_that_are_left_out(shape):
    """The solver rests after 63 frames, and then only the lowest band has news."""
    panel = load_panel("small", {"backlight.spread_shape": shape})
    still = np.random.default_rng(0).integers(0, 90, (272, 480, 3), np.uint8)
    changed = still.copy()
    changed[-8:, :40] = 255
    assert play_halves(panel, [still] * 90 + [changed] * 4) is None


@pytest.mark.slow
def test_a_solver_that_sleeps_through_its_visits_is_noticed(monkeypatch):
    digest = halves.source_digest
    monkeypatch.setattr(halves, "source_digest", lambda *names: "spoiled " + digest(*names))
    monkeypatch.setattr(Solver, "busy", 0)
    panel = load_panel("small")
    assert play_halves(panel, exercise(panel, 4)) is not None


@pytest.fixture
def numbered_verilog(monkeypatch, tmp_path):
    """An empty cache, and in place of each new text the count of those before it."""
    made = count()
    monkeypatch.setenv("ZONELIGHT_CACHE", str(tmp_path))
    monkeypatch.setattr(halves, "to_verilog", lambda *_, **__: str(next(made)))


@pytest.mark.usefixtures("numbered_verilog")
def test_the_kept_verilog_is_made_again_for_another_table_or_other_sources(monkeypatch, tmp_path):
    def verilog(worn):
        (grid := tmp_path / "outputs.csv").write_text(f"1,1,1\n1,{worn},1\n")
        keys = {"backlight.columns": 3, "backlight.rows": 2, "backlight.outputs": str(grid)}
        return halves._verilog(Harness(load_panel("small", keys), kind=SplitCore))

    assert [verilog(0.5), verilog(0.5), verilog(0.6)] == ["0", "0", "1"]
    monkeypatch.setattr(halves, "source_digest", lambda *_: "other sources")
    assert verilog(0.5) == "2"


@pytest.mark.usefixtures("numbered_verilog")
def test_the_kept_verilog_follows_a_unit_that_only_a_files_comment_gives(tmp_path):
    def verilog(unit):
        (spread := tmp_path / "spread.csv").write_text(
            f"# Distance ({unit})\nr,light\n0,1\n1,0.6\n2,0.2\n3,0.05\n4,0\n"
        )
        keys = {"panel.width_mm": 150, "backlight.spread": str(spread)}
        return halves._verilog(Harness(load_panel("small", keys), kind=SplitCore))

    assert [verilog("cm"), verilog("inches")] == ["0", "1"]
