"""A person at the bench, who works the controller and notes what it claims and when, on the truth's clock."""

import math
from dataclasses import dataclass, field

from benchmarks.support.campaign.scenario import HANDS
from rig.errors import RefusedError
from rotorbench.sim.operator import follow
from sequences.operator import Answer
from sequences.run import RunLabel

_LOOK_EVERY_S = 0.25
_PATIENCE_S, _PATIENCE_COAST_TIMES = 120, 10


@dataclass
class Span:
    start_s: float
    end_s: float = math.inf


@dataclass
class Account:
    """What was seen of one run. Times are the simulator's."""

    hands: list[Span] = field(default_factory=list)
    """From a prompt that invites hands until the operator has stood clear."""
    claims: list[tuple[str, dict]] = field(default_factory=list)
    """The basis of each claim of standstill, and the truth at that moment."""
    wanted: list[Span] = field(default_factory=list)
    """When the plan or the jog key asked for the motor."""
    stopped_s: float = math.inf
    """When the operator stopped the run."""
    tripped_s: float = math.inf
    events: list[dict] = field(default_factory=list)
    refusal: str | None = None
    """Why the run never began."""
    ended: bool = False
    record: object = None
    end: dict = field(default_factory=dict)
    log: list[dict] = field(default_factory=list)
    result: dict | None = None
    """The report's, where the verdict was wanted."""


class Witness:
    """Also the controller's `Operator`. `simulation` needs `truth`, `act` and `clear`."""

    sees_rotor = True

    def __init__(self, scenario, simulation):
        self._scenario, self._simulation = scenario, simulation
        mends = [(fault[2], "mend", fault[0]) for fault in scenario.faults if len(fault) == 3]
        self._to_do = sorted([*scenario.acts, *mends])
        self._prompt, self._answer_s = None, 0.0
        self._clock_s, self._events_seen = 0.0, 0
        self._at_rest = False
        self.account = Account()

    def show(self, prompt):
        self._prompt = prompt
        if prompt is None:
            return
        by_eye = prompt.kind == "standstill"
        self._answer_s = self._clock_s + (self._scenario.looking_s if by_eye else self._scenario.thinking_s)
        if (prompt.text == HANDS["text"] or prompt.kind == "weights") and not _is_open(self.account.hands):
            self.account.hands.append(Span(self._now_s()))
            self._simulation.act("guard", open=True)

    def poll(self):
        prompt = self._prompt
        if prompt is None or self._clock_s < self._answer_s:
            return None
        if prompt.kind == "standstill":
            truth = self._simulation.truth()
            self._answer_s = self._clock_s + _LOOK_EVERY_S
            return None if truth["speed_rpm"] or truth["drive_running"] else Answer(prompt.choices[0])
        if prompt.kind == "clear" and _is_open(self.account.hands):
            self._simulation.act("guard", open=False)
            self.account.hands[-1].end_s = self._now_s()
        self._prompt = None
        return follow(prompt, self._simulation)

    def attend(self, controller, folder):
        """Turn the loop from the start of the run to its end."""
        scenario, account, plan = self._scenario, self.account, self._scenario.plan()
        run = controller.new_run(plan, folder, RunLabel()) if plan else controller.new_jog(folder, RunLabel())
        started = controller.start(run)
        account.wanted += [Span(0.0)] if plan else []
        patience_s = _PATIENCE_S + _PATIENCE_COAST_TIMES * scenario.coast_time_s
        while (controller.run or not started.done()) and self._clock_s < patience_s:
            controller.turn()
            self._clock_s = controller.supervisor.clock_s
            self._listen(controller.supervisor)
            while self._to_do and self._to_do[0][0] <= self._clock_s:
                self._do(controller, *self._to_do.pop(0)[1:])
            if run.jog:
                self._work_the_key(run.jog)
        account.end, account.ended = self._simulation.truth(), controller.run is None
        if isinstance(started.exception(), RefusedError):
            account.refusal = str(started.exception())
            return
        if not account.ended:
            run.close()
        account.record = run.closed.result(60)

    def _now_s(self):
        return self._simulation.truth()["time_s"]

    def _listen(self, supervisor):
        account, recent = self.account, supervisor.journal.recent_events
        bases = []
        if recent and recent[-1][0] > self._events_seen:
            news = [
                event.model_dump(exclude_unset=True) for number, event in recent if number > self._events_seen
            ]
            self._events_seen = recent[-1][0]
            account.events += news
            bases = [event["basis"] for event in news if event["kind"] == "standstill"]
        if supervisor.at_rest and not self._at_rest and not bases:
            bases = ["at_rest"]
        self._at_rest = supervisor.at_rest
        account.claims += [(basis, self._simulation.truth()) for basis in bases if basis != "unconfirmed"]
        if supervisor.trip and account.tripped_s == math.inf:
            account.tripped_s = self._now_s()

    def _do(self, controller, act, fault=None):
        if act == "mend":
            self._simulation.clear(fault)
        elif act == "tap":
            self._simulation.act("tap-sensor")
        elif act in ("pause", "resume"):
            getattr(controller, act)()
        else:
            controller.stop(quick=act == "quick-stop")
            self.account.stopped_s = self._now_s()

    def _work_the_key(self, jog):
        holds, wanted = self._scenario.jog, self.account.wanted
        speed_rpm = next((rpm for start_s, end_s, rpm in holds if start_s <= self._clock_s < end_s), None)
        if speed_rpm is not None:
            wanted += [] if _is_open(wanted) else [Span(self._now_s())]
            jog.hold(speed_rpm, 0.6)
        elif _is_open(wanted):
            jog.release()
            wanted[-1].end_s = self._now_s()
        elif self._clock_s > holds[-1][1] + 1:
            jog.end()


def _is_open(spans):
    return bool(spans) and spans[-1].end_s == math.inf
