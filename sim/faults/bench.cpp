// Clocks the rig, feeds its inputs from queues, and logs its outputs. bench.py has the meanings.

#include <cstdint>
#include <deque>
#include <vector>

#include "Vtop.h"

namespace {

enum Line { VIDEO_RESET, STOP, STALL, SYSTEM_RESET, RX_LOW, LINES };
enum Log { SENT, SHOWN, LCD, PINS, REPLIES, LOGS };

struct Access {
  int word;
  int64_t data;  // negative for a read
};

class Bench {
 public:
  Bench(double ratio, bool streamed) : top_(&context_), ratio_(ratio) { top_.streamed = streamed; }

  // False if a beat has waited for `patience` ticks.
  bool play(const int64_t* beats, int size, int patience) {
    for (int n = 0; n < size; ++n) {
      for (int waited = 0; !tick(beats[n]); ++waited) {
        if (waited == patience) return false;
      }
    }
    return true;
  }

  std::deque<bool> lines[LINES];
  std::deque<Access> accesses;
  std::vector<int64_t> logs[LOGS];

 private:
  bool next(Line line) {
    if (lines[line].empty()) return false;
    const bool level = lines[line].front();
    lines[line].pop_front();
    return level;
  }

  // A period of the video clock, running or not. True if the source may go on to its next beat.
  bool tick(int64_t beat) {
    const bool runs = !next(STOP);
    top_.i = beat;
    top_.video_reset = next(VIDEO_RESET);
    top_.o_ready = !next(STALL);
    top_.video_clock = 0;
    top_.eval();
    const bool moves = runs && (top_.i_ready || !(beat & VALID));
    logs[SENT].push_back(moves ? beat : 0);
    logs[SHOWN].push_back(runs && top_.o_ready ? top_.o : 0);
    logs[LCD].push_back(top_.lcd);
    top_.video_clock = runs;
    top_.eval();
    for (due_ += ratio_; due_ >= 1; due_ -= 1) system_clock();
    return moves;
  }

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
  double due_ = 0;
};

}  // namespace

extern "C" {

Bench* bench_open(double ratio, bool streamed) { return new Bench(ratio, streamed); }

bool bench_play(Bench* bench, const int64_t* beats, int size, int patience) {
  return bench->play(beats, size, patience);
}

void bench_feed(Bench* bench, int line, const int64_t* levels, int size) {
  bench->lines[line].assign(levels, levels + size);
}

void bench_post(Bench* bench, int word, int64_t data) { bench->accesses.push_back({word, data}); }

int bench_size(Bench* bench, int log) { return bench->logs[log].size(); }

void bench_copy(Bench* bench, int log, int64_t* copy) {
  std::copy(bench->logs[log].begin(), bench->logs[log].end(), copy);
}

void bench_close(Bench* bench) { delete bench; }
}
