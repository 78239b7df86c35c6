import numpy as np
import pytest
from amaranth.hdl import Module, Signal

from support.panels import panel_of
from support.simulate import simulate
from zonelight.golden_model.lib import transfer as model
from zonelight.rtl.lib import transfer
from zonelight.rtl.ports import table_write
from zonelight.spec.lib.transfer import encode_table


def through(bits, clocks, function, values):
    m, value, results = Module(), Signal(bits), []
    result = function(m, value)

    async def bench(ctx):
        for each in [*values, *[0] * clocks]:
            ctx.set(value, int(each))
            results.append(ctx.get(result))
            await ctx.tick()

    simulate(m, bench)
    return np.array(results[clocks:])


def spanning(bits):
    edges = [0, *(value for n in range(bits) for value in (1 << n, (2 << n) - 1))]
    return np.array([*edges, *(2 ** np.random.default_rng(0).uniform(0, bits, 100)).astype(int)])


def test_the_logarithm():
    values = spanning(23)
    found = through(23, transfer.logarithm_clocks(23), transfer.logarithm, values)
    assert np.array_equal(found, model.logarithm(values))
    assert np.abs(found / 4096 - np.log2(np.maximum(values, 1))).max() < 0.001


@pytest.mark.parametrize("bits", [8, 10])
def test_encoding_a_linear_luminance(bits):
    panel, values = panel_of(panel__bits=bits), spanning(16)
    table = encode_table(panel)

    def encode(m, value):
        return transfer.encode_linear(m, bits, table, table_write(table).create(), value)

    found = through(16, transfer.ENCODE_LINEAR_CLOCKS, encode, values)
    assert np.array_equal(found, model.encode_linear(panel, table.values, values))
    exact = panel.max_code * (values / 65535) ** (1 / 2.2)
    assert np.abs(found - exact)[values > 1].max() < 0.75
