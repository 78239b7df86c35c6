"""Rebuilds the ECP5's carry chains so that they take fewer LUTs.

A chain consists of CCU2C cells, each with two halves of one LUT and one adder bit. nextpnr adds a
whole cell before every chain to feed in the carry, even a constant one, and another after it to
bring out the carry, even if nothing reads it. nextpnr adds neither if the chain's ends are
unconnected. This pass therefore leaves the ends open, and feeds in or brings out the carry only
where needed, using half a cell that is often idle anyway.

Yosys also uses only two of the four inputs of each half. A multiplexer or a mask just before the
adder often fits into the other two, which saves its LUT.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import permutations, product
from typing import Any, NamedTuple

from ...netlist.netlist import JsonCell, JsonModule, readers_of, unused_bits

OPEN = ["x"]
"""The connection that nextpnr treats as no net. No result may depend on an open carry input."""

_Bit = int | str
"""A net of the netlist, or the constant "0" or "1"."""


class _Logic(NamedTuple):
    """A Boolean function of some nets. `value` evaluates it, given the level of each net."""

    nets: frozenset[int]
    value: Callable[[Mapping[int, int]], int]


class _Half(NamedTuple):
    """One bit of a chain.

    Where `propagate` is 1, the carry out equals the carry in, and the sum is the inverse of the
    carry in. Otherwise the carry out is `generate`, and the sum is the carry in. `sum_net` is None
    if nothing reads the sum.
    """

    propagate: _Logic
    generate: _Logic
    sum_net: int | None = None


def rebuild_carry_chains(top: JsonModule) -> None:
    """Rebuild every plain chain of `top` in place."""
    cells, readers, new_nets = top["cells"], readers_of(top), unused_bits(top)
    # These LUTs drive only adders, so they can be removed if the adders absorb their logic.
    feeders = {
        cell["connections"]["Z"][0]: name
        for name, cell in cells.items()
        if cell["type"] == "LUT4"
        and all(it and cells[it]["type"] == "CCU2C" for it in readers[cell["connections"]["Z"][0]])
    }
    operand_logic = {net: _lut_logic(cells[name]) for net, name in feeders.items()}

    for names in list(_chains(cells, readers)):
        chain = [cells.pop(name) for name in names]
        halves = [_half(cell, n, readers, operand_logic) for cell in chain for n in "01"]
        (carry_in,), (carry_out,) = chain[0]["connections"]["CIN"], chain[-1]["connections"]["COUT"]
        # An extra half that never propagates outputs its carry in as its sum.
        if readers[carry_out]:
            halves.append(_Half(_wire("0"), _wire("0"), carry_out))
        while len(halves) > 1 and halves[-1].sum_net is None:
            halves.pop()

        # With an odd number of halves, the spare half generates the carry in at no cost.
        first = _without_carry_input(halves[0], carry_in) if len(halves) % 2 == 0 else None
        if first is None:
            halves.insert(0, _Half(_wire("0"), _wire(carry_in)))
        else:  # No half is spare, so the first gives only its carry, and a LUT its sum.
            if halves[0].sum_net is not None:
                cells[f"{names[0]}-total"] = _lut(first[1], halves[0].sum_net)
            halves[0] = first[0]
        halves += [_Half(_wire("0"), _wire("0"))] * (len(halves) % 2)

        carries = [OPEN, *([next(new_nets)] for _ in halves[2::2]), OPEN]
        for n, pair in enumerate(zip(halves[::2], halves[1::2], strict=True)):
            name = names[n] if n < len(names) else f"{names[-1]}-{n}"
            cells[name] = _cell(chain[0], pair, carries[n : n + 2], new_nets)

    readers = readers_of(top)
    for name in [name for net, name in feeders.items() if not readers[net]]:
        del cells[name]


def _chains(cells: dict[str, Any], readers: dict[int, list[Any]]) -> Iterator[list[str]]:
    """The names of the cells of each plain chain, in which no inner carry is read or gated."""
    adders = {name: cell["connections"] for name, cell in cells.items() if cell["type"] == "CCU2C"}
    carries = {pins["COUT"][0] for pins in adders.values()}
    following = {pins["CIN"][0]: name for name, pins in adders.items()}
    for name in [name for name, pins in adders.items() if pins["CIN"][0] not in carries]:
        names = [name]
        while (carry := adders[names[-1]]["COUT"][0]) in following:
            names.append(following[carry])
        tapped = any(len(readers[adders[it]["COUT"][0]]) > 1 for it in names[:-1])
        gated = any(cells[it]["parameters"][f"INJECT1_{n}"] != "NO" for it in names for n in "01")
        if not tapped and not gated:
            yield names


def _wire(bit: _Bit) -> _Logic:
    """The function that is just one net or constant."""
    if isinstance(bit, str):
        return _Logic(frozenset(), lambda values: int(bit == "1"))
    return _Logic(frozenset([bit]), lambda values: values[bit])


def _lookup(entries: int, inputs: list[_Logic]) -> _Logic:
    """A look-up table: bit n of `entries`, where `inputs` are the bits of n from the lowest."""
    return _Logic(
        frozenset(net for it in inputs for net in it.nets),
        lambda values: entries >> sum(it.value(values) << n for n, it in enumerate(inputs)) & 1,
    )


def _lut_logic(lut: JsonCell) -> _Logic:
    inputs = [_wire(lut["connections"][pin][0]) for pin in "ABCD"]
    return _lookup(int(lut["parameters"]["INIT"], 2), inputs)


def _half(
    cell: JsonCell, n: str, readers: dict[int, list[Any]], operand_logic: dict[int, _Logic]
) -> _Half:
    """Half `n` of a cell, with the logic that drives its operands absorbed where it fits."""
    entries, (sum_net,) = int(cell["parameters"][f"INIT{n}"], 2), cell["connections"][f"S{n}"]
    a, b, *modes = (cell["connections"][pin + n][0] for pin in "ABCD")
    for operands in product(*([operand_logic.get(bit, _wire(bit)), _wire(bit)] for bit in (a, b))):
        propagate = _lookup(entries, [*operands, *map(_wire, modes)])
        half = _Half(
            propagate, _lookup(entries, list(operands)), sum_net if readers[sum_net] else None
        )
        if _fit(half):
            break
    return half


def _without_carry_input(half: _Half, carry_in: _Bit) -> tuple[_Half, _Logic] | None:
    """Fold `carry_in` into the first half's LUT, or return None if the result does not fit.

    Returns a half that gives the same carry out, and the logic of the sum for a separate LUT.
    """
    propagate, carry = half.propagate, _wire(carry_in)
    standalone = _Half(_wire("0"), _lookup(0b11100100, [propagate, half.generate, carry]))
    return (standalone, _lookup(0b0110, [propagate, carry])) if _fit(standalone) else None


def _fit(half: _Half) -> tuple[tuple[_Bit, ...], int] | None:
    """Assign a half's nets to the pins A to D. Returns the pins and the LUT's table, or None.

    The hardware also reads the generated carry from the table's first four entries, addressed by A
    and B alone. Nothing may depend on an unused A or B, because the router may swap those pins. An
    unused C or D is tied high.
    """
    nets = sorted(half.propagate.nets | half.generate.nets)
    if len(nets) > 4:
        return None
    cases = [dict(zip(nets, bits, strict=True)) for bits in product((0, 1), repeat=len(nets))]
    truth_table = [(case, half.propagate.value(case), half.generate.value(case)) for case in cases]
    sources: list[_Bit] = [*nets, *["1"] * (4 - len(nets))]
    for pins in permutations(sources):
        entries, idle = set[tuple[int, int]](), sum(1 << n for n in (0, 1) if pins[n] == "1")
        for (case, propagate, generate), low in product(truth_table, range(4)):
            index = sum(_wire(pin).value(case) << n for n, pin in enumerate(pins)) & ~(low & idle)
            entries |= {(index, 1)} if propagate else {(index, 0), (index & 3, generate)}
        # The assignment works if no entry of the table has to be both 0 and 1.
        if len(entries) == len(dict(entries)):
            return pins, sum(value << index for index, value in entries)
    return None


def _lut(logic: _Logic, output: int) -> JsonCell:
    """A LUT4 cell that computes `logic` on the net `output`."""
    nets = sorted(logic.nets)
    cases = ({net: index >> n & 1 for n, net in enumerate(nets)} for index in reversed(range(16)))
    pins = [*nets, *["0"] * (4 - len(nets)), output]
    return {
        "type": "LUT4",
        "parameters": {"INIT": "".join(str(logic.value(case)) for case in cases)},
        "attributes": {},
        "port_directions": dict.fromkeys("ABCD", "input") | {"Z": "output"},
        "connections": {pin: [bit] for pin, bit in zip("ABCDZ", pins, strict=True)},
    }


def _cell(
    template: JsonCell, halves: tuple[_Half, ...], carries: list[Any], new_nets: Iterator[int]
) -> JsonCell:
    """A CCU2C cell for two halves. `carries` holds its carry input and its carry output."""
    parameters, pins = (
        dict(template["parameters"]),
        dict(zip(("CIN", "COUT"), carries, strict=True)),
    )
    for n, half in enumerate(halves):
        fit = _fit(half)
        assert fit, "a half with plain operands fits as it did before"
        parameters[f"INIT{n}"] = f"{fit[1]:016b}"
        pins |= {f"{pin}{n}": [bit] for pin, bit in zip("ABCD", fit[0], strict=True)}
        pins[f"S{n}"] = [next(new_nets) if half.sum_net is None else half.sum_net]
    return template | {"parameters": parameters, "connections": pins}
