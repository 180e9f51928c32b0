"""The judge of the shaft's motion, on a rotor whose pulses follow from the laws of motion."""

import math
from functools import cache

import pytest
from pytest import approx

from benchmarks.support.quick_bench import quick_bench, quick_table
from rig.control.shaft import Power, Shaft

BLOCK_S = 1 / 16
COAST_S, STANDSTILL_S = 30, 2  # from 3000 rpm, so a mean coast of 100 rpm/s
OFF, BRAKING = Power(), Power(braking=True)


def driven(rpm):
    return Power(rpm, running=True)


def soon_after(time_s):
    return approx(time_s + BLOCK_S / 2, abs=BLOCK_S / 2 + 1e-9)


@cache
def bench(marks=1, rpm_per_s=100, trip_missed_turns=3):
    limits = {"max_speed_rpm": 3000, "max_setpoint_rpm": 3000, "max_acceleration_rpm_per_s": rpm_per_s}
    table = quick_table()
    return quick_bench(
        limits=limits | {"coast_time_s": COAST_S, "standstill_s": STANDSTILL_S, "jog": None},
        channel=[c | {"pulses_per_rev": marks} if c["sensor"] == "tach" else c for c in table["channel"]],
        interlocks={
            "overspeed": table["interlocks"]["overspeed"] | {"trip_rpm": 3300},
            "tach": table["interlocks"]["tach"] | {"trip_missed_turns": trip_missed_turns},
        },
    )


class Rotor:
    def __init__(self, **changes):
        self.shaft, self.marks = Shaft(bench(**changes), 1e9), changes.get("marks", 1)
        self.now_s, self.rpm, self.turns, self.pulses_s = 0.0, 0.0, 0.001, []

    def block(self, pulses_s=(), power=OFF):
        self.now_s += BLOCK_S
        self.pulses_s += pulses_s or ()
        self.shaft.update(self.now_s, None if pulses_s is None else list(pulses_s), power)
        return self.shaft

    def wait(self, duration_s, power=OFF, pulses_s=()):
        for _ in range(round(duration_s / BLOCK_S)):
            self.block(pulses_s, power)
        return self.shaft

    def pulse(self, count=1, power=OFF):
        """In one block, the last at its end."""
        return self.block([self.now_s + BLOCK_S - early / 100 for early in reversed(range(count))], power)

    def turn(self, duration_s, power=OFF, rpm=None, slowing=0, dead_from_turn=math.inf):
        self.rpm = rpm or self.rpm
        for _ in range(round(duration_s / BLOCK_S)):
            end_rpm = max(0, self.rpm - slowing * BLOCK_S)
            turns = (self.rpm**2 - end_rpm**2) / 120 / slowing if slowing else self.rpm / 60 * BLOCK_S
            first, last = (int(min(self.turns + more, dead_from_turn) * self.marks) for more in (0, turns))
            ahead = [(mark + 1) / self.marks - self.turns for mark in range(first, last)]
            after_s = [
                120 * turn / (self.rpm + (self.rpm**2 - 120 * slowing * turn) ** 0.5) for turn in ahead
            ]
            self.rpm, self.turns = end_rpm, self.turns + turns
            self.block([self.now_s + time_s for time_s in after_s], power)
        return self.shaft

    def run(self, rpm=600):
        """For 4 s."""
        self.turn(4, driven(rpm), rpm)
        return self

    def until(self, condition, power=OFF, pulses_s=()):
        while not getattr(self.shaft, condition) and self.now_s < 200:
            self.block(pulses_s, power)
        return self.now_s

    def rest(self, power=OFF, pulses_s=()):
        """When, and on what basis."""
        return self.until("standstill", power, pulses_s), self.shaft.standstill

    def last_turn_rpm(self):
        return 60 / (self.pulses_s[-1] - self.pulses_s[-1 - self.marks])


def test_a_drive_of_which_nothing_is_said_is_off():
    assert Power() == Power(driven_rpm=None, running=False, braking=False, maybe_on=False)


def test_before_any_samples_nothing_is_known():
    shaft = Rotor().shaft
    assert (shaft.motion, shaft.standstill, shaft.quiet, shaft.blind) == ("unknown", None, False, True)
    assert (shaft.speed_rpm, shaft.reading, shaft.new_readings, shaft.missed_turns) == (0, None, [], 0)


def test_a_tachometer_that_has_never_pulsed_allows_a_start_but_rest_only_after_the_coast_time():
    rotor = Rotor()
    assert (rotor.until("quiet"), rotor.shaft.motion, rotor.shaft.blind) == (STANDSTILL_S, "unknown", False)
    assert (rotor.shaft.coast_left_s, rotor.shaft.missed_turns) == (COAST_S - STANDSTILL_S, 0)
    assert rotor.rest() == (COAST_S, "assumed")
    assert (rotor.wait(1).motion, rotor.shaft.coast_left_s) == ("at-rest", 0)


def test_the_coast_time_begins_when_a_silent_drive_has_surely_stopped():
    rotor = Rotor()
    rotor.wait(10, Power(maybe_on=True))
    assert rotor.rest() == (10 + COAST_S, "assumed")


def test_rest_is_not_assumed_just_after_a_pulse():
    rotor = Rotor()
    rotor.wait(COAST_S - 1 - BLOCK_S)
    rotor.pulse()
    assert rotor.rest() == (COAST_S - 1 + STANDSTILL_S, "assumed")


def test_the_operators_word_counts_only_while_the_tachometer_is_silent_and_replaces_no_other_basis():
    rotor = Rotor()
    for _ in range(2):
        assert rotor.shaft.standstill is None
        rotor.wait(1).confirm_by_eye()
    assert rotor.wait(COAST_S).standstill == "operator"
    rotor = Rotor()
    rotor.wait(COAST_S).confirm_by_eye()
    assert rotor.shaft.standstill == "assumed"


def test_a_turning_shaft_has_a_speed_and_each_reading_is_new_once():
    rotor = Rotor().run()
    shaft = rotor.shaft
    assert (shaft.motion, shaft.speed_rpm, shaft.quiet) == ("turning", approx(600), False)
    assert (shaft.new_readings, shaft.reading.end_s) == ([shaft.reading], rotor.pulses_s[-1])
    assert (rotor.block(None).new_readings, shaft.motion, shaft.blind) == ([], "unknown", True)


def test_of_several_readings_at_once_the_newest_is_the_speed():
    rotor = Rotor()
    while not rotor.turn(BLOCK_S, driven(600), 600).reading:
        assert rotor.now_s < 1
    assert (len(rotor.shaft.new_readings), rotor.shaft.reading.end_s) == (3, rotor.pulses_s[4])


def test_a_speed_stands_through_three_silent_turns_and_then_falls():
    rotor = Rotor(trip_missed_turns=100).run()
    assert rotor.wait(0.25).speed_rpm == approx(600)
    assert rotor.wait(1).speed_rpm == approx(3 * 60 / (rotor.now_s - rotor.pulses_s[-1]))
    assert (rotor.wait(0.75 - BLOCK_S).motion, rotor.wait(BLOCK_S).motion) == ("turning", "unknown")


def test_lost_samples_are_no_silence():
    rotor = Rotor()
    rotor.wait(5, pulses_s=None)
    assert rotor.until("quiet") == 5 + STANDSTILL_S
    rotor = Rotor().run(60)
    assert rotor.rest(pulses_s=None) == (4 + COAST_S, "assumed")
    assert (rotor.shaft.quiet, rotor.shaft.missed_turns, rotor.shaft.speed_rpm) == (True, 0, 0)


def test_pulses_before_lost_samples_do_not_join_those_after():
    rotor = Rotor().run()
    rotor.block(None)
    assert rotor.shaft.train.last_gap() is None


@pytest.mark.parametrize("slowing", [400, 150, 50, 21])
def test_standstill_allows_for_coasting_down_from_the_last_turn(slowing):
    rotor = Rotor().run(590)
    assert rotor.turn(math.ceil(590 / slowing), slowing=slowing).standstill is None
    # At the bench's mean rate, or in twice the time that was measured, but within the coast time.
    coast_s = rotor.last_turn_rpm() * max(1 / 100, 2 / slowing)
    stopped_s = min(rotor.pulses_s[-1] + coast_s, 4 + COAST_S)
    assert rotor.rest() == (soon_after(stopped_s + STANDSTILL_S), "tachometer")
    assert (rotor.shaft.speed_rpm, rotor.shaft.reading, rotor.shaft.train.last_gap()) == (0, None, None)


@pytest.mark.parametrize(("turns_left", "basis"), [(2.4, "tachometer"), (2.6, "assumed"), (9.5, "assumed")])
def test_silence_is_no_standstill_if_the_rotor_had_more_than_2_5_turns_left(turns_left, basis):
    """Counted from the middle of the last turn that was seen."""
    rotor = Rotor().run()
    seen = 20
    slowing = 600**2 / 120 / (seen - 0.5 + turns_left)
    rotor.turn(7, slowing=slowing, dead_from_turn=40 + seen)
    rested_s, found = rotor.rest()
    assert (found, rested_s == 4 + COAST_S) == (basis, basis == "assumed")


@pytest.mark.parametrize(("slowing", "seen_s", "again"), [(101, 15, False), (99, 15, True), (50, 31, True)])
def test_the_coast_time_counts_again_from_a_speed_that_shows_it_to_be_too_short(slowing, seen_s, again):
    rotor = Rotor().run(3000)
    rotor.turn(seen_s, slowing=slowing)
    assert rotor.rest() == (soon_after((rotor.pulses_s[-1] if again else 4) + COAST_S), "assumed")


def test_silence_is_no_standstill_if_the_rotor_showed_no_slowing():
    rotor = Rotor(trip_missed_turns=100).run(60)
    rotor.turn(5, slowing=-1)
    assert rotor.rest() == (4 + COAST_S, "assumed")


@pytest.mark.parametrize("marks", [1, 2])
@pytest.mark.parametrize("turns_seen", [0, 2])
@pytest.mark.parametrize(("share", "basis"), [(0.98, "tachometer"), (1.02, "assumed")])
def test_with_no_coast_measured_the_turns_left_follow_from_the_benchs_coast_time(
    marks, turns_seen, share, basis
):
    rpm = share * math.sqrt(120 * 100 * (turns_seen + 2.5))
    rotor = Rotor(marks=marks)
    rotor.pulse(2, driven(rpm))
    rotor.block(None, driven(-rpm))
    for _ in range(turns_seen):
        rotor.pulse(marks)
    assert rotor.rest()[1] == basis


@pytest.mark.parametrize(("power", "basis"), [(OFF, "assumed"), (BRAKING, "tachometer")])
def test_a_drive_that_brakes_may_end_the_pulses_within_a_turn(power, basis):
    rotor = Rotor(rpm_per_s=1000).run()
    stopped_s = rotor.pulses_s[-1] + 600 / 100 + STANDSTILL_S if power.braking else 4 + COAST_S
    assert rotor.rest(power) == (soon_after(stopped_s), basis)


def test_but_not_once_the_turns_since_the_stop_have_shown_how_it_slows():
    rotor = Rotor(trip_missed_turns=100).run()
    rotor.turn(1, BRAKING, slowing=100)
    assert rotor.rest(BRAKING) == (5 - 1 + COAST_S, "assumed")


def test_a_measured_speed_counts_for_more_than_the_figure_of_a_drive_that_says_it_has_braked():
    rotor = Rotor(trip_missed_turns=100).run()
    rotor.turn(1, Power(300, braking=True), slowing=100)
    rotor.block(power=Power(0.0, braking=True))
    assert rotor.rest() == (5 + BLOCK_S + COAST_S, "assumed")


@pytest.mark.parametrize(
    ("pulses", "basis"),
    [
        ([(1, driven(30))], "assumed"),
        ([(2, driven(30))], "tachometer"),
        ([(1, driven(30)), (1, driven(30))], "tachometer"),
        ([(2, driven(0))], "assumed"),
        ([(2, OFF)], "assumed"),
    ],
)
def test_two_pulses_from_a_driven_shaft_prove_the_tachometer(pulses, basis):
    rotor = Rotor()
    for count, power in pulses:
        rotor.pulse(count, power)
    assert rotor.rest()[1] == basis


@pytest.mark.parametrize("marks", [1, 2])
def test_a_rotor_may_creep_on_for_two_marks_at_a_quarter_of_the_mean_slowing(marks):
    rotor = Rotor(marks=marks)
    rotor.pulse(2, driven(30))
    assert rotor.rest() == (soon_after(BLOCK_S + math.sqrt(120 * 2 / marks / 25)), "tachometer")


def test_the_silence_counts_from_when_the_drive_is_off_and_a_drive_that_comes_on_ends_standstill():
    rotor = Rotor()
    rotor.pulse(2, driven(30))
    for stopped_s in (10, 20):
        shaft = rotor.wait(stopped_s - rotor.now_s, Power(0.0))
        assert (shaft.standstill, shaft.quiet) == (None, False)
        assert rotor.rest() == (stopped_s + STANDSTILL_S, "tachometer")


@pytest.mark.parametrize("rpm", [480, -480])
@pytest.mark.parametrize("turns", [3, 5])
def test_the_tachometer_is_lost_after_its_number_of_missed_turns(rpm, turns):
    rotor = Rotor(trip_missed_turns=turns).run(480)
    assert rotor.until("tach_lost", driven(rpm)) == 4 + turns / 8
    assert (rotor.shaft.missed_turns, rotor.shaft.tach_noisy, rotor.shaft.motion) == (turns, False, "unknown")
    assert (rotor.pulse(1, driven(rpm)).missed_turns, rotor.shaft.tach_lost) == (0, False)


def lose_the_tachometer():
    rotor = Rotor().run(60)
    rotor.until("tach_lost", driven(60))
    return rotor


@pytest.mark.parametrize("pulses", [0, 2])
def test_a_tachometer_that_has_failed_allows_neither_a_start_nor_standstill_before_the_coast_time(pulses):
    rotor = lose_the_tachometer()
    rotor.pulse(pulses, driven(60))
    off_s = rotor.now_s
    assert (rotor.until("quiet"), rotor.shaft.standstill) == (off_s + COAST_S, "assumed")


def test_it_counts_again_once_it_has_given_a_speed():
    rotor = lose_the_tachometer()
    rotor.turn(7, driven(60))
    assert rotor.rest()[1] == "tachometer"


@pytest.mark.parametrize(("pulses", "basis"), [(1, "assumed"), (2, "tachometer")])
def test_a_reset_forgets_the_missed_turns_but_the_tachometer_must_prove_itself_again(pulses, basis):
    rotor = lose_the_tachometer()
    rotor.until("tach_lost", driven(60))
    assert rotor.wait(1, driven(60)).tach_lost
    rotor.shaft.forget_missed_turns()
    assert (rotor.wait(COAST_S).missed_turns, rotor.shaft.standstill) == (0, "assumed")
    rotor.pulse(pulses, driven(30))
    assert rotor.rest()[1] == basis


@pytest.mark.parametrize(
    ("rpm_per_s", "slowing", "power", "fastest"),
    [
        (100, 0, driven(1200), 4 * 100),
        (300, 0, driven(1200), 2 * 300),
        (100, 500, Power(1200, braking=True), 500),
        (100, 50, OFF, 2 * 50),
    ],
)
def test_a_free_rotor_is_expected_to_make_the_turns_of_its_fastest_likely_coast(
    rpm_per_s, slowing, power, fastest
):
    rotor = Rotor(rpm_per_s=rpm_per_s).run(1200)
    rotor.turn(0.5, power, slowing=slowing)
    rpm = rotor.shaft.speed_rpm
    turns = rpm**2 / 120 / fastest - rpm / 60 * BLOCK_S / 2  # each block counts at its final speed
    assert rotor.wait(15).missed_turns == approx(turns, rel=0.005)


@pytest.mark.parametrize(("unread", "fastest"), [(1, 2 * 50), (2, 4 * 100)])
def test_two_turns_that_give_no_speed_show_that_the_measured_slowing_no_longer_holds(unread, fastest):
    rotor = Rotor().run(1200)
    rotor.turn(0.5, slowing=50)
    rpm = rotor.shaft.speed_rpm
    rotor.shaft.train.clear()
    rotor.pulse(unread)
    assert rotor.wait(15).missed_turns == approx(rpm**2 / 120 / fastest, rel=0.08)


def test_a_free_rotor_that_gains_speed_is_expected_to_keep_it():
    rotor = Rotor().run(1200)
    rotor.turn(0.5, slowing=-50)
    rpm = rotor.shaft.speed_rpm
    assert rotor.wait(3).missed_turns == approx(3 * rpm / 60)


@pytest.mark.parametrize(("trip_missed_turns", "turns"), [(3, 40), (60, 60)])
@pytest.mark.parametrize("before", ["nothing", "a speed", "a reset"])
def test_pulses_that_give_no_speed_in_40_turns_are_noise(trip_missed_turns, turns, before):
    rotor = Rotor(trip_missed_turns=trip_missed_turns)
    if before != "nothing":
        rotor.run(960)  # a turn a block
        rotor.shaft.train.clear()
    if before == "a reset":
        rotor.block(power=driven(960)).forget_missed_turns()
    noisy = []
    for block in range(turns):
        noisy.append(rotor.block([rotor.now_s + BLOCK_S * (0.2, 0.7)[block % 2]], driven(960)).tach_noisy)
    assert (noisy, rotor.shaft.tach_lost) == ([False] * (turns - 1) + [True], True)
    assert (rotor.rest()[1], rotor.shaft.tach_noisy) == ("assumed", False)


def rested():
    rotor = Rotor()
    rotor.pulse(2, driven(30))
    rotor.wait(COAST_S + 10)
    return rotor


@pytest.mark.parametrize(("gap_s", "standstill"), [(0, None), (2, None), (2 + BLOCK_S, "tachometer")])
def test_one_pulse_does_not_overturn_standstill_and_two_within_the_standstill_time_do(gap_s, standstill):
    rotor = rested()
    if gap_s:
        assert rotor.pulse().standstill == "tachometer"
        rotor.wait(gap_s - BLOCK_S)
    assert (rotor.pulse(1 if gap_s else 2).standstill, rotor.shaft.quiet) == (standstill, bool(standstill))


def test_a_hand_may_spin_a_rested_rotor_and_stop_it_dead():
    rotor = rested()
    assert rotor.turn(2, rpm=600, slowing=100).motion == "turning"
    assert rotor.rest() == (soon_after(rotor.pulses_s[-1] + STANDSTILL_S), "tachometer")
    assert rotor.shaft.missed_turns == 0


def test_a_rotor_that_is_found_coasting_has_not_been_spun_by_hand():
    rotor = Rotor()
    rotor.turn(2, rpm=600, slowing=100)
    assert (rotor.rest(), rotor.shaft.tach_lost) == ((COAST_S, "assumed"), True)


def test_nor_has_one_that_was_driven_since_it_rested():
    rotor = rested().run()
    rotor.turn(2, slowing=100)
    assert (rotor.rest()[1], rotor.shaft.tach_lost) == ("assumed", True)


@pytest.mark.parametrize(("share", "believed"), [(0.99, True), (1.01, False)])
@pytest.mark.parametrize("reason", ["driven", "measured"])
def test_a_steady_speed_is_believed_at_once_only_if_the_rotor_can_have_reached_it(reason, share, believed):
    rotor = rested()
    if reason == "driven":  # and a tenth more
        rotor.block(power=Power(-1125 / 1.1))
    else:
        rotor.turn(4, rpm=1125 / 1.1)
        rotor.block(None)
    assert bool(rotor.turn(1, rpm=share * 1125).new_readings) is believed


def first_reading_turn(told_s, drive_rpm, rpm, gaining=0):
    """Of a train of pulses that begins when a rested rotor has been told to run for so long."""
    rotor = rested()
    rotor.wait(told_s, Power(running=True))
    power, rotor.rpm, rotor.pulses_s = Power(drive_rpm), rpm, []
    while not rotor.turn(BLOCK_S, power, slowing=-gaining).new_readings:
        pass
    return len(rotor.pulses_s)


@pytest.mark.parametrize(("told_s", "turn"), [(0.75, 5), (0.5, 9)])
def test_a_rotor_that_outruns_its_drive_is_believed_at_once_up_to_ten_times_the_ramp(told_s, turn):
    assert first_reading_turn(told_s, 1, rpm=480, gaining=600) == turn


@pytest.mark.parametrize(("drive_rpm", "turn"), [(410, 5), (250, 7), (30, 32)])
def test_steady_pulses_far_above_the_drives_speed_count_once_it_has_turned_the_shaft_twice(drive_rpm, turn):
    assert first_reading_turn(1, drive_rpm, rpm=600) == approx(turn, abs=turn > 30)


@pytest.mark.parametrize("when", ["at the start", "at the end of the ramp", "after the stop"])
def test_a_shaft_that_rings_on_its_mark_has_no_speed_though_the_drive_has_been_told_to_run(when):
    rotor = Rotor(rpm_per_s=1000)
    if when != "at the start":
        rotor.run(200)
    rotor.wait(0.5, driven(10))
    power = OFF if when == "after the stop" else driven(10)
    assert max(rotor.turn(BLOCK_S, power, rpm=2400).speed_rpm for _ in range(12)) < 210


def test_a_shaft_that_rocks_after_a_run_has_no_speed_and_no_standstill():
    rotor = Rotor(rpm_per_s=1000).run()
    rotor.rest(BRAKING)
    shaft = rotor.turn(2, rpm=300)
    assert (shaft.motion, shaft.speed_rpm, shaft.quiet) == ("unknown", 0, False)


@pytest.mark.parametrize(
    ("power", "lost"),
    [(Power(braking=True, ahead_s=0.5), False), (BRAKING, True), (Power(ahead_s=0.5), True)],
)
def test_steady_turns_from_before_a_brake_that_the_drive_has_reported_are_no_coast(power, lost):
    rotor = Rotor(rpm_per_s=4000).run(1200)
    rotor.turn(0.5, power)
    assert rotor.wait(1, power).tach_lost == lost


@pytest.mark.parametrize(("slowing_s", "basis"), [(0, "assumed"), (1, "tachometer")])
def test_behind_a_silent_drive_pulses_that_cease_prove_rest_only_after_a_measured_slowing(slowing_s, basis):
    rotor, silent = Rotor(rpm_per_s=4000).run(600), Power(maybe_on=True)
    rotor.turn(BLOCK_S, Power(60, braking=True))
    rotor.turn(2 * slowing_s, Power(braking=True), slowing=300)
    rotor.wait(1, silent)
    assert rotor.rest()[1] == basis
