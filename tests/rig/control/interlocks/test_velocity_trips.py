"""Trips in mm/s on an accelerometer. A velocity v at f Hz is an acceleration of 2 pi f v."""

import numpy as np
import pytest

from benchmarks.support.quick_bench import quick_bench
from rig.bench.channels import Channel
from rig.control.interlocks.sensors import life_watch
from rig.doctor.sensors import _noisy
from rig.protections import weak_protections
from tests.rig.control.interlocks.test_signal_interlocks import (
    BLOCK,
    BLOCK_S,
    HANDS,
    PICKUP,
    RATE_HZ,
    WATCHED,
    Signals,
)
from vibration.live_velocity import LiveVelocity
from vibration.wording import Cited, Wording

LEVELS = {"measure": "rms", "alarm": "4.5 mm/s", "trip": "7.1 mm/s"}
ACCELEROMETER = {
    "sensor": "accelerometer",
    "sensitivity": "10 mV/(m/s^2)",
    "coupling": "ac",
    "vibration": LEVELS,
}
TRIP = [("vibration", "quick")]


def peak_v(rms_mm_s, rpm):
    return 0.01 * rpm * np.pi / 30 * 2**0.5 * rms_mm_s / 1000


def play(bench, volts_at, duration_s, rpm=0, bypass=WATCHED):
    """Feeds any waveform. Returns the highest level, and whether the vibration interlock was ever open."""
    levels, opened = [], False
    for _ in range(round(duration_s / BLOCK_S)):
        volts = np.array([np.zeros(BLOCK), volts_at(bench.now_s + np.arange(BLOCK) / RATE_HZ)])
        bench.now_s += BLOCK_S
        bench.signals.check_channels(bench.now_s, volts, rpm, bypass)
        levels.append(bench.signals.levels[0].value)
        opened |= bench["vibration A"].state == "open"
    return max(levels), opened


def settled(channel=ACCELEROMETER):
    bench = Signals(channel)
    play(bench, np.zeros_like, 3.6)
    return bench


def knock(at_s, size_v=5.0):
    return lambda time_s: size_v * (np.abs(time_s - at_s) < 0.002)


@pytest.mark.parametrize(("hz", "gain"), [(5, 0.062), (10, 0.707), (15, 0.98), (80, 1), (1000, 0.707)])
def test_the_integrator_has_its_band_whatever_the_blocks(hz, gain):
    wave = np.sin(2 * np.pi * hz * np.arange(25_600) / 12_800)[None]
    integrator = LiveVelocity(12_800, 10, 1000)
    velocity = np.hstack([integrator.follow(block) for block in np.array_split(wave + 9.81, 97, axis=1)])
    assert 2 * np.pi * hz * 2**0.5 * velocity[0, 12_800:].std() == pytest.approx(gain, rel=0.02)


@pytest.mark.parametrize("rpm", [200, 440, 460, 890, 910, 3000, 30_000])
def test_1x_reads_true_at_every_speed_with_dc_under_it(rpm):
    bench = Signals(ACCELEROMETER)
    bench.feed(4, 2.5, peak_v(3, rpm), rpm)
    (level,) = bench.signals.levels
    assert (level.unit, level.alarm, level.trip) == ("mm/s", 4.5, 7.1)
    assert level.value == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize(("mm_s", "state"), [(4.3, "ok"), (4.7, "alarm"), (6.9, "alarm"), (7.3, "open")])
def test_it_alarms_and_trips_at_its_levels(mm_s, state):
    bench = settled()
    bench.feed(0.6, peak_v=peak_v(mm_s, 1500))
    assert bench["vibration A"].state == state


@pytest.mark.parametrize(("mm_s", "passed"), [(5, 4.5), (8, 7.1)])
def test_its_words_keep_their_numbers_for_other_units(mm_s, passed):
    bench = settled()
    bench.feed(0.6, peak_v=peak_v(mm_s, 1500))
    level = bench.signals.levels[0].value
    cited = (Cited(each, "mm/s", "rms") for each in (level, passed))
    assert bench["vibration A"].wording == Wording.of("A is at ", next(cited), ", above ", next(cited))


@pytest.mark.parametrize("rpm", [300, 600, 3000])
def test_it_trips_within_a_block_of_when_a_velocity_pick_up_does(rpm):
    integrated, direct = settled(), settled(PICKUP | {"vibration": LEVELS})
    assert integrated.feed(0.6, peak_v=peak_v(20, rpm), rpm=rpm) == TRIP
    assert direct.feed(0.6, peak_v=0.1 * 20 * 2**0.5, rpm=rpm) == TRIP
    assert integrated.tripped_s <= direct.tripped_s + (BLOCK_S if rpm > 900 else 30 / rpm) + 1e-9


def test_a_large_acceleration_at_a_high_frequency_is_a_small_velocity():
    level, opened = play(settled(), lambda time_s: 0.1 * np.sin(2 * np.pi * 500 * time_s), 1, rpm=1500)
    assert (level, opened) == (pytest.approx(10 / np.pi / 2**0.5, rel=0.5), False)


@pytest.mark.parametrize("rpm", [0, 150, 600, 3000])
@pytest.mark.parametrize("time_constant_s", [0.32, 1.6])
def test_a_sensor_that_settles_from_ten_volts_does_not_trip(time_constant_s, rpm):
    _, opened = play(Signals(ACCELEROMETER), lambda time_s: 10 * np.exp(-time_s / time_constant_s), 4, rpm)
    assert not opened


def test_settling_does_not_hide_real_vibration():
    def volts_at(time_s):
        return 10 * np.exp(-time_s / 0.32) + peak_v(10, 1500) * np.sin(2 * np.pi * 25 * time_s)

    bench = Signals(ACCELEROMETER)
    play(bench, volts_at, 0.6, 1500)
    assert bench["vibration A"].due


@pytest.mark.parametrize("then_rpm", [0, 150, 3000])
def test_a_knock_at_rest_trips_neither_then_nor_in_the_start_that_follows(then_rpm):
    bench = settled()
    assert not play(bench, knock(3.65), 0.1)[1]
    assert not play(bench, np.zeros_like, 4, then_rpm)[1]
    assert bench.feed(0.8, peak_v=peak_v(10, then_rpm or 1500), rpm=then_rpm or 1500) == TRIP


def test_the_same_knock_trips_a_turning_rotor():
    bench = settled()
    play(bench, knock(3.65), 0.2, 1500)
    assert bench["vibration A"].due


def test_lasting_vibration_trips_even_with_no_speed_measured():
    bench = settled()
    play(bench, lambda time_s: peak_v(10, 1500) * np.sin(2 * np.pi * 25 * time_s), 0.6)
    assert bench["vibration A"].due


def test_a_sensor_that_was_moved_under_lock_out_does_not_trip_the_restart():
    bench = settled()
    play(bench, lambda time_s: 20.0 * (time_s < 4), 0.5, bypass=HANDS)
    assert not play(bench, np.zeros_like, 4, 150)[1]


def test_a_sample_that_is_no_number_does_not_blind_it():
    bench = settled()
    play(bench, lambda time_s: np.full(BLOCK, np.nan), BLOCK_S, 1500)
    assert bench.feed(0.7, peak_v=peak_v(10, 1500)) == TRIP


def test_an_overloaded_input_trips_however_small_its_velocity():
    bench = Signals(ACCELEROMETER | {"sensitivity": "10 V/(m/s^2)"}, range_v=5.0)
    assert bench.feed(0.2, peak_v=6) == TRIP
    assert "overloads" in bench.detail


@pytest.mark.parametrize(("mm_s", "trips"), [(0.3, []), (1.5, TRIP)])
def test_a_sudden_rise_in_a_jog_is_judged_as_a_velocity(mm_s, trips):
    bench = Signals(ACCELEROMETER)
    bench.signals.level_factor = 0.9
    bench.feed(5, peak_v=peak_v(0.05, 1500), noise_v=1e-6)
    assert bench.feed(5, peak_v=peak_v(mm_s, 1500), noise_v=1e-6) == trips


def bench_with(**changes):
    tach = {"name": "tach", "sensor": "tach", "terminal": "cDAQ1Mod2/ai0"}
    channel = {"name": "A", "terminal": "cDAQ1Mod1/ai0", **ACCELEROMETER, **changes}
    return quick_bench(channel=[tach, channel], balancing=None)


def test_the_1x_that_a_silent_sensor_may_hide_is_a_share_of_the_trip_at_that_speed():
    (sensor,) = life_watch(bench_with(), RATE_HZ)._sensors
    assert sensor.negligible_at(50) == pytest.approx(0.02 * peak_v(7.1, 3000) / 2**0.5)


@pytest.mark.parametrize(
    ("changes", "harm"),
    [
        ({}, None),
        ({"vibration": {"measure": "rms", "trip": "80 mm/s"}}, "damaged"),
        ({"healthy_v": [-0.01, 0.01]}, "cannot measure"),
    ],
)
def test_a_velocity_that_protects_nothing_is_warned_of(changes, harm):
    texts = [each.text for each in weak_protections(bench_with(**changes)) if "vibration" in each.key]
    assert len(texts) == (harm is not None)
    assert all(harm in text and "mm/s rms" in text for text in texts)


@pytest.mark.parametrize("levels", [LEVELS | {"alarm": "1 g"}, {"measure": "pp", "trip": "50 um"}])
def test_levels_of_two_kinds_or_of_displacement_are_refused(levels):
    with pytest.raises(ValueError, match="both as velocities"):
        Channel.model_validate({"name": "A", "terminal": "ai0", **ACCELEROMETER, "vibration": levels})


@pytest.mark.parametrize(("mm_s", "found"), [(0.2, None), (0.9, "already at 20% of its alarm level")])
def test_the_doctor_judges_hum_as_a_velocity(mm_s, found):
    hum = peak_v(mm_s, 3000) * np.sin(2 * np.pi * 50 * np.arange(RATE_HZ) / RATE_HZ)
    noisy = _noisy(bench_with().channel("A"), hum, RATE_HZ)
    assert (noisy and noisy[0].partition(",")[0]) == found
