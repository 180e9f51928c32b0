"""The campaign's runs on a bench with a knob.

Two runs on one controller, with an honest person who never turns the knob after saying that the power is
off. It is judged from the simulator's truth, and from what the person is told.
"""

import math
import random
import tempfile
from pathlib import Path

from benchmarks.support.campaign.scenario import HANDS, Scenario
from benchmarks.support.knob_rig import KnobRig, by_hand, patience
from benchmarks.support.quick_bench import dwell, plan_of
from rig.errors import RefusedError

TURNING_RPM = 5
UNSEEN_TURNS = 4  # a start from rest needs two pulses to show, and some may be missed
CALL_WITHIN_S = 1.5
EXCESS = 1.25
LONGEST_RUN_S = 150
PATIENCE_S = 15
FREE = {"type": "prompt", "text": "Run the motor as you like."}
DAQ_FAULTS = ("daq-freeze", "daq-unplugged", "daq-overrun", "nan-samples")
MISHAPS = (
    *4 * ("knob",),
    *2 * ("off", "tach-loss", "loose-plug"),
    *("daq", "tach-spike", "shaft-tap", "guard-open", "blade-loss", "ctrl-c"),
)


def _draw_steps(rng, tachometer):
    steps, driven = [], False
    for _ in range(rng.randint(2, 5)):
        record = {"type": "record-only", "duration_s": rng.choice((1, 4, 9))}
        choices = [HANDS, HANDS, FREE, record]
        if tachometer:
            choices += [dwell(rng.choice((400, 700)), 1)]
        if driven:
            choices += 2 * [{"type": "coastdown"}, {"type": "coastdown", "rate_rpm_per_s": 300}]
        steps.append(step := rng.choice(choices))
        driven = step["type"] == "dwell" or (driven and step in (FREE, record))
    return steps


def _draw_untidiness(rng):
    untidy = {"coast_rpm_per_s": rng.choice((80, 200, 600))}
    for key in ("missed_pulses", "stray_pulses", "bouncing_pulses"):
        untidy[key] = rng.choice((0, 0, 0.025))
    return untidy | rng.choice(({}, {}, {}, {"rocking_deg": 5, "rest_on_edge": True}))


class _Lab(KnobRig):
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.tachometer = rng.random() < 0.85
        tach = {"pulses_per_rev": rng.choice((1, 1, 4))}
        scenario = Scenario(seed, standstill_s=2, coast_margin=20, tach=tach)
        self.trip_level = scenario.trip_levels[0]
        self.story, self.violations = [], {}
        self._agenda, self._danger_since_s = [], {}
        self._answers_at_s = self._turns = 0.0
        self._said_off = self._may_run = self._told_to_stop = False
        self._prompt = self._step = self._claim = None
        self._started_against_a_stop = False
        bench = by_hand(scenario.bench(), tachometer=self.tachometer)
        super().__init__(bench, untidy=_draw_untidiness(rng), sees_rotor=rng.random() < 0.9)

    def show(self, prompt):
        super().show(prompt)
        self._prompt = prompt
        if prompt:
            self._answers_at_s = self.world.elapsed_s + self.rng.choice((0.3, 1, 3))
            self._tell(f"prompt {prompt.kind}: {prompt.text[:30]}")
            if prompt.kind == "knob" or prompt.text == FREE["text"]:
                self._said_off, self._may_run = False, True
            self._told_to_stop |= prompt.kind == "stop-motor" and not self.supervisor.trip
            if prompt.text == HANDS["text"]:
                self._may_run = False
                self._forbid_turning("hands prompt", unseen_turns=0)

    def poll(self):
        prompt = self._prompt
        if prompt.choices and self.world.elapsed_s < self._answers_at_s:
            return None
        if prompt.kind == "isolate" and self.true_rpm:  # it asks for the power off, and then for a look
            self.simulation.act("power", on=False)
            return None
        if (answer := super().poll()) and prompt.kind in ("isolate", "standstill", "clear"):
            # With the guard open the answer is "Not yet", and the lock-out goes on.
            self._may_run = prompt.kind == "clear" and "guard-open" not in self.world.faults
            self._said_off = not self._may_run
        return answer

    def play(self, path):
        steps = _draw_steps(self.rng, self.tachometer)
        self._tell(f"plan {[step.get('text', step['type'])[:9] for step in steps]}")
        self._said_off = self._may_run = self._told_to_stop = False
        self._step = self._claim = None
        self._started_against_a_stop = False
        self._danger_since_s.clear()
        self.start(plan_of(*steps), path)
        give_up_s = self.world.elapsed_s + LONGEST_RUN_S
        while self.controller.run and self.world.elapsed_s < give_up_s + 10:
            if self.world.elapsed_s > give_up_s:
                self._violate("never ends")
                self.controller.interrupt()
            if self.run.step_index != self._step:
                self._step = self.run.step_index
                self._plot()
            self._turn()
            self._judge()
        record = self.finish()
        why = record.trip.detail if record.trip else record.abort_reason
        self._tell(f"end {record.status} {record.standstill} {why}")
        if record.standstill != "unconfirmed":
            self._forbid_turning("standstill in the record")
        if record.trip and record.trip.cause == "software":
            self._violate("software trip")
        if record.trip and "has not slowed" in record.trip.detail and not self._told_to_stop:
            self._violate("blamed for ignoring a stop that nobody asked for")
        return record

    def between_runs(self):
        self._agenda.clear()
        self._said_off = False
        for fault in (*DAQ_FAULTS, "guard-open", "blade-loss"):
            if fault in self.world.faults:
                self.world.set_fault(fault, False)
        if self.supervisor.trip:
            self.simulation.act("power", on=False)
            self.until(lambda: not self.true_rpm)
            self.wait(4)
            self.controller.reset()
        self._plot()
        for _ in range(self.rng.choice((2, 60))):
            self._turn()

    def _plot(self):
        for _ in range(self.rng.choice((0, 0, 1, 1, 2, 3))):
            self._later(self.rng.uniform(0, 6), self.rng.choice(MISHAPS))

    def _later(self, delay_s, mishap):
        self._agenda = sorted([*self._agenda, (self.world.elapsed_s + delay_s, mishap)])

    def _turn(self):
        while self._agenda and self._agenda[0][0] <= self.world.elapsed_s:
            self._happen(self._agenda.pop(0)[1])
        before_s = self.world.elapsed_s
        self.controller.turn()
        turned = abs(self.true_rpm) / 60 * (self.world.elapsed_s - before_s)
        self._turns = self._turns + turned if abs(self.true_rpm) > TURNING_RPM else 0.0

    def _happen(self, mishap):
        rng = self.rng
        needs_tach = mishap.startswith("tach") or mishap == "loose-plug"
        if (mishap == "knob" and self._said_off) or (needs_tach and not self.tachometer):
            return
        self._tell(mishap)
        if mishap == "knob":
            self._started_against_a_stop |= self.prompt_kind == "stop-motor" and not self.true_rpm
            self.simulation.act("knob", speed_rpm=rng.choice((150, 600, 1300)))
        elif mishap == "off":
            self.simulation.act("power", on=False)
        elif mishap == "ctrl-c":
            self.controller.stop()
        elif mishap.startswith("mend "):
            self.world.set_fault(mishap.removeprefix("mend "), False)
        elif mishap in ("loose-plug", "daq"):
            fault = rng.choice(DAQ_FAULTS) if mishap == "daq" else "tach-loss"
            self.world.set_fault(fault, True)
            self._later(rng.uniform(0.1, 2.5), f"mend {fault}")
        else:
            self.world.set_fault(mishap, True)

    def _judge(self):
        claim = self.supervisor.shaft.standstill
        if claim and claim != self._claim:
            self._tell(f"standstill by {claim}")
            if not (
                self._started_against_a_stop and "tach-loss" in self.world.faults
            ):  # no signal shows that
                self._forbid_turning("standstill claim")
        self._claim = claim
        levels = (self.world.machine.levels.latest or {}).get("B1")
        dangers = {
            "guard": "guard-open" in self.world.faults,
            "vibration": levels and levels["rms"] * math.sqrt(2) > EXCESS * self.trip_level,
        }
        now_s, seeing = self.world.elapsed_s, self.world.faults.isdisjoint(DAQ_FAULTS)
        for name, present in dangers.items():
            if not (present and seeing and self._may_run and not self.supervisor.trip):
                self._danger_since_s.pop(name, None)
            elif now_s - self._danger_since_s.setdefault(name, now_s) > CALL_WITHIN_S:
                self._violate(f"{name} not watched")

    def _forbid_turning(self, what, unseen_turns=UNSEEN_TURNS):
        if self._turns > unseen_turns:
            self._violate(f"{what} while turning")

    def _violate(self, what):
        if what not in self.violations:
            self.violations[what] = f"{self.true_rpm:.0f} rpm, faults {sorted(self.world.faults)}"
            self._tell(f"VIOLATION {what}")

    def _tell(self, text):
        self.story.append(f"{self.world.elapsed_s:6.2f} s {self.true_rpm:5.0f} rpm  {text}")


def play_with_a_knob(seed):
    """The rig after its runs, and how they ended."""
    rig, endings = _Lab(seed), []
    with tempfile.TemporaryDirectory() as folder, patience(PATIENCE_S):
        try:
            endings.append(rig.play(Path(folder, "first")).status)
            rig.between_runs()
            endings.append(rig.play(Path(folder, "second")).status)
        except RefusedError:
            endings.append("refused")
    return rig, endings
