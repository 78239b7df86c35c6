"""The CRC stage against zlib, with regions that begin and end in any lane."""

import zlib

import numpy as np
import pytest

from support.panels import panel_of
from support.simulate import collector, simulate
from support.stages import pulse, send_video, wait
from zonelight.rtl.protect.crc import Crc

HEIGHT = 4


@pytest.mark.parametrize(("lanes", "bits"), [(1, 10), (2, 8), (4, 10), (8, 8)])
def test_overlapping_regions_have_the_crcs_of_zlib_with_the_shortest_gaps(lanes, bits):
    width, rng = max(3 * lanes, 8), np.random.default_rng(lanes)
    keys = {"video__pixels_per_clock": lanes, "panel__bits": bits}
    panel = panel_of(width, HEIGHT, 1, 1, protect__regions=[[0, 0, 1, 1]] * 2, **keys)
    dut, verdicts = Crc(panel), []
    # The most padding, the whole picture, one pixel in its last place, and nothing.
    edges = [(lanes - 1, 2 * lanes + 1, 0, HEIGHT), (0, width, 0, HEIGHT)]
    edges += [(width - 1, width, HEIGHT - 1, HEIGHT + 3), (3, 3, 0, 2)]
    for _ in range(12):
        edges.append(
            [int(it) for n in (width, HEIGHT) for it in np.sort(rng.choice(n + 1, 2, False))]
        )

    async def bench(ctx):
        for regions in zip(edges[::2], edges[1::2], strict=True):
            for port, (left, right, top, bottom) in zip(dut.regions, regions, strict=True):
                place = {"left": left, "right": right, "top": top, "bottom": bottom}
                ctx.set(port, place | {"on": left < right})
            await pulse(ctx, dut.start)
            await wait(ctx, 12)
            frame = rng.integers(1 << bits, size=(HEIGHT, width, 3))
            await send_video(ctx, dut.i, panel, frame)
            await wait(ctx, dut.tail)
            codes = frame.astype("<u2" if bits > 8 else "u1")
            expected = [zlib.crc32(codes[c:d, a:b].tobytes()) for a, b, c, d in regions]
            assert [ctx.get(dut.control.value_0), ctx.get(dut.control.value_1)] == expected

    simulate(dut, bench, background=[collector(dut.o, verdicts)])
    assert len(verdicts) == len(edges) // 2
