"""Every rule of the motor's word and status, over a link that the test plays."""

from concurrent.futures import Future

import pytest

from rig.control.drive_link import Feedback
from rig.control.motor import Motor
from rig.control.setpoint import Setpoint
from rig.drives.protocol import Action, DriveCommand, DriveInfo, DriveStatus
from rig.errors import HardwareError

RUN, RAMP, QUICK, COAST = Action.RUN, Action.RAMP_STOP, Action.QUICK_STOP, Action.COAST
TIMEOUT_S = 0.5
INFO = DriveInfo("played", 3000, 0.5)
RUNNING = DriveStatus(ready=True, running=True, output_rpm=900)
OFF = DriveStatus(ready=True, running=False, output_rpm=0)


class PlayedLink:
    info = INFO

    def __init__(self):
        self.posted, self.readings = [], []
        self.feedback, self.idle, self.silent_s, self.can_reread_settings = None, True, 0.0, True

    def post(self, command):
        self.posted.append(command)

    def has_been_silent(self, duration_s):
        return self.silent_s > duration_s

    def reread_settings(self):
        self.readings.append(Future())
        return self.readings[-1]


@pytest.fixture
def link():
    return PlayedLink()


@pytest.fixture
def motor(link):
    return Motor(link, Setpoint(2500, mismatch=None), TIMEOUT_S)


def reply(motor, at_s, action, status):
    motor.link.feedback = Feedback(DriveCommand(action), status)
    return motor.advance(at_s)


def read_settings(motor, at_s, info=INFO):
    assert not motor.confirm_settings()
    motor.link.readings[-1].set_result(info)
    motor.advance(at_s)


def start(motor):
    motor.setpoint.aim(1200, 100)
    motor.setpoint.rpm = 1000
    motor.set_action(RUN)


def test_a_new_motor_is_stopped_knows_nothing_and_is_due_for_an_exchange(motor, link):
    assert (motor.action, motor.status, motor.driven_rpm, motor.status_after(RAMP)) == (
        RAMP,
        None,
        None,
        None,
    )
    assert (motor.changed_s, motor.replied_s, motor.acknowledging, motor.reading_settings) == (
        0,
        0,
        False,
        False,
    )
    assert (motor.exchange_due, motor.advance(0), link.posted) == (True, None, [])


@pytest.mark.parametrize(
    ("action", "running", "braking"),
    [(RUN, True, False), (RAMP, False, True), (QUICK, False, True), (COAST, False, False)],
)
def test_a_new_word_goes_out_at_once_and_only_a_run_keeps_the_setpoint(motor, link, action, running, braking):
    start(motor)
    motor.set_action(action)
    assert (motor.running, motor.braking) == (running, braking)
    assert link.posted == [DriveCommand(RUN, 1000), DriveCommand(action, 1000 * running)]
    assert (motor.setpoint.rpm, motor.setpoint.target_rpm) == (1000 * running, 1200 * running)


def test_only_a_start_or_a_stop_counts_as_a_change(motor):
    changes_s = []
    for now_s, action in enumerate([COAST, RUN, RUN, RAMP, QUICK], start=1):
        motor.advance(now_s)
        motor.set_action(action)
        changes_s.append(motor.changed_s)
    assert changes_s == [0, 2, 2, 4, 4]


def test_behind_a_backlog_a_command_shows_that_much_later_in_the_samples(motor):
    motor.setpoint.aim(1000, 100)
    for now_s in (1, 2, 3):
        motor.advance(now_s, 0.75)
        motor.setpoint.advance(now_s, 0.75)
    motor.set_action(RUN)
    assert (motor.changed_s, motor.setpoint.span_since(2.5)) == (3.75, (100, 200))


@pytest.mark.parametrize("stop", [RAMP, QUICK, COAST])
@pytest.mark.parametrize("before", [RUN, RAMP, QUICK, COAST])
def test_a_stop_replaces_only_a_gentler_word(motor, link, before, stop):
    harder = {RUN: {RAMP, QUICK, COAST}, RAMP: {QUICK, COAST}, QUICK: {COAST}, COAST: set()}[before]
    motor.set_action(before)
    assert motor.stop(stop) is (stop in harder)
    assert [command.action for command in link.posted] == [before, *{stop} & harder]
    assert motor.action is link.posted[-1].action


def test_an_exchange_is_due_55_ms_after_the_last_word(motor):
    motor.exchange()
    due = []
    for now_s in (0.054, 0.055, 7.0):
        motor.advance(now_s)
        due.append(motor.exchange_due)
    motor.exchange()
    assert (due, motor.exchange_due) == ([False, True, True], False)


def test_an_exchange_repeats_the_word_with_the_newest_setpoint_even_on_a_busy_link(motor, link):
    start(motor)
    motor.setpoint.rpm, link.idle = -1100, False
    motor.exchange()
    assert link.posted[-1] == DriveCommand(RUN, -1100)


def test_each_word_of_an_acknowledgement_waits_for_the_link_and_none_has_a_speed(motor, link):
    motor.set_action(COAST)
    motor.setpoint.rpm = 500
    motor.acknowledge()
    for link.idle in (True, False, True, True, False, True):
        assert motor.acknowledging
        motor.exchange()
    assert not motor.acknowledging
    motor.exchange()
    assert link.posted == [
        DriveCommand(word) for word in (COAST, RAMP, Action.ACKNOWLEDGE, RAMP, RAMP, COAST)
    ]


def test_a_new_word_ends_an_acknowledgement(motor):
    motor.acknowledge()
    motor.stop(COAST)
    assert not motor.acknowledging


def test_a_reply_is_news_once(motor, link):
    assert reply(motor, 2, RAMP, OFF) is link.feedback
    assert (motor.advance(2.25), motor.replied_s, motor.status) == (None, 2, OFF)
    assert reply(motor, 3, RAMP, OFF) is link.feedback


def test_a_status_counts_as_the_answer_only_to_its_own_command(motor):
    reply(motor, 1, RAMP, OFF)
    assert (motor.status_after(COAST), motor.status_after(COAST, RAMP)) == (None, OFF)


@pytest.mark.parametrize(
    ("samples_s", "wall_s", "lost"), [(0.51, 0.51, True), (0.5, 9, False), (9, 0.5, False)]
)
def test_the_link_is_lost_only_when_silent_on_both_clocks_and_then_no_status_counts(
    motor, link, samples_s, wall_s, lost
):
    reply(motor, 2, RAMP, OFF)
    link.silent_s = wall_s
    motor.advance(2 + samples_s)
    status = None if lost else OFF
    assert (motor.link_lost, motor.status, motor.status_after(RAMP)) == (lost, status, status)


@pytest.mark.parametrize(
    ("action", "status", "age_s", "driven_rpm"),
    [
        (RUN, RUNNING, 0.3, 900),
        (RUN, OFF, 0, 1000),
        (RAMP, RUNNING, 0.11, 900),
        (RAMP, RUNNING, 0.13, 0),
        (COAST, RUNNING, 0.3, 900),
        (RAMP, OFF, 0, None),
    ],
)
def test_the_driven_speed_is_the_drives_own_unless_it_is_braking_and_the_reply_is_old(
    motor, action, status, age_s, driven_rpm
):
    start(motor)
    motor.set_action(action)
    reply(motor, 2, action, status)
    motor.advance(2 + age_s)
    assert motor.driven_rpm == driven_rpm


@pytest.mark.parametrize(
    ("action", "status"), [(COAST, OFF), (RAMP, DriveStatus(ready=False, running=False, output_rpm=0))]
)
def test_a_start_needs_ready_as_the_answer_to_the_idle_word(motor, link, action, status):
    link.can_reread_settings = False
    assert not motor.ready_to_start()
    reply(motor, 1, action, status)
    assert not motor.ready_to_start()
    reply(motor, 2, RAMP, OFF)
    assert (motor.ready_to_start(), link.readings) == (True, [])


def test_a_start_waits_for_one_reading_of_the_settings_however_long_it_takes(motor, link):
    for now_s in (1, 20):
        reply(motor, now_s, RAMP, OFF)
        assert (motor.ready_to_start(), motor.reading_settings) == (False, True)
    link.readings[0].set_result(INFO)
    motor.advance(21)
    assert (motor.ready_to_start(), motor.reading_settings, len(link.readings)) == (True, False, 1)


def test_settings_count_for_three_seconds_from_when_they_were_read(motor, link):
    read_settings(motor, at_s=10)
    motor.advance(13)
    assert motor.confirm_settings()
    motor.advance(13.1)
    assert (motor.confirm_settings(), len(link.readings)) == (False, 2)


def test_a_new_run_takes_no_earlier_reading(motor, link):
    read_settings(motor, at_s=10)
    start(motor)
    motor.forget_settings(0)
    assert (motor.reading_settings, motor.confirm_settings(), len(link.readings)) == (False, False, 2)


def test_the_settings_are_read_again_only_once_the_output_has_been_off(motor):
    start(motor)
    reply(motor, 1, RUN, OFF)
    motor.stop(RAMP)
    reply(motor, 20, RAMP, RUNNING)
    assert motor.ready_to_start()
    reply(motor, 21, RAMP, OFF)
    assert not motor.ready_to_start()


def test_a_drive_that_someone_else_runs_is_no_excuse_to_skip_the_reading(motor):
    motor.set_action(RAMP)
    reply(motor, 1, RAMP, RUNNING)
    assert not motor.ready_to_start()


def test_settings_that_rule_out_a_run_raise_each_time_and_are_read_again_later(motor, link):
    motor.confirm_settings()
    link.readings[0].set_exception(HardwareError("the watchdog is off"))
    motor.advance(1)
    for _ in range(2):
        with pytest.raises(HardwareError, match="watchdog"):
            motor.confirm_settings()
    motor.advance(5)
    read_settings(motor, at_s=6)
    assert motor.confirm_settings()


@pytest.mark.parametrize(("drive_max_rpm", "highest_rpm"), [(0.5, 0.5), (2000, 2000), (4000, 2500)])
def test_the_setpoints_ceiling_follows_the_drive(motor, drive_max_rpm, highest_rpm):
    assert motor.setpoint.drive_max_rpm == 3000
    read_settings(motor, 1, DriveInfo("played", drive_max_rpm, 0.5))
    assert motor.confirm_settings()
    motor.setpoint.aim(9000, 9000)
    for now_s in (1, 2):
        motor.setpoint.advance(now_s)
    assert motor.setpoint.rpm == highest_rpm


def test_a_drive_that_can_no_longer_reach_the_plans_speed_is_refused(motor):
    motor.forget_settings(3000)
    read_settings(motor, 1)
    assert motor.confirm_settings()
    motor.forget_settings(3001)
    read_settings(motor, 2)
    with pytest.raises(HardwareError, match=r"^The plan needs 3001 rpm, .* at most 3000 rpm\. Raise its"):
        motor.confirm_settings()
