"""LVDS in and out, against a receiver and a transmitter that are written from the tables."""

from itertools import product

import numpy as np
import pytest
from amaranth.hdl import Cat

from support.simulate import simulate
from support.video import noise, tiny_panel
from zonelight import InputError, ZonelightError
from zonelight.rtl.video.lvds import LvdsIn, LvdsOut
from zonelight.sim.devices import lvds
from zonelight.sim.devices.tfp401 import PINS, pins_of, transmit
from zonelight.spec.timing import nominal_timing
from zonelight.spec.video.lvds import LvdsFormat, input_format, output_format

LINKS = [(1, False), (2, False), (2, True)]
FORMATS = [
    LvdsFormat(bits, mapping, *links)
    for bits, mapping, links in product((6, 8, 10), ("vesa", "jeida"), LINKS)
] + [LvdsFormat(8, "vesa", 4), LvdsFormat(10, "jeida", 8)]


def panel_for(form, *settings):
    keys = f"mapping={form.mapping}", f"swap_links={form.swapped}", f"input_bits={form.bits}"
    return tiny_panel(*(f"lvds.{it}" for it in keys), *settings, lanes=form.links, bits=form.bits)


def random_raster(form, clocks=40):
    raster, rng = np.zeros(clocks, pins_of(form.links)), np.random.default_rng(1)
    for name in PINS.names:
        bits = form.bits * form.links if name in ("red", "green", "blue") else 1
        raster[name] = [int.from_bytes(rng.bytes(10)) % (1 << bits) for _ in raster]
    return raster


def sent(panel, raster):
    """The words that `LvdsOut` makes of a raster."""
    dut, words, bits = LvdsOut(panel), [], panel.output_bits

    async def bench(ctx):
        for de, hsync, vsync, *buses in raster.tolist():
            codes = [[bus >> n * bits & 2**bits - 1 for bus in buses] for n in range(panel.lanes)]
            ctx.set(dut.i, {"pixels": codes, "valid": de, "hsync": hsync, "vsync": vsync})
            await ctx.tick().repeat(dut.latency)
            assert f"{ctx.get(dut.pins.clock):07b}"[::-1] == lvds.CLOCK
            words.append([[ctx.get(lane) for lane in link] for link in dut.pins.data])

    simulate(dut, bench)
    return np.array(words)


def received(panel, words, cut=0):
    """The beats that `LvdsIn` makes, one for each word, if its words start `cut` bits early."""
    dut, beats = LvdsIn(panel), []
    lanes = np.c_[np.full(len(words), int(lvds.CLOCK[::-1], 2)), words.reshape(len(words), -1)]
    lanes = np.pad(lanes, [(1, dut.latency), (0, 0)], "edge")
    ports = [dut.pins.clock, *(lane for link in dut.pins.data for lane in link)]

    async def bench(ctx):
        for row in ((lanes[1:] << 7 | lanes[:-1]) >> 7 - cut & 127).tolist():
            ctx.set(Cat(ports), sum(word << 7 * n for n, word in enumerate(row)))
            beats.append(ctx.get(dut.o))
            await ctx.tick()

    simulate(dut, bench)
    return beats[dut.latency :]


def pixels_of(beats):
    return [list(pixel) for beat in beats if beat.valid for pixel in beat.pixels]


@pytest.mark.parametrize("form", FORMATS, ids=str)
def test_a_receiver_gets_what_was_sent(form):
    raster = random_raster(form)
    assert lvds.decode(form, sent(panel_for(form), raster)).tolist() == raster.tolist()


@pytest.mark.parametrize(
    ("mapping", "wire"),
    [
        ("vesa", ["1000001", "0000000", "1000000", "0100000"]),
        ("jeida", ["0000000", "0000000", "1001000", "0000101"]),
    ],
)
def test_a_worked_example(mapping, wire):
    """Red and green are 1, and blue is 128."""
    words = sent(panel_for(LvdsFormat(8, mapping)), np.array([(1, 0, 0, 1, 1, 128)], PINS))
    assert [f"{word:07b}"[::-1] for word in words[0, 0]] == wire


@pytest.mark.parametrize("form", FORMATS, ids=str)
def test_a_transmitter_is_understood_wherever_its_words_are_cut(form):
    panel = panel_for(form, "panel.height=4")
    frames, missing = noise(panel, 1), panel.lcd.bits - form.bits
    raster = transmit(panel, nominal_timing(panel), frames)
    for name in ("red", "green", "blue") if missing else ():
        pieces = ((raster[name] >> 8 * n + 2 & 63) << 6 * n for n in range(form.links))
        raster[name] = sum(pieces)
    words = lvds.encode(form, raster)
    words[:, :, 3:] |= 1  # the spare slots
    beats = received(panel, words, cut=FORMATS.index(form) % 7)

    wanted = frames >> missing << missing | (frames >> 6 if missing else 0)
    assert pixels_of(beats) == wanted.reshape(-1, 3).tolist()
    syncs = raster[["de", "hsync", "vsync"]].tolist()
    assert [(beat.valid, beat.hsync, beat.vsync) for beat in beats] == syncs
    assert [sum(beat.first for beat in beats), sum(beat.last for beat in beats)] == [1, 4]


@pytest.mark.parametrize(
    ("range_", "codes"), [("full", [64, 943, 1023]), ("limited", [64, 940, 1020])]
)
def test_fewer_bits_keep_black_and_white(range_, codes):
    panel = tiny_panel("lvds.input_bits=8", f"video.range={range_}", bits=10)
    raster = np.array([(0, 0, 0, 0, 0, 0), (1, 0, 0, 16, 235, 255)], PINS)
    assert pixels_of(received(panel, lvds.encode(LvdsFormat(8, "vesa"), raster))) == [codes]


def test_the_input_may_differ_from_the_output():
    keys = "mapping=jeida", "swap_links=true", "input_mapping=vesa", "input_swap_links=false"
    panel = tiny_panel(*(f"lvds.{it}" for it in keys), lanes=2, bits=6)
    assert input_format(panel) == LvdsFormat(8, "vesa", 2, False)
    assert output_format(panel) == LvdsFormat(6, "jeida", 2, True)


@pytest.mark.parametrize("setting", ["swap_links=true", "input_swap_links=true", "input_bits=10"])
def test_a_format_that_cannot_be_is_refused(setting):
    with pytest.raises(InputError, match=f"--set: lvds.{setting.partition('=')[0]}: "):
        input_format(tiny_panel(f"lvds.{setting}"))


@pytest.mark.parametrize(("lane", "complaint"), [(2, "differs between"), (3, "spare slot")])
def test_the_receiver_notices_a_wrong_slot(lane, complaint):
    form = LvdsFormat(8, "vesa", 2)
    words = lvds.encode(form, random_raster(form))
    words[5, 1, lane] ^= 1
    with pytest.raises(ZonelightError, match=f"lane {lane}, clock 5: .*{complaint}"):
        lvds.decode(form, words)
