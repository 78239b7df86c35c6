"""The behaviour required of the LED drive, as scenarios for `backlight.run_rig`.

Each scenario takes a running `Rig`, and leaves it running for the next. A *set* is one drive code
for every LED. An *upset* is a reset or a loss of video at a random moment.
"""

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge, RisingEdge

from support.backlight import SAFE, now
from zonelight.golden_model.leds.drive import LedDrive
from zonelight.golden_model.leds.pwm import phases
from zonelight.rtl.leds import led_fault
from zonelight.spec.leds.channels import led_channels
from zonelight.spec.leds.driver import driver_script, refill_clocks
from zonelight.spec.leds.pace import frame_clocks
from zonelight.spec.timing import nominal_timing

PERIOD = 4095


def job_clocks(rig):
    """The most system clocks that a set may take to reach the LEDs.

    For chips this is the same bound by which a chain that is too slow is refused.
    """
    if rig.panel.driver.chip == "pwm":
        return 2 * PERIOD + 200  # one period to take the duties, and one to measure them
    return refill_clocks(driver_script(rig.panel))


async def dark_until_the_safe_level(rig):
    await rig.clocks(3)
    assert not rig.device.drive(now()).any()
    await rig.shows(SAFE)
    await rig.clocks(2 * job_clocks(rig))
    assert len(getattr(rig.device, "latches", [None])) == 1
    # GSCLK's edges are slow to simulate, and have been checked around three latches by now.
    if "gsclk" in rig.watchers:
        rig.watchers["gsclk"].cancel()


async def keeps_up_with_the_shortest_frames(rig):
    for _ in range(3):
        drive = await rig.frame()
        await rig.clocks(job_clocks(rig))
        assert (rig.device.drive(now()) == drive).all()


async def latches_after_the_delay(rig):
    delay = job_clocks(rig)
    rig.dut.control_delay.value = delay
    drive = rig.some_drive()
    await rig.burst(drive)
    await rig.clocks(500)
    start = await rig.begin_frame()
    await rig.shows(drive)
    late = (rig.device.latches[-1][0] - start) / rig.clock_ns - delay
    assert 0 <= late <= 12 + rig.panel.driver.pulse_ns / rig.clock_ns
    rig.dut.control_delay.value = 0


async def too_long_a_delay_ends_with_the_next_set(rig):
    rig.dut.control_delay.value = 4 * job_clocks(rig)
    earlier = await rig.frame()
    await rig.clocks(2 * job_clocks(rig))
    assert (rig.device.drive(now()) != earlier).any()
    rig.dut.control_delay.value = 0
    later = rig.some_drive()
    await rig.burst(later)
    await rig.clocks(2 * job_clocks(rig))
    assert (rig.device.drive(now()) == earlier).all()
    await rig.begin_frame()
    await rig.shows(later)


async def falls_back_to_the_safe_level(rig):
    dut = rig.dut
    await rig.frame()
    rig.video_clock.stop()
    dut.lost.value = 1
    await rig.shows(SAFE)
    dut.safe.value = SAFE + 1
    await rig.shows(SAFE + 1)
    rig.video_clock.start()
    dut.lost.value, dut.safe.value = 0, SAFE
    await rig.shows(await rig.frame())
    await rig.burst(rig.some_drive(), zones=2)
    dut.lit.value = 0
    await rig.shows(SAFE)


async def the_override_lights_one_led(rig):
    drive = await rig.frame()
    measuring = PERIOD if rig.panel.driver.chip == "pwm" else 0
    for on, zone, colour in ((1, rig.panel.zones - 2, rig.panel.colours - 1), (0, 0, 0)):
        await rig.override(on=on, zone=zone, colour=colour)
        await rig.clocks(measuring)
        expected = np.zeros(rig.shape, int)
        expected.reshape(-1, rig.panel.colours)[zone, colour] = on * rig.full
        assert (rig.device.drive(now()) == expected).all()
    rig.dut.override.value = 0
    await rig.shows(drive)
    assert not rig.dut.settled.value


async def the_map_can_be_rewritten(rig):
    dut, table = rig.dut, rig.block.table("map").values.tolist()
    drive = await rig.frame()
    await rig.shows(drive)
    first, second = table.index(0), table.index(1)
    rewired = drive.copy()
    rewired[0, :2, 0] = drive[0, 1, 0], 0
    for entries, expected in (((1, rig.panel.zones), rewired), ((0, 1), drive)):
        for address, entry in zip((first, second), entries, strict=True):
            dut.control_map_addr.value, dut.control_map_data.value = address, entry
            dut.control_map_en.value = 1
            await FallingEdge(dut.system_clk)
        dut.control_map_en.value = 0
        await rig.shows(expected)


async def flags_name_their_leds(rig):
    """The chips' fault flags are reported with the right zone, colour and kind of fault.

    The panel must have LED correction, set to accept a flag without waiting for it to persist.
    """
    dut, device, seen = rig.dut, rig.device, set()
    channels = led_channels(rig.panel).reshape(-1, rig.panel.colours)
    flags = {(0, 0, 1), (8, 0, 0), (17, 0, 1), (rig.panel.zones - 1, -1, 0)}
    flags = {(zone, colour % rig.panel.colours, is_open) for zone, colour, is_open in flags}
    unwired = ~np.isin(np.arange(device.duties.size), channels)
    assert not device.duties.ravel()[unwired].any()

    async def read():
        while True:
            await RisingEdge(dut.faults_valid)
            await FallingEdge(dut.system_clk)
            fault = led_fault(rig.panel).from_bits(int(dut.faults_payload.value))
            assert fault.open != fault.short
            seen.add((fault.zone, fault.colour, fault.open))

    async def bright_frames(count):
        for _ in range(count):
            drive = await rig.frame(rig.some_drive() | 0x8000)
            await rig.clocks(job_clocks(rig))
            assert (device.drive(now()) == drive).all()

    await bright_frames(1)
    await rig.clocks(job_clocks(rig))
    reader = cocotb.start_soon(read())
    for zone, colour, is_open in flags:
        (device.open if is_open else device.short).add(int(channels[zone, colour]))
    await bright_frames(2 * len(flags))
    assert seen == flags and int(dut.control_faults.value) == len(flags)
    named = {zone | colour << rig.panel.zones.bit_length() for zone, colour, _ in flags}
    assert int(dut.control_faulty.value) in named

    reader.cancel()
    device.open.clear()
    device.short.clear()
    await bright_frames(1)
    assert int(dut.control_faults.value) == 0


async def upsets_misalign_nothing(rig, rounds=2):
    """After any upset, the chips latch only complete sets, and the next set is shown."""
    dut, device = rig.dut, rig.device
    latches = getattr(device, "latches", [])
    latches.clear()
    sets = [np.full(rig.shape, SAFE)]
    for upset in ["video", "system", "clock"] * rounds:
        sets += [rig.some_drive(), rig.some_drive()]
        frame = cocotb.start_soon(rig.frame(sets[-2]))
        await rig.clocks(job_clocks(rig) ** rig.random.random())
        if upset == "clock":
            rig.video_clock.stop()
            await rig.clocks(100)
            dut.lost.value = 1
            await rig.clocks(100)
            rig.video_clock.start()
            dut.lost.value = 0
        else:
            assert device.violations == []
            dut[f"{upset}_rst"].value = 1
            await rig.clocks(rig.random.integers(1, 4))
            dut[f"{upset}_rst"].value = 0
        await frame
        if upset == "system":  # this reset may truncate a pulse, and restarts the PWM
            await rig.clocks(2 * PERIOD * (rig.panel.driver.chip == "pwm"))
            await rig.shows(await rig.frame(sets[-1]))
            await rig.shows(await rig.frame(np.full(rig.shape, SAFE)))
            device.violations.clear()
        await rig.shows(await rig.frame(sets[-1]))
    assert all(any((drive == whole).all() for whole in sets) for _, drive in latches)


async def many_upsets(rig):
    await upsets_misalign_nothing(rig, rounds=15)


async def rows_follow_the_raster(rig):
    dut, (rows, columns, colours) = rig.dut, rig.shape
    await rig.shows(await rig.frame(np.zeros(rig.shape, int)))
    delay, row_time, changes = 3000, 9000, []
    dut.control_delay.value, dut.control_row_time.value = delay, row_time
    await rig.burst(np.full(rig.shape, rig.full))
    start = await rig.begin_frame()
    for row in range(rows):
        while int(dut.pins_pwm.value) >> row * columns * colours == 0:
            await dut.pins_pwm.value_change
        changes.append((now() - start) / rig.clock_ns - delay - row * row_time)
        if row == 1:  # a set that arrives during the scan must wait for the scan to end
            dut.control_delay.value = 0
            following = rig.some_drive()
            await rig.burst(following)
    assert all(0 <= late <= PERIOD + 12 for late in changes), changes
    await rig.shows(rig.full)
    dut.control_row_time.value = 0
    await rig.begin_frame()
    await rig.shows(following)


async def phases_are_staggered(rig):
    await rig.shows(await rig.frame(np.ones(rig.shape, int)))
    starts = {}
    while len(starts) < np.prod(rig.shape):
        await rig.dut.pins_pwm.value_change
        if pins := int(rig.dut.pins_pwm.value):
            starts[pins] = round(now() / rig.clock_ns)
    after_first = [(clock - starts[1]) % PERIOD for _, clock in sorted(starts.items())]
    assert after_first == phases(len(starts), 12).tolist()


async def the_current_is_the_files(rig):
    """The LED current is `driver.current_ma`, or at most 2% less."""
    asked, flowing = rig.panel.driver.current_ma, rig.device.of_leds(rig.device.current_ma)
    assert 0.98 * asked <= flowing.min() <= flowing.max() <= asked, flowing.max()


async def the_ramp_is_the_models(rig, frames=3):
    """Starting from the safe level, every latch has the golden model's codes and timing."""
    dut, panel, latches = rig.dut, rig.panel, rig.device.latches
    dut.lit.value = 0
    await rig.shows(SAFE)
    latches.clear()
    # The safe level is resent periodically. Wait for one resend, so that the next is far off.
    while not latches:
        await rig.clocks(200)
    await rig.clocks(job_clocks(rig))
    dut.control_ramp.value = dut.control_fill.value = 1
    dut.limit.value = limit = rig.full // 3
    leds, wanted = LedDrive(panel, nominal_timing(panel)), []
    leds.frame(np.full(rig.shape, SAFE), limit)
    latches.clear()
    for _ in range(frames):
        drive = rig.some_drive()
        await rig.burst(drive)
        start = await rig.begin_frame()
        wanted += [(start + u.clock * rig.clock_ns, u.drive) for u in leds.frame(drive, limit)]
        await rig.clocks(frame_clocks(panel) - 20)
    assert len(latches) == len(wanted) > frames
    for (time, codes), (due, drive) in zip(latches, wanted, strict=True):
        assert 0 <= (time - due) / rig.clock_ns <= 12
        assert np.array_equal(codes, drive) and codes.mean() <= limit
    dut.limit.value = rig.full


async def the_ramp_survives_upsets(rig, rounds=2):
    """After any upset, and at any frame rate, the LEDs reach the duties of the following frames."""
    dut, frame = rig.dut, frame_clocks(rig.panel)
    for upset in [dut.video_rst, dut.system_rst, dut.lost] * rounds:
        for _ in range(3):
            await rig.frame()
            await rig.clocks(frame ** rig.random.random())
        upset.value = 1
        await rig.clocks(3)
        upset.value = 0
        drive = rig.some_drive()
        for _ in range(6):
            await rig.frame(drive)
            await rig.clocks(frame * rig.random.uniform(0.6, 1.1))
        await rig.shows(drive)
        await the_ramp_is_the_models(rig, frames=1)
    rig.device.violations.clear()  # a reset may truncate a pulse
