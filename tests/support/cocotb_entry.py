"""The simulator's side of `run_cocotb`: one cocotb test, which awaits the caller's test bench."""

import importlib
import pickle
import sys
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

_RESET_CLOCKS = 4
_job = pickle.loads(Path("job.pickle").read_bytes())


async def _start(dut, domain, period_ns):
    """Start one domain's clock, and reset the domain."""
    prefix = "" if domain == "sync" else f"{domain}_"
    clock, reset = dut[f"{prefix}clk"], dut[f"{prefix}rst"]
    reset.value = 1
    Clock(clock, 2 * round(period_ns * 500), "ps", impl="gpi").start(start_high=False)
    await ClockCycles(clock, _RESET_CLOCKS)
    reset.value = 0


@cocotb.test(timeout_time=_job["timeout_ms"], timeout_unit="ms")
async def run(dut):
    sys.path.append(str(_job["file"].parent))
    bench = getattr(importlib.import_module(_job["file"].stem), _job["bench"])
    for task in [cocotb.start_soon(_start(dut, *clock)) for clock in _job["clocks"].items()]:
        await task
    result = await bench(dut, **_job["arguments"])
    Path("result.pickle").write_bytes(pickle.dumps(result))
