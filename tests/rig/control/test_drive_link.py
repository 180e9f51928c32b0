"""Every rule of the drive's thread, with the wall clock in the test's hands."""

import threading
from dataclasses import replace

import pytest

from rig.control.drive_link import DriveLink, Feedback
from rig.drives.protocol import Action, DriveCommand, DriveInfo, DriveStatus
from rig.errors import HardwareError

RUN, RAMP, QUICK, COAST = Action.RUN, Action.RAMP_STOP, Action.QUICK_STOP, Action.COAST
STALL_S, WATCHDOG_S = 1024.0, 512.0  # so long that the thread never wakes by itself
RUNNING = DriveStatus(ready=True, running=True, output_rpm=1000)
OFF = DriveStatus(ready=True, running=False, output_rpm=0)


class PlainDrive:
    """Only the four methods that every driver has. `during[name]` is called once, inside that method."""

    def __init__(self):
        self.info = DriveInfo("plain", 3000, WATCHDOG_S)
        self.status = RUNNING
        self.calls, self.commands, self.during, self.errors = [], [], {}, {}

    def _called(self, name):
        self.calls.append(name)
        self.during.pop(name, lambda: None)()
        if name in self.errors:
            raise self.errors[name]

    def connect(self):
        return self.info

    def send(self, command):
        self.commands.append(command)
        self._called("send")

    def poll(self):
        self._called("poll")
        return self.status

    def close(self):
        self._called("close")


class RereadingDrive(PlainDrive):
    def reread_settings(self, give_way):
        self._called("first setting")
        give_way()
        self._called("second setting")
        return self.info


class DriveOnALine(PlainDrive):
    """It answers each command."""

    def watch_frames(self, before_request, after_answer):
        self.before_request, self.after_answer = before_request, after_answer

    def send(self, command):
        super().send(command)
        self.after_answer()


class Wire:
    def __init__(self, drive, stall_s=STALL_S):
        self.drive = drive
        self.link = DriveLink(drive, stall_s, QUICK)
        self.link.start()
        self.link.connect()

    def settle(self):
        self.link.wait_idle(2)
        assert self.link.idle

    def exchange(self, action, speed_rpm=1000):
        self.link.post(DriveCommand(action, speed_rpm if action is RUN else 0.0))
        self.settle()

    @property
    def sent(self):
        return [command.action for command in self.drive.commands]


@pytest.fixture
def clock(monkeypatch):
    class Clock:
        now_s = 4096.0

    monkeypatch.setattr("rig.control.drive_link.wall_s", lambda: Clock.now_s)
    return Clock


@pytest.fixture
def new_wire(clock):
    wires = []
    yield lambda *arguments: wires.append(Wire(*arguments)) or wires[-1]
    for wire in wires:
        wire.link.close()


@pytest.fixture
def wire(new_wire):
    return new_wire(RereadingDrive())


def test_a_new_link_knows_the_drives_settings_and_sends_nothing_by_itself(wire):
    link = wire.link
    wire.settle()
    assert (link.info, link.watchdog_s) == (wire.drive.info, WATCHDOG_S)
    assert (link.feedback, link.last_error, link.stalled, link.stopped_at_drive) == (None, "", False, False)
    assert (link.has_been_silent(0), wire.drive.calls) == (False, [])


def test_each_command_is_sent_once_and_followed_by_one_poll(wire):
    wire.exchange(RUN, 700)
    assert wire.drive.calls == ["send", "poll"]
    assert wire.link.feedback == Feedback(DriveCommand(RUN, 700), RUNNING)


def test_only_the_newest_of_the_waiting_commands_is_sent(wire):
    wire.drive.during["poll"] = lambda: [wire.link.post(DriveCommand(RUN, rpm)) for rpm in (200, 300)]
    wire.exchange(RUN, 100)
    assert [command.speed_rpm for command in wire.drive.commands] == [100, 300]


@pytest.mark.parametrize(
    ("first", "waiting", "polled_between"),
    [(RUN, RAMP, False), (RAMP, COAST, False), (RAMP, RAMP, True), (RAMP, RUN, True), (RUN, RUN, True)],
)
def test_a_new_stop_does_not_wait_for_a_poll(wire, first, waiting, polled_between):
    wire.drive.during["send"] = lambda: wire.link.post(DriveCommand(waiting))
    wire.exchange(first)
    assert wire.drive.calls == ["send", *["poll"] * polled_between, "send", "poll"]


def test_the_link_is_busy_until_the_reply_is_in_and_waiting_for_it_has_a_limit(wire):
    polling, replied = threading.Event(), threading.Event()
    wire.drive.during["poll"] = lambda: (polling.set(), replied.wait(2))
    wire.link.post(DriveCommand(RAMP))
    assert polling.wait(2)
    wire.link.wait_idle(0.01)
    assert not wire.link.idle
    replied.set()
    wire.settle()


def test_nobody_waits_for_a_link_that_is_idle():
    link = DriveLink(PlainDrive(), STALL_S, QUICK)
    link._changed.wait = lambda timeout_s: pytest.fail("it waited")
    link.wait_idle(1)


def test_an_idle_link_looks_for_a_stall_several_times_in_the_stall_time():
    link, waits_s = DriveLink(PlainDrive(), STALL_S, QUICK), []
    link._changed.wait = lambda timeout_s: (waits_s.append(timeout_s), link.post(DriveCommand(RAMP)))
    assert link._await_work()
    assert waits_s[0] <= STALL_S / 4


def test_the_stop_veto_replaces_a_pending_run_command(wire):
    wire.drive.during["poll"] = lambda: (wire.link.post(DriveCommand(RUN, 1100)), wire.link.veto(QUICK))
    wire.exchange(RUN)
    assert wire.drive.commands == [DriveCommand(RUN, 1000), DriveCommand(QUICK, 0)]


def test_a_veto_stops_a_running_motor_without_waiting_for_a_command(wire):
    wire.exchange(RUN)
    wire.link.veto(RAMP)
    wire.settle()
    assert (wire.sent, wire.link.stalled) == ([RUN, RAMP], False)


def test_a_veto_leaves_a_pending_stop_as_it_is(wire):
    wire.drive.during["poll"] = lambda: (wire.link.post(DriveCommand(COAST)), wire.link.veto(RAMP))
    wire.exchange(RUN)
    assert wire.sent == [RUN, COAST]


def test_a_veto_sends_nothing_to_a_drive_that_is_locked_out(wire):
    wire.exchange(COAST)
    wire.link.veto(RAMP)
    wire.settle()
    assert wire.sent == [COAST]


def test_a_veto_replaces_run_commands_and_no_others_until_it_is_lifted(wire):
    wire.link.veto(QUICK)
    for action in (RUN, RAMP, Action.ACKNOWLEDGE, RUN):
        wire.exchange(action)
    wire.link.lift_veto()
    wire.exchange(RUN)
    assert wire.sent == [QUICK, RAMP, Action.ACKNOWLEDGE, QUICK, RUN]


@pytest.mark.parametrize(
    ("vetoes", "sent"), [((RAMP, QUICK), QUICK), ((QUICK, RAMP), QUICK), ((COAST, QUICK), COAST)]
)
def test_of_two_vetoes_the_harder_holds(wire, vetoes, sent):
    for stop in vetoes:
        wire.link.veto(stop)
    wire.exchange(RUN)
    assert wire.sent == [sent]


def test_a_running_motor_is_stopped_when_commands_stop_coming(new_wire, clock):
    wire, stopped = new_wire(PlainDrive(), 0.02), threading.Event()
    wire.exchange(RUN)
    wire.drive.during["send"] = stopped.set
    clock.now_s += 0.03
    assert stopped.wait(2)
    wire.settle()
    assert (wire.sent, wire.link.stalled) == ([RUN, QUICK], True)


@pytest.mark.parametrize(("asleep_s", "sent"), [(STALL_S, RUN), (STALL_S + 0.5, QUICK)])
def test_no_run_command_follows_a_sleep_longer_than_the_stall_time(wire, clock, asleep_s, sent):
    wire.exchange(RUN)
    clock.now_s += asleep_s
    wire.exchange(RUN)
    assert (wire.sent, wire.link.stalled) == ([RUN, sent], sent is QUICK)
    wire.link.lift_veto()
    assert wire.link.stalled is False


def test_a_gap_while_the_motor_is_stopped_is_no_stall(wire, clock):
    wire.exchange(RUN)
    wire.exchange(RAMP)
    clock.now_s += 2 * STALL_S
    wire.drive.status = OFF
    wire.exchange(RUN)
    assert (wire.sent, wire.link.stalled) == ([RUN, RAMP, RUN], False)


@pytest.mark.parametrize(
    ("watchdog_s", "gap_s", "action", "asked"),
    [
        (WATCHDOG_S, WATCHDOG_S, RUN, False),
        (WATCHDOG_S, WATCHDOG_S + 0.5, RUN, True),
        (WATCHDOG_S, WATCHDOG_S + 0.5, RAMP, False),
        (None, WATCHDOG_S + 0.5, RUN, False),
    ],
)
def test_after_a_gap_longer_than_its_watchdog_the_drive_is_asked_once_before_a_run_command(
    wire, clock, watchdog_s, gap_s, action, asked
):
    wire.link.watchdog_s = watchdog_s
    wire.exchange(RUN)
    wire.drive.calls.clear()
    clock.now_s += gap_s
    wire.exchange(action)
    wire.exchange(action)
    assert (wire.drive.calls, wire.link.stalled) == (["poll"] * asked + ["send", "poll"] * 2, False)


def test_after_a_gap_no_run_command_goes_to_a_drive_that_has_not_said_it_still_runs(wire, clock):
    wire.exchange(RUN)
    clock.now_s += WATCHDOG_S + 1
    wire.drive.errors["poll"] = HardwareError("no reply")
    for _ in range(3):
        wire.exchange(RUN)
    assert (wire.link.has_been_silent(1e9), wire.link.stalled) == (True, False)
    wire.drive.errors.clear()
    wire.drive.status = OFF
    wire.exchange(RUN)
    assert (wire.sent, wire.link.stalled) == ([RUN, QUICK], True)


def test_a_link_is_silent_after_three_failures_in_a_row(wire):
    def silent_after_an_exchange(fails):
        wire.drive.errors = {"poll": HardwareError("no reply")} if fails else {}
        wire.exchange(RAMP)
        return wire.link.has_been_silent(1)

    failures = [True, True, False, True, True, True, True, False]
    assert [silent_after_an_exchange(fails) for fails in failures] == [False] * 5 + [True, True, False]


@pytest.mark.parametrize(
    ("drive", "failing", "silent_s"),
    [(DriveOnALine, "poll", 1.5), (DriveOnALine, "send", 0.5), (PlainDrive, "poll", 0.5)],
)
def test_a_drive_that_answers_its_commands_has_a_second_longer_for_its_status(
    new_wire, clock, drive, failing, silent_s
):
    wire, start_s = new_wire(drive()), clock.now_s
    wire.exchange(RUN)
    wire.drive.errors[failing] = HardwareError("no reply")
    while not wire.link.has_been_silent(0.4):
        clock.now_s += 0.25
        wire.exchange(RUN)
    assert clock.now_s - start_s == silent_s


@pytest.mark.parametrize(("first", "overtaken"), [(RUN, True), (RAMP, False)])
def test_a_stop_overtakes_the_later_frames_of_a_run_command_but_never_those_of_a_stop(
    new_wire, first, overtaken
):
    wire, frames = new_wire(DriveOnALine()), []

    def second_frame():
        wire.link.post(DriveCommand(QUICK))
        wire.drive.before_request()
        frames.append(first)

    wire.drive.during["send"] = second_frame
    wire.exchange(first)
    assert (frames, wire.sent) == ([first] * (not overtaken), [first, QUICK])


def test_the_time_before_the_first_command_is_no_silence(wire, clock):
    clock.now_s += 8
    wire.drive.errors["send"] = HardwareError("no reply")
    for _ in range(2):
        wire.exchange(RAMP)
        clock.now_s += 1
    assert (wire.link.has_been_silent(2), wire.link.has_been_silent(1.9)) == (False, True)


def test_a_link_is_silent_after_its_time_on_the_wall_clock(wire, clock):
    clock.now_s += 8
    wire.exchange(RAMP)
    clock.now_s += 2
    assert (wire.link.has_been_silent(2), wire.link.has_been_silent(1.9)) == (False, True)


@pytest.mark.parametrize(
    ("error", "told"), [(HardwareError("no reply"), "no reply"), (KeyError(), "KeyError")]
)
def test_whatever_a_driver_raises_is_kept_and_later_stops_still_go_out(wire, error, told):
    wire.drive.errors["send"] = error
    wire.exchange(RUN)
    wire.exchange(QUICK)
    assert (wire.sent, wire.link.last_error, wire.link.feedback) == ([RUN, QUICK], told, None)


@pytest.mark.parametrize("speed_rpm", [60.5, -1000])
@pytest.mark.parametrize("status", [OFF, replace(RUNNING, stopping=True)])
def test_a_drive_that_leaves_off_running_unasked_gets_no_further_run_command(wire, status, speed_rpm):
    wire.exchange(RUN, speed_rpm)
    wire.drive.status = status
    wire.exchange(RUN, speed_rpm)
    wire.drive.status = RUNNING
    wire.exchange(RUN, speed_rpm)
    assert (wire.sent, wire.link.stopped_at_drive, wire.link.stalled) == ([RUN, RUN, RAMP, RAMP], True, False)
    wire.link.lift_veto()
    assert wire.link.stopped_at_drive is False


@pytest.mark.parametrize(
    "exchanges",
    [
        pytest.param([(RUN, 1000, OFF), (RUN, 1000, OFF)], id="not yet switched on"),
        pytest.param([(RUN, 1000, RUNNING), (RUN, 60, OFF)], id="slowed to a crawl"),
        pytest.param([(RUN, 60, RUNNING), (RUN, 1000, OFF)], id="seen only at a crawl"),
        pytest.param([(RUN, 1000, RUNNING), (RAMP, 0, OFF), (RUN, 1000, OFF)], id="told to stop"),
        pytest.param([(RUN, 1000, RUNNING), (RUN, 1000, replace(OFF, fault="F1"))], id="a fault"),
        pytest.param([(RUN, 1000, replace(RUNNING, stopping=True))] * 2, id="started while braking"),
    ],
)
def test_a_drive_that_is_off_for_a_reason_was_not_stopped_at_its_panel(wire, exchanges):
    for action, speed_rpm, wire.drive.status in exchanges:
        wire.exchange(action, speed_rpm)
    assert (wire.sent, wire.link.stopped_at_drive) == ([action for action, *_ in exchanges], False)


def test_a_stop_that_was_not_answered_still_explains_why_the_drive_is_off(wire):
    wire.exchange(RUN)
    wire.drive.errors["poll"] = HardwareError("no reply")
    wire.exchange(RAMP)
    wire.drive.errors, wire.drive.status = {}, OFF
    wire.exchange(RUN)
    assert not wire.link.stopped_at_drive


def test_settings_that_are_read_again_replace_the_old_ones(wire):
    wire.drive.info = changed = DriveInfo("plain", 1500, 2.0)
    assert wire.link.can_reread_settings
    assert wire.link.reread_settings().result(2) == changed
    wire.settle()
    assert (wire.link.info, wire.link.watchdog_s) == (changed, 2.0)
    assert wire.drive.calls == ["first setting", "second setting"]


def test_a_command_goes_out_between_two_settings_and_a_second_request_joins_the_first(wire):
    seen = []
    wire.drive.during["first setting"] = lambda: (
        wire.link.post(DriveCommand(COAST)),
        seen.append(wire.link.reread_settings()),
    )
    outcome = wire.link.reread_settings()
    wire.settle()
    assert (wire.drive.calls, seen) == (["first setting", "send", "poll", "second setting"], [outcome])


def test_reading_a_setting_may_take_two_seconds_without_the_link_counting_as_silent(wire, clock):
    silent = []

    def take_long():
        clock.now_s += 3
        silent.extend(wire.link.has_been_silent(duration_s) for duration_s in (1, 0.9))

    wire.exchange(RAMP)
    wire.drive.during["first setting"] = take_long
    wire.link.reread_settings().result(2)
    assert (silent, wire.link.has_been_silent(0)) == ([False, True], False)


@pytest.mark.parametrize(
    ("error", "told"), [(HardwareError("it is off"), "it is off"), (KeyError(), "KeyError")]
)
def test_settings_that_are_refused_come_back_as_the_error_and_can_be_asked_for_again(wire, error, told):
    wire.drive.errors["second setting"] = error
    with pytest.raises(HardwareError, match=f"^{told}$"):
        wire.link.reread_settings().result(2)
    wire.drive.errors.clear()
    assert wire.link.reread_settings().result(2) == wire.drive.info


def test_a_driver_with_only_the_four_methods_keeps_the_settings_it_gave_on_connecting(new_wire):
    wire = new_wire(PlainDrive())
    assert not wire.link.can_reread_settings
    assert (wire.link.reread_settings().result(2), wire.drive.calls) == (wire.drive.info, [])


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_closing_sends_what_is_waiting_and_then_closes_even_a_drive_that_has_gone(wire):
    wire.drive.errors["close"] = OSError()
    with wire.link._changed:  # both are there before the thread looks
        wire.link.post(DriveCommand(QUICK))
        wire.link.close(0)
    wire.link.close()
    assert wire.drive.calls == ["send", "poll", "close"]


def test_closing_waits_for_the_drive_to_be_closed(wire):
    wire.exchange(RAMP)
    wire.link.close()
    assert wire.drive.calls[-1] == "close"


def test_a_driver_that_hangs_does_not_keep_the_program_from_ending(wire):
    threads = []
    wire.drive.during["send"] = lambda: threads.append(threading.current_thread())
    wire.exchange(RAMP)
    assert [(thread.name, thread.daemon) for thread in threads] == [("drive-link", True)]
