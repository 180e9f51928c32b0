"""The rules of trips and resets, on the in-process bench."""

import errno
import threading
import time
from collections import deque
from unittest import mock

import numpy as np
import pytest

from benchmarks.support.quick_bench import dwell, plan_of, quick_table, runup
from rig.drives.protocol import Action
from rig.errors import RefusedError
from rig.record.recovery import recover
from sequences.step import Step
from tests.support.fake_rig import BLOCK_S


def spin_up(rig, speed_rpm=1500):
    run = rig.start(plan_of(dwell(speed_rpm, 60)))
    rig.turn_until(lambda: run.context.activity.startswith("measuring"))
    return run


def ever_ran(rig):
    return any(command.action is Action.RUN for command in rig.drive.commands)


def test_a_trip_keeps_its_first_cause_and_later_ones_only_harden_the_stop(rig):
    spin_up(rig)
    rig.plant.forced_volts["P1X"] = -0.6
    rig.turn_until(lambda: rig.supervisor.trip)
    assert rig.drive.action is Action.RAMP_STOP
    rig.plant.open_switches.add("estop")
    rig.turn()
    assert rig.drive.action is Action.QUICK_STOP
    assert rig.finish().trip.cause == "sensor"
    assert [event["cause"] for event in rig.events("further-trip")] == ["estop"]


def test_the_stop_is_sent_even_when_the_state_machine_fails(rig):
    spin_up(rig)
    rig.plant.open_switches.add("estop")
    with mock.patch("sequences.machine.StateMachine.make", side_effect=RuntimeError):
        rig.turn()
        assert rig.drive.action is Action.QUICK_STOP


def test_a_reset_needs_the_cause_gone_and_the_rotor_at_rest_and_starts_nothing(rig):
    spin_up(rig)
    rig.plant.open_switches.add("guard")
    rig.turn()
    rig.plant.open_switches.clear()
    with pytest.raises(RefusedError, match="not at rest"):
        rig.carry_out(rig.controller.reset())
    rig.plant.open_switches.add("guard")
    rig.finish()
    rig.drive.commands.clear()
    with pytest.raises(RefusedError, match="guard is open"):
        rig.carry_out(rig.controller.reset())
    rig.plant.open_switches.clear()
    with pytest.raises(RefusedError, match="tripped"):
        rig.start(plan_of(dwell(1000)))
    rig.carry_out(rig.controller.reset())
    rig.turn(2)
    assert (rig.state, ever_ran(rig)) == ("idle", False)
    rig.start(plan_of(dwell(1000)))
    assert rig.finish().status == "completed"


def test_a_drive_fault_is_acknowledged_by_a_reset_and_by_nothing_else(rig):
    rig.drive.fault, rig.drive.fault_cause_present = "F1: overcurrent", True
    rig.start(plan_of(dwell(1000)))
    assert "F1: overcurrent" in rig.finish().trip.detail
    assert Action.ACKNOWLEDGE not in [command.action for command in rig.drive.commands]
    with pytest.raises(RefusedError, match="overcurrent"):
        rig.carry_out(rig.controller.reset())
    rig.drive.fault_cause_present = False
    rig.carry_out(rig.controller.reset())
    assert (rig.state, rig.drive.fault, ever_ran(rig)) == ("idle", None, False)


@pytest.mark.parametrize(("stuck", "status"), [(False, "completed"), (True, "tripped")])
def test_the_link_fault_that_the_last_controller_left_is_cleared_at_the_start(rig, stuck, status):
    rig.drive.fault, rig.drive.link_fault, rig.drive.fault_cause_present = "F72", True, stuck
    rig.start(plan_of(dwell(1000)))
    assert (rig.finish().status, ever_ran(rig)) == (status, not stuck)


@pytest.mark.parametrize(
    ("cause", "spoil"),
    [
        ("drive-link", lambda rig: setattr(rig.drive, "silent", True)),
        ("sensor", lambda rig: rig.plant.forced_volts.update(P2Y=-23)),
        ("estop", lambda rig: rig.plant.open_switches.add("estop")),
        ("lubrication", lambda rig: rig.plant.open_switches.add("lubrication")),
    ],
)
def test_nothing_starts_before_a_good_reply_healthy_sensors_and_closed_interlocks(rig, cause, spoil):
    spoil(rig)
    rig.start(plan_of(dwell(1000)))
    assert (rig.finish().trip.cause, ever_ran(rig)) == (cause, False)


def test_nothing_starts_while_the_rotor_turns(rig):
    rig.plant.spun_rpm = 400
    rig.start(plan_of(dwell(1000)))
    record = rig.finish()
    assert (record.status, record.standstill, ever_ran(rig)) == ("aborted", "unconfirmed", False)
    assert "rotor turning" in record.abort_reason
    assert ["coast_time_s" in event["text"] for event in rig.events("alarm")] == [True]


def test_a_condition_shorter_than_its_delay_does_not_trip(rig):
    spin_up(rig)
    rig.plant.open_switches.add("lubrication")
    rig.turn(0.16)
    rig.plant.open_switches.clear()
    rig.turn(0.2)
    assert rig.supervisor.trip is None
    opened_s = rig.supervisor.journal.time_s
    rig.plant.open_switches.add("lubrication")
    assert rig.finish().trip.time_s - opened_s == pytest.approx(0.2 + BLOCK_S, abs=BLOCK_S)


def test_an_alarm_is_logged_once_and_stops_nothing(rig):
    spin_up(rig)
    rig.plant.forced_volts["bearing temperature"] = 0.85
    rig.turn(2)
    rig.plant.forced_volts.clear()
    rig.turn(2)
    assert rig.state == "running"
    rig.plant.forced_volts["bearing temperature"] = 0.96
    assert rig.finish().trip.cause == "lubrication"
    assert ["85 degC" in event["text"] for event in rig.events("alarm")] == [True]
    assert len(rig.events("alarm-cleared")) == 1


@pytest.mark.parametrize(("measure", "of_pp"), [("pp", 1), ("pk", 0.5), ("rms", 0.5 / np.sqrt(2))])
def test_vibration_trips_at_its_level_in_the_stated_measure(make_rig, measure, of_pp):
    channels = quick_table()["channel"]
    channels[0]["vibration"] = {"measure": measure, "trip": f"{100 * of_pp / 25.4} mil"}
    rig = make_rig(channel=channels)
    spin_up(rig)
    rig.plant.vibration_pp_um = 96
    rig.turn(1)
    assert rig.supervisor.trip is None
    rig.plant.vibration_pp_um = 104
    rig.turn(0.4)
    assert rig.supervisor.trip.cause == "vibration"


def test_a_clipped_channel_is_an_alarm(rig):
    spin_up(rig)
    rig.plant.forced_volts["accel"] = 60
    rig.turn(0.2)
    rig.controller.stop()
    rig.finish()
    assert ["accel" in event["text"] for event in rig.events("alarm")] == [True]


def test_overspeed_trips_within_a_few_turns(rig):
    spin_up(rig, 2000)
    rig.plant.spun_rpm = 2190
    rig.turn(0.1)
    assert rig.supervisor.trip is None
    rig.plant.spun_rpm = 2210
    rig.turn(0.1)
    assert rig.supervisor.trip.cause == "overspeed"


def test_with_no_tachometer_standstill_is_assumed_only_after_the_coast_time(rig):
    spin_up(rig)
    rig.plant.forced_volts["tach"] = 0
    record = rig.finish()
    assert (record.trip.cause, record.standstill) == ("tach", "assumed")
    last = rig.events("standstill")[-1]
    assert last["basis"] == "assumed"
    assert last["time_s"] - record.trip.time_s >= rig.bench.limits.coast_time_s


@pytest.mark.parametrize("lost_at_rpm", [1400, 900, 600, 400, 200])
def test_a_tachometer_that_dies_in_a_free_coast_is_not_taken_for_standstill(rig, lost_at_rpm):
    run = rig.start(plan_of(dwell(1500), {"type": "coastdown"}))
    rig.turn_until(lambda: run.step_index == 1 and rig.plant.speed_rpm < lost_at_rpm)
    rig.plant.forced_volts["tach"] = 0
    rig.turn_until(lambda: rig.supervisor.at_rest)
    assert rig.plant.speed_rpm == 0


@pytest.mark.parametrize("lost_at_rpm", [550, 250, 120, 70, 0])
def test_nor_when_the_coast_has_a_long_viscous_tail(make_rig, lost_at_rpm):
    rig = make_rig(limits={"coast_time_s": 25, "standstill_s": 6})
    rig.plant.slowing = lambda speed_rpm: speed_rpm / 4.5 + 3
    run = rig.start(plan_of(dwell(700), {"type": "coastdown"}))
    rig.turn_until(lambda: run.step_index == 1 and rig.plant.speed_rpm <= lost_at_rpm, within_s=60)
    if lost_at_rpm:
        rig.plant.forced_volts["tach"] = 0
    rig.turn_until(lambda: rig.supervisor.at_rest)
    assert rig.plant.speed_rpm == 0
    assert rig.finish().standstill == ("assumed" if lost_at_rpm else "tachometer")


def lock_out(rig):
    rig.start(plan_of(dwell(600), {"type": "prompt", "text": "Fit it.", "hands_near": True}))
    rig.turn_until(lambda: rig.state == "waiting")


def test_a_drive_that_runs_during_a_lock_out_trips(rig):
    lock_out(rig)
    with mock.patch.object(type(rig.drive), "energised", True):
        rig.turn(0.2)
    assert "locked out" in rig.finish().trip.detail


def test_a_rotor_may_be_rocked_by_hand_during_a_lock_out_but_not_run(rig):
    lock_out(rig)
    for speed_rpm in [400, -400] * 3 + [0, 0]:
        rig.plant.spun_rpm = speed_rpm
        rig.turn(0.3)
    rig.turn(2)
    assert rig.supervisor.trip is None
    rig.plant.spun_rpm = 400
    rig.turn(4)
    assert rig.supervisor.trip.cause == "speed-mismatch"


def test_a_switch_that_chatters_trips(rig):
    spin_up(rig)
    for _ in range(3):
        rig.plant.open_switches.add("lubrication")
        rig.turn(0.16)
        rig.plant.open_switches.clear()
        rig.turn()
    assert rig.supervisor.trip.cause == "lubrication"


def test_a_probe_that_drops_out_for_a_moment_is_not_blamed_on_vibration(rig):
    spin_up(rig, 300)
    rig.plant.forced_volts["P1X"] = -0.6
    rig.turn()
    rig.plant.forced_volts.clear()
    assert rig.finish().trip.cause == "sensor"


@pytest.mark.parametrize("stopped_meanwhile", [False, True])
def test_after_a_gap_longer_than_the_watchdog_the_drive_is_asked_before_it_is_told_to_run(
    rig, stopped_meanwhile
):
    spin_up(rig)
    rig.supervisor.motor.link.watchdog_s = 1e-6
    rig.drive.fault = "F72" if stopped_meanwhile else None
    rig.drive.commands.clear()
    rig.turn(0.2)
    assert ever_ran(rig) != stopped_meanwhile
    assert (rig.supervisor.trip and rig.supervisor.trip.cause) == (
        "controller" if stopped_meanwhile else None
    )


def test_a_drive_that_ignores_the_stop_has_its_power_taken_off(rig):
    spin_up(rig, 600)
    rig.drive.deaf_to_ramps = True
    assert rig.finish().trip.cause == "speed-mismatch"
    assert (rig.drive.action, rig.plant.speed_rpm) == (Action.COAST, 0)


def test_a_drive_that_is_switched_off_by_hand_trips_so_that_it_cannot_start_again(rig):
    spin_up(rig)
    rig.drive.switched_off_locally = True
    assert rig.finish().trip.cause == "drive"


def test_samples_that_are_not_numbers_trip(rig):
    spin_up(rig)
    rig.plant.forced_volts["P2X"] = np.nan
    trip = rig.finish().trip
    assert (trip.cause, "P2X" in trip.detail) == ("daq", True)


def test_samples_that_are_too_old_to_protect_anything_trip(rig):
    spin_up(rig)
    rig.plant.backlog_s = lambda: rig.bench.interlocks.daq.delay_s + 1
    rig.turn_until(lambda: time.sleep(0.01) or rig.supervisor.trip)
    trip = rig.finish().trip
    assert (trip.cause, "behind the samples" in trip.detail) == ("daq", True)


class Faulty(Step):
    def run(self, context):
        try:
            yield from context.ramp_to(1000)
            raise ZeroDivisionError("in the step")
        finally:
            context.note("cleaning up")


def test_an_exception_in_a_step_stops_the_motor_and_is_recorded(rig):
    rig.start(plan_of(Faulty(type="faulty")))
    record = rig.finish()
    assert (record.trip.cause, record.standstill, rig.plant.speed_rpm) == ("software", "tachometer", 0)
    assert "ZeroDivisionError" in rig.events("trip")[0]["traceback"]


@pytest.mark.parametrize(
    "part",
    [
        "rig.control.interlocks.signals.SignalInterlocks.check_channels",
        "rig.control.interlocks.speed.SpeedInterlocks.check",
        "rig.control.pulses.PulseFinder.find",
        "rig.control.setpoint.Setpoint.advance",
        "rig.record.recorder.Recorder.add_samples",
        "rig.record.recorder.Recorder.add_drive_row",
        "rig.record.recorder.Recorder.add_event",
    ],
)
def test_an_exception_anywhere_in_the_loop_stops_the_motor_and_ends_the_run(rig, part):
    spin_up(rig)
    with mock.patch(part, side_effect=RuntimeError):
        rig.controller.pause()
        assert rig.finish().trip.cause == "software"
    assert (rig.plant.speed_rpm, rig.drive.energised) == (0, False)


def test_a_full_disk_trips_and_what_was_written_is_kept(rig):
    run = spin_up(rig)
    written_s = rig.supervisor.journal.time_s
    while run.folder.raw_path.stat().st_size < (written_s - 0.2) * 5120 * 4 * len(rig.bench.channels):
        time.sleep(0.01)

    def write_part(file, data):
        file.write(bytes(data)[:20])
        raise OSError(errno.ENOSPC, "No space left on device")

    with mock.patch("rig.record.recorder._write_whole", write_part):
        rig.turn_until(lambda: rig.supervisor.trip)
        rig.finish()
    record = recover(run.folder)
    assert (record.status, record.trip.cause) == ("tripped", "disk")
    assert "No space left" in record.trip.detail
    assert run.folder.raw_path.stat().st_size == (run.folder.path / "raw.tdms.torn").stat().st_size - 20


def test_too_little_free_space_trips_before_the_start(make_rig):
    rig = make_rig(interlocks={"disk": {"trip_free_mb": 1e12, "delay_s": 0, "stop": "ramp"}})
    rig.start(plan_of(dwell(1000)))
    assert (rig.finish().trip.cause, ever_ran(rig)) == ("disk", False)


@pytest.mark.parametrize(("call", "limit"), [("_write_whole", "_STUCK_S"), ("os.fsync", "_SYNC_STUCK_S")])
def test_a_disk_that_hangs_delays_nothing_and_trips(rig, call, limit):
    spin_up(rig)
    released = threading.Event()
    with (
        mock.patch(f"rig.record.recorder.{call}", lambda *_: released.wait(60)),
        mock.patch(f"rig.record.recorder.{limit}", 0.01),
    ):
        rig.turn_until(lambda: time.sleep(0.01) or rig.supervisor.trip)
        released.set()
    assert rig.finish().trip.cause == "disk"


def test_replies_lost_while_braking_are_not_blamed_on_the_tachometer(rig):
    spin_up(rig)
    rig.plant.open_switches.add("estop")
    rig.turn_until(lambda: rig.drive.output_rpm < 1200)
    rig.drive.silent = True
    rig.turn(0.3)
    rig.plant.spun_rpm = 0
    rig.turn(0.06)
    rig.drive.silent = False
    assert rig.finish().standstill == "tachometer"
    assert "tach" not in [event["cause"] for event in rig.events("further-trip")]


def test_the_trim_does_not_hunt_behind_a_drive_that_follows_late(rig):
    outputs_rpm = deque([0.0], maxlen=round(0.35 / BLOCK_S))
    rig.plant.driven = lambda output_rpm: outputs_rpm.append(output_rpm) or 0.98 * outputs_rpm[0]
    run = rig.start(plan_of(dwell(600, rate_rpm_per_s=500)))
    rig.turn_until(lambda: run.context.activity.startswith("measuring"))
    assert max(command.speed_rpm for command in rig.drive.commands) == pytest.approx(600 / 0.98, abs=2)


@pytest.fixture
def behind(rig, monkeypatch):
    """Falling behind by nearly as much as the built-in benches allow, before their fastest ramp."""
    monkeypatch.setattr("rig.control.sampler._BACKLOG_INTERVAL_S", -1)
    run = rig.start(plan_of(dwell(1000, 2), runup(2000)))
    rig.turn_until(lambda: run.context.activity.startswith("measuring"))
    rig.plant.behind_s = 0.95
    return rig


def test_a_rotor_is_not_blamed_for_commands_that_a_backlog_made_late(behind):
    record = behind.finish()
    assert (record.status, record.trip) == ("completed", None)


def test_a_stop_that_a_backlog_made_late_keeps_its_brake(behind):
    behind.turn_until(lambda: behind.drive.setpoint_rpm > 1950 or behind.supervisor.trip)
    behind.plant.open_switches.add("estop")
    assert behind.finish().trip.cause == "estop"
    assert behind.events("further-trip") == []
    assert Action.COAST not in [command.action for command in behind.drive.commands]


def test_a_rotor_that_does_not_follow_still_trips_behind_a_backlog(behind):
    behind.plant.spun_rpm = 1000
    assert behind.finish().trip.cause == "speed-mismatch"
