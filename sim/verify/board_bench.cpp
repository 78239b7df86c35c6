// Clocks and resets a board's logic, or the controller alone, and records its pins. board_bench.py
// defines the upper-case macros, writes the input file and reads the other two.
//
//   input.bin   One Pins record per video clock: the controller's beats, or the receiver's pins. A
//               negative DE stops the receiver's clock.
//   video.bin   Words of type WORD for each video clock: a flag that the video domain is in reset
//               or stopped, VIDEO_PINS, and any DVI lanes.
//   leds.bin    int64 words for each change of the LED or I2C pins: the time in ns, and LED_PINS.
#include <algorithm>
#include <cstdio>
#include <cstring>
#include <vector>

#include "Vtop.h"

struct Pins {
#if BEAT_WORDS
    uint32_t i[BEAT_WORDS], ahead[BEAT_WORDS];
#else
    int64_t de, hsync, vsync, red, green, blue;
#endif
};

int main() {
    VerilatedContext context;
    Vtop top(&context);
    FILE *input = fopen("input.bin", "rb");
    FILE *video = fopen("video.bin", "wb"), *leds = fopen("leds.bin", "wb");
    // A step is half a period of the fastest video clock. DVI's serial clock runs at five times the
    // pixel clock, and each lane carries two bits per period.
    constexpr int steps = 2 * std::max(SERIAL_RATIO, 1), reset_clocks = 8;
    double now = 0, system_edge = 0;
    std::vector<int64_t> previous;
#if UART
    top.uart_rx = 1;
#endif

    Pins pins;
    for (int64_t clock = 0; fread(&pins, sizeof pins, 1, input); clock++) {
        top.system_rst = top.video_rst = clock < reset_clocks;
#if RECEIVER
        top.receiver_rst = top.video_rst |= top.choice_changing;
        top.receiver_de = pins.de > 0;
        top.receiver_hsync = pins.hsync, top.receiver_vsync = pins.vsync;
        top.receiver_red = pins.red, top.receiver_green = pins.green, top.receiver_blue = pins.blue;
        const bool receiver_runs = pins.de >= 0, video_runs = receiver_runs || !top.choice_external;
#else
        const bool video_runs = true;
#endif
#if BEAT_WORDS
        memcpy(&top.i, pins.i, sizeof top.i);
#endif
#if AHEAD
        memcpy(&top.ahead, pins.ahead, sizeof top.ahead);
#endif
        const WORD halted = top.video_rst || !video_runs;
        WORD lanes[4] = {};
        for (int step = 0; step < steps; step++) {
            top.video_clk = video_runs && step < steps / 2;
#if RECEIVER
            top.receiver_clk = receiver_runs && step >= steps / 2;
#endif
#if SERIAL_RATIO
            top.serial_clk = video_runs && step % 2 == 0;
#endif
#if DVI
            for (int lane = 0; lane < 4 && top.serial_clk; lane++)
                lanes[lane] |= (top.dvi >> 2 * lane & 3) << step;
#endif
            top.eval();
            for (now += VIDEO_NS / steps; system_edge < now; system_edge += SYSTEM_NS / 2) {
#if I2C  // The bus has only its pull-ups.
                top.i2c_scl_i = !top.i2c_scl_oe, top.i2c_sda_i = !top.i2c_sda_oe;
#endif
                top.system_clk ^= 1;
                top.eval();
                const std::initializer_list<int64_t> levels{LED_PINS};
                if (!std::equal(levels.begin(), levels.end(), previous.begin(), previous.end())) {
                    const int64_t time = system_edge;
                    previous = levels;
                    fwrite(&time, sizeof time, 1, leds);
                    fwrite(previous.data(), sizeof time, previous.size(), leds);
                }
            }
        }
        const std::initializer_list<WORD> sample{halted, VIDEO_PINS};
        fwrite(sample.begin(), sizeof(WORD), sample.size(), video);
        fwrite(lanes, sizeof lanes, DVI, video);
    }
    return fclose(video) | fclose(leds);
}
