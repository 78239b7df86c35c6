// The fault campaign's test bench. It clocks the rig, feeds the rig's inputs from queues, and logs
// the outputs. bench.py calls it through ctypes, and documents the controls and the logs.

#include <cstdint>
#include <deque>
#include <vector>

#include "Vtop.h"

namespace {

// Both enums must have the same order as their namesakes in bench.py.
enum Control { VIDEO_RESET, STOP, STALL, SYSTEM_RESET, RX_LOW, CONTROLS };
enum Log { VIDEO_IN, VIDEO_OUT, LCD, PINS, REPLIES, CLOCK, LOGS };

// A queued Wishbone access.
struct Access {
  int word;
  int64_t data;  // the value to write, or a negative number for a read
};

class Bench {
 public:
  Bench(double ratio, bool streamed) : top_(&context_), ratio_(ratio) { top_.streamed = streamed; }

  // Sends the beats in order. Returns false if a beat is not accepted within `timeout` ticks.
  bool play(const int64_t* beats, int size, int timeout) {
    for (int n = 0; n < size; ++n) {
      for (int waited = 0; !tick(beats[n]); ++waited) {
        if (waited == timeout) return false;
      }
    }
    return true;
  }

  std::deque<bool> controls[CONTROLS];
  std::deque<Access> accesses;
  std::vector<int64_t> logs[LOGS];

 private:
  // Takes the next queued level of a control input. The level is low once the queue is empty.
  bool next(Control control) {
    if (controls[control].empty()) return false;
    const bool level = controls[control].front();
    controls[control].pop_front();
    return level;
  }

  // Simulates one period of the video clock, even if that clock is stopped, and the system clocks
  // that fall within the period. Returns true if the source may go on to its next beat.
  bool tick(int64_t beat) {
    const bool clock_runs = !next(STOP);
    top_.i = beat;
    top_.video_reset = next(VIDEO_RESET);
    top_.o_ready = !next(STALL);
    top_.video_clock = 0;
    top_.eval();
    const bool accepted = clock_runs && (top_.i_ready || !(beat & VALID));
    logs[VIDEO_IN].push_back(accepted ? beat : 0);
    logs[VIDEO_OUT].push_back(clock_runs && top_.o_ready ? top_.o : 0);
    logs[LCD].push_back(top_.lcd);
    logs[CLOCK].push_back(clock_runs);
    top_.video_clock = clock_runs;
    top_.eval();
    for (clocks_owed_ += ratio_; clocks_owed_ >= 1; clocks_owed_ -= 1) system_clock();
    return accepted;
  }

  // Simulates one system clock, acting as the Wishbone master for the oldest queued access.
  void system_clock() {
    top_.system_reset = next(SYSTEM_RESET);
    top_.rx = !next(RX_LOW);
    top_.wishbone_cyc = top_.wishbone_stb = !accesses.empty();
    if (!accesses.empty()) {
      top_.wishbone_adr = accesses.front().word;
      top_.wishbone_dat_w = accesses.front().data;
      top_.wishbone_we = accesses.front().data >= 0;
      top_.wishbone_sel = 15;
    }
    top_.system_clock = 0;
    top_.eval();
    if (top_.wishbone_ack || top_.wishbone_err) {
      logs[REPLIES].push_back(top_.wishbone_err ? int64_t{-1} : top_.wishbone_dat_r);
      accesses.pop_front();
    }
    top_.system_clock = 1;
    top_.eval();
    logs[PINS].push_back(top_.pins);
  }

  VerilatedContext context_;
  Vtop top_;
  const double ratio_;  // system clocks per tick
  double clocks_owed_ = 0;  // the fraction of a system clock carried to the next tick
};

}  // namespace

extern "C" {

Bench* bench_open(double ratio, bool streamed) { return new Bench(ratio, streamed); }

bool bench_play(Bench* bench, const int64_t* beats, int size, int timeout) {
  return bench->play(beats, size, timeout);
}

void bench_feed(Bench* bench, int control, const int64_t* levels, int size) {
  bench->controls[control].assign(levels, levels + size);
}

void bench_post(Bench* bench, int word, int64_t data) { bench->accesses.push_back({word, data}); }

int bench_size(Bench* bench, int log) { return bench->logs[log].size(); }

void bench_copy(Bench* bench, int log, int64_t* copy) {
  std::copy(bench->logs[log].begin(), bench->logs[log].end(), copy);
}

void bench_close(Bench* bench) { delete bench; }
}
