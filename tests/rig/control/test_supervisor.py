"""Each rule of the supervisor, on hardware that answers at once and a wall clock in the test's hands."""

import asyncio
from concurrent.futures import Future
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from benchmarks.support.quick_bench import quick_bench, quick_table
from rig.control.drive_link import Feedback
from rig.control.hardware import Hardware
from rig.control.interlocks.interlock import REMEDIES
from rig.control.sampler import Sampled
from rig.control.supervisor import Supervisor
from rig.daq.protocol import AcquisitionInfo, InputFacts
from rig.drives.protocol import Action, DriveInfo, DriveStatus
from rig.errors import HardwareError, RefusedError

RUN, RAMP, QUICK, COAST = Action.RUN, Action.RAMP_STOP, Action.QUICK_STOP, Action.COAST
RATE_HZ, BLOCK = 2048, 128
BLOCK_S = BLOCK / RATE_HZ
COAST_S, STANDSTILL_S, DAQ_DELAY_S = 1.25, 0.5, 1
NOT_STARTED, LOCKED_OUT = "Refused: the bench has not been started.", "Refused: the bench is locked out."


@cache
def bench(marks):
    """A probe that trips at 220 um, or 1.73 V peak to peak, and a tachometer."""
    probe, tach = (channel for channel in quick_table()["channel"] if channel["name"] in ("P1X", "tach"))
    band = {"from_rpm": 1400, "to_rpm": 1600, "max_crossing_s": 1}
    return quick_bench(
        channel=[probe, tach | {"pulses_per_rev": marks}],
        limits={"coast_time_s": COAST_S, "standstill_s": STANDSTILL_S, "band": [band]},
        interlocks={"daq": {"delay_s": DAQ_DELAY_S, "stop": "coast"}},
        balancing=None,
    )


class Link:
    """A drive that obeys at once. `says` overrides parts of its status."""

    can_reread_settings, idle, stalled, stopped_at_drive, last_error = False, True, False, False, ""

    def __init__(self):
        self.info = DriveInfo("played", 3000, watchdog_s=4, stop_ramp_s=1)
        self.words, self.vetoes, self.waits_s, self.says = [], [], [], {}
        self.feedback, self.silent, self.rpm = None, False, 0.0
        self.veto, self.lift_veto, self.wait_idle = self.vetoes.append, self.vetoes.clear, self.waits_s.append

    def post(self, command):
        self.words.append(command.action)
        self.rpm = command.speed_rpm
        status = {"ready": True, "running": command.action is RUN, "output_rpm": self.rpm} | self.says
        if not self.silent:
            self.feedback = Feedback(command, DriveStatus(**status))

    def has_been_silent(self, duration_s):
        return self.silent

    def reread_settings(self):
        return Future()


class Shaker:
    def __init__(self):
        self.quiet, self.calls, self.fed_s, self.error = True, [], 0.0, None

    def play(self, frequency_hz, amplitude_v):
        self.calls.append((frequency_hz, amplitude_v))
        self.quiet = False

    def stop(self, hard=False):
        self.calls.append("cut" if hard else "fade")
        if self.error:
            raise self.error
        self.quiet = True

    def feed(self, duration_s):
        self.fed_s += duration_s
        if self.error:
            raise self.error


class Rig:
    """Also the sampler and the recorder. The rotor follows the drive unless `spun_rpm` is set."""

    def __init__(self, shaker, marks):
        self.marks = marks
        self.link, self.shaker, self.wall_s = Link(), shaker, 4096.0
        self.failure, self.backlog_s, self.read_s, self.open = None, 0.0, BLOCK_S, ()
        self.turns, self.spun_rpm, self.peak_v, self.gap_v, self.tach_v = 0.5, None, 0.1, -10.0, 2.0
        self.events, self.rows, self.blocks = [], [], []
        self.recorder = SimpleNamespace(
            failure=None,
            free_mb=1e6,
            add_event=self.events.append,
            add_samples=self.blocks.append,
            add_drive_row=lambda *row: self.rows.append(row),
        )
        info = AcquisitionInfo(RATE_HZ, BLOCK, (InputFacts("played", 60.0),) * 2)
        self.gate = Supervisor(bench(marks), Hardware(self.link, self, info, shaker))

    def read(self):
        self.wall_s += self.read_s
        if self.failure:
            return None
        rpm = self.link.rpm if self.spun_rpm is None else self.spun_rpm
        turns = self.turns + rpm / 60 * np.arange(1, BLOCK + 1) / RATE_HZ
        self.turns, wave = turns[-1], np.sin(2 * np.pi * turns)
        volts = np.array(
            [self.gap_v + self.peak_v * wave, self.tach_v * np.sin(2 * np.pi * turns * self.marks)]
        )
        closed = tuple(role not in self.open for role in ("estop", "guard", "lubrication"))
        return Sampled(volts, closed, self.backlog_s)

    def turn(self, duration_s=BLOCK_S, **changes):
        vars(self).update(changes)
        for _ in range(round(duration_s / BLOCK_S)):
            self.gate.turn()
        return self.gate

    def time_until(self, condition, **changes):
        vars(self).update(changes)
        began_s = self.gate.clock_s
        while not condition() and self.gate.clock_s < began_s + 12:
            self.turn()
        return self.gate.clock_s - began_s

    def begin(self, hands_on=False):
        self.turn(STANDSTILL_S).begin_run(self.recorder, hands_on=hands_on)
        return self.gate

    def permit(self, jog=False):
        self.begin().permit(jog=jog)
        return self.gate

    def run(self, rpm=600):
        self.permit().run(rpm, 1000)
        return self.turn(1)

    def lock_out(self, sensors_off=False):
        self.permit()
        self.turn(COAST_S).lock_out(sensors_off=sensors_off)
        return self.gate

    def texts(self, kind):
        return [event["text"] for event in self.events if event["kind"] == kind]

    @property
    def tripped(self):
        return self.gate.trip and (self.gate.trip.cause, self.link.words[-1])


@pytest.fixture
def new_rig(monkeypatch):
    def make(shaker=None, marks=1):
        rig = Rig(shaker, marks)
        monkeypatch.setattr("rig.control.supervisor.wall_s", lambda: rig.wall_s)
        return rig

    return make


@pytest.fixture
def rig(new_rig):
    return new_rig()


@pytest.fixture
def shaking(new_rig):
    rig = new_rig(Shaker())
    rig.permit().shake(12.5, 0.25)
    return rig


def refusal(command, *arguments, **keywords):
    with pytest.raises(RefusedError) as refused:
        command(*arguments, **keywords)
    return str(refused.value)


def fail(*_, **__):
    raise ValueError("broken")


def test_a_new_supervisor_claims_nothing_and_allows_nothing(rig):
    gate = rig.gate
    assert (gate.trip, gate.has_run, gate.running, gate.locked_out) == (None, False, False, False)
    assert (gate.quiet, gate.at_rest, gate.disabled, gate.stop_overdue) == (False, False, False, False)
    assert (gate.clock_s, gate.acquisition_info.rate_hz) == (0, RATE_HZ)
    assert refusal(gate.run, 600, 100) == refusal(gate.request_ready) == NOT_STARTED


def test_the_clock_is_the_samples_and_only_without_them_the_walls(rig):
    rig.failure, rig.read_s = "unplugged", 0.25
    assert (rig.gate.turn(), rig.gate.clock_s) == (False, 0.25)
    rig.wall_s += 2
    assert (rig.gate.turn(), rig.gate.clock_s) == (False, 2.5)
    rig.failure = None
    assert (rig.gate.turn(), rig.gate.clock_s, rig.gate.block.stop_sample) == (True, 2.5 + BLOCK_S, BLOCK)


def test_spare_time_ends_half_a_block_after_the_last_read(rig):
    waits_s = []
    rig.gate.spend_spare_time(waits_s.append)
    rig.turn()
    for _ in range(3):
        rig.gate.spend_spare_time(waits_s.append)
        rig.wall_s += BLOCK_S / 4
    assert (waits_s, rig.link.waits_s) == ([BLOCK_S / 2, BLOCK_S / 2, BLOCK_S / 4], [BLOCK_S / 2])


def test_a_run_ramps_to_its_speed_and_is_recorded(rig):
    gate = rig.permit()
    for _ in range(2):
        gate.run(600, 800)
    assert (rig.link.words[-1], gate.running, gate.has_run) == (RUN, True, True)
    assert rig.turn(0.5).setpoint.rpm == 400
    assert (rig.turn(1).shaft.speed_rpm, rig.tripped, len(rig.blocks)) == (approx(600, abs=1), None, 24)
    assert rig.rows[-1] == (24 * BLOCK, "run", 600, 600, 1, approx(600, abs=1))
    assert (rig.texts("command"), rig.events[-1]["speed_rpm"]) == (["Run to 600 rpm at 800 rpm/s"], 600)


@pytest.mark.parametrize(
    ("stop", "text"), [("ramp", "Ramp stop"), ("quick", "Quick stop"), ("coast", "Drive off")]
)
def test_a_stop_goes_out_at_once_and_is_logged_once(rig, stop, text):
    gate = rig.run()
    for _ in range(2):
        gate.stop(stop)
    assert (rig.link.words[-1], rig.texts("command")[1:], rig.events[-1]["stop"]) == (
        Action(stop),
        [text],
        stop,
    )


def test_another_thread_stops_the_motor_by_a_veto_which_a_new_run_lifts(rig):
    rig.gate.halt("quick")
    assert rig.link.vetoes == [QUICK]
    rig.begin()
    assert rig.link.vetoes == []


@pytest.mark.parametrize(
    ("end", "word"), [(lambda gate: gate.revoke("quick"), QUICK), (Supervisor.end_run, RAMP)]
)
def test_a_revoked_or_ended_run_stops_and_cannot_go_on(rig, end, word):
    end(rig.run())
    assert (rig.link.words[-1], refusal(rig.gate.run, 600, 100)) == (word, NOT_STARTED)


def test_between_runs_an_open_interlock_only_shows(rig):
    rig.begin().end_run()
    gate = rig.turn(open=["estop"])
    rig.on_late_switches((False, True, True), 0.1)
    assert (gate.trip, gate.panel.obstacle(), rig.blocks) == (None, "the emergency stop is open", [])
    assert refusal(gate.begin_run, rig.recorder, hands_on=True) == "Cannot start: the emergency stop is open."


def test_a_run_may_begin_with_the_guard_open_only_if_it_begins_locked_out(rig):
    rig.open = ["guard"]
    assert refusal(rig.begin) == "Cannot start: the guard is open."
    assert (rig.begin(hands_on=True).locked_out, rig.link.words[-1]) == (True, COAST)
    assert rig.turn(0.25, gap_v=0).trip is None


@pytest.mark.parametrize("hands_on", [False, True])
def test_a_run_may_begin_on_a_drive_fault_so_that_it_is_recorded_as_the_trip(rig, hands_on):
    rig.link.says = {"fault": "F1"}
    rig.begin(hands_on)
    assert (rig.turn().trip.detail, rig.tripped) == ("the drive reports F1", ("drive", COAST))


def test_a_link_fault_is_expected_until_the_start_and_trips_after_it(rig):
    fault = rig.link.says = {"fault": "F72", "fault_is_link_timeout": True}
    rig.begin()
    assert refusal(rig.turn().permit, jog=False) == "Cannot start: the bench is not ready."
    rig.link.says = {}
    rig.turn().permit(jog=False)
    rig.link.says = fault
    assert rig.turn().trip.cause == "drive"


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda rig: rig.gate.latch_trip("disk", "full", "ramp"), "the bench is not ready"),
        (lambda rig: rig.turn(open=["lubrication"]), "the oil supply switch is open"),
        (lambda rig: rig.turn(0.25, spun_rpm=600), "the bench is not ready"),
    ],
)
def test_no_permit_with_a_trip_an_open_interlock_or_a_turning_rotor(rig, spoil, reason):
    gate = rig.begin()
    spoil(rig)
    assert (refusal(gate.permit, jog=False), refusal(gate.run, 600, 100)) == (
        f"Cannot start: {reason}.",
        NOT_STARTED,
    )


def test_no_permit_before_the_drive_has_replied(rig):
    rig.link.post = lambda command: None
    assert refusal(rig.permit) == "Cannot start: the bench is not ready."


def test_no_start_until_the_drive_is_ready_and_every_interlock_closed(rig):
    gate = rig.permit()
    gate.stop("coast")
    assert refusal(rig.turn().run, 600, 100) == "Cannot start: the drive is not ready."
    assert (rig.link.words[-1], rig.turn().request_ready()) == (RAMP, True)
    rig.turn(open=["lubrication"])
    assert refusal(gate.run, 600, 100) == "Cannot start: the oil supply switch is open."
    assert RUN not in rig.link.words


@pytest.mark.parametrize(
    ("jog", "rpm", "rate", "reason"),
    [
        (False, -0.5, 100, "only jog may run in reverse.$"),
        (False, 2001, 1000, "limits.max_speed_rpm"),
        (False, 600, 1001, "limits.max_acceleration_rpm_per_s"),
        (False, 1700, 199, "max_crossing_s"),
        (True, -1001, 100, "limits.jog.max_speed_rpm"),
    ],
)
def test_a_speed_or_a_ramp_that_breaks_a_limit_is_refused(rig, jog, rpm, rate, reason):
    with pytest.raises(RefusedError, match=f"^Refused: .*{reason}"):
        rig.permit(jog).run(rpm, rate)
    assert RUN not in rig.link.words


@pytest.mark.parametrize("rpm", [0, 0.5])
def test_a_plan_may_ask_for_any_speed_from_zero_up_and_that_is_forward(rig, rpm):
    rig.permit().run(rpm, 100)
    assert (rig.gate.running, rig.gate.may_turn(600)) == (True, True)


def test_every_mark_of_the_tachometer_is_seen_beyond_the_overspeed_level(new_rig):
    rig = new_rig(marks=6)
    rig.begin()
    for rpm in range(1900, 2500, 50):
        rig.turn(spun_rpm=rpm)
    assert (rig.gate.trip.cause, rig.gate.shaft.speed_rpm) == ("overspeed", approx(2450, rel=0.01))


def test_the_trim_of_one_run_is_not_carried_into_the_next(rig):
    gate = rig.permit()
    gate.setpoint.aim(600, 100)
    gate.setpoint.trim(50)
    gate.end_run()
    assert rig.run().setpoint.rpm == 600


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("target_rpm", "caught_rpm"), [(900, 300), (200, 200), (0, 0)])
def test_a_rotor_that_still_turns_is_caught_at_its_speed_and_is_not_reversed(
    rig, sign, target_rpm, caught_rpm
):
    gate = rig.permit(jog=True)
    gate.run(sign * 300, 300)
    rig.turn(2.5).stop("ramp")
    rig.turn(spun_rpm=sign * 300).run(sign * target_rpm, 300)
    assert (rig.link.words[-1], rig.link.rpm) == (RUN, approx(sign * caught_rpm, abs=5))
    assert (
        refusal(gate.run, -sign * 0.5, 300)
        == "Refused: the rotor must be at rest before it changes direction."
    )
    assert (gate.may_turn(0), gate.may_turn(sign * 0.5)) == (True, True)


def test_a_rotor_at_rest_may_turn_either_way_and_a_new_run_counts_as_forward(rig):
    gate = rig.permit(jog=True)
    gate.run(-0.5, 300)
    assert (gate.may_turn(-1), gate.may_turn(1)) == (True, False)
    gate.end_run()
    rig.begin()
    assert (rig.turn(0.25, spun_rpm=600).may_turn(-1), gate.may_turn(1)) == (False, True)


@pytest.mark.parametrize(
    ("runs", "trip"), [([True], ("vibration", QUICK)), ([False], None), ([True, False], None)]
)
def test_jog_lowers_the_vibration_levels_for_its_own_run(rig, runs, trip):
    for jog in runs:
        rig.gate.end_run()
        rig.permit(jog)
    rig.turn(0.5, spun_rpm=300, peak_v=0.8)
    assert rig.tripped == trip


def test_the_end_of_a_jog_puts_the_levels_back(rig):
    rig.permit(jog=True).end_run()
    assert rig.turn().panel.signals.levels[0].trip == approx(220)


def test_a_trip_stops_first_and_keeps_its_first_cause_and_later_ones_only_harden_the_stop(rig):
    gate = rig.run()
    words_at_logging = []
    rig.recorder.add_event = lambda event: (
        rig.events.append(event),
        words_at_logging.append(rig.link.words[-1]),
    )
    gate.latch_trip("disk", "full", "ramp", note=1)
    gate.latch_trip("guard", "open", "quick", "Shut it.")
    gate.latch_trip("disk", "fuller", "coast")
    gate.latch_trip("tach", "dead", "ramp")
    first = {"cause": "disk", "detail": "full", "remedy": REMEDIES["disk"], "stop": "ramp", "time_s": 1}
    assert (gate.trip.model_dump(), words_at_logging) == (first, [RAMP, QUICK, COAST])
    assert rig.events[-3].items() >= {**first, "note": 1, "kind": "trip", "text": "Trip (disk): full"}.items()
    assert rig.texts("further-trip") == ["Also (guard): open", "Also (tach): dead"]
    assert (rig.events[-2]["remedy"], refusal(gate.run, 600, 100)) == ("Shut it.", NOT_STARTED)


def test_a_reset_needs_the_run_ended_the_rotor_still_and_the_cause_gone_and_permits_nothing(rig):
    gate, not_yet = rig.permit(), "Cannot reset: the rotor is not at rest yet."
    rig.turn(open=["estop"])
    assert refusal(gate.reset) == not_yet
    gate.end_run()
    assert refusal(rig.begin) == "The bench is tripped (estop). Reset it first."
    assert refusal(gate.reset) == "Cannot reset: the emergency stop is open."
    assert refusal(rig.turn(0.25, open=[], spun_rpm=600).reset) == not_yet
    gate.halt("quick")
    rig.turn(1, spun_rpm=0).reset()
    event = gate.journal.recent_events[-1][1]
    assert (gate.trip, rig.link.vetoes, event.kind, event.text) == (None, [], "reset", "Reset")
    assert refusal(gate.run, 600, 100) == NOT_STARTED
    rig.begin()
    assert rig.turn(open=["estop"]).trip.cause == "estop"


def test_a_dead_tachometer_trips_and_can_be_reset_since_it_cannot_be_proved_at_rest(rig):
    rig.tach_v = 0
    gate = rig.run()
    assert rig.tripped == ("tach", QUICK)
    rig.turn(COAST_S).end_run()
    gate.reset()
    assert rig.turn().panel.obstacle() is None


@pytest.mark.parametrize(
    ("changes", "detail"),
    [
        ({"failure": "unplugged"}, "unplugged"),
        ({"backlog_s": 1.1}, "the computer has fallen 1.1 s behind the samples"),
        ({"gap_v": np.nan}, "P1X gave samples that are not numbers"),
        ({"tach_v": np.nan}, "tach gave samples that are not numbers"),
    ],
)
def test_samples_that_are_lost_late_or_not_numbers_trip(rig, changes, detail):
    rig.permit()
    assert rig.turn(backlog_s=DAQ_DELAY_S).trip is None
    assert (rig.turn(**changes).trip.detail, rig.tripped) == (detail, ("daq", COAST))
    assert (rig.gate.shaft.blind, rig.texts("further-trip")) == ("backlog_s" not in changes, [])


def test_the_motor_and_its_setpoint_are_told_of_a_backlog(rig):
    gate = rig.permit()
    rig.turn(backlog_s=0.75).run(600, 1000)
    assert gate.motor.changed_s == gate.clock_s + 0.75
    rig.turn(0.5)
    assert gate.setpoint.span_since(gate.clock_s)[0] == 0


def test_the_end_of_a_loss_of_samples_is_marked_once(rig):
    rig.begin()
    rig.turn(0.25, failure="unplugged")
    read = rig.read
    rig.read = lambda: setattr(rig, "failure", None) or read()
    rig.turn(0.25)
    assert rig.texts("gap") == ["Sampling has resumed; the samples before this point were lost"]


def test_switches_are_watched_on_unusable_samples_and_while_a_read_hangs(rig):
    rig.begin()
    for waited_s, trip in [(0.1, None), (0.29, None), (0.31, ("lubrication", QUICK))]:
        rig.on_late_switches((True, True, False), waited_s)
        assert rig.tripped == trip
    rig.turn(gap_v=np.nan, open=["estop", "lubrication"])
    assert rig.texts("switch") == ["Oil supply switch opened", "Emergency stop opened"]


@pytest.mark.parametrize(
    ("running", "gap_s", "trips"), [(True, 1.5, False), (True, 1.6, True), (False, 9, False)]
)
def test_a_loop_that_stood_still_with_the_motor_running_trips(rig, running, gap_s, trips):
    gate = rig.permit()
    if running:
        gate.run(600, 100)
    rig.turn(read_s=gap_s)
    assert rig.tripped == (("controller", COAST) if trips else None)
    assert rig.texts("trip") == ["Trip (controller): the control loop stood still for 1.6 s"] * trips


@pytest.mark.parametrize(
    ("failure", "text"),
    [(None, "(controller): the control loop stopped giving the drive commands"), ("hung", "(daq): hung")],
)
def test_a_stall_of_the_link_is_the_controllers_unless_the_samples_held_it_up(rig, failure, text):
    rig.permit()
    rig.link.stalled = True
    rig.turn(failure=failure)
    rig.turn(failure=None)
    assert (rig.texts("trip"), rig.texts("further-trip"), rig.link.words[-1]) == ([f"Trip {text}"], [], COAST)


def test_whatever_is_raised_in_guarded_work_is_a_quick_stop_with_its_traceback(rig):
    def cancel():
        raise asyncio.CancelledError("by a step")

    gate = rig.begin()
    assert (gate.guarded(lambda: None), gate.trip) == (True, None)
    assert (gate.guarded(cancel), rig.tripped) == (False, ("software", QUICK))
    assert gate.trip.detail == "CancelledError: by a step"
    assert "in cancel" in rig.events[-1]["traceback"]


def test_a_defect_in_recording_is_a_quick_stop(rig):
    rig.begin()
    rig.recorder.add_samples = fail
    assert (rig.turn().trip.detail, rig.tripped) == ("ValueError: broken", ("software", QUICK))


def test_a_judge_of_pulses_that_fails_still_lets_the_coast_time_pass(rig):
    gate = rig.run()
    update = gate.shaft.update
    gate.shaft.update = lambda now_s, pulses_s, power: (update if pulses_s is None else fail)(
        now_s, None, power
    )
    rig.turn(0.5 + COAST_S)
    assert (gate.trip.cause, gate.shaft.standstill) == ("software", "assumed")


def test_a_full_disk_trips_and_a_filling_one_alarms(rig):
    rig.begin()
    rig.recorder.free_mb = 400
    assert (rig.turn().trip, len(rig.texts("alarm"))) == (None, 1)
    rig.recorder.free_mb = 50
    assert rig.turn().trip.cause == "disk"


def test_each_run_needs_its_own_proof_that_a_sensor_is_alive(rig):
    gate = rig.run()
    assert rig.turn(1).panel.signals.life("P1X").alive
    gate.end_run()
    gate.begin_run(rig.recorder, hands_on=False)
    assert not gate.panel.signals.life("P1X").alive


def test_the_judge_of_sensors_is_told_of_each_pulse_and_of_whether_the_drive_is_on(rig):
    told = []
    rig.gate.panel.signals.watch_life = lambda now_s, volts, pulses_s, powered: told.append(
        (pulses_s, powered)
    )
    rig.run()
    assert [powered for _, powered in told] == [False] * 8 + [True] * 16
    assert sum(len(pulses_s) for pulses_s, _ in told) == approx(rig.turns, abs=1)


def test_a_trip_carries_the_interlocks_own_remedy(rig):
    rig.run()
    assert "lost or loose parts first" in rig.turn(0.25, peak_v=9).trip.remedy


def test_hands_need_standstill_and_silence_alone_is_not_that(rig):
    gate = rig.permit()
    assert (gate.quiet, gate.at_rest) == (True, False)
    assert refusal(gate.lock_out, sensors_off=False) == "Cannot lock out: the rotor is not at rest."
    gate.confirm_by_eye()
    assert (gate.at_rest, rig.events[-1]["basis"]) == (True, "operator")
    gate.run(600, 100)
    assert (gate.quiet, gate.at_rest) == (False, False)


def test_a_standstill_from_before_the_run_is_recorded_once_hands_rely_on_it(rig):
    rig.turn(COAST_S)
    rig.begin()
    assert (rig.turn().at_rest, rig.events) == (True, [])
    rig.gate.lock_out(sensors_off=False)
    assert [event["basis"] for event in rig.events if event["kind"] == "standstill"] == ["assumed"]


def test_a_lock_out_is_complete_only_when_the_drive_has_answered_that_it_is_off(rig):
    gate = rig.lock_out()
    assert (gate.locked_out, gate.disabled, rig.link.words[-1]) == (True, False, COAST)
    assert rig.turn().disabled
    assert refusal(gate.run, 600, 100) == LOCKED_OUT
    rig.link.says = {"running": True}
    assert (rig.turn().disabled, gate.trip.detail) == (
        False,
        "the drive is running although it is locked out",
    )


@pytest.mark.parametrize(("sensors_off", "cause"), [(True, None), (False, "sensor")])
def test_a_lock_out_sets_aside_the_guard_and_only_if_asked_the_sensors(rig, sensors_off, cause):
    rig.lock_out(sensors_off)
    assert rig.turn(open=["guard"]).trip is None
    trip = rig.turn(0.25, gap_v=0).trip
    assert (trip and trip.cause) == cause


def test_a_hand_may_turn_the_rotor_in_a_lock_out(rig):
    rig.lock_out()
    for rpm in range(240, 400, 5):
        rig.turn(spun_rpm=rpm)
    assert (rig.gate.shaft.motion, rig.tripped) == ("turning", None)


def test_what_a_lock_out_set_aside_trips_once_it_has_ended(rig):
    gate = rig.lock_out()
    rig.turn(open=["guard"]).end_lock_out()
    assert (gate.disabled, rig.turn().trip.cause) == (False, "guard")
    assert rig.texts("command") == [
        "Drive off",
        "Locked out: the rotor is at rest and the drive is disabled",
        "Lock-out ended",
    ]


def test_a_lock_out_does_not_outlive_its_run(rig):
    gate = rig.lock_out(sensors_off=True)
    rig.turn(open=["guard"]).end_run()
    assert (gate.locked_out, refusal(rig.begin)) == (False, "Cannot start: the guard is open.")


def test_a_shaft_that_gathers_speed_after_a_stop_has_the_power_taken_off(rig):
    rig.run().stop("ramp")
    for block in range(round(COAST_S / BLOCK_S)):
        rig.turn(spun_rpm=600 + 80 * block)
    rig.turn(0.25)
    assert rig.tripped == ("speed-mismatch", COAST)


@pytest.mark.parametrize(("still_on", "word"), [(True, COAST), (False, RAMP)])
def test_a_drive_that_is_still_on_after_one_coast_time_has_the_power_taken_off(rig, still_on, word):
    gate = rig.run()
    rig.link.says = {"running": still_on}
    gate.stop("ramp")
    rig.turn(COAST_S, spun_rpm=600)
    assert (rig.link.words[-1], rig.texts("alarm")) == (RAMP, [])
    rig.turn(0.25)
    assert (rig.link.words[-1], gate.trip) == (word, None)
    assert ["still turning" in text for text in rig.texts("alarm")] == [True]


def test_a_stop_is_overdue_after_three_coast_times_and_the_standstill_time_from_the_start_of_the_run(rig):
    rig.turn(0.5, spun_rpm=600)
    gate = rig.begin()
    assert rig.time_until(lambda: gate.stop_overdue) == 3 * COAST_S + STANDSTILL_S + BLOCK_S


def test_the_wait_for_a_silent_drives_watchdog_is_not_held_against_the_stop(rig):
    gate = rig.run()
    rig.link.silent = True
    assert rig.time_until(lambda: gate.stop_overdue, spun_rpm=600) == approx(
        0.4 + 4 + 1 + 3 * COAST_S + STANDSTILL_S, abs=0.13
    )


def test_a_bench_at_rest_is_never_overdue_and_raises_no_alarm(rig):
    rig.begin()
    assert (rig.turn(4.5).stop_overdue, rig.texts("alarm")) == (False, [])


def test_a_shaker_needs_a_table_and_a_permit_but_may_always_be_silenced(rig, new_rig):
    assert refusal(rig.gate.shake, 10, 1) == "The bench has no shaker. Add a [shaker] table to its file."
    rig = new_rig(Shaker())
    assert refusal(rig.gate.shake, 10, 1) == NOT_STARTED
    rig.gate.shake(10, 0)
    assert rig.shaker.calls == ["fade"]


def test_a_playing_shaker_is_fed_and_is_motion_but_no_overdue_stop_until_the_permit_ends(shaking):
    assert (shaking.shaker.calls, shaking.texts("command")) == ([(12.5, 0.25)], ["Shaker at 12.5 Hz, 0.25 V"])
    gate = shaking.turn(4.5)
    assert (gate.quiet, gate.stop_overdue, shaking.shaker.fed_s) == (False, False, STANDSTILL_S + 4.5)
    gate.revoke("ramp")
    shaking.shaker.quiet = False
    assert shaking.turn(4.5).stop_overdue


@pytest.mark.parametrize(("stop", "call"), [("ramp", "fade"), ("quick", "cut"), ("coast", "cut")])
def test_a_ramp_stop_fades_the_shaker_and_any_other_cuts_it(shaking, stop, call):
    shaking.gate.stop(stop)
    assert (shaking.shaker.calls[-1], shaking.gate.quiet) == (call, True)


def test_any_trip_cuts_the_shaker_and_holds_although_that_fails(shaking):
    shaking.shaker.error = ValueError()
    shaking.gate.latch_trip("disk", "full", "ramp")
    assert (shaking.shaker.calls[-1], shaking.gate.trip.cause) == ("cut", "disk")


def test_a_shaker_whose_output_fails_trips_and_is_left_alone_until_a_reset(shaking):
    shaking.shaker.error = HardwareError("gone")
    gate = shaking.turn(0.25)
    assert (gate.trip.detail, shaking.tripped) == ("the shaker's output failed: gone", ("daq", COAST))
    assert (gate.quiet, shaking.shaker.fed_s) == (True, STANDSTILL_S + BLOCK_S)
    gate.end_run()
    gate.reset()
    shaking.shaker.error = None
    assert (shaking.turn().quiet, shaking.shaker.fed_s) == (False, STANDSTILL_S + 2 * BLOCK_S)
