"""At the LEDs' pins, no fault lets a backlight with peak boost give more than it can sustain."""

from contextlib import closing

import pytest

from zonelight import load_panel
from zonelight.sim.faults import bench, system_faults, video_faults
from zonelight.sim.faults.guarantees import check_guarantees
from zonelight.sim.faults.observation import observe
from zonelight.sim.faults.trial import Trial

pytestmark = pytest.mark.slow

KEYS = {"boost.limit": 0.25, "boost.zone_limit": 0.5, "boost.time_s": 1, "tcon.enabled": False}


@pytest.fixture(scope="module")
def design():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bench, "load_panel", lambda path: load_panel(path, KEYS))
        return bench.Design("chain")


@pytest.mark.parametrize(
    "fault",
    [
        *(video_faults.short_line, video_faults.silence),
        *(system_faults.clock_stop, system_faults.video_reset, system_faults.system_reset),
    ],
)
def test_after_a_fault_the_backlight_counts_as_hot(design, fault):
    trial = Trial(design, streamed=False, seed=0)
    with closing(trial.bench):
        trial.run(fault, clean_frames=3)
        check_guarantees(trial, observed := observe(trial))
    assert 0.24 < max(drive.mean() for drive in observed.led_drives.values()) / 4095 < 0.252
