import numpy as np
import pytest

from support.halo import black, counts_of, dots, halo_panel
from zonelight.golden_model.halo.halo import Halo
from zonelight.golden_model.halo.search import NeighbourSearch
from zonelight.spec.errors import InputError
from zonelight.spec.formats import DUTY, STOPS, STOPS_BIAS
from zonelight.spec.grid import Cuts
from zonelight.spec.halo.halo import Ruler
from zonelight.spec.halo.maps import Direction, region_maps

ASKED = 20000
FULL, PILOT = 65535, 257
WIDE = {"size": (90, 130), "zones": (9, 13), "fade_frames": 1}


def search(panel, frame):
    counts = counts_of(panel, frame)
    return NeighbourSearch(panel, Halo(panel).config, counts.middle, counts.bright)


def step(halo, panel, frame):
    """The duties that follow `frame`, when the decider asks for ASKED everywhere."""
    halo.measure(frame, counts_of(panel, frame))
    return halo.apply(np.full((panel.backlight.rows, panel.backlight.columns, 1), ASKED))[..., 0]


def luminance(halo):
    floor = halo.floor()
    return np.where(floor, 2 ** (STOPS.decode(floor) - STOPS_BIAS), 0)


def coefficients(panel, frame):
    """Each pixel's `k`, from the floor. `halo.floor` must be 1."""
    halo = Halo(panel)
    step(halo, panel, frame)
    return (luminance(halo) / panel.leak) ** (1 / panel.lcd.gamma)


def sheet(tmp_path, rows):
    path = tmp_path / "table.csv"
    path.write_text("\n".join(",".join(map(str, row)) for row in rows))
    return str(path)


def test_black_is_bilevel_a_white_box_is_lit_and_half_grey_is_neither():
    panel = halo_panel("nearest", fade_frames=1)
    frame, halo = black(panel), Halo(panel)
    frame[2:6, 12:16] = 255
    step(halo, panel, frame)
    assert halo.white_on_black
    frame[:5, 20:30], frame[9, 29] = 128, 255
    found = search(panel, frame)
    assert found.bilevel[0, :3].tolist() == [True, True, False]
    assert found.lit[0, :3].tolist() == [False, True, False]
    assert (step(halo, panel, frame) == ASKED).all()
    assert not halo.white_on_black
    assert halo.floor() is None


@pytest.mark.parametrize(("size", "tenth"), [((50, 60), 10), ((1080, 1920), 6912)])
def test_a_tenth_of_middle_pixels_is_bilevel_and_one_more_is_not(size, tenth):
    panel = halo_panel("nearest", size)
    middle = np.zeros((5, 6), int)
    middle[0, :2] = tenth, tenth + 1
    found = NeighbourSearch(panel, Halo(panel).config, middle, bright=middle)
    assert found.bilevel[0, :2].tolist() == [True, False]


def test_a_lit_zone_is_full_its_neighbours_are_off_and_the_rim_has_a_pilot():
    panel = halo_panel("nearest", **WIDE)
    duty = step(Halo(panel), panel, dots(panel, (4, 6)))
    # The default spread leaks 1.6% at an offset of (1, 2) and 0.9% at (2, 2).
    assert duty[4:, 6:11].tolist() == [
        [FULL, 0, 0, PILOT, 0],
        [0, 0, 0, PILOT, 0],
        [0, 0, PILOT, PILOT, 0],
        [PILOT, PILOT, PILOT, PILOT, 0],
        [0, 0, 0, 0, 0],
    ]
    assert np.array_equal(duty, duty[::-1, ::-1])


def test_the_leak_of_all_lit_zones_is_summed(tmp_path):
    leak = sheet(tmp_path, [[1, 0, 0], [0, 0, 0], [0, 0, 0]])
    panel = halo_panel("nearest", reach=2, leak=leak, **WIDE)
    halo = Halo(panel)
    halo.config["leak"][2] = 400  # 0.6%, two zones to the side
    assert step(halo, panel, dots(panel, (4, 4)))[4, 4:8].tolist() == [FULL, 0, PILOT, 0]
    assert step(halo, panel, dots(panel, (4, 4), (4, 8)))[4, 6] == 0


def test_the_pilot_never_exceeds_a_hundredth():
    panel = halo_panel("nearest", **WIDE)
    halo = Halo(panel)
    halo.config["pilot"] = 1023
    assert step(halo, panel, dots(panel, (4, 6)))[4, 9] == 655 < DUTY.one / 100


def test_the_floor_is_flat_for_two_zones_fades_in_the_third_and_spares_the_lit_one():
    panel = halo_panel("nearest", floor=1, **WIDE)
    k = coefficients(panel, dots(panel, (4, 6)))
    fading = [0.95, 0.85, 0.75, 0.65, 0.55, 0.45, 0.35, 0.25, 0.15, 0.05]
    assert k[45, 60:110] == pytest.approx([0] * 10 + [1] * 20 + fading + [0] * 10, abs=0.01)
    assert k[75, 95] == pytest.approx(0.45**2, abs=0.01)
    assert k == pytest.approx(k[::-1, ::-1], abs=0.01)


def test_a_users_tiles_are_mirrored_and_their_ties_apply_between_lit_zones(tmp_path):
    corners = [[1, 0.8, 0.2, 0], [0.6, 0.4, 0.1, 0], [0.2, 0.2, 0, 0], [0, 0, 0, 0]]
    panel = halo_panel("nearest", floor=1, tiles=sheet(tmp_path, corners), **WIDE)
    k = coefficients(panel, dots(panel, (4, 6)))
    centres = k.reshape(9, 10, 13, 10).mean(axis=(1, 3))
    assert centres[4, 3:10] == pytest.approx([0.1, 0.5, 0.9, 0, 0.9, 0.5, 0.1], abs=0.01)
    assert centres[1:8, 6] == pytest.approx([0.1, 0.4, 0.8, 0, 0.8, 0.4, 0.1], abs=0.01)

    pair = dots(panel, (4, 3), (4, 9))
    assert np.argwhere(search(panel, pair).tied)[:, 1].tolist() == [6] * 7
    assert coefficients(panel, pair)[45, 65] == pytest.approx(0.2, abs=0.01)
    keys = {"tiles": panel.halo.tiles.path, "ties": tmp_path / "ties.csv"}
    keys["ties"].write_text("0.7,0.7,0.7,0.7\n" * 4)
    panel = halo_panel("nearest", floor=1, **keys, **WIDE)
    assert coefficients(panel, pair)[45, 65] == pytest.approx(0.7, abs=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_the_floor_has_no_step_at_any_zone_border(seed):
    panel = halo_panel("nearest", floor=1, fill_lit=True, **WIDE)
    lit = np.random.default_rng(seed).integers((9, 13), size=(3, 2))
    k = coefficients(panel, dots(panel, *lit))
    assert k.max() == pytest.approx(1, abs=0.001)
    assert max(np.abs(np.diff(k, axis=axis)).max() for axis in (0, 1)) < 0.11  # 10 pixels a zone


@pytest.mark.parametrize("cuts", [Cuts(1080, 16), Cuts(8191, 511), Cuts(8192, 1), Cuts(4, 1)])
def test_the_ruler_puts_every_pixel_in_its_own_zone(cuts):
    ruler = Ruler(cuts)
    centres = (2 * np.arange(cuts.pixels) + 1) * ruler.half_pixel
    assert np.array_equal(centres >> ruler.fraction_bits, cuts.index)


def test_regions_hold_the_floor_still_and_leave_k_alone(tmp_path):
    regions = [[0, 1, 1, 2, 2, 2, 2, 2, 2, 2, 1, 0, 0]] * 9
    panel = halo_panel("regions", map=sheet(tmp_path, regions), floor=1, **WIDE)
    k = coefficients(panel, dots(panel, (4, 3)))
    assert np.array_equal(k, coefficients(panel, dots(panel, (0, 9), (8, 5))))
    centres = [0, 0.25, 0.75] + [1] * 7 + [0.5, 0, 0]
    assert k[0].reshape(13, 10).mean(axis=1) == pytest.approx(centres, abs=0.01)

    halo = Halo(panel)
    duty = step(halo, panel, dots(panel, (4, 3)))
    assert duty[4].tolist() == [0, 0, 0, FULL, 0, 0] + [PILOT] * 5 + [0, 0]
    assert (step(halo, panel, dots(panel, (4, 3), (4, 2))) == ASKED).all()


@pytest.mark.parametrize(("region", "white_on_black"), [(2, True), (1, False), (0, False)])
def test_a_map_may_be_one_region_throughout(tmp_path, region, white_on_black):
    panel = halo_panel("regions", map=sheet(tmp_path, [[region] * 6] * 5))
    halo = Halo(panel)
    step(halo, panel, dots(panel, (0, 0)))
    assert halo.white_on_black == white_on_black


def test_the_built_in_maps_are_a_centre_and_two_bands():
    still, vertical, horizontal = region_maps(halo_panel("motion", (72, 72), (18, 18)))
    across = [0, 1, 1] + [2] * 12 + [1, 1, 0]
    assert still[9].tolist() == still[:, 9].tolist() == across
    assert vertical.tolist() == [across] * 18
    assert horizontal.T.tolist() == [[0] * 10 + [1, 1] + [2] * 6] * 18


@pytest.mark.parametrize(
    ("move", "direction"),
    [
        ((-1, 0), Direction.VERTICAL),
        ((5, 0), Direction.VERTICAL),
        ((0, -1), Direction.HORIZONTAL),
        ((0, 7), Direction.HORIZONTAL),
        ((2, 2), Direction.STILL),
        ((0, 0), Direction.STILL),
    ],
)
def test_the_detector_needs_three_moving_frames_and_outlasts_a_pause(move, direction):
    panel = halo_panel("motion", still_frames=5, **WIDE)
    halo, box, seen = Halo(panel), black(panel), []
    box[32:48, 32:48, 2] = 255
    for n in (0, 1, 1, 2, 2, 3, 3, 3, 3, 3, 3):  # film repeats its frames
        step(halo, panel, np.roll(box, np.multiply(move, n), (0, 1)))
        seen.append(halo.direction)
    assert seen == [Direction.STILL] * 5 + [direction] * 5 + [Direction.STILL]


def test_a_blinking_title_is_no_motion():
    panel = halo_panel("motion", motion_frames=1, **WIDE)
    halo, title = Halo(panel), black(panel)
    title[40:48, 20:110] = 255
    for frame in (title, black(panel), title):
        step(halo, panel, frame)
        assert halo.direction == Direction.STILL


def test_duties_and_floor_fade_in_and_out_but_a_picture_is_lit_at_once():
    panel = halo_panel("nearest", fade_frames=4, floor=1)
    halo, title = Halo(panel), dots(panel, (2, 2))
    spoilt = title.copy()
    spoilt[:10, :10] = 128
    beside, grey, floors = [], [], []
    for frame in [title] * 4 + [spoilt] * 3:
        duty = step(halo, panel, frame)
        beside.append(duty[2, 3])
        grey.append(duty[0, 0])
        floors.append((luminance(halo)[25, 35] / panel.leak) ** (1 / 2.2))
    assert beside == [15000, 10000, 5000, 0, 5000, 10000, 15000]
    assert floors == pytest.approx([0.25, 0.5, 0.75, 1, 0.75, 0.5, 0.25], abs=0.01)
    assert grey[3:] == [PILOT, ASKED, ASKED, ASKED]


@pytest.mark.parametrize(
    ("key", "rows", "message"),
    [
        ("map", [[2] * 6] * 4, "4 rows of 6 numbers; expected 5 rows of 6"),
        ("vertical_map", [[2] * 6] * 4 + [[2, 3, 2, 2, 2, 2]], "line 5, column 2: 3 is no region"),
        ("horizontal_map", [[2, 2, "", 2, 2, 2]] * 5, "line 1, column 3: the cell is empty"),
        ("leak", [[1, 0.2, 0]] * 2, "expected 2 rows of 2: .* halo.reach = 1"),
        ("leak", [[1, 0.2], [-0.1, 0]], "line 2, column 1: -0.1 is out of range"),
        ("leak", [[1, 0.2], [0.4, 0.3]], "line 2, column 2: 0.3 is more than the cell above"),
        ("ties", [[0.5, 0.6], [0, 0]], "line 1, column 2: 0.6 is more than the cell to its left"),
        ("tiles", [[1, 0.1], [0, 0]], "line 1, column 2: 0.1 is at the end of the reach"),
    ],
)
def test_a_bad_table_is_refused_by_its_cell(tmp_path, key, rows, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        Halo(halo_panel("motion", reach=1, **{key: sheet(tmp_path, rows)}))


def test_an_edge_lit_panel_is_refused():
    with pytest.raises(InputError, match=r"halo\.mode: needs a direct-lit backlight"):
        Halo(halo_panel("nearest", zones=(2, 6), backlight__layout="top-bottom"))
