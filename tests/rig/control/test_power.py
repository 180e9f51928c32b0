"""When a drive has surely stopped, also if it does not answer."""

from types import SimpleNamespace

import pytest

from rig.control.power import PowerWatch
from rig.control.shaft import Power
from rig.drives.protocol import DriveInfo, DriveStatus

RUNNING = DriveStatus(ready=True, running=True, output_rpm=900)
OFF = DriveStatus(ready=True, running=False, output_rpm=0)
FAULT = DriveStatus(ready=False, running=False, output_rpm=0, fault="F1")


class Drive:
    """On a bench that coasts for 20 s from its 3000 rpm."""

    def __init__(self, watchdog_s=2, stop_ramp_s=5, rpm_per_s=1000):
        self.motor = SimpleNamespace(backlog_s=0)
        self.hardware = SimpleNamespace(drive_info=DriveInfo("any", 3000, watchdog_s, (), stop_ramp_s))
        self.hardware.acquisition_info = SimpleNamespace(block_samples=100, rate_hz=1600)
        limits = SimpleNamespace(coast_time_s=20, max_speed_rpm=3000, max_acceleration_rpm_per_s=rpm_per_s)
        self.watch = PowerWatch(self.motor, self.hardware, limits)

    def at(self, now_s, status=None, **motor):
        usual = {"running": False, "braking": False, "driven_rpm": None, "replied_s": now_s, "changed_s": 0}
        vars(self.motor).update(usual | motor, status=status)
        return self.watch.at(now_s)

    def is_off_from(self, time_s):
        seen = [(self.at(now_s).maybe_on, self.watch.awaiting_watchdog) for now_s in (time_s - 0.01, time_s)]
        return seen == [(True, True), (False, False)]


def test_a_drive_that_has_never_answered_may_have_been_left_running():
    drive = Drive()
    assert drive.watch.awaiting_watchdog is False
    assert drive.is_off_from(2 + 5)


@pytest.mark.parametrize("last", [{"status": RUNNING}, {"status": OFF, "running": True}, {"running": True}])
@pytest.mark.parametrize(
    ("stop_ramp_s", "rpm_per_s", "ramp_s"), [(5, 100, 5), (0, 100, 0), (None, 1000, 20), (None, 100, 30)]
)
def test_a_silent_drive_has_stopped_after_its_watchdog_and_its_ramp(last, stop_ramp_s, rpm_per_s, ramp_s):
    drive = Drive(2, stop_ramp_s, rpm_per_s)
    drive.at(100, **last)
    assert drive.is_off_from(100 + 2 + ramp_s)


def test_what_the_drive_says_may_be_ahead_of_the_samples_by_the_backlog_and_three_blocks():
    assert Drive().at(1, OFF, backlog_s=0.5).ahead_s == 0.5 + 3 / 16


def test_the_watchdog_is_the_one_that_was_last_read():
    drive = Drive()
    drive.hardware.drive_info = DriveInfo("any", 3000, 9, (), 5)
    drive.at(100, RUNNING)
    assert drive.is_off_from(100 + 9 + 5)


def test_with_no_watchdog_it_may_be_on_for_ever_and_nothing_is_worth_waiting_for():
    drive = Drive(watchdog_s=None)
    assert (drive.at(1e9).maybe_on, drive.watch.awaiting_watchdog) == (True, False)


@pytest.mark.parametrize(("replied_s", "maybe_on"), [(100.5, False), (100, True)])
def test_its_word_that_it_is_off_counts_only_if_given_after_the_stop(replied_s, maybe_on):
    drive = Drive()
    drive.at(100, RUNNING, running=True)
    assert not drive.at(101, OFF, replied_s=replied_s, changed_s=100).maybe_on
    assert drive.at(102).maybe_on is maybe_on


@pytest.mark.parametrize(
    ("status", "told", "braking"), [(RUNNING, True, True), (RUNNING, False, False), (FAULT, True, False)]
)
def test_only_a_drive_that_answers_without_a_fault_is_known_to_brake(status, told, braking):
    assert Drive().at(100, status, braking=told, driven_rpm=900) == Power(900, False, braking, False, 3 / 16)
    assert Drive().at(100, None, braking=told, running=True) == Power(None, True, False, True, 3 / 16)
