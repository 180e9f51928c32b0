"""The guided job's decisions and words, against a linear rotor with no simulator."""

import numpy as np
import pytest

from benchmarks.support.recorded_run import record_run
from rig.errors import InputError
from rig.record.run_folder import RunFolder
from sequences.checks import check_plan
from sequences.steps.balancing.assessment import Assessment
from sequences.steps.balancing.guide import Guide, Move
from sequences.steps.balancing.instructions import change_prompt, read_weights
from sequences.steps.balancing.record import Job, JobStage, Weight
from sequences.steps.balancing.store import Store
from tests.support.guided_balancing import balancer, two_plane_plan
from tests.support.linear_rotor import HIDDEN_G, INFLUENCE, TOLERANCE_G, codes, play, setup_of
from vibration.balancing.vectors import polar


@pytest.mark.parametrize(
    ("bench", "step"),
    [
        ({}, {}),
        ({}, {"trial_weights": "leave-on", "method": "min-max"}),
        ({"angle_sense": "with-rotation"}, {}),
        ({"weights_g": None, "weights_oz": [0.01, 0.05, 0.1, 0.25]}, {}),
        ({"weights_g": None, "plane": {"holes": None}}, {}),
        ({"plane": {"holes": None, "blades": 5, "first_deg": 10}}, {}),
        ({"plane": {"correct_by": "removing"}}, {}),
    ],
)
def test_one_correction_balances_a_linear_rotor(bench, step):
    job, _, left_g = play(setup_of(balancer(**bench), **step))
    assert (job.outcome, job.runs[-1].purpose) == ("within-tolerance", "correction")
    assert np.abs(left_g).max() < 0.3
    assert codes(job) == set()


def test_the_trial_weight_pulls_with_at_most_a_tenth_of_the_bearing_load():
    _, moves, _ = play(setup_of())
    (weight,) = moves[0].fit
    force_n = weight.mass_g / 1000 * 0.150 * (1200 * np.pi / 30) ** 2
    assert 0.09 < force_n / (10 * 9.81) <= 0.1


def test_a_kit_with_no_safe_trial_weight_is_warned_of():
    assert "heavy-trial" in codes(play(setup_of(balancer(weights_g=[10])))[0])


@pytest.mark.parametrize("sense", ["against-rotation", "with-rotation"])
def test_a_weak_trial_is_repeated_heavier_on_the_light_side(sense):
    job, _, _ = play(setup_of(balancer(angle_sense=sense)), hidden_g=np.array([polar(18, 90), 0]))
    initial, weak, repeated = job.runs[:3]
    assert weak.has("weak-trial") and not repeated.has("weak-trial")
    assert 1.5 < repeated.weights[0].mass_g / weak.weights[0].mass_g <= 2.1
    assert repeated.readings[0].amplitude_pk < 0.65 * initial.readings[0].amplitude_pk


def test_a_weak_trial_that_is_not_repeated_stays_a_warning():
    job, _, _ = play(setup_of(repeat_weak_trials=False), hidden_g=np.array([polar(18, 90), polar(18, 0)]))
    assert [run.purpose for run in job.runs] == ["initial", "trial", "trial", "correction"]
    assert codes(job) == {"weak-trial"}


def test_planes_that_act_alike_are_warned_of_before_the_correction():
    _, moves, _ = play(setup_of(), influence=np.array([[3, 3], [2, 2.4]]))
    correction = next(move for move in moves if move.stage.purpose == "correction")
    assert [warning.code for warning in correction.warnings] == ["poor-separation"]


def test_a_trial_with_no_effect_is_refused():
    job, _, _ = play(setup_of(), influence=INFLUENCE * [1, 0])
    assert (job.outcome, job.weights, codes(job)) == ("not-measured", [], {"no-effect"})


def test_a_rotor_found_within_tolerance_is_left_as_it_was():
    job, _, _ = play(setup_of(), hidden_g=np.array([0.9, -0.9j]) * TOLERANCE_G)
    assert (job.outcome, job.weights) == ("within-tolerance", [])


def test_weights_changed_while_the_job_lay_interrupted_are_run_unless_they_were_before():
    setup = setup_of()
    job, _, _ = play(setup)
    job.runs.pop()
    assert Guide(setup, job).stage_reached() == JobStage(purpose="correction")
    job.weights = []
    assert Guide(setup, job).stage_reached() is None
    assert Guide(setup, job).next_move().stage == JobStage(purpose="correction")


def softer_than_the_trial(weight):
    return weight.vector * (1 if weight.position == 1 and weight.mass_g == 4 else 0.7)


def test_trims_go_on_until_within_tolerance_or_the_plans_limit():
    job, _, left_g = play(setup_of(), effective=softer_than_the_trial)
    assert (job.outcome, job.runs[-1].purpose) == ("within-tolerance", "trim")
    assert np.abs(left_g).max() < TOLERANCE_G
    assert play(setup_of(max_trims=0), effective=softer_than_the_trial)[0].outcome == "trim-limit"


def test_the_job_ends_when_no_weight_at_hand_would_help():
    job, _, _ = play(setup_of(balancer(weights_g=[2], weights_per_position=2), grade=0.4))
    assert job.outcome == "weights-too-coarse"


def test_no_plane_is_given_more_than_its_max_mass():
    job, _, left_g = play(setup_of(balancer(plane={"max_mass": "4 g"})))
    assert np.abs(left_g - HIDDEN_G).max() <= 4 + 1e-6
    assert job.outcome == "not-improving"
    assert "mass-limit" in codes(job)


def test_instructions_name_the_mass_the_hole_and_the_way_to_count():
    trial = Weight(plane=1, mass_g=4, angle_deg=0, position=1)
    fit = Weight(plane=2, mass_g=1.8, angle_deg=90, position=4, pieces_g=(1, 0.5, 0.3))
    job, move = Job(started_utc="", weights=[trial]), Move(JobStage(purpose="correction"), [trial], [fit])
    prompt = change_prompt(setup_of(), job, move, [])
    assert prompt.text.splitlines()[1:4] == [
        "Plane 1 (drive side): take off the 4 g in hole 1.",
        "Plane 2 (free side): fit 1.8 g in hole 4 (1 + 0.5 + 0.3).",
        "Count counter-clockwise from the reference mark, seen from the drive end (against rotation). "
        "Hole 1 is at the mark.",
    ]
    assert prompt.fields == {"Plane 1 (drive side)": "none", "Plane 2 (free side)": "1.8 g in hole 4"}
    assert "Count clockwise" in change_prompt(setup_of(balancer(rotation="ccw")), job, move, []).text


def said(text):
    return read_weights(setup_of(), [], {"Plane 1 (drive side)": text, "Plane 2 (free side)": "None"})


def test_the_operator_may_say_what_was_fitted_in_several_ways():
    weights = said("2 g in hole 4, 0.1 OZ at 200°; 1.5@#2 and -3 at 10 degrees")
    assert [w.vector for w in weights] == pytest.approx(
        [2j, polar(2.8349523, 200), polar(1.5, 30), polar(-3, 10)]
    )


def test_an_answer_may_have_decimal_commas_and_fractions():
    assert said("1,5 gr in hole 4, 1/2 g in hole 5") == said("1.5 g in hole 4; 0.5 g in hole 5")


@pytest.mark.parametrize(
    "text",
    [
        *("2 g", "2 g in hole 13", "yes", "2 mm in hole 1", "30 kg in hole 1"),
        *("1,500 g in hole 4", "2 g in hole 4,1 g in hole 5", "2@30,1@60", "1, 5 g in hole 4"),
    ],
)
def test_an_answer_that_could_be_misread_is_refused(text):
    with pytest.raises(ValueError, match="Plane 1"):
        said(text)


@pytest.mark.parametrize(
    ("step", "reason"),
    [
        ({"planes": [1, 3]}, "the bench has 2"),
        ({"channels": ["B1"]}, "2 planes need as many sensors"),
        ({"channels": ["B1", "tach"]}, "vibration sensors only"),
        ({"slow_roll_rpm": 200}, "only proximity probes"),
        ({"speed_rpm": 1800}, "max_speed_rpm"),
        ({"rate_rpm_per_s": 700}, "max_acceleration_rpm_per_s"),
    ],
)
def test_check_refuses_a_job_that_the_bench_cannot_do(step, reason):
    with pytest.raises(InputError, match=reason):
        check_plan(two_plane_plan(**step), balancer(), "plan")


def test_coefficients_of_a_livelier_rotor_do_not_flatter_this_one():
    setup = setup_of()
    job, _, left_g = play(setup, hidden_g=HIDDEN_G / 2, saved=(2 * INFLUENCE).tolist())
    residual_g = np.abs(Assessment(setup, job).unbalance(job.runs[-1]).vectors_g_mm) / 150
    assert job.outcome == "within-tolerance"
    assert np.abs(left_g).max() < TOLERANCE_G
    assert residual_g == pytest.approx(np.abs(left_g), abs=0.1)


def test_the_job_of_a_run_that_is_still_going_is_not_offered(tmp_path):
    setup, folder = setup_of(), RunFolder(tmp_path / "other")
    record_run(folder.path, 5120, [100])
    folder.write_record(folder.read_record().model_copy(update={"status": "running"}))
    job = play(setup)[0]
    Store(setup, folder.path, simulated=False).save_job(job)
    store = Store(setup, tmp_path / "this", simulated=False)
    with folder.writer_lock():
        assert store.load_job() is None
    assert store.load_job().runs == job.runs, "after a crash it is"


def test_a_named_folder_is_shared_by_runs_anywhere(tmp_path):
    setup = setup_of(balancer(folder=str(tmp_path / "shop")))
    Store(setup, tmp_path / "monday" / "run", simulated=False).save_coefficients(INFLUENCE)
    assert Store(setup, tmp_path / "tuesday" / "run", simulated=False).load_coefficients()
    assert Store(setup, tmp_path / "tuesday" / "run", simulated=True).load_coefficients() is None
