import numpy as np
import pytest
from PIL import Image

from support.media import encode, yuv
from support.panels import boxed, flat, panel_of, played
from zonelight.sim.media import open_source
from zonelight.spec.lib.transfer import luminances


def limited(**keys):
    return panel_of(video__range="limited", **keys)


@pytest.mark.parametrize(
    ("bits", "codes", "full"),
    [
        (8, [0, 16, 17, 126, 235, 255], [0, 0, 1, 128, 255, 255]),
        (10, [4, 64, 65, 502, 940, 1019], [0, 0, 1, 512, 1023, 1023]),
    ],
)
def test_frames_that_pass_through_are_expanded(bits, codes, full):
    panel = limited(panel__bits=bits, compensation__enabled=False)
    for shown in played(panel, [flat(panel, np.resize(codes, (96, 1)))] * 2):
        assert shown.pixels[0, :6, 0].tolist() == full


def test_black_turns_the_leds_off_and_white_turns_them_on():
    black, white = (played(limited(), [flat(limited(), code)] * 12)[-1] for code in (16, 235))
    assert (black.duty.max(), black.pixels.max(), white.pixels.min()) == (0, 0, 255)
    assert white.duty.min() > 0.97


@pytest.mark.parametrize("mode", ["optimal", "curve", "global"])
def test_every_stage_sees_what_it_would_of_full_range(mode):
    keys = {"halo__mode": "nearest", "grey__mode": "rows", "video__look_ahead": True}
    # The predictor would ask for other codes than the picture's, whose light differs by the range.
    keys |= {"prediction__margin": 0, "prediction__highlights": 0}
    ours, plain = limited(dimming__mode=mode, **keys), panel_of(dimming__mode=mode, **keys)
    found = played(ours, [boxed(ours, 9, 9, 20, 235, back) for back in (16, 16, 16, 89, 89)])
    wanted = played(plain, [boxed(plain, 9, 9, 20, 255, back) for back in (0, 0, 0, 85, 85)])
    for one, other in zip(found, wanted, strict=True):
        assert one.duty == pytest.approx(other.duty, abs=0.01)
        assert np.abs(one.pixels - other.pixels.astype(int)).max() <= 1


def test_the_expansions_rounding_does_not_reach_the_light():
    # 19 becomes 3, though it means 3.49.
    assert luminances(limited())[3] == pytest.approx((3 / 219) ** 2.2)


@pytest.mark.parametrize("bits", [8, 10])
def test_a_picture_holds_the_signal_and_scenes_and_bars_are_put_into_its_range(tmp_path, bits):
    panel, step = limited(panel__bits=bits), 1 << bits - 8
    Image.new("RGB", (64, 64), (16, 128, 235)).save(tmp_path / "a.png")
    picture = next(open_source(str(tmp_path / "a.png"), panel).frames) / step
    assert (picture[0, 48].tolist(), picture[0, 0].tolist()) == ([16, 128, 235], [16] * 3)
    for scene, code in (("grey-0", 16), ("grey-255", 235)):
        assert set(next(open_source(scene, panel).frames).flat) == {code * step}


def test_a_video_file_arrives_as_a_player_would_send_it(tmp_path):
    encode(tmp_path / "a.mkv", [yuv(luma) for luma in (16, 100, 235)], "ffv1")
    frames = open_source(str(tmp_path / "a.mkv"), limited()).frames
    assert [frame[32, 48].tolist() for frame in frames] == [[luma] * 3 for luma in (16, 100, 235)]
