"""Rebuilt chains still add and compare, whatever comes in at their open ends."""

import json

import numpy as np
import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from zonelight.boards.families import ECP5
from zonelight.boards.families.ecp5.carry_chains import OPEN, rebuild_carry_chains
from zonelight.toolchain.tools import run_yowasp
from zonelight.toolchain.verilog import to_verilog

RESULTS = {
    "even_sum": (8, lambda a, b: a + b),
    "odd_sum": (9, lambda a, b: (a ^ 0x155) + b),
    "even_difference": (10, lambda a, b: a - b),
    "halved_difference": (9, lambda a, b: (b - a) >> 1),
    "next": (10, lambda a, b: a + 1),
    "even_less": (1, lambda a, b: a < (b ^ 0x3C3)),
    "at_least": (1, lambda a, b: (a >> 1) >= (b >> 2)),
    "signed_at_most": (1, lambda a, b: (a ^ 0x3C3) - 512 <= (b >> 1)),
    "chosen_sum": (10, lambda a, b: (a ^ (b >> 1 & a >> 2)) + (b >> 3)),
    "masked_difference": (10, lambda a, b: (a >> 2) - (b & a >> 1)),
    "odd_more": (1, lambda a, b: (a >> 1) > (b >> 1)),
}


class Sums(wiring.Component):
    def __init__(self):
        outputs = {name: Out(bits) for name, (bits, _) in RESULTS.items()}
        super().__init__({"a": In(10), "b": In(10), **outputs})

    def elaborate(self, platform):
        m = Module()
        m.d.comb += [getattr(self, name).eq(f(self.a, self.b)) for name, (_, f) in RESULTS.items()]
        return m


@pytest.fixture(scope="module")
def rebuilt(tmp_path_factory):
    folder = tmp_path_factory.mktemp("netlist")
    (folder / "top.v").write_text(to_verilog(Sums(), "top"))
    run_yowasp("yosys", ["-q", "-p", f"read_verilog top.v; {ECP5.script('top')}"], folder)
    top = json.loads((folder / "netlist.json").read_text())["modules"]["top"]
    rebuild_carry_chains(top)
    return top


def evaluated(top, values):
    """Every bit of a netlist of LUT4 and CCU2C cells, as Lattice's library describes those."""

    def table(cell, name, pins):
        index = sum(values[cell["connections"][pin][0]] << n for n, pin in enumerate(pins))
        return int(cell["parameters"][name], 2) >> index & 1

    waiting = list(top["cells"].values())
    while waiting:
        cell = waiting.pop(0)
        pins, directions = cell["connections"], cell["port_directions"]
        if any(pins[pin][0] not in values for pin in pins if directions[pin] == "input"):
            waiting.append(cell)
        elif cell["type"] == "LUT4":
            values[pins["Z"][0]] = table(cell, "INIT", "ABCD")
        else:
            carry = values[pins["CIN"][0]]
            for n in "01":
                passes = table(cell, f"INIT{n}", [pin + n for pin in "ABCD"])
                values[pins[f"S{n}"][0]] = passes ^ carry
                carry = np.where(passes, carry, table(cell, f"INIT{n}", ["A" + n, "B" + n]))
            values.setdefault(pins["COUT"][0], carry)
    return values


def test_the_results_are_right_with_anything_on_the_open_carries(rebuilt):
    rng, ports = np.random.default_rng(1), rebuilt["ports"]
    a, b = rng.integers(1024, size=(2, 4000))
    b[:1000] = (a[:1000] ^ 0x3C3) ^ rng.integers(4, size=1000)
    b[1000:2000] = a[1000:2000] ^ rng.integers(4, size=1000)
    values = {"0": 0 * a, "1": 0 * a + 1, "x": rng.integers(2, size=len(a))}
    for name, number in (("a", a), ("b", b)):
        values |= {bit: number >> n & 1 for n, bit in enumerate(ports[name]["bits"])}
    values = evaluated(rebuilt, values)
    for name, (bits, result) in RESULTS.items():
        found = sum(values[bit] << n for n, bit in enumerate(ports[name]["bits"]))
        assert np.array_equal(found, result(a, b) % (1 << bits)), name


def test_both_ends_of_every_chain_are_open(rebuilt):
    adders = [cell["connections"] for cell in rebuilt["cells"].values() if cell["type"] == "CCU2C"]
    ins, outs = ([pins[end] for pins in adders] for end in ("CIN", "COUT"))
    assert ins.count(OPEN) == outs.count(OPEN) >= len(RESULTS)
    assert sorted(map(str, ins)) == sorted(map(str, outs))
