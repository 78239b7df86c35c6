// Clocks the sensors' RTL for support/sensors.py, which defines PORTS as a list of X(port).
#include <cstdint>

#include "Vtop.h"

extern "C" {

Vtop* open_bench() {
  auto* top = new Vtop(new VerilatedContext);
  top->i2c_scl_i = top->i2c_sda_i = 1;
  top->eval();
  return top;
}

// Runs until an I2C output changes, or for `most` clocks. Returns the clocks that have passed.
int64_t run(Vtop* top, int64_t most) {
  const int scl = top->i2c_scl_oe, sda = top->i2c_sda_oe;
  int64_t clocks = 0;
  while (clocks < most && top->i2c_scl_oe == scl && top->i2c_sda_oe == sda) {
    top->clk = 0;
    top->eval();
    top->clk = 1;
    top->eval();
    ++clocks;
  }
  return clocks;
}

#define X(port)                                          \
  int64_t get_##port(Vtop* top) { return top->port; } \
  void set_##port(Vtop* top, int64_t value) { top->port = value; }
PORTS
}
