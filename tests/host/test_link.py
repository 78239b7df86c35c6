"""The host's end of the UART protocol, against a port that loses and invents bytes."""

import random
import struct
from binascii import crc_hqx

import pytest
from hypothesis import given
from hypothesis import strategies as st

from zonelight.host.link import Access, Link, decode, encode
from zonelight.spec.errors import ZonelightError
from zonelight.spec.register_map import Status


def sealed(body):
    return body + crc_hqx(body, 0xFFFF).to_bytes(2)


class Port:
    """A board whose registers are a dictionary. `spoil` changes the bytes, in each direction."""

    name, baudrate = "port", 9600

    def __init__(self, spoil=bytes):
        self.words, self.waiting, self.spoil, self.writes = {}, b"", spoil, 0

    def write(self, data):
        data, replies, self.writes = self.spoil(data), b"", self.writes + 1
        while len(data) >= 11 and crc_hqx(data[:11], 0xFFFF) == 0:
            (tag, header, value), data = struct.unpack_from(">BII", data), data[11:]
            if header >> 31:
                self.words[header % 2**31] = value
            replies += sealed(struct.pack(">BBI", tag, 0, self.words[header % 2**31]))
        self.waiting += self.spoil(replies)

    def read(self, size):
        data, self.waiting = self.waiting[:size], self.waiting[size:]
        return data

    def flush(self):
        pass


def test_the_packets_of_the_manual():
    assert encode(2, Access(0x580, 3, 0x800)).hex(" ") == "02 d8 00 00 03 00 00 08 00 91 51"
    assert encode(1, Access(0)).hex(" ") == "01 00 00 00 00 00 00 00 00 f3 51"
    assert decode(1, bytes.fromhex("01 00 5a 4f 4e 45 51 1e")) == (Status.DONE, 0x5A4F4E45)


def test_a_reply_needs_its_own_tag_and_a_known_status():
    assert decode(2, sealed(bytes([2, 1, 0, 0, 0, 9]))) == (Status.REFUSED, 9)
    assert decode(1, sealed(bytes([2, 1, 0, 0, 0, 9]))) is None
    assert decode(2, sealed(bytes([2, 3, 0, 0, 0, 9]))) is None


@given(st.binary(min_size=4, max_size=4), st.sets(st.integers(0, 63), min_size=1, max_size=3))
def test_up_to_three_wrong_bits_are_always_noticed(data, places):
    packet = int.from_bytes(sealed(b"\5\0" + data)) ^ sum(1 << place for place in places)
    assert decode(5, packet.to_bytes(8)) is None


def test_requests_go_out_in_batches():
    port = Port()
    assert len(list(Link(port).exchange([Access(1, n, n) for n in range(640)]))) == 640
    assert port.writes == 10


@pytest.mark.parametrize("seed", range(20))
def test_line_noise_only_causes_retries(seed):
    chance = random.Random(seed)

    def spoil(data):
        data = bytearray(data)
        if data and chance.random() < len(data) / 500:
            start, lost = chance.randrange(len(data)), chance.choice([0, 1, 1, 8, 11])
            start -= start % max(lost, 1)  # whole packets too, which no checksum can show
            data[start : start + lost] = chance.randbytes(chance.randrange(3))
        return bytes(data)

    port, values = Port(spoil), [chance.getrandbits(32) for _ in range(300)]
    port.waiting = chance.randbytes(seed)  # left by another program
    link = Link(port)
    list(link.exchange([Access(5, n, value) for n, value in enumerate(values)]))
    assert [reply.data for reply in link.exchange([Access(5, n) for n in range(300)])] == values
    assert port.writes > 10


@pytest.mark.parametrize(
    "spoil", [lambda _: b"", random.Random(1).randbytes], ids=["dead", "other"]
)
def test_a_port_without_a_board_is_given_up(spoil):
    port = Port(lambda data: spoil(len(data) + 20))
    with pytest.raises(ZonelightError, match="port: no valid reply at 9600 baud"):
        list(Link(port).exchange([Access(0)]))


def test_a_lost_connection_is_reported_with_its_port():
    def unplugged(data):
        raise OSError("device disconnected")

    with pytest.raises(ZonelightError, match="port: the connection is lost: device disconnected"):
        list(Link(Port(unplugged)).exchange([Access(0)]))
