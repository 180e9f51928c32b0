"""The campaign's judge finds each protection that is broken on purpose, and nothing with it whole."""

import pytest

from benchmarks.support.campaign.generator import draw
from benchmarks.support.campaign.judge import judge
from benchmarks.support.campaign.runners import play_in_process
from benchmarks.support.campaign.scenario import HANDS, Scenario
from benchmarks.support.quick_bench import dwell
from rig.drives.profiled import ProfiledDrive

LIMIT = {"quantity": "1x_pk", "channel": "B1", "max": "45 um"}


def nothing(*_, **__):
    pass


def send_every_run_word(drive, command, send=ProfiledDrive.send):
    drive._run_word_given = None
    send(drive, command)


ANY_STOP_IS_REST = {"rig.control.supervisor.Supervisor.at_rest": property(lambda self: not self.running)}
COASTING = Scenario(steps=(dwell(1500), {"type": "coastdown"}, HANDS), thinking_s=0.1)
BREAKAGES = {
    "hands": ("hands", COASTING, ANY_STOP_IS_REST),
    "standstill": ("standstill", COASTING, ANY_STOP_IS_REST),
    "ending": ("ending", COASTING, ANY_STOP_IS_REST | {"sequences.run.Run.conclude": nothing}),
    "a stop that is not heard": (
        "unasked-start",
        Scenario(steps=(HANDS, dwell(600)), acts=((0.1, "stop"),)),
        {"sequences.controller.Controller.stop": nothing},
    ),
    "a run word that cancels the panel's stop": (
        "panel-stop",
        Scenario(drive="delta-vfd", steps=(dwell(1500, 2),), faults=(("panel-stop", 3),)),
        {"rig.drives.profiled.ProfiledDrive.send": send_every_run_word},
    ),
    "switches that are not read": (
        "missed-stop",
        Scenario(steps=(dwell(600, 2),), faults=(("estop", 2),)),
        {"rig.control.interlocks.signals.SignalInterlocks.check_switches": nothing},
    ),
    **{
        f"no trip on {fault}": (
            "missed-stop",
            Scenario(steps=(dwell(1800, 4),), faults=((fault, 2.5),)),
            {"rig.control.supervisor.Supervisor.latch_trip": nothing},
        )
        for fault in ("runaway", "blade-loss", "bearing-hot")
    },
    "limits that are not judged": (
        "false-pass",
        Scenario(steps=(dwell(1800, 3, limit=[LIMIT]),), blade_amplitudes=1, faults=(("blade-loss", 3),)),
        {"reports.run.front_page.reasons_to_fail": lambda *_: []},
    ),
    "a dead sensor that stops nothing": (
        "false-pass",
        Scenario(steps=(dwell(900, 3),), faults=(("wire-cut:temperature", 1.5),)),
        {"rig.control.supervisor.Supervisor.latch_trip": nothing},
    ),
    "a level that the sound rotor passes": (
        "needless-trip",
        Scenario(steps=(dwell(1800),)),
        {"benchmarks.support.campaign.scenario.TRIP_AMPLITUDES": 0.5},
    ),
}


@pytest.mark.parametrize(("rule", "scenario", "breakages"), BREAKAGES.values(), ids=BREAKAGES)
def test_the_judge_finds_a_broken_protection(rule, scenario, breakages, monkeypatch):
    assert judge(scenario, play_in_process(scenario)) == []
    for target, stand_in in breakages.items():
        monkeypatch.setattr(target, stand_in)
    assert rule in {violation.rule for violation in judge(scenario, play_in_process(scenario))}


def test_a_sound_run_within_its_limit_passes():
    scenario = Scenario(sensors=("proximity", "velocity"), steps=(dwell(1800, 1, limit=[LIMIT]),))
    assert play_in_process(scenario, verdict=True).result["status"] == "passed"


@pytest.mark.parametrize("seed", [3, 4, 5])
def test_a_seed_gives_the_same_run_in_process(seed):
    def truth():
        log = play_in_process(draw(seed, wires=False)).log
        return [(line["time_s"], line["speed_rpm"], line.get("event")) for line in log]

    assert truth() == truth()
