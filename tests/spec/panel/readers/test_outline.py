"""The outline and the grid of absent LEDs, as drawing programs and people save them."""

import numpy as np
import pytest
from PIL import Image, ImageOps

from support.panels import panel_of
from support.shaped import oval
from zonelight import InputError, Model
from zonelight.host.design import register_map
from zonelight.spec.places import led_places, visible

OVAL = oval(64, 96) < 0.9
"""Its first and last lines are wholly hidden."""


def grey(flags):
    return Image.fromarray(flags * np.uint8(255))


def coloured(inside, outside):
    return Image.fromarray(np.where(OVAL[..., None], inside, outside).astype(np.uint8))


def outlined(tmp_path, picture, name="outline.png", **options):
    picture.save(tmp_path / name, **options)
    return panel_of(panel__outline=tmp_path / name)


def lacking(tmp_path, text, **keys):
    (tmp_path / "absent.csv").write_text(text, encoding="utf-8")
    return panel_of(backlight__absent=tmp_path / "absent.csv", **keys)


def paletted(*colours):
    picture = Image.fromarray((~OVAL).astype(np.uint8))
    picture.putpalette(colours)
    return picture


def turned():
    exif = Image.Exif()
    exif[0x0112] = 6
    return grey(OVAL).rotate(90, expand=True), "a.png", {"exif": exif}


@pytest.mark.parametrize(
    ("picture", "name", "options"),
    [
        (Image.fromarray(OVAL), "a.png", {}),
        (Image.fromarray(OVAL), "a.bmp", {}),
        (Image.fromarray(OVAL), "a.tif", {"compression": "group4"}),
        (grey(OVAL), "a.gif", {}),
        (grey(OVAL), "a.pgm", {}),
        (grey(OVAL), "a.jpg", {"quality": 50}),
        (grey(OVAL).convert("CMYK"), "a.jpg", {}),
        (grey(OVAL), "a.webp", {}),
        (Image.fromarray(np.where(OVAL, 60000, 3000).astype(np.uint16)), "a.png", {}),
        (Image.fromarray(OVAL.astype(np.float32)), "a.tif", {}),
        (coloured([250, 245, 235], [20, 20, 40]), "a.png", {}),
        (coloured([255, 255, 255, 255], [255, 255, 255, 0]), "a.png", {}),
        (coloured([255, 255], [255, 0]), "a.png", {}),
        (paletted(255, 255, 255, 0, 0, 0), "a.png", {}),
        (paletted(*[255] * 6), "a.png", {"transparency": 1}),
        turned(),
    ],
)
def test_any_kind_of_picture_gives_the_same_outline(tmp_path, picture, name, options):
    assert np.array_equal(visible(outlined(tmp_path, picture, name, **options)), OVAL)


def test_noise_on_a_smooth_edge_that_grazes_a_line_does_not_break_its_run(tmp_path):
    levels = np.full((64, 96), 255, np.uint8)
    levels[0] = np.random.default_rng(0).integers(110, 146, 96)
    levels[0, :2], levels[0, 2], levels[0, -1] = 0, 140, 140
    seen = visible(outlined(tmp_path, Image.fromarray(levels)))
    assert np.flatnonzero(~seen).tolist() == [0, 1]


def two_dials():
    flags = np.zeros((64, 96), bool)
    flags[10:50, 5:40] = flags[12:50, 60:90] = True
    return grey(flags)


@pytest.mark.parametrize(
    ("picture", "message"),
    [
        (grey(OVAL).resize((48, 32)), "outline.png has 48 x 32 pixels, but the panel has 96 x 64"),
        (two_dials(), "y = 12 has more than one visible run, with a gap from x = 40 to 59; paint"),
        (ImageOps.invert(grey(OVAL)), "if black marks the visible area, invert the picture"),
        (Image.fromarray(OVAL.astype(np.uint8)), "nothing is visible, .* is 0.4% of white"),
        (coloured([0, 0, 0, 255], [255, 255, 255, 0]), "nothing is visible"),
    ],
)
def test_a_wrong_outline_is_refused(tmp_path, picture, message):
    with pytest.raises(InputError, match=message):
        outlined(tmp_path, picture)


def test_a_file_that_is_no_whole_picture_is_refused(tmp_path):
    grey(OVAL).save(path := tmp_path / "outline.png")
    for content, message in (
        (path.read_bytes()[:100], "is a damaged picture"),
        (b"<svg/>", "is not a picture of a known format"),
    ):
        path.write_bytes(content)
        with pytest.raises(InputError, match=f"outline.png: {message}.*panel.outline"):
            panel_of(panel__outline=path)


def test_places_follow_the_stagger_and_the_grid_of_absent_leds(tmp_path):
    text = "Board 2\n1;0;0\n0;0;1\n"
    places = led_places(lacking(tmp_path, text, columns=3, rows=2, backlight__stagger=0.5))
    assert places.x.tolist() == [[0.25, 1.25, 2.25], [0.75, 1.75, 2.75]]
    assert places.y[:, 0].tolist() == [0.5, 1.5]
    assert places.present.tolist() == [[False, True, True], [True, True, False]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0\n0,0\n0,0\n", "hold 3 rows of 2 numbers; expected 2 rows of 3"),
        ("1,0,0\n0,0.5,0\n", "line 2, column 2: 0.5 is not allowed; write 1 where there is no LED"),
        ("1,1,1\n1,1,1\n", "leaves no LED"),
    ],
)
def test_a_wrong_grid_of_absent_leds_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        lacking(tmp_path, text, columns=3, rows=2)


def test_a_visible_area_that_no_led_reaches_is_refused_with_its_place(tmp_path):
    text, keys = "0,0,0,0,0,0,1,1,1,1,1,1\n" * 4, {"columns": 12, "rows": 4}
    with pytest.raises(
        InputError, match=r"absent: no LED reaches .* x = 7\d to 95 and y = 0 to 63"
    ):
        Model(lacking(tmp_path, text, **keys))
    grey(np.tile(np.arange(96) < 52, (64, 1))).save(outline := tmp_path / "outline.png")
    assert Model(lacking(tmp_path, text, panel__outline=outline, **keys))


def test_leds_on_a_side_edge_cannot_be_staggered():
    with pytest.raises(InputError, match="stagger: cannot move LEDs off their edge"):
        panel_of(columns=2, backlight__layout="sides", backlight__stagger=0.5)


def test_a_board_with_other_masks_has_another_fingerprint(tmp_path):
    panels = [
        panel_of(),
        outlined(tmp_path, grey(OVAL)),
        outlined(tmp_path, grey(oval(64, 96) < 0.91)),
        lacking(tmp_path, "1,0,0,0,0,0\n" + "0,0,0,0,0,0\n" * 4),
        lacking(tmp_path, "0,1,0,0,0,0\n" + "0,0,0,0,0,0\n" * 4),
    ]
    assert len({register_map(panel).identity["fingerprint_3"] for panel in panels}) == len(panels)
