"""Which pulses are turns, on pulse times from the laws of motion."""

import math

import pytest
from pytest import approx

from rig.control.pulse_train import PulseTrain, Spurt

START_S = 100.0


def at(turns, rpm=600, rpm_per_s=0):
    """When a steadily accelerating rotor has made each of these numbers of turns."""
    return [START_S + 120 * turn / (rpm + math.sqrt(rpm**2 + 120 * rpm_per_s * turn)) for turn in turns]


def follow(pulses_s, ceiling_rpm=math.inf, marks=1, rate_hz=1e9):
    train = PulseTrain(marks, rate_hz)
    return train, train.take(sorted(pulses_s), ceiling_rpm)


def speeds(readings):
    return [reading.speed_rpm for reading in readings]


def test_five_smooth_pulses_are_needed_and_then_the_last_three_each_give_a_speed():
    train, readings = follow(at(range(4)))
    assert (readings, train.turns_in_a_row) == ([], 0)
    readings = train.take(at([4]), math.inf)
    assert [reading.end_s for reading in readings] == at([2, 3, 4])
    assert (speeds(readings), train.turns_in_a_row) == (approx([600] * 3), 4)
    assert (train.missed, train.stray) == (0, 0)


@pytest.mark.parametrize("rpm_per_s", [-200, 0, 1000])
def test_a_reading_has_the_mean_speed_of_the_last_turn_and_the_true_slowing(rpm_per_s):
    pulses_s = at(range(12), 600, rpm_per_s)
    _, readings = follow(pulses_s)
    assert len(readings) == 10
    for index, reading in enumerate(readings):
        since_s, start_s, end_s = pulses_s[index : index + 3]
        mean_rpm = 600 + rpm_per_s * ((start_s + end_s) / 2 - START_S)
        assert (reading.slowing_since_s, reading.start_s, reading.end_s) == (since_s, start_s, end_s)
        assert (reading.speed_rpm, reading.least_rpm, reading.most_rpm) == approx([mean_rpm] * 3)
        assert reading.slowing_rpm_per_s == approx(-rpm_per_s, abs=1e-6)


@pytest.mark.parametrize(("rpm", "turns"), [(1900, 1), (2100, 2), (15000, 8)])
def test_a_fast_rotors_speed_is_the_mean_of_the_fewest_turns_that_last_30_ms(rpm, turns):
    pulses_s = at(range(40), rpm)
    train, readings = follow(pulses_s)
    last = readings[-1]
    assert (last.slowing_since_s, last.start_s) == (pulses_s[-1 - 2 * turns], pulses_s[-1 - turns])
    assert (speeds(readings), train.turns_in_a_row) == (approx([rpm] * 38), 39)


@pytest.mark.parametrize("turns", [0.95, 1.05])
def test_a_pulse_out_of_place_moves_only_one_bound_of_the_speed(turns):
    _, readings = follow(at([*range(8), 7 + turns]))
    assert [readings[-1].least_rpm, readings[-1].most_rpm] == approx(sorted([600, 600 / turns]))


@pytest.mark.parametrize(
    ("turns", "counted"),
    [(0.93, 0), (0.945, 1), (1.055, 1), (1.07, 0), (2.11, 2), (2.13, 0), (4.23, 4), (4.25, 0), (5, 0)],
)
def test_a_pulse_within_6_percent_a_turn_of_its_place_is_a_turn_even_after_three_missed(turns, counted):
    train, _ = follow(at(range(8)))
    readings = train.take(at([7 + turns]), math.inf)
    assert (len(readings), train.turns_in_a_row) == (bool(counted), 7 + counted)


@pytest.mark.parametrize(("turns", "counted"), [(1.095, 1), (1.105, 0), (4.29, 4), (4.31, 0)])
def test_four_samples_are_allowed_besides_but_never_more_than_0_3_of_a_turn(turns, counted):
    train, _ = follow(at([*range(8), 7 + turns]), rate_hz=1000)  # 100 samples to the turn
    assert train.turns_in_a_row == 7 + counted


def test_a_pulse_after_the_rotor_should_have_stopped_is_no_turn():
    # From 600 rpm at -400 rpm/s it stops after 1.5 s and 7.5 turns. Going back, it would pass turn 7 again.
    pulses_s = at(range(8), 600, -400)
    train, _ = follow([*pulses_s[:-1], 2 * (START_S + 1.5) - pulses_s[-1]])
    assert train.turns_in_a_row == 6
    assert follow(pulses_s)[0].turns_in_a_row == 7


@pytest.mark.parametrize("rpm_per_s", [-100, 0, 500])
@pytest.mark.parametrize("lost", [{8}, {8, 9, 10}, {8, 10}, {8, 13}])
def test_missed_pulses_are_counted_and_change_no_speed(lost, rpm_per_s):
    train, readings = follow(at(set(range(16)) - lost, 600, rpm_per_s))
    assert (train.missed, train.stray, train.turns_in_a_row, len(readings)) == (
        len(lost),
        0,
        15,
        14 - len(lost),
    )
    for reading in readings:
        true_rpm = 600 + rpm_per_s * ((reading.start_s + reading.end_s) / 2 - START_S)
        assert (reading.speed_rpm, reading.least_rpm, reading.most_rpm) == approx([true_rpm] * 3)


@pytest.mark.parametrize("stray", [[8.01], [8.5], [8.9], [8.2, 8.6], [8.5, 9.3], [8.5, 12.5]])
def test_stray_pulses_are_counted_and_change_no_speed(stray):
    train, readings = follow(at([*range(16), *stray]))
    assert (train.missed, train.stray, speeds(readings)) == (0, len(stray), approx([600] * 14))


@pytest.mark.parametrize("lost", [set(), {8}, {7, 8}])
def test_a_stray_pulse_just_ahead_of_a_turn_gives_way_to_the_true_one(lost):
    train, readings = follow(at([*set(range(16)) - lost, 8.96]))
    assert (train.missed, train.stray, train.turns_in_a_row) == (len(lost), 1, 15)
    assert [reading.least_rpm for reading in readings] == approx([600] * len(readings))
    assert speeds(readings[-6:]) == approx([600] * 6)


def test_a_stray_pulse_before_one_that_gives_way_is_counted_too():
    train, _ = follow(at([*range(12), 8.5, 8.96]))
    assert (train.missed, train.stray) == (0, 2)


def test_the_last_turn_gives_way_only_to_a_better_pulse_for_the_same_turn():
    train, readings = follow(at([*range(8), 8.05, 9.001]))  # 8.05 makes 9.001 look early
    assert (train.turns_in_a_row, readings[-1].end_s) == (8, *at([8.05]))


def test_a_repair_counts_only_once_a_plain_turn_has_borne_it_out():
    train, _ = follow(at([*range(8), 9, 9.5, 10]))
    assert (train.missed, train.stray) == (0, 0)
    train.take(at([11]), math.inf)
    assert (train.missed, train.stray) == (1, 1)


@pytest.mark.parametrize(("then", "read"), [([10, 11], [10, 11]), ([11, 12], [12]), ([9.5, 10, 11], [11])])
def test_missed_and_stray_at_once_gives_no_speed_until_a_plain_turn(then, read):
    train, _ = follow(at(range(8)))
    assert [reading.end_s for reading in train.take(at([7.5, 9, *then]), math.inf)] == at(read)


@pytest.mark.parametrize("share", [0.37, 2 / 3, 0.8, 1.3, 2.7, 5])
def test_after_a_sudden_change_the_speed_is_known_again_within_five_turns(share):
    train, _ = follow(at(range(12)))
    readings = train.take(at(11 + share * turn for turn in range(1, 6)), math.inf)
    assert readings[-1].speed_rpm == approx(600 / share)
    train.take(at(11 + share * turn for turn in range(6, 9)), math.inf)
    assert (train.missed, train.stray) == (0, 0)


@pytest.mark.parametrize("share", [0.5, 2])
def test_a_speed_that_the_old_train_can_explain_takes_nine_pulses_to_be_believed(share):
    train, _ = follow(at(range(12)))
    assert train.take(at(11 + share * turn for turn in range(1, 8)), math.inf)[-1].speed_rpm == approx(600)
    readings = train.take(at(11 + share * turn for turn in range(8, 12)), math.inf)
    assert (speeds(readings), train.missed, train.stray) == (approx([600 / share] * 10), 0, 0)


def test_pulses_that_are_not_smooth_give_no_speed():
    assert follow(at([0, 1, 2, 3, 4.5, 5, 6.7, 7, 8, 9, 11, 12]))[1] == []


@pytest.mark.parametrize("echo_turns", [0.01, 0.15])
def test_an_edge_that_bounces_at_every_turn_does_not_hide_the_speed(echo_turns):
    train, readings = follow(at([*range(30), *(turn + echo_turns for turn in range(30))]))
    assert [reading.end_s for reading in readings] == at(range(3, 30))
    assert (speeds(readings), train.missed, train.turns_in_a_row) == (approx([600] * 27), 0, 28)


def test_a_missed_pulse_among_bouncing_ones_hides_the_speed_for_five_turns_at_most():
    turns = [turn for turn in range(18) if turn != 12]
    _, readings = follow(at([*turns, *(turn + 0.01 for turn in turns)]))
    assert (readings[-1].end_s, readings[-1].speed_rpm) == (*at([17]), approx(600))


def test_a_second_pulse_a_quarter_turn_on_is_no_bounce():
    assert follow(at([*range(12), *(turn + 0.25 for turn in range(12))]))[1] == []


def test_the_repairs_of_single_marks_are_counted_too():
    marks = [mark / 4 for mark in range(60) if mark not in (13, 33, 45)]
    train, readings = follow(at([*marks, 2.6, 9.1]), marks=4)
    assert (train.missed, train.stray, speeds(readings)) == (2, 1, approx([600] * 13))  # since the fifth turn


def test_pulses_that_begin_faster_than_the_rotor_can_be_are_rocking_for_three_seconds():
    train, readings = follow(at(range(31), 610), ceiling_rpm=609)
    assert readings + train.take(at([31], 610), 609) == []  # counted from the second pulse
    assert speeds(train.take(at([32], 610), 609)) == approx([610])
    assert len(follow(at(range(5), 610), ceiling_rpm=611)[1]) == 3


@pytest.mark.parametrize(("rpm_per_s", "change"), [(-100, 0.25), (100, 0.1)])
def test_or_until_their_speed_has_risen_by_a_tenth_or_fallen_by_a_quarter(rpm_per_s, change):
    _, readings = follow(at(range(20), 600, rpm_per_s), ceiling_rpm=0)
    changes = [abs(speed_rpm / (600 + 0.15 * rpm_per_s) - 1) for speed_rpm in speeds(readings)]
    assert change < changes[0] < change + 0.025


def test_the_last_pulses_of_a_ring_that_dies_away_are_not_a_speed():
    gaps_s = [0.025 * stretch for stretch in (1, 1, 1, 1, 1, 1, 1.01, 1.02, 1.05, 1.11, 1.22)]
    assert follow([START_S + sum(gaps_s[:count]) for count in range(12)], ceiling_rpm=0)[1] == []


def test_it_is_the_first_speed_of_a_train_that_must_have_been_within_reach():
    assert len(follow(at(range(5), 600, 100), ceiling_rpm=620)[1]) == 3  # 615 rpm, and then 624


def test_a_runaway_from_rest_is_believed_after_eight_turns_with_its_newest_speed():
    pulses_s = at(range(9), 300, 3000)
    assert [reading.end_s for reading in follow(pulses_s, ceiling_rpm=0)[1]] == pulses_s[-1:]


def test_once_believed_a_steady_speed_is_not_doubted_again():
    pulses_s = at(range(9), 600, 500)
    train, _ = follow(pulses_s, ceiling_rpm=0)
    gap_s, readings = pulses_s[-1] - pulses_s[-2], []
    for _ in range(12):
        gap_s *= 1.005 if not readings else 1.02
        pulses_s.append(pulses_s[-1] + gap_s)
        readings.append(len(train.take(pulses_s[-1:], 0)))
    assert readings == [1] * 12


def test_the_last_gap_is_given_unchecked():
    assert [follow([1, 5, 5.5][:count])[0].last_gap() for count in range(4)] == [None, None, (1, 5), (5, 5.5)]


def test_clearing_forgets_the_pulses_and_keeps_the_count_of_repairs():
    train, _ = follow(at([*range(8), 9, 10, 12, 12.5]))
    train.clear()
    assert (train.last_gap(), train.turns_in_a_row, train.take(at(range(13, 17)), math.inf)) == (None, 0, [])
    train.take(at(range(17, 20)), math.inf)
    assert (train.missed, train.stray) == (1, 0)


@pytest.mark.parametrize(
    ("rpm_per_s", "spurt", "believed_at_turn"),
    [
        (0, Spurt(gain_rpm=501, expected_rpm=310), 5),  # it was due to make two turns in four of these
        (0, Spurt(gain_rpm=501, expected_rpm=297), 6),
        (0, Spurt(gain_rpm=501), None),  # at rest, a steady train may be a shaft that rings
        (0, Spurt(gain_rpm=499, expected_rpm=310), None),
        (250, Spurt(gain_rpm=600), 5),  # by then it has gained a tenth
    ],
)
def test_a_train_that_a_drive_could_have_brought_about_is_believed_with_all_its_turns(
    rpm_per_s, spurt, believed_at_turn
):
    train, pulses_s = PulseTrain(1, 1e9), at(range(8), 600, rpm_per_s)
    taken = [train.take([pulse_s], 100, spurt) for pulse_s in pulses_s]
    assert next((turn for turn, readings in enumerate(taken) if readings), None) == believed_at_turn
    ends_s = [reading.end_s for readings in taken for reading in readings]
    assert ends_s == (pulses_s[2:] if believed_at_turn else [])
