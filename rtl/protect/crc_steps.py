"""The steps of zlib's CRC-32, as networks of XOR gates.

The register is that of zlib before its final inversion. Each step is linear in the register and in
the data, so the two can go through networks of their own and be added afterwards.
"""

from collections.abc import Callable

from amaranth.hdl import Cat, Value

from ...spec.protect.crc import CRC_BITS

_POLYNOMIAL = 0xEDB88320


def _shifted(register: int, bits: int) -> int:
    """The register after that many bits of 0. A negative number takes as many back."""
    for _ in range(bits):
        register = register >> 1 ^ _POLYNOMIAL * (register & 1)
    for _ in range(-bits):
        low = register >> CRC_BITS - 1
        register = (register ^ _POLYNOMIAL * low) << 1 | low
    return register


def _network(value: Value, effect: Callable[[int], int]) -> Value:
    """The sum of `effect(n)` over the set bits n of `value`."""
    effects = [effect(n) for n in range(len(value))]
    masks = (sum((it >> bit & 1) << n for n, it in enumerate(effects)) for bit in range(CRC_BITS))
    return Cat((value & mask).xor() for mask in masks)


def advanced(register: Value, bits: int) -> Value:
    """The register after that many bits of 0, or before them if `bits` is negative."""
    return _network(register, lambda n: _shifted(1 << n, bits))


def pixel_term(pixel: Value, stride: int, later: int) -> Value:
    """What a pixel's three codes add to the register, once `later` more pixels have gone in.

    Each code is padded to `stride` bits.
    """
    bits = len(pixel) // 3
    return _network(pixel, lambda n: _shifted(1, (3 * (later + 1) - n // bits) * stride - n % bits))
