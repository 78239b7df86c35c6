"""Rebuilding an ECP5's carry chains in fewer LUTs.

nextpnr puts a cell of two LUTs before every chain to bring a carry in, even a constant one, and
another behind it to take the carry out, even if nothing reads that. A chain whose ends are open
gets neither, so here each is given just what it needs, in the half of a cell that is often idle.

Yosys also uses only two of the four inputs of each half. A choice or a mask just before the adder
often fits into the others.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import permutations, product
from typing import Any, NamedTuple

from ...netlist.netlist import readers_of, unused_bits

OPEN = ["x"]
"""To nextpnr, a pin with no net. Nothing may depend on an open carry input."""

_Bit = int | str
"""A net of the netlist, or the constant "0" or "1"."""


class _Logic(NamedTuple):
    """A function of some nets."""

    nets: frozenset[int]
    value: Callable[[Mapping[int, int]], int]


class _Half(NamedTuple):
    """One bit of a chain. Where it `passes` the carry on, its `total` is the inverse of that.

    Elsewhere its `total` is the carry that it gets, and it `makes` its own.
    """

    passes: _Logic
    makes: _Logic
    total: int | None = None


def rebuild_carry_chains(top: dict[str, Any]) -> None:
    """Change a Yosys JSON module in place."""
    cells, readers, fresh = top["cells"], readers_of(top), unused_bits(top)
    feeders = {
        cell["connections"]["Z"][0]: name
        for name, cell in cells.items()
        if cell["type"] == "LUT4"
        and all(it and cells[it]["type"] == "CCU2C" for it in readers[cell["connections"]["Z"][0]])
    }
    inner = {net: _lut_logic(cells[name]) for net, name in feeders.items()}

    for names in list(_chains(cells, readers)):
        chain = [cells.pop(name) for name in names]
        halves = [_half(cell, n, readers, inner) for cell in chain for n in "01"]
        (carry_in,), (carry_out,) = chain[0]["connections"]["CIN"], chain[-1]["connections"]["COUT"]
        if readers[carry_out]:
            halves.append(_Half(_wire("0"), _wire("0"), carry_out))
        while len(halves) > 1 and halves[-1].total is None:
            halves.pop()

        first = _fed(halves[0], carry_in) if len(halves) % 2 == 0 else None
        if first is None:
            halves.insert(0, _Half(_wire("0"), _wire(carry_in)))
        else:  # No half is idle. The first makes only its carry, and a plain LUT its total.
            if halves[0].total is not None:
                cells[f"{names[0]}-total"] = _lut(first[1], halves[0].total)
            halves[0] = first[0]
        halves += [_Half(_wire("0"), _wire("0"))] * (len(halves) % 2)

        carries = [OPEN, *([next(fresh)] for _ in halves[2::2]), OPEN]
        for n, pair in enumerate(zip(halves[::2], halves[1::2], strict=True)):
            name = names[n] if n < len(names) else f"{names[-1]}-{n}"
            cells[name] = _cell(chain[0], pair, carries[n : n + 2], fresh)

    readers = readers_of(top)
    for name in [name for net, name in feeders.items() if not readers[net]]:
        del cells[name]


def _chains(cells: dict[str, Any], readers: dict[int, list[Any]]) -> Iterator[list[str]]:
    """The cells of each plain chain in order: no carry is read or gated along the way."""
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
    if isinstance(bit, str):
        return _Logic(frozenset(), lambda values: int(bit == "1"))
    return _Logic(frozenset([bit]), lambda values: values[bit])


def _table(entries: int, inputs: list[_Logic]) -> _Logic:
    """Bit n of `entries` where the inputs, from the lowest, make the number n."""
    return _Logic(
        frozenset(net for it in inputs for net in it.nets),
        lambda values: entries >> sum(it.value(values) << n for n, it in enumerate(inputs)) & 1,
    )


def _lut_logic(lut: dict[str, Any]) -> _Logic:
    inputs = [_wire(lut["connections"][pin][0]) for pin in "ABCD"]
    return _table(int(lut["parameters"]["INIT"], 2), inputs)


def _half(
    cell: dict[str, Any], n: str, readers: dict[int, list[Any]], inner: dict[int, _Logic]
) -> _Half:
    """Half `n` of a cell, with the `inner` logic of as many of its two operands as fit."""
    entries, (total,) = int(cell["parameters"][f"INIT{n}"], 2), cell["connections"][f"S{n}"]
    a, b, *modes = (cell["connections"][pin + n][0] for pin in "ABCD")
    for operands in product(*([inner.get(bit, _wire(bit)), _wire(bit)] for bit in (a, b))):
        passes = _table(entries, [*operands, *map(_wire, modes)])
        half = _Half(passes, _table(entries, list(operands)), total if readers[total] else None)
        if _fitted(half):
            break
    return half


def _fed(half: _Half, carry_in: _Bit) -> tuple[_Half, _Logic] | None:
    """If it can be had: a half that gives the same carry with no carry input, and the total."""
    passes, carry = half.passes, _wire(carry_in)
    alone = _Half(_wire("0"), _table(0b11100100, [passes, half.makes, carry]))
    return (alone, _table(0b0110, [passes, carry])) if _fitted(alone) else None


def _fitted(half: _Half) -> tuple[tuple[_Bit, ...], int] | None:
    """The pins A to D and the table of a half, if there are any.

    The table's first four entries also give the carry that is made, from A and B alone. Nothing
    depends on an idle A or B, which the router may swap; an idle C or D is held high.
    """
    nets = sorted(half.passes.nets | half.makes.nets)
    if len(nets) > 4:
        return None
    cases = [dict(zip(nets, bits, strict=True)) for bits in product((0, 1), repeat=len(nets))]
    wanted = [(case, half.passes.value(case), half.makes.value(case)) for case in cases]
    sources: list[_Bit] = [*nets, *["1"] * (4 - len(nets))]
    for pins in permutations(sources):
        entries, idle = set[tuple[int, int]](), sum(1 << n for n in (0, 1) if pins[n] == "1")
        for (case, passes, makes), low in product(wanted, range(4)):
            index = sum(_wire(pin).value(case) << n for n, pin in enumerate(pins)) & ~(low & idle)
            entries |= {(index, 1)} if passes else {(index, 0), (index & 3, makes)}
        if len(entries) == len(dict(entries)):
            return pins, sum(value << index for index, value in entries)
    return None


def _lut(logic: _Logic, output: int) -> dict[str, Any]:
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
    like: dict[str, Any], halves: tuple[_Half, ...], carries: list[Any], fresh: Iterator[int]
) -> dict[str, Any]:
    parameters, pins = dict(like["parameters"]), dict(zip(("CIN", "COUT"), carries, strict=True))
    for n, half in enumerate(halves):
        fitted = _fitted(half)
        assert fitted, "a half with plain operands fits as it did before"
        parameters[f"INIT{n}"] = f"{fitted[1]:016b}"
        pins |= {f"{pin}{n}": [bit] for pin, bit in zip("ABCD", fitted[0], strict=True)}
        pins[f"S{n}"] = [next(fresh) if half.total is None else half.total]
    return like | {"parameters": parameters, "connections": pins}
