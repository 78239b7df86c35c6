"""The port through which a bus reaches the register file."""

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.bus.host import INDEX_BITS
from ...spec.register_map import WORD_BITS, Status
from ..ports import flow

REQUEST = data.StructLayout(
    {
        "data": 32,
        "index": INDEX_BITS,
        "word": WORD_BITS,
        "write": 1,
        "partial": 1,  # not every byte is enabled
    }
)
REPLY = data.StructLayout({"data": 32, "status": Status})

REGISTER_PORT = wiring.Signature(
    {"request": Out(stream.Signature(REQUEST)), "reply": In(flow(REPLY))}
)
"""Each request that is taken gets one reply, and no other is taken until the clock after that.

A request may change or be withdrawn while it has not been taken.
"""
