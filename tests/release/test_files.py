"""Each release's panel files, CSV files and dumps open whole."""

import zipfile
from pathlib import Path

import numpy as np
import pytest

import zonelight
from support import release
from support.release import FOLDER, KEYS, RELEASES, cases, panel_of, plain, stored
from zonelight.cli import main

HARDWARE = ("panel", "video", "backlight", "calibration", "driver", "tcon", "host", "lvds")
"""A file that leaves out their keys still describes a device. Other defaults may be tuned."""


@pytest.mark.parametrize("commit", RELEASES)
def test_every_key_takes_the_values_that_it_took(commit):
    for name, released in stored(commit, "keys").items():
        _, key = KEYS[name]
        limits = released["limits"]
        assert [plain(key.kind.parse(value, Path())) for value in limits] == limits, name
        if name.partition(".")[0] in HARDWARE:
            assert plain(key.default) == released["default"], name


@pytest.mark.parametrize("commit", RELEASES)
def test_the_stored_files_use_every_key_that_names_a_file(commit):
    named = {name for name, key in stored(commit, "keys").items() if not key["limits"]}
    assert named
    assert named <= {key for values in stored(commit, "panels").values() for key in values}


@pytest.mark.parametrize(("commit", "name"), cases("panels"))
def test_presets_and_files_load_with_the_same_values(commit, name):
    values = stored(commit, "panels")[name]
    assert release.values_of(panel_of(name), values) == values


@pytest.mark.parametrize("commit", RELEASES)
def test_csv_files_give_the_same_tables(commit):
    _, registers = release.exported("parallel: panels/tables.toml")
    found = {
        name: release.checksum(registers[name].member.values) for name in stored(commit, "tables")
    }
    assert found == stored(commit, "tables")


@pytest.mark.parametrize("name", [f"panels/{it}.toml" for it in ("tables", "edge", "hdr")])
def test_the_model_dims_with_them(name):
    panel = panel_of(name)
    model, picture = zonelight.Model(panel), np.zeros((panel.lcd.height, panel.lcd.width, 3), int)
    picture[:16, :16] = panel.max_code
    *_, shown = (model.step(picture) for _ in range(4))
    assert shown.duty[0, 0] > 2 * shown.duty[-1, -1]


@pytest.mark.parametrize(("commit", "name"), cases("dumps"))
def test_a_dump_keeps_its_format_and_its_arrays(commit, name, tmp_path):
    paths = FOLDER / commit / f"{name}.npz", tmp_path / "today.npz"
    assert main(release.dump_command(stored(commit, "dumps")[name], paths[1])) == 0
    with np.load(paths[0]) as before, np.load(paths[1]) as now:
        assert set(before) >= {"input", "pixels", "duty"}
        for array in before:
            fixed = slice(array.startswith("led_"), None)  # the LEDs may be updated more often
            assert now[array].shape[fixed] == before[array].shape[fixed], array
            assert now[array].dtype == before[array].dtype, array
    with zipfile.ZipFile(paths[0]) as before, zipfile.ZipFile(paths[1]) as now:
        assert now.comment == before.comment
