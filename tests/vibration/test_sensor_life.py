"""A sensor is alive only on evidence that an open input in an untidy lab could not give."""

import numpy as np
import pytest
from scipy.signal import iirpeak, lfilter

from vibration.life_watch import LifeWatch, Sensor

NOISE_V = 1e-4


class Lab:
    """One input through a course of (seconds, rpm) corners. The drive is on wherever the shaft turns."""

    def __init__(self, *course, rate_hz=2048, seed=1):
        seconds, speeds_rpm = zip(*course, strict=True)
        self.rate_hz = rate_hz
        self.t = np.arange(round(seconds[-1] * rate_hz)) / rate_hz
        self.rpm = np.interp(self.t, seconds, speeds_rpm)
        self.turns = 0.5 + np.cumsum(self.rpm) / 60 / rate_hz
        self.edges = np.interp(np.arange(1, self.turns[-1]), self.turns, np.arange(len(self.t)))
        self.tach = 4.0 * (self.turns % 1 < 0.1)
        self.random = np.random.default_rng(seed)

    def noise(self, rms_v=NOISE_V):
        return rms_v * self.random.standard_normal(len(self.t))

    def order(self, volts_at_1500_rpm, order=1):
        return volts_at_1500_rpm * (self.rpm / 1500) ** 2 * np.cos(2 * np.pi * order * self.turns + 1)

    def hum(self, mains_hz=50.02, peak_v=0.05):
        return sum(peak_v / k**2 * np.sin(2 * np.pi * k * mains_hz * self.t) for k in (1, 2, 3, 5))

    def inverter(self):
        """Hiss, a carrier, and the supply of a four-pole motor with 3 % slip."""
        lines = np.sin(2 * np.pi * 2.06 * self.turns) + np.sin(2 * np.pi * 731.3 * self.t)
        return (self.rpm > 0) * (self.noise(2e-3) + 5e-3 * lines)

    def structure(self):
        return lfilter(*iirpeak(75, 12, self.rate_hz), self.noise(200 * NOISE_V))

    def decay(self, at_s, volts, time_s=0.32):
        return volts * (self.t >= at_s) * np.exp(-np.abs(self.t - at_s) / time_s)

    def tap(self, at_s):
        return self.decay(at_s, 0.05, 0.03) * np.sin(2 * np.pi * 180 * (self.t - at_s))

    def watch(self, volts, sensor=None, powered=True, block=41):
        watch = LifeWatch([sensor or Sensor(negligible_v=3e-3)], self.rate_hz, max_speed_rpm=3600)
        self.seen = []
        rows = np.array([volts, self.tach])
        for start in range(0, len(volts), block):
            edges = self.edges[slice(*np.searchsorted(self.edges, [start, start + block]))] - start
            on = powered and self.rpm[start : start + block].any()
            if watch.feed(rows[:, start : start + block], edges, powered=on):
                self.seen.append((self.t[start], watch.life(0)))
        return watch

    def first(self, status):
        return next((time_s for time_s, life in self.seen if life.status == status), None)


def spin(speed_rpm, until_s=10, **keys):
    return Lab((0, 0), (2, 0), (5, speed_rpm), (until_s, speed_rpm), **keys)


def two_spins():
    return Lab((0, 0), (1, 1500), (5, 1500), (6, 0), (10, 0), (11, 1500), (16, 1500))


OPEN_INPUTS = {
    "flat": lambda lab: 0 * lab.t,
    "noise": lambda lab: lab.noise(),
    "clean hum": lambda lab: lab.hum(50),
    "50 Hz": lambda lab: lab.noise() + lab.hum(),
    "60 Hz": lambda lab: lab.noise() + lab.hum(59.97),
    "inverter": lambda lab: lab.noise() + lab.inverter(),
    "unsettled": lambda lab: lab.noise() + lab.decay(0, 4.5, 1.0),
    "crosstalk": lambda lab: lab.noise() + 1e-3 * lab.tach,
    "pulled at rest": lambda lab: lab.noise() + np.minimum(lab.decay(1.2, 12), 5),
    "one spike": lambda lab: lab.noise() + (lab.t == 1.25),
}


@pytest.mark.parametrize("speed_rpm", [1000, 1500, 2950, 3000, 3600])
@pytest.mark.parametrize("kind", OPEN_INPUTS)
def test_an_open_input_is_never_alive_and_is_dead_at_speed(kind, speed_rpm):
    lab = spin(speed_rpm)
    watch = lab.watch(OPEN_INPUTS[kind](lab), block=256)
    assert lab.first("alive") is None
    assert watch.life(0).reason == "only-noise"
    assert lab.first("dead") <= 8.5
    assert watch.life_during(0, 2, 4).status == "dead"


@pytest.mark.parametrize("speed_rpm", [200, 1000, 1500, 2950, 3000, 3600])
@pytest.mark.parametrize("kind", ["flat", "noise", "50 Hz", "60 Hz", "inverter", "unsettled", "crosstalk"])
def test_vibration_proves_a_sensor_through_the_same_interference(kind, speed_rpm):
    lab = spin(speed_rpm)
    watch = lab.watch(OPEN_INPUTS[kind](lab) + lab.order(0.5), block=256)
    assert lab.first("dead") is None
    assert watch.life_during(0, 6, 10).reason == "shaft"


@pytest.mark.parametrize("rate_hz", [1652, 5000, 51200])
@pytest.mark.parametrize("order", [1, 2])
def test_a_line_under_the_noise_is_proof(rate_hz, order):
    lab = spin(1300, rate_hz=rate_hz)
    watch = lab.watch(lab.noise() + lab.order(NOISE_V, order), block=rate_hz // 50)
    assert lab.first("dead") is None
    assert watch.life(0).reason == "shaft"


def test_missed_and_stray_pulses_do_not_spoil_the_proof():
    lab = spin(1300)
    lab.edges = np.sort(np.r_[np.delete(lab.edges, np.s_[::40]), lab.edges[20::40] + 37])
    watch = lab.watch(lab.noise() + lab.order(5 * NOISE_V))
    assert watch.life_during(0, 5, 10).alive


def test_silence_at_a_slow_roll_says_nothing():
    lab = spin(850)
    life = lab.watch(lab.noise()).life(0)
    assert (life.status, life.reason) == ("unproven", "no-sign-yet")
    assert "tap" in life.remedy


def test_a_later_proof_in_the_same_spin_holds_for_the_slow_roll():
    lab = Lab((0, 0), (1, 300), (5, 300), (7, 1400), (9, 1400))
    watch = lab.watch(lab.noise() + lab.order(2 * NOISE_V))
    assert lab.first("alive") > 5
    assert watch.life_during(0, 2, 4).alive


def test_a_sensor_that_was_connected_at_a_stop_is_not_proven_for_the_spin_before():
    lab = Lab((0, 0), (1, 400), (5, 400), (6, 0), (10, 0), (11, 1400), (13, 1400))
    watch = lab.watch(lab.noise() + lab.order(0.1) * (lab.t > 8))
    assert [watch.life_during(0, *span).status for span in ((2, 5), (11, 13))] == ["unproven", "alive"]


def test_noise_that_could_hide_a_vibration_that_matters_does_not_make_a_sensor_dead():
    lab = spin(1300)
    assert lab.watch(lab.noise(0.1)).life(0).status == "unproven"


def test_a_perfect_rotor_passes_on_the_resonance_of_its_stand():
    lab = spin(1300)
    watch = lab.watch(lab.noise() + lab.structure())
    assert lab.first("dead") is None
    assert watch.life_during(0, 6, 10).reason == "structure"


@pytest.mark.parametrize("at_s", [0.3, 0.55, 0.8, 1.05])
@pytest.mark.parametrize("speed_rpm", [1300, 3000])
def test_a_perfect_rotor_passes_after_a_tap(at_s, speed_rpm):
    lab = spin(speed_rpm)
    watch = lab.watch(lab.noise() + lab.hum(peak_v=1e-3) + lab.tap(at_s))
    assert lab.first("dead") is None
    assert watch.life_during(0, 6, 10).reason == "tap"


def test_a_cable_pulled_after_the_tap_undoes_it():
    lab = Lab((0, 0), (5, 0), (6, 1300), (10, 1300))
    assert lab.watch(lab.noise() + lab.tap(0.7) + lab.decay(2.7, 5)).life(0).status == "dead"


@pytest.mark.parametrize(
    ("tone_hz", "status"), [(7, "alive"), (83, "alive"), (50, "unproven"), (180, "unproven")]
)
def test_a_tone_that_starts_at_rest_is_proof_unless_it_may_be_hum(tone_hz, status):
    lab = Lab((0, 0), (5, 0))
    tone = 0.01 * (lab.t > 1.7) * np.sin(2 * np.pi * tone_hz * lab.t)
    assert lab.watch(lab.noise() + tone).life_during(0, 2, 5).status == status


def test_a_line_that_was_always_there_is_no_proof():
    lab = Lab((0, 0), (5, 0))
    assert not lab.watch(lab.noise() + 0.01 * np.sin(2 * np.pi * 83 * lab.t)).life(0).alive


@pytest.mark.parametrize("speed_rpm", [400, 1300, 3000])
def test_a_sensor_that_falls_silent_in_a_spin_is_dead_from_then_on(speed_rpm):
    lab = spin(speed_rpm, 16)
    watch = lab.watch(lab.noise() + lab.tap(0.7) + lab.order(0.1) * (lab.t < 10))
    assert watch.life(0).reason == "went-quiet"
    assert 10 < lab.first("dead") <= 13.5
    assert not watch.life_during(0, 6, 10.5).alive
    if speed_rpm != 3000:
        assert watch.life_during(0, 6, 8).alive


def test_a_short_dropout_spoils_its_stretch_and_trips_nothing():
    lab = spin(1300, 16)
    watch = lab.watch(lab.noise() + lab.order(0.1) * (abs(lab.t - 10) > 0.8))
    assert lab.first("dead") is None
    reasons = [watch.life_during(0, *span).reason for span in ((5, 8), (8, 12), (12, 16))]
    assert reasons == ["shaft", "fading", "shaft"]


def test_hum_that_takes_the_place_of_vibration_at_mains_speed_is_not_measured():
    lab = spin(3000, 14)
    watch = lab.watch(lab.noise() + np.where(lab.t < 10, lab.order(0.1), lab.hum()))
    assert watch.life_during(0, 6, 14).reason == "hidden-by-mains"


def test_a_rotor_balanced_at_a_stop_is_not_measured_and_not_dead():
    lab = two_spins()
    watch = lab.watch(lab.noise() + lab.order(0.1) * (lab.t < 8))
    assert lab.first("dead") is None
    assert [watch.life_during(0, *span).reason for span in ((2, 5), (12, 16))] == [
        "shaft",
        "quiet-since-stop",
    ]


@pytest.mark.parametrize(
    ("null_rpm", "dies_s", "reason"),
    [(1500, 99, "quiet-since-stop"), (2000, 12, "went-quiet"), (2000, 16, "went-quiet")],
)
def test_a_rotor_balanced_for_one_speed_may_shake_on_the_way_to_it(null_rpm, dies_s, reason):
    lab = Lab((0, 0), (1, 1500), (5, 1500), (6, 0), (10, 0), (14, 1500), (21, 1500))
    left = np.where(lab.t < 8, 1, 1 - (lab.rpm / null_rpm) ** 2) * (lab.t < dies_s)
    watch = lab.watch(lab.noise() + lab.order(0.1) * left)
    assert watch.life(0).reason == reason
    assert (lab.first("dead") is None) == (reason == "quiet-since-stop")


@pytest.mark.parametrize(("tapped", "last_rpm", "dead"), [(0, 1500, True), (1, 1500, False), (1, 1800, True)])
def test_silence_at_one_speed_is_excused_by_a_tap_until_it_lasts_into_another(tapped, last_rpm, dead):
    lab = Lab((0, 0), (2, 0), (6, 1500), (11, 1500), (12, last_rpm), (14, last_rpm))
    lab.watch(lab.noise() + tapped * lab.tap(1) + lab.order(0.1) * np.maximum(1 - (lab.rpm / 1500) ** 2, 0))
    assert (lab.first("dead") is not None) == dead


def test_a_tap_at_that_stop_proves_it():
    lab = two_spins()
    watch = lab.watch(lab.noise() + lab.order(0.1) * (lab.t < 8) + lab.tap(9))
    assert watch.life_during(0, 12, 16).alive


def test_a_sensor_that_lost_the_stands_resonance_at_a_stop_is_dead():
    lab = two_spins()
    assert lab.watch(lab.noise() + (lab.order(0.1) + lab.structure()) * (lab.t < 8)).life(0).status == "dead"


@pytest.mark.parametrize(("volts", "status"), [(0.01, "alive"), (0, "dead")])
def test_a_rotor_that_is_already_coasting_needs_no_record_at_rest(volts, status):
    lab = Lab((0, 3100), (6, 2000))
    assert lab.watch(lab.noise() + lab.hum() + lab.order(volts), powered=False).life(0).status == status


def test_a_gap_voltage_is_proof_for_as_long_as_it_lasts():
    lab = spin(1300)
    watch = lab.watch(np.where(lab.t < 8, -10.0 + lab.order(0.1), -0.6), Sensor(gap_v=(-18, -2)))
    assert [watch.life_during(0, *span).reason for span in ((0, 7), (7, 9))] == ["gap", "no-gap"]


def test_a_probe_that_keeps_its_gap_and_stops_moving_is_dead():
    lab = spin(1300, 12)
    watch = lab.watch(-10 + lab.noise() + lab.order(0.1) * (lab.t < 8), Sensor(gap_v=(-18, -2)))
    assert watch.life(0).reason == "went-quiet"


@pytest.mark.parametrize(("gap_v", "reason"), [((-18, -2), "only-noise"), (None, "tap")])
def test_a_still_probe_beside_one_that_sees_the_shaft_move_is_dead_but_an_isolated_deck_is_not(gap_v, reason):
    lab = spin(1300)
    watch = LifeWatch([Sensor(gap_v), Sensor(gap_v)], lab.rate_hz, 3600)
    volts = np.array([-10 + lab.noise() + lab.tap(0.7), -10 + lab.noise() + lab.order(0.1), lab.tach])
    watch.feed(volts, lab.edges, powered=False)
    assert (watch.life(0).reason, watch.life(1).alive) == (reason, True)


@pytest.mark.parametrize("speed_rpm", [200, 1300])
def test_a_knock_that_drowns_a_small_1x_is_not_silence(speed_rpm):
    lab = spin(speed_rpm, 20)
    knock = lab.noise(0.02) * (abs(lab.t - 12) < 0.1)
    watch = lab.watch(lab.noise() + lab.order(4 * NOISE_V * (1500 / speed_rpm) ** 2) + knock, block=256)
    assert watch.life_during(0, 10, 20).alive


@pytest.mark.parametrize(("volts", "status"), [(1.0, "dead"), (1e-3, "unproven")])
def test_silence_at_a_lower_speed_is_death_only_if_the_vibration_could_not_have_shrunk_so_far(volts, status):
    lab = Lab((0, 2600), (3, 2600), (4, 1400), (8, 1400))
    assert lab.watch(lab.noise() + lab.order(volts) * (lab.t < 3), block=256).life(0).status == status


@pytest.mark.parametrize("speed_rpm", [1500, 1800, 2990])
def test_crosstalk_mixed_with_other_interference_is_no_proof(speed_rpm):
    lab = spin(speed_rpm)
    lab.watch(lab.noise() + lab.hum(peak_v=5e-3) + 1e-3 * lab.tach, block=256)
    assert lab.first("alive") is None


@pytest.mark.parametrize(
    ("other_gap_v", "other_v", "tap", "reason"),
    [
        ((-18, -2), 0, 0, "gap"),
        (None, 0, 0, "gap-only"),
        ((-18, -2), 0.1, 0, "gap-only"),
        (None, 0.1, 1, "tap"),
    ],
    ids=["two still probes", "no second probe", "the other moves", "tapped"],
)
def test_a_still_probe_counts_on_its_gap_only_if_another_agrees_or_it_was_tapped(
    other_gap_v, other_v, tap, reason
):
    lab = spin(600)
    watch = LifeWatch([Sensor((-18, -2)), Sensor(other_gap_v)], lab.rate_hz, 3600)
    volts = [-10 + lab.noise() + tap * lab.tap(0.7), -10 + lab.noise() + lab.order(other_v), lab.tach]
    watch.feed(np.array(volts), lab.edges, powered=False)
    assert watch.life_during(0, 5, 10).reason == reason


@pytest.mark.parametrize(("from_s", "alive"), [(0, True), (4, False)])
def test_a_hump_in_a_run_up_counts_only_if_it_was_there_at_rest(from_s, alive):
    lab = Lab((0, 0), (3, 0), (9, 2400))
    watch = lab.watch(lab.noise() + lab.structure() * (lab.t >= from_s), block=256)
    assert watch.life(0).alive == alive
    assert lab.first("dead") is None


def test_vibration_that_falls_to_the_known_hum_at_mains_speed_is_dead():
    lab = spin(3000, 14)
    watch = lab.watch(lab.noise() + lab.hum(peak_v=1e-3) + lab.order(0.1) * (lab.t < 10), block=256)
    assert watch.life(0).reason == "went-quiet"


def test_a_lock_out_does_not_excuse_a_silence_that_began_before_it():
    lab = two_spins()
    assert lab.watch(lab.noise() + lab.order(0.1) * (lab.t < 3.9), block=256).life(0).reason == "went-quiet"


@pytest.mark.parametrize(
    ("sensors", "top_rpm", "shows_from_rpm", "dead"),
    [(2, 2400, 1700, False), (2, 2400, 9999, True), (2, 1200, 9999, True), (1, 2400, 1700, True)],
)
def test_sensors_that_are_all_silent_in_a_run_up_have_until_half_speed_to_show_the_shaft(
    sensors, top_rpm, shows_from_rpm, dead
):
    lab = Lab((0, 800), (8, top_rpm), (11, top_rpm))
    watch = LifeWatch([Sensor(negligible_v=3e-3)] * sensors, lab.rate_hz, 3600)
    volts = [lab.noise() + lab.order(0.01) * (lab.rpm > shows_from_rpm) for _ in range(sensors)]
    watch.feed(np.array([*volts, lab.tach]), lab.edges, powered=False)
    assert (watch.life_during(0, 0, 11).status == "dead") == dead


def test_a_watch_does_not_skim_over_a_sensor_that_shows_only_a_faint_harmonic():
    lab = Lab((0, 1422), (32, 1422))
    harmonic = lab.order(1.6 * NOISE_V, order=2) * ((lab.t < 21) | (lab.t > 25))
    watch = LifeWatch([Sensor()], lab.rate_hz, 3600)
    watch.skims = True
    watch.feed(np.array([lab.noise() + harmonic, lab.tach]), lab.edges, powered=True)
    assert not watch.life_during(0, 3, 31).alive


@pytest.mark.parametrize("dies_s", [17.2, 19.9, 99])
def test_a_watch_that_skims_a_steady_run_takes_few_looks_and_finds_the_same(dies_s, monkeypatch):
    lab = Lab((0, 1300), (24, 1300))
    volts = np.array([lab.noise() + lab.order(0.1) * (lab.t < dies_s), lab.tach])
    lives, looks = [], []
    look = LifeWatch._look_for_signs
    monkeypatch.setattr(LifeWatch, "_look_for_signs", lambda *given: looks.append(look(*given)))
    for skims in (False, True):
        watch = LifeWatch([Sensor()], lab.rate_hz, 3600)
        watch.skims, looks[:] = skims, []
        watch.feed(volts, lab.edges, powered=False)
        lives.append(watch.life(0))
    assert (lives[1].reason, lives[1].since_s) == (lives[0].reason, pytest.approx(lives[0].since_s, abs=0.1))
    assert len(looks) < 38
