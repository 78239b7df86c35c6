// Clocks the LED drive's harness (harness.py), and records each update of the LEDs' drive codes.
// rtl_drive.py and wired.py call the drive_* functions through ctypes.
//
// Time is counted in system clocks. To save work, the video clock ticks only while its domain has
// something to do, and those ticks take no simulated time.

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "Vtop.h"

namespace {

// Video clocks that are run to let a handshake between the two domains finish.
constexpr int kHandshakeTicks = 8;
constexpr int kPulseTicks = 3;

struct Drive {
    VerilatedContext context;
    Vtop top{&context};
    // One word per zone: the set that the scheduler holds, and the set that the LEDs show.
    std::vector<int64_t> stored = std::vector<int64_t>(ZONES), shown = stored;
    std::vector<int64_t> absent;   // the zones that have no LED
    std::vector<int64_t> updates;  // for each update, its clock, scale and every zone's word
    // One word per LED: the codes that the strobe is making, and those that the LEDs show.
    std::vector<int64_t> made, strobed;
    std::vector<int64_t> strobe_updates;  // for each change, its clock and then every LED's word
    int64_t borrowed = 0;                 // clocks that writes have taken from the next frame
    // `clock` is the golden model's time, which is 0 at the first frame's first pixel.
    int64_t clock = 0, zone = 0, reached = 0;
    // `total_clocks` counts from power-up, and is the device models' time.
    int64_t total_clocks = 0, pins = -1, faults = 0;
    // Called at each change of the pins. It returns the levels of the return lines.
    int64_t (*listener)(int64_t total_clocks, int64_t pins) = nullptr;

    void video(int ticks) {
        for (; ticks > 0; ticks--) {
            top.video_clock = 0;
            top.eval();
            top.video_clock = 1;
            top.eval();
        }
    }

    // Raise an input of the video domain for one clock, and let it reach that domain's outputs.
    void pulse(CData& input) {
        input = 1;
        video(1);
        input = 0;
        video(kPulseTicks);
    }

    void system(int64_t clocks) {
        for (; clocks > 0; clocks--) {
            top.system_clock = 0;
            top.eval();
            top.system_clock = 1;
            top.eval();
            clock++;
            total_clocks++;
            record_updates();
            if (STROBES) record_strobe();
            if (listener) report_pins();
            if (top.crossed) video(kHandshakeTicks);
        }
    }

    void report_pins() {
        faults += top.fault;
        if (pins != int64_t(top.pins)) top.sdi = listener(total_clocks, pins = top.pins);
    }

    // With `driver.renew`, the chips are sent the safe level repeatedly. Run until one such
    // transfer has just ended, so that the next one does not delay the first frame's set.
    void await_renewal() {
        const int64_t deadline = total_clocks + 2 * int64_t{WARM_UP_CLOCKS};
        while (top.idle && total_clocks < deadline) system(1);
        while (!top.idle && total_clocks < deadline) system(1);
    }

    // Follow the set being stored, and log an update whenever more zones begin to show it.
    void record_updates() {
        if (top.stored) {
            zone = top.stored_first ? 0 : (zone + 1) % ZONES;
            stored[zone] = top.stored_drive;
        }
        if (top.reached > reached) {
            const int64_t zones = std::min<int64_t>(top.reached, ZONES);
            if (top.paced) {
                std::copy_n(stored.begin(), zones, shown.begin());
            } else {
                std::fill_n(shown.begin(), zones, top.safe * int64_t{EVERY_COLOUR});
                for (const int64_t place : absent) shown[place] = 0;
            }
            updates.insert(updates.end(), {clock, top.shown_scale});
            updates.insert(updates.end(), shown.begin(), shown.end());
        }
        reached = top.reached;
    }

    void record_strobe() {
        if (top.strobed) made.push_back(top.strobed_drive);
        if (!top.ticked) return;
        if (made != strobed || clock == 0) {
            strobed = made;
            strobe_updates.push_back(clock);
            strobe_updates.insert(strobe_updates.end(), made.begin(), made.end());
        }
        made.clear();
    }
};

}  // namespace

extern "C" {

Drive* drive_open() { return new Drive; }

void drive_close(Drive* drive) { delete drive; }

void drive_absent(Drive* drive, int64_t zone) { drive->absent.push_back(zone); }

// Write a setting or a table. Each entry takes one system clock that `clock` does not count, so an
// update that is already under way is recorded that many clocks early. A strobe's ticks must keep
// their times, so there the clocks count, and are taken from the wait for the next first pixel.
void drive_write(Drive* drive, int64_t member, const int64_t* values, int64_t count) {
    Vtop& top = drive->top;
    top.member = member;
    top.write_en = 1;
    for (int64_t entry = 0; entry < count; entry++) {
        top.addr = entry;
        top.write_data = values[entry];
        drive->system(1);
        if (STROBES) {
            drive->borrowed++;
        } else {
            drive->clock--;
        }
    }
    top.write_en = 0;
}

// Power up, run until the LEDs show the safe level, and then set `clock` to `end`. With a
// strobe, the warm-up is a whole number of its cycles, and the time from 0 to `end` is simulated.
void drive_start(Drive* drive, int64_t safe, int64_t end) {
    drive->top.safe = safe;
    if (STROBES) {
        drive->clock = drive->total_clocks - WARM_UP_CLOCKS;
        drive->system(-drive->clock - 1);
        drive->strobe_updates.clear();
        drive->system(end + 1);
        drive->borrowed = 0;
        return;
    }
    drive->system(WARM_UP_CLOCKS);
    if (RENEWS) drive->await_renewal();
    drive->clock = end;
}

// Run for `clocks` system clocks with `lit` low, as when there is no video.
void drive_without_video(Drive* drive, int64_t clocks) {
    drive->updates.clear();
    drive->top.lit = 0;
    drive->video(kHandshakeTicks);
    drive->system(clocks);
}

// Run for `clocks` system clocks without changing any input.
void drive_wait(Drive* drive, int64_t clocks) { drive->system(clocks); }

void drive_safe(Drive* drive, int64_t safe) { drive->top.safe = safe; }

void drive_scales(Drive* drive, int64_t video, int64_t safe) {
    drive->top.scale = video;
    drive->top.safe_scale = safe;
}

void drive_probe(Drive* drive, int64_t probe) { drive->top.probe = probe; }

int64_t drive_readback(Drive* drive, int64_t select, int64_t video_ticks) {
    drive->top.readback_select = select;
    drive->video(video_ticks);
    drive->top.eval();
    return drive->top.readback;
}

void drive_listen(Drive* drive, decltype(Drive::listener) listener) { drive->listener = listener; }

int64_t drive_total_clocks(Drive* drive) { return drive->total_clocks; }

int64_t drive_faults(Drive* drive) { return drive->faults; }

// Run one frame of `clocks` system clocks: send its drive codes, and signal its first pixel `lead`
// clocks later. Its lines then end at equal intervals, the last of them after `scan` clocks.
void drive_frame(Drive* drive, const int64_t* zones, int64_t limit, int64_t lead, int64_t scan,
                 int64_t clocks) {
    Vtop& top = drive->top;
    drive->updates.clear();
    top.limit = limit;
    top.valid = 1;
    for (int zone = 0; zone < ZONES; zone++) {
        top.first = zone == 0;
        top.drive = zones[zone];
        drive->video(1);
    }
    top.valid = 0;
    drive->video(kHandshakeTicks);
    drive->system(lead - std::exchange(drive->borrowed, 0));
    top.lit = 1;
    drive->pulse(top.frame_start);
    int64_t now = 0;
    for (int64_t line = 1; line <= LINES; line++) {
        const int64_t end = std::min(line * scan / LINES, clocks - lead);
        drive->system(end - now);
        drive->pulse(top.line_end);
        now = end;
    }
    drive->system(clocks - lead - now);
}

// The number of words at drive_updates().
int64_t drive_count(Drive* drive) { return drive->updates.size(); }

const int64_t* drive_updates(Drive* drive) { return drive->updates.data(); }

// The number of words that drive_take_strobed() will copy.
int64_t drive_strobed_count(Drive* drive) { return drive->strobe_updates.size(); }

void drive_take_strobed(Drive* drive, int64_t* words) {
    std::copy(drive->strobe_updates.begin(), drive->strobe_updates.end(), words);
    drive->strobe_updates.clear();
}
}
