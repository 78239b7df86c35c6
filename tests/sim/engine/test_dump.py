import tracemalloc

import numpy as np

from zonelight.sim.engine.dump import open_dump


def test_arrays_are_stacked_and_the_version_is_not_among_them(tmp_path):
    codes = np.arange(24, dtype=np.uint16).reshape(2, 3, 4)
    with open_dump(tmp_path / "a.npz") as append:
        for n in range(2):
            append(codes=codes[n].T, duty=np.full(2, n / 4))
    with np.load(tmp_path / "a.npz") as dump:
        assert (dump.files, dump.zip.comment) == (["codes", "duty"], b"zonelight dump, format 1")
        assert dump["codes"].dtype == np.uint16
        assert (dump["codes"] == codes.transpose(0, 2, 1)).all()
        assert dump["duty"].tolist() == [[0, 0], [0.25, 0.25]]
    assert [path.name for path in tmp_path.iterdir()] == ["a.npz"]


def test_frames_are_not_held_in_memory(tmp_path):
    tracemalloc.start()
    with open_dump(tmp_path / "a.npz") as append:
        for n in range(200):
            append(codes=np.full(100_000, n, np.uint8))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 4e6 < 20e6 < (tmp_path / "a.npz").stat().st_size
