"""Guided balancing in closed loop, through the real drivers, judged by the simulator's hidden truth."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.balancing import balance_once
from reports.balancing.disc import draw_prompt
from rotorbench.running import record_plan, report_run
from rotorbench.sim.operator import follow
from rotorbench.sim.simulation import Simulation
from sequences.operator import Answer
from sequences.steps.balancing.details import WeightsDetails
from sequences.steps.balancing.setup import Setup
from sequences.steps.balancing.store import Store
from tests.support.balancing_jobs import assert_vectors, one_plane, solve
from tests.support.guided_balancing import balancer, two_plane_plan
from tests.support.released import assert_run_keeps_keys

ONE_PLANE = {"planes": [1], "duration_s": 1, "repeat_weak_trials": False}
HEAVY_AT_100 = {"unbalance_g_mm": [900, 0], "unbalance_angle_deg": [100, 0]}
FIELD = "Plane 1 (drive side)"


@pytest.fixture(scope="module")
def simulation():
    with Simulation(balancer()) as running:
        yield running


class Operator:
    """Notes each prompt with the bench's true state; `habit` may answer a weights prompt in its own way."""

    def __init__(self, simulation, habit=follow):
        self.simulation, self.habit, self.pending, self.seen = simulation, habit, None, []

    def show(self, prompt):
        self.pending = prompt

    def poll(self):
        prompt, self.pending = self.pending, None
        if prompt is None or prompt.kind != "weights":
            return prompt and follow(prompt, self.simulation)
        self.seen.append((prompt, self.simulation.truth()))
        return self.habit(prompt, self.simulation)


def run(simulation, folder, habit=follow, **step):
    operator = Operator(simulation, habit)
    plan = two_plane_plan(rate_rpm_per_s=600, **step)
    result = report_run(record_plan(plan, simulation.bench, out=folder, sim=simulation, prompts=operator))
    return result, result["steps"][0], operator.seen


def purposes(step):
    return [each["purpose"] for each in step["runs"]]


def without_proof(names):
    """A correction can leave so little vibration that the sensors have to be proved afterward."""
    return names[:-2] if names[-2:] == ["proof", "check"] else names


@pytest.mark.parametrize(("rotation", "seed"), [("cw", 101), ("ccw", 102)])
def test_on_balancer_true_unbalance_falls_90_percent_and_reaches_g_2_5(simulation, tmp_path, rotation, seed):
    outcome = balance_once(simulation, "balancer", rotation, seed, tmp_path)
    assert outcome.true_fall() >= 0.9
    assert outcome.true_grade() <= 2.5
    assert_run_keeps_keys("balance-two-plane", tmp_path / "run")


@pytest.mark.parametrize(("rotation", "seed"), [("cw", 103), ("ccw", 104)])
def test_on_jeffcott_compensated_1x_falls_90_percent_within_one_trim(simulation, tmp_path, rotation, seed):
    assert balance_once(simulation, "jeffcott", rotation, seed, tmp_path).vibration_fall() >= 0.9
    assert_run_keeps_keys("balance-one-plane", tmp_path / "run")


def test_an_overhung_rotor_is_certified_and_the_next_is_balanced_in_one_shot(simulation, tmp_path):
    bench = balancer(angle_sense="with-rotation", tach_deg=120)
    hidden = simulation.reload(bench, seed=5, options={"mounting": "overhung"}).truth()
    result, step, seen = run(simulation, tmp_path / "first", serial="<i>7", repeat_weak_trials=False)
    assert (result["status"], step["within_tolerance"]) == ("passed", True)
    assert all(truth["speed_rpm"] == 0 and not truth["drive_running"] for _, truth in seen)
    truths = zip(
        hidden["unbalance_g_mm"],
        hidden["unbalance_angle_deg"],
        simulation.truth()["unbalance_g_mm"],
        strict=True,
    )
    for plane, (was_g_mm, was_deg, left_g_mm) in zip(step["planes"], truths, strict=True):
        assert plane["initial_g_mm"] == pytest.approx(was_g_mm, rel=0.05)
        assert plane["initial_angle_deg"] == pytest.approx(360 - was_deg, abs=3)
        assert plane["residual_g_mm"] == pytest.approx(left_g_mm, abs=15)
    page = Path(result["report"]).read_text(encoding="utf-8")
    assert "Balancing certificate" in page and "&lt;i&gt;7" in page and "<i>7" not in page

    hidden = simulation.reload(bench, seed=6, options={"mounting": "overhung"}).truth()
    _, step, _ = run(simulation, tmp_path / "second")
    assert without_proof(purposes(step)) == ["initial", "correction"]
    assert max(simulation.truth()["unbalance_g_mm"]) < 0.1 * min(hidden["unbalance_g_mm"])
    assert {path.name for path in tmp_path.iterdir()} == {"first", "second"}, (
        "a run writes only in its folder"
    )
    assert not list(tmp_path.glob("*/balancing/*.toml")), "simulated coefficients are kept apart"


def test_counting_the_wrong_way_gives_a_worse_rotor_and_the_weights_come_off_again(simulation, tmp_path):
    def count_backward(prompt, simulation):
        return follow(replace(prompt, text=prompt.text.replace("Count counter-", "Count ")), simulation)

    simulation.reload(balancer(), options=HEAVY_AT_100)
    result, step, seen = run(simulation, tmp_path / "run", count_backward, **ONE_PLANE)
    assert seen[-1][1]["unbalance_g_mm"][0] > 1.9 * 900
    assert simulation.truth()["unbalance_g_mm"][0] == pytest.approx(900)
    assert (result["status"], step["grade_met"]) == ("failed", None)
    assert "made-worse" in step["warning_codes"]
    assert not list(tmp_path.rglob("balancing/**/*.toml"))


def test_what_was_really_fitted_is_what_counts(simulation, tmp_path):
    def fit_another_trial_weight(prompt, simulation):
        if prompt.details["purpose"] != "trial":
            return follow(prompt, simulation)
        if "error" not in prompt.details:
            simulation.act("fit-weight", plane=1, mass_g=5, hole=9)
        return Answer("done", {FIELD: "5 g in hole 9" if "error" in prompt.details else "5 g in hole 90"})

    simulation.reload(balancer(), options=HEAVY_AT_100)
    limit = {"quantity": "residual_unbalance", "max": "1e-6 oz*in"}
    result, step, seen = run(
        simulation, tmp_path / "run", fit_another_trial_weight, limit=[limit], **ONE_PLANE
    )
    assert "no hole 90" in seen[1][0].text
    assert seen[1][0].fields == {FIELD: "5 g in hole 90"}
    assert simulation.truth()["unbalance_g_mm"][0] < 30
    assert (step["within_tolerance"], result["status"]) == (True, "failed")

    # The calculator reads the saved coefficients: 900 g mm at 100 degrees needs 6 g at 280.
    (saved,) = tmp_path.rglob("balancing/simulated/*.toml")
    readings = [f"{each['amplitude_pk']}@{each['phase_lag_deg']}" for each in step["runs"][0]["channels"]]
    assert_vectors(
        solve(tmp_path, coefficients_file=str(saved), run=one_plane(readings))["corrections"], "6@280"
    )

    # Seen from the drive end of a clockwise rotor, hole 9 of 12 is low on the right.
    (drawing,) = draw_prompt(WeightsDetails(**seen[2][0].details))
    x, y = map(float, re.search(r'cx="([\d.]+)" cy="([\d.]+)" r="11"', drawing).groups())
    assert (x - 190, y - 200) == pytest.approx((86.6, 50))


def test_an_interrupted_job_resumes_without_repeating_a_run(simulation, tmp_path):
    def trip_before_the_check_run(prompt, simulation):
        if prompt.details["purpose"] == "correction":
            simulation.inject("estop")
        return follow(prompt, simulation)

    simulation.reload(balancer(), options=HEAVY_AT_100)
    result, step, _ = run(simulation, tmp_path / "first", trip_before_the_check_run, **ONE_PLANE)
    assert (result["status"], step["outcome"], purposes(step)) == (
        "tripped",
        "unfinished",
        ["initial", "trial"],
    )
    assert "within_tolerance" not in step

    (job_file,) = tmp_path.rglob("*.job.json")
    stored = job_file.read_text(encoding="utf-8")
    job_file.write_text(stored.replace('"format": 1', '"format": 2'), encoding="utf-8")
    simulation.reload(balancer(), options=HEAVY_AT_100)
    result, _, _ = run(simulation, tmp_path / "newer", **ONE_PLANE)
    assert result["status"] == "aborted" and job_file.exists()

    job_file.write_text(stored, encoding="utf-8")
    simulation.reload(balancer(), options=HEAVY_AT_100)
    result, step, seen = run(simulation, tmp_path / "second", **ONE_PLANE)
    assert without_proof([prompt.details["purpose"] for prompt, _ in seen]) == ["resume"]
    assert (result["status"], without_proof(purposes(step))) == ("passed", ["initial", "trial", "correction"])
    assert simulation.truth()["unbalance_g_mm"][0] < 30
    assert job_file.read_text(encoding="utf-8") == stored, "an earlier run is never changed"
    setup = Setup.of(simulation.bench, two_plane_plan(**ONE_PLANE).steps[0])
    assert Store(setup, tmp_path / "third", simulated=True).load_job() is None


def test_the_operator_is_warned_before_the_first_weight_if_it_is_not_plain_unbalance(simulation, tmp_path):
    def press_the_emergency_stop(prompt, simulation):
        simulation.inject("estop")

    simulation.reload(balancer(), ["misalignment@0", "loose-part@0"], options=HEAVY_AT_100)
    result, step, seen = run(simulation, tmp_path / "run", press_the_emergency_stop, **ONE_PLANE)
    assert result["trip"]["cause"] == "estop"
    assert step["warning_codes"] == ["unsteady-phase", "not-mainly-1x"]
    assert all(warning in seen[0][0].text for warning in step["warnings"])

    # Such readings are not built on.
    simulation.reload(balancer(), options=HEAVY_AT_100)
    result, step, seen = run(simulation, tmp_path / "next", **ONE_PLANE)
    assert seen[0][0].choices == ("restart", "resume")
    assert (result["status"], step["warning_codes"]) == ("passed", [])


@pytest.mark.parametrize(("faults", "codes"), [([], []), (["misalignment@0"], ["not-mainly-1x"])])
def test_a_balanced_rotor_is_warned_of_only_if_something_else_shakes_it(simulation, tmp_path, faults, codes):
    simulation.reload(balancer(), faults, options={"unbalance_g_mm": [0, 0], "unbalance_angle_deg": [0, 0]})
    result, step, _ = run(simulation, tmp_path / "run", **ONE_PLANE)
    assert (result["status"], step["weights"], step["warning_codes"]) == ("passed", [], codes)


def test_a_forgotten_trial_weight_is_asked_for_again_and_then_ends_the_job(simulation, tmp_path):
    simulation.reload(balancer(), ["weight-forgotten@0"], options=HEAVY_AT_100)
    result, step, seen = run(simulation, tmp_path / "run", **ONE_PLANE)
    assert [prompt.details["purpose"] for prompt, _ in seen] == ["trial", "trial", "undo"]
    assert "had no effect" in seen[1][0].text
    assert (result["status"], step["outcome"], "grade_met" in step) == ("failed", "not-measured", False)
    assert any("had no effect" in warning for warning in result["warnings"])


def test_a_misplaced_correction_comes_off_again(simulation, tmp_path):
    def misplace_the_correction(prompt, simulation):
        if prompt.details["purpose"] == "correction":
            simulation.inject("weight-misplaced")
        return follow(prompt, simulation)

    simulation.reload(balancer(), options=HEAVY_AT_100)
    result, step, seen = run(simulation, tmp_path / "run", misplace_the_correction, **ONE_PLANE)
    assert seen[-1][1]["unbalance_g_mm"][0] == pytest.approx(900 * 2**0.5, rel=0.05)
    assert simulation.truth()["unbalance_g_mm"][0] == pytest.approx(900)
    assert (result["status"], step["outcome"]) == ("failed", "not-improving")


def test_a_rotor_with_a_loose_part_gets_no_correction(simulation, tmp_path):
    simulation.reload(balancer(), ["loose-part@0"], options=HEAVY_AT_100)
    result, step, _ = run(simulation, tmp_path / "run", **ONE_PLANE)
    assert (result["status"], step["outcome"]) == ("failed", "not-measured")
    assert "unsteady-phase" in step["warning_codes"] and "correction" not in purposes(step)


def test_a_trial_weight_that_tripped_the_bench_is_not_asked_for_again(simulation, tmp_path):
    bench = balancer(vibration={"measure": "rms", "alarm": "0.3 mm/s", "trip": "0.35 mm/s"})
    heavy_at_the_mark = {"unbalance_g_mm": [700, 0]}
    simulation.reload(bench, options=heavy_at_the_mark)
    result, step, seen = run(simulation, tmp_path / "first", **ONE_PLANE)
    assert (result["trip"]["cause"], purposes(step)) == ("vibration", ["initial"])
    assert result["unfinished"]
    tripped = seen[0][0].fields[FIELD]

    simulation.reload(bench, options=heavy_at_the_mark)
    result, step, seen = run(simulation, tmp_path / "second", **ONE_PLANE)
    assert "tripped" in seen[0][0].text and tripped in seen[0][0].text
    assert (tripped, seen[1][0].fields[FIELD]) == ("7 g in hole 1", "3 g in hole 7")
    assert result["status"] == "passed"
    assert simulation.truth()["unbalance_g_mm"][0] <= step["planes"][0]["permissible_g_mm"]


@pytest.fixture
def saved(tmp_path):
    """Coefficients of the built-in stand, from a run beside those of the test."""
    shutil.copytree(Path(__file__).parents[1] / "fixtures/format-1/saved-coefficients", tmp_path / "earlier")


@pytest.mark.parametrize("faults", [["sensor-dead:B2@0"], ["sensor-dead:B2@0", "sensor-hum:B2@0"]])
def test_saved_coefficients_give_no_advice_from_a_dead_sensor(simulation, tmp_path, saved, faults):
    simulation.reload(balancer(vibration=None), faults, options={"unbalance_g_mm": [300, 6000]})
    result, step, _ = run(simulation, tmp_path / "run")
    assert step["used_saved_coefficients"] and "correction" not in purposes(step)
    assert (result["status"], step["outcome"], "grade_met" in step) == ("failed", "not-measured", False)
    assert "dead-sensor" in step["warning_codes"]
    assert simulation.truth()["unbalance_g_mm"] == pytest.approx([300, 6000])


def test_saved_coefficients_are_dropped_when_the_sensors_were_swapped(simulation, tmp_path, saved):
    simulation.reload(balancer(), ["sensors-swapped:B1,B2@0"], options={"unbalance_g_mm": [300, 1200]})
    result, step, _ = run(simulation, tmp_path / "run", duration_s=1, repeat_weak_trials=False)
    assert "swapped-sensors" in step["warning_codes"] and not step["used_saved_coefficients"]
    assert result["status"] == "passed"
    assert max(simulation.truth()["unbalance_g_mm"]) <= step["planes"][0]["permissible_g_mm"]


def test_a_rotor_with_no_unbalance_passes_on_sensors_that_a_trial_weight_proves(simulation, tmp_path, saved):
    simulation.reload(balancer(), options={"unbalance_g_mm": [0, 0]})
    result, step, _ = run(simulation, tmp_path / "run", duration_s=1)
    assert (result["status"], purposes(step)) == ("passed", ["initial", "proof", "check"])
    assert result["warnings"] == []
    assert simulation.truth()["weights"] == []
