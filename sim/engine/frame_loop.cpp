// Streams whole frames through the core. Python calls it through ctypes (see simulator.py).
//
// LANES, BITS and OUTPUT_BITS describe a beat.
// LOOK_AHEAD says whether there is a second input, PROBED whether
// there is a status to record, and TAPS(X) applies X to the name of every flow between the stages.
// HALF is 0 for the whole core, or says which half of it this is (see halves.py).

#include <atomic>
#include <cerrno>
#include <chrono>
#include <cstdint>
#include <cstring>
#include <memory>
#include <thread>
#include <type_traits>

#include "Vtop.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

// Vtop::eval() without its locks for threads and delays, which take an eighth of the time.
// Verilator 5.052 generates no such function.
#if HAS_BARE_EVAL
void Vtop___024root___eval(Vtop___024root* root);
static inline void eval_quickly(Vtop& top) { Vtop___024root___eval(top.rootp); }
#else
static inline void eval_quickly(Vtop& top) { top.eval(); }
#endif

namespace {

using Code = std::conditional_t<BITS == 8, uint8_t, uint16_t>;
using OutputCode = std::conditional_t<OUTPUT_BITS <= 8, uint8_t, uint16_t>;
constexpr int CODES = 3 * LANES;

enum Flag : uint8_t { VALID = 1, PAUSE = 64, RESET = 128 };  // as in harness.py

// Where the payloads of one flow are kept. What does not fit is counted, so that it is noticed.
struct Recording {
    uint8_t* data;
    int64_t size, room, count;  // bytes for one payload; payloads that fit; payloads seen

    template <class Port>
    void add(const Port& payload) {
        if (count < room) std::memcpy(data + count * size, &payload, sizeof payload);
        ++count;
    }
};

#define DECIDING 1
#define SHOWING 2

// What the deciding half has handed over, clock by clock. The showing half follows behind.
struct Handover {
    static constexpr int64_t STRETCH = 1 << 12;  // clocks between two looks at `clocks`
    uint8_t* words;
    std::atomic<int64_t> clocks;

    template <class Port>
    void record(int64_t clock, const Port& port, bool last) {
        std::memcpy(words + clock * sizeof port, &port, sizeof port);
        if (last || (clock + 1) % STRETCH == 0) clocks.store(clock + 1, std::memory_order_release);
    }

    template <class Port>
    void replay(int64_t clock, Port& port) {
        while (clock % STRETCH == 0 && clocks.load(std::memory_order_acquire) <= clock) {
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        }
        std::memcpy(&port, words + clock * sizeof port, sizeof port);
    }
};

// What one call has seen come out.
struct Capture {
    OutputCode* pixels;
    int64_t room, beats, lit_beats;
    Recording* taps;  // one per name in TAPS
    int64_t recorded;  // so many of them are recorded, from the first on
};

// Verilator keeps a port of any width as little-endian bytes. A code lies within two of them.
static_assert(BITS % 2 == 0 && BITS <= 10 && OUTPUT_BITS % 2 == 0 && OUTPUT_BITS <= 10);

template <class Port>
void pack(Port& port, const Code* codes) {
    if constexpr (BITS == 8) {
        std::memcpy(&port, codes, CODES);
    } else {
        uint8_t bytes[sizeof port + 1] = {};
        for (int n = 0, bit = 0; n < CODES; ++n, bit += BITS) {
            const unsigned pair = codes[n] << bit % 8;
            bytes[bit / 8] |= pair;
            bytes[bit / 8 + 1] = pair >> 8;
        }
        std::memcpy(&port, bytes, sizeof port);
    }
}

template <class Port>
void unpack(const Port& port, OutputCode* codes) {
    if constexpr (OUTPUT_BITS == 8) {
        std::memcpy(codes, &port, CODES);
    } else {
        uint8_t bytes[sizeof port + 1] = {};
        std::memcpy(bytes, &port, sizeof port);
        for (int n = 0, bit = 0; n < CODES; ++n, bit += OUTPUT_BITS) {
            const unsigned pair = bytes[bit / 8] | bytes[bit / 8 + 1] << 8;
            codes[n] = pair >> bit % 8 & ((1 << OUTPUT_BITS) - 1);
        }
    }
}

#if VM_TRACE
// Verilator aborts the process if a write fails. This file keeps the error for Python instead.
struct WaveformFile : VerilatedVcdFile {
    int error = 0;

    bool open(const std::string& name) override {
        const bool opened = VerilatedVcdFile::open(name);
        if (!opened && !name.empty()) error = errno;
        return opened;
    }

    ssize_t write(const char* bytes, ssize_t size) override {
        if (error) return size;
        const ssize_t written = VerilatedVcdFile::write(bytes, size);
        if (written >= 0 || errno == EINTR || errno == EAGAIN) return written;
        error = errno;
        return size;
    }
};
#endif

struct Bench {
    VerilatedContext context;
    std::unique_ptr<Vtop> top;
    Capture* capture = nullptr;
    int64_t clocks = 0;
#if VM_TRACE
    WaveformFile file;
    VerilatedVcdC waveform{&file};
#endif

    explicit Bench(const char* path) {
        context.threads(1);
        context.traceEverOn(VM_TRACE);
        top = std::make_unique<Vtop>(&context);
#if VM_TRACE
        top->trace(&waveform, 99);
        waveform.open(path);
#endif
    }

    void edge(int level) {
        top->clk = level;
        if (VM_TRACE || clocks == 0) {
            top->eval();  // it also initialises the design, and marks what a trace has to look at
        } else {
            eval_quickly(*top);
        }
#if VM_TRACE
        waveform.dump(static_cast<uint64_t>(2 * clocks + level) * 5000);
#endif
    }

    void tick() {
        edge(0);
        edge(1);
        ++clocks;
        if (!capture) return;
        if (top->o_valid) {
            if (capture->beats < capture->room) {
                unpack(top->o_pixels, capture->pixels + capture->beats * CODES);
            }
            ++capture->beats;
            capture->lit_beats += top->lit;
        }
        Recording* tap = capture->taps;
#define RECORD(name)                                             \
    if (top->taps_##name##_valid) tap->add(top->taps_##name##_payload); \
    if (++tap == capture->taps + capture->recorded) return;
        TAPS(RECORD)
    }

    // No video, and no frame boundary either.
    void idle(int64_t count, uint8_t flags = PAUSE) {
        top->flags = flags;
        while (count-- > 0) tick();
    }
};

}  // namespace

extern "C" {

Bench* bench_open(const char* waveform, int64_t mutant) {
    auto* bench = new Bench(waveform);
    bench->top->mutant = mutant;
    bench->idle(2, RESET);
    bench->idle(1);
    return bench;
}

// Write out the waveform so far. Returns 0, or the errno of the first write that failed.
int64_t bench_flush([[maybe_unused]] Bench* bench) {
#if VM_TRACE
    bench->waveform.flush();
    return bench->file.error;
#else
    return 0;
#endif
}

void bench_close(Bench* bench) { delete bench; }

int64_t bench_clocks(Bench* bench) { return bench->clocks; }

int64_t bench_safe_drive(Bench* bench) { return bench->top->safe_drive; }

void bench_write(Bench* bench, int64_t member, const int64_t* values, int64_t count) {
    Vtop& top = *bench->top;
    top.member = member;
    top.write_en = 1;
    for (int64_t n = 0; n < count; ++n) {
        top.addr = n;
        top.write_data = values[n];
        bench->idle(1);
    }
    top.write_en = 0;
    bench->idle(4);
}

void bench_read(Bench* bench, int64_t member, int64_t* values, int64_t count) {
    Vtop& top = *bench->top;
    top.member = member;
    for (int64_t n = 0; n < count; ++n) {
        top.addr = n;
        bench->idle(1 + READING_CLOCKS);
        values[n] = top.read_data;
    }
}

// One clock for each of `flags`. Every valid one takes the next beat of `frame` and of `ahead`.
void bench_play(Bench* bench, Capture* capture, const Code* frame, const Code* ahead,
                const uint8_t* flags, uint16_t* status, Handover* handover, int64_t clocks) {
    Vtop& top = *bench->top;
    bench->capture = capture;
    for (int64_t clock = 0, at = 0; clock < clocks; ++clock) {
        top.flags = flags[clock];
        if (top.flags & VALID) {
            pack(top.pixels, frame + at);
#if LOOK_AHEAD
            pack(top.ahead, ahead + at);
#endif
            at += CODES;
        }
#if HALF == SHOWING
        handover->replay(clock, top.link_in);
#endif
        bench->tick();
#if HALF == DECIDING
        handover->record(clock, top.link_out, clock + 1 == clocks);
#endif
        if constexpr (PROBED) status[clock] = top.status;
    }
    bench->capture = nullptr;
}
}
