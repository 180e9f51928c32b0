"""Runs on a bench where a person sets the speed, against the simulator's hidden truth."""

import pytest

from benchmarks.support.knob_rig import KnobRig, by_hand, patience
from benchmarks.support.quick_bench import dwell, plan_of, quick_bench, runup
from reports.run.report import write_report
from rig.bench.knob import CANNOT_STOP
from rig.errors import InputError, RefusedError
from rotorbench.sim.operator.knob import leave_running
from sequences.checks import check_plan
from sequences.context import StepContext
from sequences.run import RunLabel
from sequences.snapshot import take_snapshot
from sequences.step import Step
from sequences.steps.rotor.record import recording_plan

HANDS = {"type": "prompt", "text": "Touch it.", "hands_near": True}
RECORD = {"type": "record-only", "duration_s": 3}


def bench(tachometer=True, **tables):
    table = quick_bench(daq={"rate_hz": 2048, "block_s": 0.1}, **tables)
    kept = [table.motion_channels[0], table.tach]
    slim = table.model_copy(update={"channels": tuple(kept), "balancing": None})
    return by_hand(slim, tachometer=tachometer)


@pytest.fixture(autouse=True)
def short_patience():
    with patience(12.0):
        yield


@pytest.fixture
def start(tmp_path):
    def started(*steps, on=None, **settings):
        return KnobRig(on or bench(), **settings).start(plan_of(*steps), tmp_path / "run")

    return started


def measuring(rig):
    rig.until(lambda: rig.run.context.activity.startswith("measuring"))


def test_a_dwell_measures_only_once_the_hand_has_set_the_speed_and_ends_at_true_rest(start):
    rig = start(dwell(1200, 1.0))
    measuring(rig)
    assert rig.true_rpm == pytest.approx(1200, rel=0.02)
    assert rig.prompt_kind is None
    record = rig.finish()
    assert (record.status, record.standstill, rig.true_rpm) == ("completed", "tachometer", 0)
    assert [prompt.kind for prompt, _ in rig.shown] == ["knob", "knob", "stop-motor"]


def test_a_speed_that_only_passes_through_is_not_taken_for_set(start):
    rig = start(dwell(600, settle_timeout_s=1))
    rig.ignored.add("knob")
    rig.until(lambda: rig.prompt_kind == "knob")
    rig.simulation.act("knob", speed_rpm=590, settled=True)
    rig.simulation.act("knob", speed_rpm=700, rate_rpm_per_s=8)
    record = rig.finish()
    assert record.status == "aborted"
    assert "tolerance_rpm" in record.abort_reason


def test_a_dwell_says_when_the_speed_wandered_and_the_report_that_nothing_can_stop_it(start):
    rig = start(dwell(1200, 3.0))
    measuring(rig)
    rig.wait(1.0)
    rig.simulation.act("knob", speed_rpm=1280)
    rig.finish()
    result = write_report(rig.run.folder.path)
    assert "wandered" in result["warnings"][-1]
    assert any("wandered" in warning for warning in result["steps"][0]["warnings"])
    assert (result["can_stop_motor"], result["warnings"][0]) == (False, CANNOT_STOP)


class Capture(Step):
    def run(self, context: StepContext):
        yield from context.ramp_to(1200)
        yield from context.settle(6)
        context.activity = "measuring"
        block = yield from context.capture(2.0)
        context.mark("kept", block.start_sample, block.stop_sample)


@pytest.mark.parametrize(("nudges", "status"), [(1, "completed"), (4, "aborted")])
def test_a_reading_is_taken_again_when_the_speed_leaves_its_band_but_not_for_ever(start, nudges, status):
    rig = start(Capture(type="capture"))
    for _ in range(nudges):
        measuring(rig)
        rig.simulation.act("knob", speed_rpm=1290)
        nudged_s = rig.run.context.time_s
        rig.until(lambda: rig.prompt_kind is not None)
    record = rig.finish()
    kept = [event for event in rig.run.folder.read_events() if event.get("name") == "kept"]
    assert record.status == status
    assert [event["start_sample"] / 2048 > nudged_s + 2 for event in kept] == [True] * (nudges == 1)


@pytest.mark.parametrize(
    ("fault", "cause"), [("estop", "estop"), ("knob-turned", "overspeed"), ("tach-loss", "tach")]
)
def test_a_trip_calls_for_a_stop_and_records_until_the_rotor_is_truly_at_rest(start, fault, cause):
    rig = start(dwell(1800, 20))
    measuring(rig)
    rig.ignored |= {"stop-motor", "standstill"}
    rig.world.set_fault(fault, True)
    rig.until(lambda: rig.supervisor.trip, 2)
    rig.wait(5)
    snapshot = take_snapshot(rig.controller)
    assert (snapshot.call_to_stop, snapshot.at_rest) == (rig.supervisor.trip.detail, False)
    assert rig.true_rpm > 1700
    rig.ignored.clear()
    rig.show(rig.run.context.prompt)
    record = rig.finish()
    assert (record.trip.cause, record.trip.stop, rig.true_rpm) == (cause, "by-hand", 0)
    assert record.standstill == ("operator" if fault == "tach-loss" else "tachometer")
    assert take_snapshot(rig.controller).call_to_stop is None


@pytest.mark.parametrize("fault", ["tach-loss", "daq-unplugged"])
def test_no_time_makes_silence_a_standstill(start, fault):
    rig = start(dwell(1200, 20), HANDS, sees_rotor=False)
    measuring(rig)
    rig.world.set_fault("operator-away", True)
    rig.world.set_fault(fault, True)
    with patience(0.5 if fault == "daq-unplugged" else 12):  # lost samples are timed by the wall clock
        record = rig.finish(1e6)
    assert (record.status, record.standstill) == ("tripped", "unconfirmed")
    assert rig.true_rpm > 1000


def test_a_tachometer_that_dies_in_the_run_down_lets_no_hands_near_on_its_word(start):
    rig = start(dwell(1200), HANDS, sees_rotor=False, untidy={"coast_rpm_per_s": 100})
    rig.until(lambda: rig.prompt_kind == "stop-motor" and rig.true_rpm < 500)
    rig.world.set_fault("tach-loss", True)
    record = rig.finish()
    assert (record.status, record.standstill) == ("aborted", "unconfirmed")
    assert {prompt.kind for prompt, _ in rig.shown} == {"knob", "stop-motor"}


@pytest.mark.parametrize("coast_rpm_per_s", [40, 300, 3000])
def test_hands_wait_for_true_rest_and_for_the_power_to_be_off(start, coast_rpm_per_s):
    coast = {"type": "coastdown"}
    rig = start(dwell(600), coast, HANDS, dwell(600), untidy={"coast_rpm_per_s": coast_rpm_per_s})
    assert rig.finish().status == "completed"
    at_rest = [prompt.kind for prompt, speed_rpm in rig.shown if speed_rpm == 0 and prompt.choices]
    assert at_rest[at_rest.index("isolate") :][:3] == ["isolate", "confirm", "clear"]
    assert not [prompt for prompt, speed_rpm in rig.shown if speed_rpm and prompt.choices]


def test_a_knob_turned_under_a_hands_prompt_trips_and_withdraws_it(start):
    rig = start(HANDS)
    rig.ignored.add("confirm")
    rig.until(lambda: rig.prompt_kind == "confirm")
    rig.world.set_fault("knob-turned", True)
    rig.until(lambda: rig.supervisor.call_to_stop, 1.5)
    rig.until(lambda: rig.supervisor.trip, 1.5)
    assert not rig.supervisor.locked_out
    assert rig.finish().trip.cause == "speed-mismatch"
    assert rig.shown[-1][0].kind == "stop-motor"


@pytest.mark.parametrize("tachometer", [False, True])
def test_a_recording_after_hands_were_near_is_watched_and_leaves_no_standstill_behind(start, tachometer):
    rig = start(HANDS, RECORD, HANDS, on=bench(tachometer), untidy={"coast_rpm_per_s": 300})
    rig.until(lambda: rig.run.context.activity.startswith("recording"))
    assert (rig.shown[-1][0].kind, rig.supervisor.locked_out) == ("clear", False)
    rig.simulation.act("knob", speed_rpm=1500)
    rig.finish()
    assert [round(speed_rpm) for prompt, speed_rpm in rig.shown if prompt.text == HANDS["text"]] == [0, 0]


def test_a_measured_standstill_does_not_outlast_a_step_in_which_the_knob_may_be_turned(start):
    rig = start(
        dwell(600), {"type": "coastdown"}, RECORD, HANDS, untidy={"coast_rpm_per_s": 100}, sees_rotor=False
    )
    rig.until(lambda: rig.run.context.activity.startswith("recording"))
    rig.world.set_fault("tach-loss", True)
    rig.simulation.act("knob", speed_rpm=1500)
    assert (rig.finish().standstill, rig.true_rpm > 1000) == ("unconfirmed", True)
    assert {prompt.kind for prompt, _ in rig.shown} == {"knob", "stop-motor"}


def test_a_standstill_that_nobody_asked_for_lets_no_hands_near(start):
    rig = start(RECORD | {"duration_s": 16}, HANDS, untidy={"coast_rpm_per_s": 100}, sees_rotor=False)
    rig.until(lambda: rig.run.context.activity.startswith("recording"))
    rig.simulation.act("knob", speed_rpm=600)
    rig.wait(3)
    rig.simulation.act("power", on=False)
    rig.until(lambda: rig.supervisor.shaft.standstill, 12)
    rig.world.set_fault("tach-loss", True)
    rig.simulation.act("knob", speed_rpm=1500)
    assert (rig.finish().standstill, rig.shown) == ("unconfirmed", [])


def test_a_long_recording_in_a_plan_is_not_blamed_for_ignoring_a_stop(start):
    rig = start({"type": "prompt", "text": "Start the motor."}, RECORD | {"duration_s": 15})
    rig.until(lambda: rig.run.context.activity.startswith("recording"))
    rig.simulation.act("knob", speed_rpm=900)
    assert rig.finish().trip is None


@pytest.mark.parametrize("lost_turns", [5, 8])
def test_one_late_pulse_from_a_loose_plug_is_not_the_end_of_a_run_down(start, lost_turns):
    rig = start(dwell(400, 1), {"type": "coastdown"}, HANDS, untidy={"coast_rpm_per_s": 40}, sees_rotor=False)
    rig.until(lambda: rig.prompt_kind == "stop-motor" and rig.true_rpm < 300)
    for silent_s in (lost_turns * 60 / 300, 0):
        before = rig.supervisor.shaft.train.last_gap()
        rig.until(lambda before=before: rig.supervisor.shaft.train.last_gap() != before)
        rig.world.set_fault("tach-loss", True)
        if silent_s:
            rig.wait(silent_s)
            rig.world.set_fault("tach-loss", False)
    assert rig.finish().standstill == "unconfirmed"
    assert {prompt.kind for prompt, _ in rig.shown} == {"knob", "stop-motor"}


def test_a_rotor_found_turning_is_stopped_before_the_plan_begins(tmp_path):
    rig = KnobRig(bench())
    leave_running(rig.simulation)
    rig.start(plan_of(HANDS), tmp_path / "run").finish()
    assert [(prompt.kind, speed_rpm > 0) for prompt, speed_rpm in rig.shown] == [
        ("stop-motor", True),
        ("isolate", False),
        ("confirm", False),
    ]


def test_with_nobody_at_the_knob_a_run_gives_up_and_claims_nothing(start):
    record = start(runup(1000), faults=["operator-away@0"], sees_rotor=False).finish(40)
    assert (record.status, record.standstill) == ("aborted", "unconfirmed")
    assert "Someone must turn the knob" in record.abort_reason


def test_a_motor_that_is_never_turned_down_trips_a_finished_plan(start):
    rig = start(dwell(900))
    rig.ignored.add("stop-motor")
    rig.until(lambda: rig.supervisor.call_to_stop)
    record = rig.finish()
    assert (record.status, record.standstill) == ("tripped", "unconfirmed")
    assert rig.supervisor.call_to_stop, "the console goes on calling"
    assert "may still be turning" in write_report(rig.run.folder.path)["verdict"]


def test_one_ctrl_c_calls_for_a_stop_and_a_second_leaves_without_claiming_rest(start):
    rig = start(dwell(900, 20))
    measuring(rig)
    rig.ignored.add("stop-motor")
    rig.controller.interrupt()
    rig.controller.stop()  # as the console's button, which never gives up the wait
    rig.wait(3)
    assert rig.controller.run and rig.supervisor.call_to_stop
    rig.controller.interrupt()
    record = rig.finish(0.5)
    assert (record.status, record.standstill) == ("aborted", "unconfirmed")


def test_jog_is_refused_by_name(tmp_path):
    with pytest.raises(RefusedError, match='model = "manual"'):
        KnobRig(bench()).controller.new_jog(tmp_path / "jog", RunLabel())


def test_without_a_tachometer_speeds_are_refused_beforehand_and_rest_is_a_person_s_word(start):
    blind = bench(tachometer=False)
    with pytest.raises(InputError, match=r"step 2 \(dwell\): it waits for a speed.*no tachometer"):
        check_plan(plan_of(HANDS, dwell(900)), blind, "plan")
    rig = start(HANDS, on=blind)
    assert take_snapshot(rig.controller).speed_rpm is None
    assert rig.finish().standstill == "operator"
    assert [prompt.kind for prompt, _ in rig.shown] == ["standstill", "confirm"]
    assert any("by eye" in text for text in write_report(rig.run.folder.path)["warnings"])


def recording(tmp_path, duration_s, on=None, **settings):
    rig = KnobRig(on or bench(), **settings)
    leave_running(rig.simulation)
    return rig.start(recording_plan(duration_s), tmp_path / "run")


def test_a_stop_is_the_normal_end_of_a_recording_which_leaves_the_machine_running(tmp_path):
    rig = recording(tmp_path, None)
    rig.wait(0.5)
    assert take_snapshot(rig.controller).speed_rpm == pytest.approx(rig.true_rpm, rel=0.02)
    rig.wait(2)
    rig.controller.interrupt()
    assert rig.finish(0.5).standstill == "unconfirmed"
    result = write_report(rig.run.folder.path)
    assert (result["status"], rig.shown, rig.supervisor.call_to_stop) == ("passed", [], None)
    assert result["steps"][0]["speed_rpm"] == pytest.approx(rig.true_rpm, rel=0.003)


def test_a_recording_goes_on_through_a_trip_to_its_end(tmp_path):
    rig = recording(tmp_path, 4, faults=["estop@1"])
    rig.wait(2)
    assert "emergency stop" in rig.supervisor.call_to_stop
    assert rig.finish().status == "tripped"
    step = write_report(rig.run.folder.path)["steps"][0]
    assert (step["completed"], step["end_s"]) == (True, pytest.approx(4, abs=0.3))


def test_a_recording_of_a_changing_speed_is_reported_as_a_sweep(tmp_path):
    rig = recording(tmp_path, 6)
    rig.simulation.act("knob", speed_rpm=600, rate_rpm_per_s=200)
    rig.finish()
    step = write_report(rig.run.folder.path)["steps"][0]
    assert step["min_speed_rpm"] == pytest.approx(rig.true_rpm, rel=0.1)


def test_a_recording_with_no_tachometer_is_reported_without_one(tmp_path):
    rig = recording(tmp_path, 4, bench(tachometer=False))
    rig.finish()
    result = write_report(rig.run.folder.path)
    step = result["steps"][0]
    assert (result["status"], step["has_phase"]) == ("passed", False)
    assert step["speed_rpm"] is None or step["speed_rpm"] == pytest.approx(rig.true_rpm, rel=0.01)
