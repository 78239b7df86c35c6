"""Runs a cocotb test bench on a component's generated Verilog under Verilator, in one call."""

import inspect
import pickle
import tempfile
from contextlib import suppress
from pathlib import Path

import cocotb_tools.config
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from zonelight.sim.lib.verilator import build
from zonelight.toolchain.verilog import to_verilog

_MAIN = cocotb_tools.config.share_dir / "lib" / "verilator" / "verilator.cpp"
_VPI = Path(cocotb_tools.config.lib_name_path("vpi", "verilator"))


def run_cocotb(
    design, bench, *, clocks=None, top="top", timeout_ms=50, random_state=False, **arguments
):
    """Await `bench(dut, **arguments)` in the simulator, and return its result.

    `design` is a component, or Verilog text whose top module is named by `top`. `bench` is a plain
    async function at the top level of its module. The simulator is another process, so the
    arguments and the result are pickled.

    `clocks` maps clock domains to periods in ns, and defaults to `{"sync": 10}`. The test bench
    starts just after a reset, with these clocks running. It fails after `timeout_ms` of simulated
    time. With `random_state`, every register without an initial value starts at random.
    """
    verilog = design if isinstance(design, str) else to_verilog(design, top)
    program = build(verilog, top, [_MAIN], vpi=_VPI, random_state=random_state, optimise=1)
    job = {
        "file": Path(inspect.getfile(bench)),
        "bench": bench.__name__,
        "arguments": arguments,
        "clocks": {"sync": 10} if clocks is None else clocks,
        "timeout_ms": timeout_ms,
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "job.pickle").write_bytes(pickle.dumps(job))
        with suppress(SystemExit, RuntimeError):  # a failure is reported below, with the log
            get_runner("verilator").test(
                "support.cocotb_entry",
                top,
                hdl_toplevel_lang="verilog",
                seed=1,
                plusargs=["+verilator+rand+reset+2", "+verilator+seed+1"] * random_state,
                extra_env={"COCOTB_REWRITE_ASSERTION_FILES": job["file"].name},
                build_dir=program.parent,
                test_dir=folder,
                results_xml=str(folder / "results.xml"),
                log_file=folder / "log",
            )
        result, log = folder / "result.pickle", (folder / "log").read_text()
        print(log)
        if not result.exists() or get_results(folder / "results.xml") != (1, 0):
            raise AssertionError(f"{bench.__name__} did not pass:\n{log[-4000:]}")
        return pickle.loads(result.read_bytes())
