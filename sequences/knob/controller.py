"""How a run begins and ends where the software can neither start nor stop the motor."""

from rig.control.knob.supervisor import PATIENCE_S, KnobSupervisor
from sequences.controller import Controller
from sequences.knob.context import KnobContext
from sequences.knob.prompts import stop_from
from sequences.machine import State
from sequences.run import Run
from sequences.step import Step, StepError, Waiting
from sequences.steps.rotor.record import only_records

_STOP_FIRST = stop_from(0.0, None, free=False, why="A plan starts from rest.")
_ON_THE_MARK = "If the rotor only rocks on the edge of its mark, turn it off the mark."
_SPOIL_A_RECORDING = ("disk", "software")


class KnobRun(Run):
    context_type = KnobContext
    context: KnobContext
    _supervisor: KnobSupervisor

    def check_before_start(self) -> Waiting[None]:
        """A plan waits for closed interlocks and a silent tachometer. A recording takes what it finds."""
        supervisor, context = self._supervisor, self.context
        for notice in self.recorder.record.notices:
            supervisor.log("note", notice)
        if only_records(self.plan):
            return
        context.activity = "pre-start checks"
        yield
        while not supervisor.quiet or supervisor.panel.obstacle():
            if supervisor.shaft.motion == "turning" and context.prompt is None:
                context.show(_STOP_FIRST)
            supervisor.stop("ramp")
            if supervisor.stop_overdue:
                raise StepError(f"The rotor is turning, and a plan starts from rest. Stop it. {_ON_THE_MARK}")
            yield
            context.answer()
        context.show(None)
        supervisor.permit(jog=False)
        context.activity = ""

    def _lead_into(self, step: Step) -> Waiting[None]:
        """In any step that does not lock out, the knob may be turned unasked."""
        if not step.starts_hands_on():
            yield from self.context.stand_clear()
            self._supervisor.free_the_knob()


class KnobController(Controller):
    run_type = KnobRun
    supervisor: KnobSupervisor
    _waiting_given_up = False

    def leave(self) -> None:
        self._waiting_given_up = True

    def _do_run(self, run: Run) -> Waiting[None]:
        self._waiting_given_up = False
        yield from run.check_before_start()
        self._checked = True
        if self._machine.allows("run"):  # a recording goes on through a trip
            self._move("run")
        yield from run.do_steps()
        run.context.show(None)
        self.supervisor.stop("ramp")
        if self._machine.allows("stop"):
            self._move("stop")

    def _follow_trip(self) -> None:
        run, supervisor = self.run, self.supervisor
        if not (run and supervisor.trip and only_records(run.plan)):
            return super()._follow_trip()
        if self.state is not State.TRIPPED:
            self._move("trip")
        spoilt = supervisor.samples_gone or any(map(supervisor.has_tripped_on, _SPOIL_A_RECORDING))
        if spoilt and self._work is not None:
            self._drop_work()

    def _may_end(self, run: Run) -> bool:
        assert isinstance(run, KnobRun)
        supervisor, recording = self.supervisor, only_records(run.plan)
        if supervisor.stop_overdue and not (supervisor.trip or supervisor.quiet) and self._checked:
            detail = f"the rotor has not slowed in the {PATIENCE_S:g} s since a stop was asked for"
            supervisor.latch_trip("speed-mismatch", detail, "coast", f"Stop the motor. {_ON_THE_MARK}")
            return False
        if self._work is not None or self.state not in (State.STOPPING, State.TRIPPED):
            return False
        if not (supervisor.at_rest or recording) and self._worth_waiting(run):
            why = f"Trip: {supervisor.trip.detail}." if supervisor.trip else ""
            run.context.ask_for_rest(stop_from(0.0, None, free=False, why=why))
            return False
        run.context.show(None)
        if not supervisor.at_rest:
            text = "Standstill NOT confirmed. Make sure that the motor is off, and keep clear of the rotor"
            if recording:
                text = "The recording has ended. The machine may still be turning"
            supervisor.log("standstill", text, basis="unconfirmed")
        return True

    def _worth_waiting(self, run: KnobRun) -> bool:
        supervisor = self.supervisor
        if self._waiting_given_up or supervisor.stop_overdue:
            return False
        may_turn = supervisor.trip is not None or supervisor.shaft.suspect or not supervisor.quiet
        return may_turn or (run.completed and run.context.sees_rotor)
