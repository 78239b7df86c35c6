// Clocks the simulated board, and carries bytes to and from its UART's pins.

#include <cstdint>

#include "Vtop.h"

namespace {

constexpr int FRAME_BITS = 10;

// Gives the converters' data pin, from their other pins and the LED that is lit.
using Sense = int (*)(int adc, int led);

// Gives SCL's level and SDA's above it, from the system clock's count and what pulls them low.
using Bus = int (*)(int64_t clock, int pulls);

class Board {
 public:
  Board(double ratio, int bit_clocks, Sense sense, Bus bus)
      : top_(&context_), ratio_(ratio), bit_clocks_(bit_clocks), sense_(sense), bus_(bus) {
    top_.i2c_levels = 3;
    top_.rx = 1;
    top_.eval();
  }

  // Runs for the time of `slots` bytes, in the first `size` of which `input` goes to the board.
  // Returns how many bytes it has sent to `output`: at most `slots + 1`.
  int run(int slots, const uint8_t* input, int size, uint8_t* output) {
    uint8_t* end = output;
    for (int slot = 0; slot < slots; ++slot) {
      const unsigned frame = slot < size ? input[slot] << 1 | 1 << 9 : ~0u;
      for (int bit = 0; bit < FRAME_BITS; ++bit) {
        top_.rx = frame >> bit & 1;
        for (int n = 0; n < bit_clocks_; ++n) {
          step();
          if (listen()) *end++ = byte_;
        }
      }
    }
    return end - output;
  }

 private:
  void tick(CData& clock) {
    clock = 0;
    top_.eval();
    clock = 1;
    top_.eval();
  }

  // One system clock, and the video clocks that fall into it.
  void step() {
    const int adc = top_.adc, pulls = top_.i2c_pulls;
    for (due_ += ratio_; due_ >= 1; due_ -= 1) tick(top_.video_clock);
    tick(top_.system_clock);
    if (top_.adc != adc) top_.adc_dout = sense_(top_.adc, top_.led);
    ++clocks_;
    if (top_.i2c_pulls != pulls) top_.i2c_levels = bus_(clocks_, top_.i2c_pulls);
  }

  // Follows the board's transmitter for one clock. True when `byte_` is complete.
  bool listen() {
    if (heard_ == 0 && top_.tx) return false;
    const int bit = heard_ / bit_clocks_;
    if (heard_++ % bit_clocks_ != bit_clocks_ / 2) return false;
    if (bit < FRAME_BITS - 1) {
      byte_ = byte_ >> 1 | top_.tx << 7;
      return false;
    }
    heard_ = 0;
    return true;
  }

  VerilatedContext context_;
  Vtop top_;
  const double ratio_;  // video clocks per system clock
  const int bit_clocks_;
  const Sense sense_;
  const Bus bus_;
  int64_t clocks_ = 0;
  double due_ = 0;
  int heard_ = 0;  // clocks since the start bit began
  uint8_t byte_ = 0;
};

}  // namespace

extern "C" {

void* board_open(double ratio, int bit_clocks, Sense sense, Bus bus) {
  return new Board(ratio, bit_clocks, sense, bus);
}

int board_run(void* board, int slots, const uint8_t* input, int size, uint8_t* output) {
  return static_cast<Board*>(board)->run(slots, input, size, output);
}

void board_close(void* board) { delete static_cast<Board*>(board); }
}
