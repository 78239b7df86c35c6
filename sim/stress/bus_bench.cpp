// Clocks the buses' rig, one system clock for each call. See bus_bench.py.
//
// INPUTS(X) and OUTPUTS(X) apply X to the name of every such port.

#include <cstdint>

#include "Vtop.h"

namespace {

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

// The outputs are sampled just before the edge. The video clock then has so many of its own.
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
