"""Generated Verilog becomes a library that Python can call."""

import ctypes

import pytest

from zonelight.rtl.lib.ram import Ram
from zonelight.sim.lib.verilator import build
from zonelight.spec.errors import ZonelightError
from zonelight.toolchain.verilog import to_verilog

READER = """
#include "Vtop.h"
extern "C" int read_word(int address) {
    VerilatedContext context;
    Vtop ram(&context);
    ram.read_addr = address;
    for (int edge = 0; edge < 4; edge++) {
        ram.clk = edge & 1;
        ram.eval();
    }
    return ram.read_data + OFFSET;
}
"""


@pytest.fixture
def reader(tmp_path):
    path = tmp_path / "reader.cpp"
    path.write_text(READER)
    return path


def test_two_libraries_of_one_design_stay_apart(reader):
    verilog = to_verilog(Ram(8, 4, [5, 6, 7, 8]), "ram")
    assert "/" not in verilog.replace("/*", "").replace("*/", "")
    paths = [
        build(verilog, "ram", [reader], defines={"OFFSET": offset}, shared_library=True)
        for offset in (0, 100)
    ]
    assert [ctypes.CDLL(path).read_word(2) for path in paths] == [7, 107]


def test_bad_verilog_is_reported_in_the_words_of_verilator(reader):
    with pytest.raises(ZonelightError, match=r"(?s)verilator failed.*syntax error"):
        build("module broken(;", "broken", [reader])


def test_a_missing_compiler_is_named(reader, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ZonelightError, match=r"sudo apt install (g\+\+|perl)"):
        build("module empty; endmodule", "empty", [reader])
