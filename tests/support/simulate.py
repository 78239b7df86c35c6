"""Running one block in Amaranth's simulator."""

from amaranth.sim import Simulator


def simulate(dut, *benches, background=()):
    """Run async test benches against `dut` until they have all returned."""
    simulator = Simulator(dut)
    simulator.add_clock(1e-8)
    for bench in benches:
        simulator.add_testbench(bench)
    for bench in background:
        simulator.add_testbench(bench, background=True)
    simulator.run()


def collector(port, into):
    """A background bench that appends every payload of a stream to the list `into`."""

    async def bench(ctx):
        async for _, _, valid, payload in ctx.tick().sample(port.valid, port.payload):
            if valid:
                into.append(payload)

    return bench


async def send(ctx, port, payloads, gaps=None):
    """Offer each payload for one clock. With a random generator, idle clocks come in between."""
    for payload in payloads:
        while gaps is not None and gaps.random() < 0.3:
            await ctx.tick()
        ctx.set(port.payload, payload)
        ctx.set(port.valid, 1)
        await ctx.tick()
        ctx.set(port.valid, 0)
