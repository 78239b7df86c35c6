"""The TMDS code of DVI, one symbol at a time."""

from collections.abc import Iterable

_CONTROL_SYMBOLS = (0b1101010100, 0b0010101011, 0b0101010100, 0b1010101011)


def control_symbol(hsync: int = 0, vsync: int = 0) -> int:
    """What a channel sends in blanking. Only channel 0 carries the syncs."""
    return _CONTROL_SYMBOLS[2 * vsync + hsync]


def encode_line(codes: Iterable[int]) -> list[int]:
    """One channel's symbols for the 8-bit codes between two blanking periods."""
    symbols, disparity = [], 0
    for code in map(int, codes):
        xnor = code.bit_count() > 4 or (code.bit_count() == 4 and not code & 1)
        byte = code & 1
        for n in range(1, 8):
            byte |= ((byte >> (n - 1) ^ code >> n ^ xnor) & 1) << n
        excess = byte.bit_count() - 4
        invert = xnor if disparity == 0 or excess == 0 else (disparity > 0) == (excess > 0)
        symbol = invert << 9 | (not xnor) << 8 | byte ^ 0xFF * invert
        disparity += 2 * symbol.bit_count() - 10
        symbols.append(symbol)
    return symbols
