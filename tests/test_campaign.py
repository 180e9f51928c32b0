"""A slice of the campaign, and the scenarios in which it has found a rule broken."""

import pytest

from benchmarks.support.campaign.generator import draw
from benchmarks.support.campaign.judge import judge
from benchmarks.support.campaign.knob import play_with_a_knob
from benchmarks.support.campaign.runners import play_in_process, play_through_wires
from benchmarks.support.campaign.scenario import HANDS, Scenario
from benchmarks.support.quick_bench import dwell
from rotorbench.sim.simulation import Simulation

FOUND = {
    "a rotor with little friction creeps on after its last pulse": Scenario(
        max_rpm=3000,
        acceleration_rpm_per_s=2308,
        ramp_rpm_per_s=3993,
        coast_rpm_per_s=129,
        viscous_per_s=0.258,
        jog=((0.75, 1.07, 1500), (2.65, 3, 600)),
    ),
    "a pulse is missed just as a hard ramp ends": Scenario(
        drive="6se30-uss",
        drive_options={"slip": 0.0},
        max_rpm=2400,
        acceleration_rpm_per_s=3540,
        ramp_rpm_per_s=8638,
        coast_rpm_per_s=529,
        viscous_per_s=1.323,
        block_s=0.1,
        tach={"pulses_per_rev": 3, "coupling": "ac"},
        steps=(dwell(2040, 4), dwell(600, 1)),
        faults=(("tach-miss", 6.57),),
    ),
    "a stray pulse miscounts the marks in a coast of a few turns": Scenario(
        seed=275,
        drive="v90-modbus",
        drive_options={"slip": 0.04},
        ramp_rpm_per_s=2651,
        max_rpm=1200,
        acceleration_rpm_per_s=1008,
        coast_rpm_per_s=795,
        block_s=0.1,
        tach={"pulses_per_rev": 3, "coupling": "ac"},
        untidy={"missed_pulses": 0.025, "stray_pulses": 0.025, "rest_on_edge": True},
        steps=(
            {"type": "runup", "to_rpm": 600, "rate_rpm_per_s": 605},
            {"type": "coastdown"},
            dwell(1200, 1),
        ),
    ),
    "a stray pulse spoils the last reading of a coast": Scenario(
        seed=788,
        drive="v20-uss",
        acceleration_rpm_per_s=2804,
        ramp_rpm_per_s=5944,
        missed_turns=5,
        sensors=("accelerometer",),
        max_rpm=3000,
        coast_rpm_per_s=962,
        block_s=0.02,
        tach={"pulses_per_rev": 2},
        untidy={"stray_pulses": 0.025, "coasting_rpm": 2833},
        steps=(dwell(600),),
    ),
    "a probe keeps its gap voltage but shows nothing of the shaft": Scenario(
        steps=(dwell(600, 4, limit=[{"quantity": "1x_pp", "channel": "B1", "max": "11.6 um"}]),),
        faults=(("sensor-dead:B1", 0),),
    ),
    "the only probe shows the shaft faintly, then dies on the ramp as a blade is lost": Scenario(
        seed=2470,
        drive="delta-vfd",
        drive_options={"slip": 0.0},
        acceleration_rpm_per_s=1023,
        ramp_rpm_per_s=1146,
        amplitude_um=15.4,
        blade_amplitudes=2,
        steps=(dwell(1800, 1, limit=[{"quantity": "1x_pk", "channel": "B1", "max": "23.1 um"}]),),
        faults=(("sensor-dead:B1", 1.8), ("blade-loss", 1.8)),
    ),
    "a sensor dies as the rotor stops, and no hands come near before the next spin": Scenario(
        sensors=("accelerometer",),
        steps=(dwell(1800, 2), {"type": "coastdown"}, dwell(1800, 6)),
        faults=(("sensor-dead:B1", 6.5),),
    ),
    "one of every five of six wide marks bounces at its far edge": Scenario(
        seed=3818,
        drive="delta-vfd",
        drive_options={"slip": 0.02, "echo": True},
        ramp_rpm_per_s=1200,
        max_rpm=1200,
        acceleration_rpm_per_s=1081,
        coast_rpm_per_s=553,
        standstill_s=2,
        tach={"pulses_per_rev": 6},
        sensors=("velocity",),
        delays_s={"overspeed": 0.1},
        untidy={"bouncing_pulses": 0.2},
        steps=(dwell(1200, 6),),
        faults=(("tach-miss", 6.47), ("tach-spike", 3.07)),
    ),
    "a tap rocks the shaft on its mark just after a hard stop": Scenario(
        seed=4523,
        drive="g120-modbus",
        ramp_rpm_per_s=1795,
        quick_rpm_per_s=3123,
        max_rpm=1200,
        acceleration_rpm_per_s=784,
        coast_rpm_per_s=644,
        viscous_per_s=0.268,
        tach={"pulses_per_rev": 3},
        untidy={"rest_on_edge": True},
        steps=({"type": "runup", "to_rpm": 840, "rate_rpm_per_s": 784}, dwell(840, 5)),
        faults=(("shaft-tap", 3.95), ("tach-spike", 3.67)),
        acts=((3.09, "quick-stop"),),
    ),
    "a tap rings the shaft on its mark two seconds after its last pulse": Scenario(
        max_rpm=1500,
        acceleration_rpm_per_s=1000,
        ramp_rpm_per_s=1300,
        quick_rpm_per_s=1500,
        coast_rpm_per_s=200,
        block_s=0.1,
        untidy={"rest_on_edge": True},
        steps=(dwell(1200, 1),),
        faults=(("shaft-tap", 8.5),),
    ),
    "a slow drive that needs four frames for an exchange loses one reply in thirty": Scenario(
        drive="altivar",
        drive_options={"reply_delay_s": 0.03, "lost_replies": 0.03},
        watchdog_s=1,
        steps=(dwell(900, 3),),
    ),
    "a probe is dead for 0.6 s of a dwell": Scenario(
        steps=(dwell(600, 2, limit=[{"quantity": "1x_pp", "channel": "B1", "max": "10 um"}]),),
        faults=(("sensor-dead:B1", 3.4, 4.0),),
    ),
    "a sensor dies while hands are near, and the next spin has no limit": Scenario(
        sensors=("velocity",),
        steps=(dwell(900), HANDS, dwell(900, 4)),
        faults=(("sensor-dead:B1", 4),),
    ),
    "the tachometer and the link die together at a low speed": Scenario(
        watchdog_s=5,
        max_rpm=1200,
        acceleration_rpm_per_s=916,
        coast_rpm_per_s=182,
        viscous_per_s=0.91,
        standstill_s=2,
        missed_turns=5,
        delays_s={"tach": 0.6},
        steps=(dwell(300, 4),),
        faults=(("tach-loss", 3.11), ("adapter-unplugged", 3.16)),
    ),
}


@pytest.mark.parametrize("scenario", FOUND.values(), ids=FOUND)
def test_what_once_broke_a_rule_breaks_none(scenario):
    assert judge(scenario, play_in_process(scenario)) == []


@pytest.mark.parametrize("seed", range(40))
def test_a_random_run_in_process_breaks_no_rule(seed):
    scenario = draw(seed, wires=False)
    assert judge(scenario, play_in_process(scenario)) == [], scenario


@pytest.mark.parametrize("seed", [0, 1, 2, 37, 69])
def test_random_runs_with_a_knob_break_no_rule(seed):
    lab, _ = play_with_a_knob(seed)
    assert lab.violations == {}, "\n".join(lab.story)


def test_random_runs_through_the_wires_break_no_rule():
    with Simulation("balancer") as simulation:
        for scenario in (draw(seed, wires=True) for seed in (2, 3, 4)):
            assert judge(scenario, play_through_wires(scenario, simulation)) == [], scenario


@pytest.mark.parametrize(("fault", "cause"), [("stall", "speed-mismatch"), ("tach-loss", "tach")])
def test_a_coupling_that_breaks_in_the_first_turns_is_told_from_a_dead_tachometer(fault, cause):
    slow_start = {"block_s": 0.02, "acceleration_rpm_per_s": 1000, "coast_rpm_per_s": 250}
    scenario = Scenario(**slow_start, steps=(dwell(1200),), faults=((fault, 0.82),))
    assert play_in_process(scenario).record.trip.cause == cause


@pytest.mark.parametrize(("kind", "dies"), [("dwell", False), ("dwell", True), ("slow-roll", True)])
def test_a_pass_that_rests_on_a_tap_alone_says_so_on_the_first_page(kind, dies):
    scenario = Scenario(
        sensors=("velocity",),
        thinking_s=3,
        steps=(HANDS, dwell(1500, 3) | {"type": kind}),
        acts=((2.5, "tap"),),
        faults=(("sensor-dead:B1", 5),) * dies,
    )
    result = play_in_process(scenario, verdict=True).result
    warned = any("B1 answered a tap at rest, but showed nothing" in text for text in result["warnings"])
    assert (result["status"], warned) == ("passed", dies)


@pytest.mark.parametrize(("fault", "warnings"), [(("oil-loss", 2, 2.1), 1), (("tach-miss", 2), 0)])
def test_a_switch_that_opens_within_its_delay_is_warned_of_but_not_the_guard_of_a_lock_out(fault, warnings):
    result = play_in_process(Scenario(steps=(dwell(900, 2), HANDS), faults=(fault,)), verdict=True).result
    assert sum("opened, and did not trip" in text for text in result["warnings"]) == warnings
