"""Everything a step may do. Methods that return `Waiting` are used with `yield from`."""

import statistics
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rig.block import Block
from rig.daq.protocol import InputFacts
from rig.data_model import DataModel
from sequences.acceptance import MeasurementMark
from sequences.operator import Answer, Operator, Prompt
from sequences.waits import SETTLE_TIMEOUT_S, Result, StepError, Waiting, Waits, must_be_run
from vibration.sensor_life import SensorLife

if TYPE_CHECKING:  # checking a plan loads its steps, and need not load the control loop
    from rig.control.supervisor import Supervisor

_TRIM_WINDOW_S = 0.3
_TRIM_WINDOW_TURNS = 2
_TRIM_GAIN = 0.95
_DRIVE_READY_TIMEOUT_S = 5.0
_STAND_CLEAR_TRIES = 3
_DOUBLE_PRESS_S = 0.6
_BY_EYE = Prompt(
    "The tachometer has not pulsed yet, so it cannot confirm standstill. Without touching it, look at the "
    "rotor: is it at rest? Otherwise wait; this goes on by itself after the coast time.",
    kind="standstill",
)


class StepContext:
    """A step's way to the supervisor, the operator and the record. Time is counted in samples."""

    _stand_clear_text = (
        "Take hands and tools off the bench and close the guard. It will start when you confirm."
    )

    def __init__(self, supervisor: "Supervisor", operator: Operator, run_path: Path) -> None:
        self._supervisor = supervisor
        self._operator = operator
        self._pause_blockers = 0
        self.waits = Waits()
        self.bench = supervisor.bench
        self.run_path = run_path
        """The run folder. Write in it only from `compute`."""
        self.simulated = supervisor.acquisition_info.simulated
        """For labelling what a step stores, so that it is never taken for a measurement."""
        self.stand_in: object = None
        """Tells one simulated rotor from another. JSON values, only for comparing."""
        self.serial = ""
        """Of the unit under test."""
        self.step_index = 0
        self.prompt: Prompt | None = None
        self.pause_wanted = False
        """A pause has been asked for and has not begun, perhaps because of `unbroken`."""
        self.end_wanted = False
        """A plan that only records has been asked to stop, which is its normal end."""
        self.activity = ""
        """A few words on what the step is doing, for the progress display."""
        self.on_show: DataModel | None = None
        """What the step has found so far, for live displays. Replace it; never change it."""

    @property
    def block(self) -> Block:
        """The newest samples: a fresh block after every `yield`."""
        return self._supervisor.block

    @property
    def time_s(self) -> float:
        return self.block.stop_sample / self.block.rate_hz

    @property
    def speed_rpm(self) -> float:
        """What the tachometer says."""
        return self._supervisor.shaft.speed_rpm

    @property
    def target_rpm(self) -> float:
        """The speed last asked for; 0 once stopped."""
        return self._supervisor.setpoint.target_rpm

    @property
    def pausable(self) -> bool:
        return self._pause_blockers == 0

    def input_facts(self, channel_name: str) -> InputFacts:
        """The channel's input range, delay and AC corner."""
        return self._supervisor.acquisition_info.inputs[self.bench.channel_index(channel_name)]

    def sensor_life(self, channel_name: str) -> SensorLife:
        """Whether a vibration sensor has shown that it works. Ask at the end of a reading."""
        return self._supervisor.panel.signals.life(channel_name)

    def mark(self, name: str, start_sample: int, stop_sample: int, **data: Any) -> None:
        """Record a named stretch of the recording, with JSON values, for the report to analyse."""
        span = {"start_sample": int(start_sample), "stop_sample": int(stop_sample)}
        self._supervisor.log("mark", name, step=self.step_index, name=name, data=data, **span)

    def measure(self, quantity: str, value: float, unit: str = "", channel: str | None = None) -> None:
        """Record a result of an added step, for its report and its acceptance limits."""
        measured = MeasurementMark(quantity=quantity, value=float(value), unit=unit, channel=channel)
        self.mark("measurement", self.block.stop_sample, self.block.stop_sample, **measured.model_dump())

    def note(self, text: str) -> None:
        """Record a line for people, and show it."""
        self._supervisor.log("note", text, step=self.step_index)

    @contextmanager
    def expecting_quiet(self, expected: bool) -> Iterator[None]:
        """For a spin after a correction: a sensor that now shows only noise is unproven, but no alarm."""
        self._supervisor.panel.signals.expect_quiet(expected)
        try:
            yield
        finally:
            self._supervisor.panel.signals.expect_quiet(False)

    @contextmanager
    def unbroken(self) -> Iterator[None]:
        """Put off a pause until the end, so that the step sees every block. Stops and trips still act."""
        self._pause_blockers += 1
        try:
            yield
        finally:
            self._pause_blockers -= 1

    @must_be_run
    def hold(self, duration_s: float) -> Waiting[None]:
        """Let time pass. Time spent paused does not count."""
        while duration_s > 1e-9:
            yield
            duration_s -= self.block.duration_s

    @must_be_run
    def capture(self, duration_s: float) -> Waiting[Block]:
        """The next `duration_s` of samples, rounded up to whole blocks."""
        blocks: list[Block] = []
        with self.unbroken():
            while duration_s > 1e-9 or not blocks:
                yield
                blocks.append(self.block)
                duration_s -= self.block.duration_s
        return Block.join(blocks)

    @must_be_run
    def compute(self, work: Callable[[], Result]) -> Waiting[Result]:
        """Do anything that takes more than a few milliseconds, or touches the disk, beside the loop."""
        outcome: Future[Result] = Future()

        def do_work() -> None:
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)

        worker = threading.Thread(target=do_work, name="step-work", daemon=True)
        worker.start()
        while not outcome.done():
            self._supervisor.spend_spare_time(worker.join)
            yield
        return outcome.result()

    @must_be_run
    def ramp_to(self, speed_rpm: float, rate_rpm_per_s: float | None = None) -> Waiting[None]:
        """Take the setpoint to a speed above zero; with no rate, at the bench's highest.

        After a lock-out it first asks the operator to stand clear.
        """
        yield from self.stand_clear()
        yield from self._await_drive()
        rate = rate_rpm_per_s or self.bench.limits.max_acceleration_rpm_per_s
        self.activity = f"to {speed_rpm:g} rpm"
        while True:
            self._supervisor.run(speed_rpm, rate)  # asked every block, so that it goes on after a pause
            yield
            if self._supervisor.setpoint.reached(speed_rpm):
                return

    @must_be_run
    def settle(
        self, tolerance_rpm: float | None = None, timeout_s: float = SETTLE_TIMEOUT_S
    ) -> Waiting[None]:
        """Trim the setpoint until the tachometer stays at the target: by default within 0.2 %, or 2 rpm."""
        target_rpm = self.target_rpm
        tolerance_rpm = tolerance_rpm or max(2.0, 0.002 * target_rpm)
        window_s = max(_TRIM_WINDOW_S, _TRIM_WINDOW_TURNS * 60 / target_rpm)
        self.activity = f"settling at {target_rpm:g} rpm"
        previous_rpm = None
        yield from self._see_setpoint_arrive()
        for _ in range(max(2, round(timeout_s / window_s))):
            speeds_rpm = []
            for _ in self.hold(window_s):
                yield
                speeds_rpm += [reading.speed_rpm for reading in self._supervisor.shaft.new_readings[-1:]]
            if not speeds_rpm:  # after a trim it takes a few turns to believe the tachometer again
                continue
            speed_rpm = statistics.median(speeds_rpm)
            error_rpm = target_rpm - speed_rpm
            drift_rpm = abs(speed_rpm - previous_rpm) if previous_rpm is not None else float("inf")
            if abs(error_rpm) <= tolerance_rpm and drift_rpm <= tolerance_rpm:
                return
            # Trimming while the rotor is still catching up would overshoot.
            previous_rpm = speed_rpm
            if drift_rpm <= max(tolerance_rpm, abs(error_rpm) / 2):
                self._supervisor.setpoint.trim(_TRIM_GAIN * error_rpm)
                while not self._supervisor.setpoint.reached(target_rpm):  # at the step's own rate
                    yield
                yield from self._see_setpoint_arrive()
                previous_rpm = None  # behind a slow drive the next window shows no drift, and no trim yet
        raise StepError(
            f"The speed did not settle within {tolerance_rpm:g} rpm of {target_rpm:g} rpm in {timeout_s:g} s "
            f"(it is {self.speed_rpm:.0f} rpm). Check the drive's scaling and limits.max_setpoint_rpm, "
            "or widen tolerance_rpm."
        )

    def _see_setpoint_arrive(self) -> Waiting[None]:
        """Samples in a backlog cannot show the last change, and a trim by them would hunt."""
        yield from self.hold(self._supervisor.motor.backlog_s)

    @must_be_run
    def stop(self, rate_rpm_per_s: float | None = None, *, free: bool = False) -> Waiting[None]:
        """Ramp down, or with `free` let the rotor coast, and wait for confirmed standstill."""
        yield from self._stop(rate_rpm_per_s, free=free)

    @must_be_run
    def lock_out(self, *, sensors_off: bool = False) -> Waiting[None]:
        """Stop, confirm standstill and disable the drive. The guard may then open, until the next start.

        `sensors_off` lets sensors leave their healthy window too, as when the rotor is lifted out.
        """
        yield from self._stop(by_eye=getattr(self._operator, "sees_rotor", False))
        self._supervisor.lock_out(sensors_off=sensors_off)
        while not self._supervisor.disabled:
            yield

    @must_be_run
    def stand_clear(self) -> Waiting[None]:
        """End a lock-out, if there is one, once the operator agrees and the interlocks are closed."""
        supervisor, text = self._supervisor, self._stand_clear_text
        if not supervisor.locked_out:
            return
        yield from self.hold(_DOUBLE_PRESS_S)  # so that a second tap on the last prompt cannot land on this
        obstacle = None
        for _ in range(_STAND_CLEAR_TRIES):
            yield from self.ask(Prompt(f"Not yet: {obstacle}. {text}" if obstacle else text, kind="clear"))
            yield  # the switches are read again after the answer
            if (obstacle := supervisor.panel.bypassed()) is None:
                break
        supervisor.end_lock_out()
        yield
        # An obstacle goes, or it trips once its delay has passed.
        while not self._ready_after_lock_out():
            yield

    @must_be_run
    def shake(self, frequency_hz: float, amplitude_v: float) -> Waiting[None]:
        """Start the shaker or change its sine; amplitude 0 stops it. Returns without waiting for the fade."""
        if amplitude_v:
            yield from self.stand_clear()
        self._supervisor.shake(frequency_hz, amplitude_v)

    def show(self, prompt: Prompt | None) -> None:
        """Put up a prompt, or withdraw it, without waiting. Call `answer` every block."""
        if prompt is not None:
            self.waits.require_safe_to_ask()
            self._supervisor.log("prompt", prompt.text, step=self.step_index)
        self.prompt = prompt
        self._operator.show(prompt)

    def answer(self) -> Answer | None:
        """The operator's answer, with every field filled in. It withdraws the prompt."""
        prompt = self.prompt
        given = self._operator.poll() if prompt else None
        if prompt is None or given is None or given.choice not in prompt.choices:
            return None
        values = {label: given.values.get(label, value) for label, value in prompt.fields.items()}
        text = "; ".join([f"Answered {given.choice}", *(f"{label}: {v}" for label, v in values.items())])
        self._supervisor.log("operator", text, step=self.step_index, choice=given.choice, values=values)
        self.show(None)
        return Answer(given.choice, values)

    @must_be_run
    def ask(self, prompt: Prompt) -> Waiting[Answer]:
        """Show a prompt and wait for its answer, holding the speed."""
        self.show(prompt)
        while True:
            yield
            if (answer := self.answer()) is not None:
                return answer

    def _stop(
        self, rate_rpm_per_s: float | None = None, *, free: bool = False, by_eye: bool = False
    ) -> Waiting[None]:
        supervisor = self._supervisor
        if supervisor.running and not free:
            yield from self.ramp_to(0, rate_rpm_per_s)
        supervisor.stop("coast" if free else "ramp")
        with self.unbroken():  # with the drive off there is no speed to hold
            while not supervisor.at_rest:
                self.activity = "waiting for standstill"
                if supervisor.quiet:
                    self.activity = f"waiting out the coast time, {supervisor.shaft.coast_left_s:.0f} s more"
                if by_eye:
                    self._offer_by_eye(supervisor.quiet)
                yield
        if self.prompt is _BY_EYE:
            self.show(None)

    def _ready_after_lock_out(self) -> bool:
        return self._supervisor.panel.obstacle() is None and self._supervisor.quiet

    def _offer_by_eye(self, quiet: bool) -> None:
        if quiet != (self.prompt is _BY_EYE):
            self.show(_BY_EYE if quiet else None)
        elif quiet and self.answer():
            self._supervisor.confirm_by_eye()

    def _await_drive(self) -> Waiting[None]:
        left_s = _DRIVE_READY_TIMEOUT_S
        while left_s > 0:
            if self._supervisor.request_ready():
                return
            yield
            if not self._supervisor.motor.reading_settings:  # which takes seconds on a slow line, but ends
                left_s -= self.block.duration_s
        raise StepError(
            "The drive does not become ready. Check its supply, its enable terminals and that it takes "
            "commands from the bus; `rotorbench doctor` shows its settings."
        )
