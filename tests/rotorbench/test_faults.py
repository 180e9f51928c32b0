"""Every fault through the real drivers, judged by the simulator's own truth."""

from concurrent.futures import wait

import pytest
from nptdms import TdmsFile

from benchmarks.support.fault_causes import CAUSES
from benchmarks.support.quick_bench import dwell, plan_of, quick_bench, runup, write_toml
from rig.errors import HardwareError
from rig.record.run_folder import RunFolder
from rotorbench.running import record_plan, report_run, see_through
from rotorbench.session import open_controller
from rotorbench.sim.simulation import Simulation
from rotorbench.stop_signals import StopSignals
from sequences.operator import PromptBox
from sequences.run import RunLabel
from tests.support.cli import invoke

PLAN = plan_of(runup(1800), dwell(1800, 1), {"type": "coastdown", "rate_rpm_per_s": 150})
MOMENTS_S = {"run-up": 1.7, "dwell": 4.2, "coast-down": 6.0}


@pytest.fixture(scope="module")
def simulation():
    with Simulation(quick_bench()) as simulation:
        yield simulation


def assert_ends_safely(simulation, fault):
    log = simulation.truth_log()
    (injected,) = [index for index, line in enumerate(log) if line.get("event") == "fault"]
    assert log[injected - 1]["drive_running"], f"{fault} must come while the motor runs"
    assert (log[-1]["drive_running"], log[-1]["speed_rpm"]) == (False, 0)


@pytest.mark.parametrize("moment", MOMENTS_S)
@pytest.mark.parametrize("fault", CAUSES)
def test_a_fault_in_a_plan_ends_with_the_cause_named_and_the_shaft_at_rest(
    simulation, tmp_path, fault, moment
):
    simulation.reload(quick_bench(), [f"{fault}@{MOMENTS_S[moment]}"])
    plan, folder = write_toml(tmp_path / "plan.toml", PLAN), RunFolder(tmp_path / "run")
    outcome = invoke("run", plan, "--bench", simulation.bench_path, "--yes", "--out", folder.path, "--json")
    record = folder.read_record()
    assert (outcome.status, outcome.json["trip"]["cause"]) == (3, record.trip.cause)
    assert (record.status, record.closed_cleanly) == ("tripped", True)
    assert record.trip.cause in CAUSES[fault]
    assert record.trip.time_s >= MOMENTS_S[moment] - 0.03
    assert_ends_safely(simulation, fault)
    if fault != "daq-freeze":
        recorded_s = len(TdmsFile.read_metadata(folder.raw_path)["raw"]["tach"]) / record.rate_hz
        assert recorded_s > record.trip.time_s + 0.4, "the run-down is recorded"
    blind = fault in ("tach-loss", "daq-freeze", "nan-samples")
    # A rotor that stops before its drive does, or while the drive is silent, may look like a dead tachometer.
    if fault in ("stall", "link-loss", "link-one-way"):
        assert record.standstill in ("assumed", "tachometer")
    else:
        assert record.standstill == ("assumed" if blind else "tachometer")


@pytest.mark.parametrize("fault", CAUSES)
def test_a_fault_in_jog_does_the_same_although_the_key_stays_held(simulation, tmp_path, fault):
    def hold_the_key(controller, run):
        while not wait([run.closed], timeout=0.02).done:
            run.jog.hold(900, 0.6)

    simulation.reload(quick_bench(), [f"{fault}@3.5"])
    with open_controller(simulation.bench, PromptBox()) as controller:
        run = controller.new_jog(tmp_path, RunLabel())
        see_through(controller, run, hold_the_key, StopSignals())
    assert run.folder.read_record().trip.cause in CAUSES[fault]
    assert_ends_safely(simulation, fault)


@pytest.mark.parametrize("fault", ["estop@0", "drive-fault@2", "daq-overrun@2"])
def test_a_trip_gives_status_3_and_a_report(tmp_path, fault):
    bench, plan = write_toml(tmp_path / "b.toml", quick_bench()), write_toml(tmp_path / "p.toml", PLAN)
    outcome = invoke(
        "run", plan, "--bench", bench, "--sim", "--fault", fault, "--out", tmp_path / "r", "--json"
    )
    result = outcome.json
    assert (outcome.status, result["status"], result["simulated"]) == (3, "tripped", True)
    assert result["trip"]["cause"] in CAUSES[fault.split("@")[0]]
    assert result["trip"]["cause"] in (tmp_path / "r" / "report.html").read_text(encoding="utf-8")
    if fault.startswith("drive"):
        assert "overcurrent" in result["trip"]["detail"].lower()


def test_a_report_in_us_units_gives_the_trip_level_in_them(simulation, tmp_path):
    simulation.reload(quick_bench(), ["blade-loss@2"])
    run = record_plan(PLAN, simulation.bench, out=tmp_path, sim=simulation)
    result = report_run(run, "us")
    page = (tmp_path / "report.html").read_text(encoding="utf-8").partition('<script id="theme"')[0]
    assert "mil pp, above 8.661" in result["verdict"]  # 220 um
    assert "m pp, above" not in page
    assert "um pp, above 220" in result["trip"]["detail"]


@pytest.mark.parametrize("fault", ["estop", "drive-fault", "link-loss", "daq-overrun"])
def test_a_fault_in_a_hammer_test_trips_and_the_motor_never_starts(tmp_path, simulation, fault):
    simulation.reload("jeffcott", [f"{fault}@8"])
    record = record_plan("impact-test", simulation.bench, out=tmp_path, sim=simulation).folder.read_record()
    assert record.trip.cause in CAUSES[fault]
    assert record.trip.time_s >= 8 - 0.03
    assert not any(line["drive_running"] for line in simulation.truth_log())


def test_two_controllers_cannot_hold_one_bench(simulation, tmp_path):
    simulation.reload(quick_bench())
    with (
        open_controller(simulation.bench, PromptBox()),
        pytest.raises(HardwareError, match="Another controller"),
    ):
        record_plan(PLAN, simulation.bench_path, out=tmp_path / "second")
    assert not (tmp_path / "second").exists()
