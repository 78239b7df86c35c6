"""`zonelight crc`, and the actions of `zonelight device` on protected regions."""

import zlib

import numpy as np
import pytest
from PIL import Image

from zonelight import Model
from zonelight.cli import main
from zonelight.golden_model.video.generator import generated_frame
from zonelight.sim.engine.simulated_board import SimulatedBoard
from zonelight.spec.panel import load_panel

BUILD = [
    *("panel.width=64", "panel.height=40", "backlight.columns=4", "backlight.rows=3"),
    *("dimming.mode=max", "driver.chip=tlc5947", "host.clock_mhz=4", "video.refresh=200"),
    "protect.regions=[[2, 1, 9, 4], [5, 3, 20, 2]]",
]
OPTIONS = ["--panel", "small", *(f"--set={setting}" for setting in BUILD)]
SQUARE = "panel.height=64"
FRAME = np.random.default_rng(0).integers(256, size=(40, 64, 3), dtype=np.uint8)


@pytest.fixture
def run(capsys):
    def run(*words, status=0):
        assert main(list(map(str, words))) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def test_the_crcs_of_a_picture_are_zlibs_and_can_be_given_as_a_key(run, tmp_path):
    Image.fromarray(FRAME).save(path := tmp_path / "lamps.png")
    *_, key = run("crc", path, *OPTIONS).splitlines()
    expected = zlib.crc32(FRAME[1:5, 2:11].tobytes()), zlib.crc32(FRAME[3:5, 5:25].tobytes())
    assert load_panel("small", [*BUILD, key]).protect.crcs == expected


def test_sixteen_bits_are_cut_to_the_videos_ten(run, tmp_path):
    codes = FRAME.astype(np.uint16) * 4 + 1
    (path := tmp_path / "deep.ppm").write_bytes(
        b"P6 64 40 65535\n" + (codes << 6 | codes >> 4).astype(">u2").tobytes()
    )
    crc = zlib.crc32(codes[1:5, 2:11].astype("<u2").tobytes())
    assert f"4]: 0x{crc:08X}\n" in run("crc", path, *OPTIONS, "--set=panel.bits=10")


@pytest.mark.parametrize(
    ("pixels", "key", "message"),
    [
        (FRAME[:20, :32], "panel.bits=8", "is 32 x 20; a CRC needs the panel's own 64 x 40"),
        (FRAME[..., [0, 1, 2, 2]], "panel.bits=8", "is transparent in places"),
        (FRAME, "panel.bits=10", "has 8 bits, but the video has 10"),
        (FRAME, "protect.regions=[]", "protect.regions: is empty"),
    ],
)
def test_a_picture_whose_crc_would_be_a_guess_is_refused(run, tmp_path, pixels, key, message):
    Image.fromarray(np.ascontiguousarray(pixels)).save(path := tmp_path / "lamps.png")
    assert message in run("crc", path, *OPTIONS, f"--set={key}", status=2)


def test_check_names_a_limit_that_is_under_the_lamps(run):
    assert "over backlight" not in run("check", *OPTIONS)
    printed = run("check", *OPTIONS, "--set=backlight.power_limit=0.2")
    assert "which is over backlight.power_limit" in printed


@pytest.mark.parametrize(("limit", "short"), [(0.001, True), (0.05, False)])
def test_check_foresees_the_fault_pin_at_night(run, limit, short):
    keys = [f"backlight.power_limit={limit}", "backlight.brightness=0.01"]
    model = Model(load_panel("small", [*BUILD, *keys]))
    assert [model.step(FRAME) for _ in range(2)][-1].taps["short"].item() == short
    printed = run("check", *OPTIONS, *(f"--set={key}" for key in keys))
    assert ("the fault pin will go low" in " ".join(printed.split())) == short


@pytest.mark.slow
def test_a_host_moves_a_region_sets_its_crc_and_clears_a_fault(run, tmp_path):
    # On a square panel the test pattern's box keeps to the diagonal, and never crosses the region.
    panel, options = load_panel("small", [*BUILD, SQUARE]), [*OPTIONS, f"--set={SQUARE}"]
    assert len({generated_frame(panel, n)[2:4, 30:50].tobytes() for n in range(128)}) == 1
    with SimulatedBoard(panel) as board:

        def device(*words, status=0):
            return run("device", "--port", board.port, *options, *words, status=status)

        def frames():
            return int(device("get", "guard.frames").split()[-1])

        def soon(action):
            end = frames() + 3
            while frames() < end:
                pass
            return device(action)

        assert "was latched: the controller has been reset\n" in soon("clear")
        assert device("move", 1, 30, 2) == "region 1 is at [30, 2, 20, 2]\n"
        frame = generated_frame(panel, 0)
        crc = f"0x{zlib.crc32(frame[2:4, 30:50].tobytes()):08X}"
        Image.fromarray(frame).save(path := tmp_path / "pattern.png")
        device("expect", 1, "0x1234")
        assert "faults: region 1 has a wrong CRC\n" in soon("status")
        assert crc in device("expect", 1, path)
        assert soon("regions").splitlines()[1:] == [
            f"region 1: at [30, 2, 20, 2], CRC {crc}, expected {crc}",
            "faults now: none",
            "latched: region 1 has a wrong CRC",
            "fault pin: low, a fault",
        ]
        device("move", 1, "off")
        assert soon("clear").endswith("latched: none\nfault pin: high, no fault\n")
        for words, message in [
            (("move", 1, 0, 0), "needs a WIDTH and a HEIGHT"),
            (("move", 0, 60, 0), "does not lie within"),
            (("move", 0, 1, 2, 3), "expected X Y"),
            (("move", 2, 0, 0), "no such region; the board has 0, 1"),
            (("expect", 0, "1234"), "expected a CRC such as"),
        ]:
            assert message in device(*words, status=2)
        printed = device("set", "protect.regions=[[0,0,3,3],[9,9,2,2]]", "protect.crcs=[off,0x10]")
        assert {"protect.x_1 = 9", "crc.expected_1 = 16"} < set(printed.splitlines())
