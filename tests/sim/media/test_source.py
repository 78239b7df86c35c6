import os

import pytest
from PIL import Image

from zonelight.sim.media import open_source
from zonelight.spec.errors import InputError
from zonelight.spec.panel import load_panel

PANEL = load_panel("small", {"panel.width": 40, "panel.height": 24})


def grey(level):
    return Image.new("L", (40, 24), level)


def levels(name, length=None):
    return [frame[12, 20, 0] for frame in open_source(str(name), PANEL, length).frames]


def test_a_folder_is_played_in_natural_order_without_its_stray_files(tmp_path):
    for level, name in enumerate(["frame1.png", "Frame2.PNG", "frame10.bmp", "frame10b.tif"]):
        grey(level).save(tmp_path / name)
    for stray in ("Thumbs.db", "notes.txt", ".DS_Store", "._frame1.png"):
        (tmp_path / stray).write_text("stray")
    (tmp_path / "old.png").mkdir()
    assert levels(tmp_path) == levels(tmp_path, 9) == [0, 1, 2, 3]
    assert levels(tmp_path, 2) == [0, 1]


def test_a_damaged_frame_of_a_folder_is_not_skipped(tmp_path):
    grey(1).save(tmp_path / "1.png")
    (tmp_path / "2.png").write_text("not a picture")
    with pytest.raises(InputError, match=r"2\.png: is damaged"):
        levels(tmp_path)


@pytest.mark.parametrize("name", ["a.gif", "a.png", "a.tif"])
def test_an_animation_is_a_clip(tmp_path, name):
    grey(10).save(tmp_path / name, save_all=True, append_images=[grey(20), grey(30)])
    assert levels(tmp_path / name) == [10, 20, 30]


def test_a_length_repeats_a_still_and_loops_a_scene():
    assert levels("grey-77", 3) == [77] * 3
    assert levels("flash", 50) == [0] * 8 + [255] * 16 + [0] * 24 + [255] * 2


def test_a_file_hides_a_scene_and_a_scene_hides_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grey(5).save("white", "PNG")
    (tmp_path / "black").mkdir()
    grey(6).save("black/1.png")
    assert levels("white", 1) + levels("black", 1) + levels("./black") == [5, 0, 6]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("credit", "did you mean the scene credits"),
        ("gray-12", "did you mean the scene grey-12"),
        ("light", "the scenes are night, "),
        ("grey-256", "the scenes are night, "),
        ("", "no such file"),
        ("x" * 300, "no such file"),
        (".", "holds no pictures"),
        (os.devnull, "is a device or a pipe"),
    ],
)
def test_refusals(tmp_path, monkeypatch, name, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cause):
        levels(name)
