// The test bench for the bus rig. Each call from bus_bench.py simulates one system clock.
//
// The build defines INPUTS(X) and OUTPUTS(X), which apply the macro X to each port's name.

#include <cstdint>

#include "Vtop.h"

namespace {

// bus_bench.py builds a ctypes structure with the same fields in the same order.
struct Pins {
#define DECLARE(name) uint64_t name;
    INPUTS(DECLARE)
    OUTPUTS(DECLARE)
};

struct Bench {
    VerilatedContext context;
    Vtop top{&context};
};

}  // namespace

extern "C" {

Bench* bench_open() { return new Bench; }

void bench_close(Bench* bench) { delete bench; }

// Simulates one system clock, sampling the outputs just before its rising edge. Then simulates
// `video_clocks` cycles of the video clock.
void bench_clock(Bench* bench, Pins* pins, int video_clocks) {
    Vtop& top = bench->top;
#define DRIVE(name) top.name = pins->name;
#define SAMPLE(name) pins->name = top.name;
    INPUTS(DRIVE)
    top.clk = 0;
    top.eval();
    OUTPUTS(SAMPLE)
    top.clk = 1;
    top.eval();
    for (int edge = 0; edge < 2 * video_clocks; ++edge) {
        top.video_clk = edge % 2;
        top.eval();
    }
}
}
