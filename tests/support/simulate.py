"""Runs one component in Amaranth's simulator, and sends and collects valid-only streams."""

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
    """A background test bench that appends every valid payload of `port` to the list `into`."""

    async def bench(ctx):
        async for _, _, valid, payload in ctx.tick().sample(port.valid, port.payload):
            if valid:
                into.append(payload)

    return bench


async def send(ctx, port, payloads, gaps=None):
    """Send each payload for one clock. `gaps` is a random generator that inserts idle clocks."""
    for payload in payloads:
        while gaps is not None and gaps.random() < 0.3:
            await ctx.tick()
        ctx.set(port.payload, payload)
        ctx.set(port.valid, 1)
        await ctx.tick()
        ctx.set(port.valid, 0)
