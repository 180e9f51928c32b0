"""One run: its folder and record, and the work that the controller advances block by block."""

import time
from concurrent.futures import Future
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

from rig.control.supervisor import Supervisor
from rig.protections import protection_warnings
from rig.record.recorder import Recorder
from rig.record.run_folder import Calibration, RunFolder, RunRecord, utc_now
from sequences.context import StepContext
from sequences.jog import JogSession
from sequences.operator import Operator
from sequences.plan import Plan
from sequences.step import Step, StepError, Waiting

# Long enough for the drive to answer after the last word of an acknowledgement.
_DRIVE_ANSWER_S = 0.2


@dataclass(frozen=True)
class RunLabel:
    """What the record says about a run besides its bench and plan."""

    operator: str = ""
    notes: str = ""
    serial: str = ""


def _storable(text: str) -> str:
    """Arguments typed in another encoding arrive with lone surrogates, which JSON cannot hold."""
    return text.encode(errors="replace").decode()


def _new_record(supervisor: Supervisor, plan: Plan, label: RunLabel) -> RunRecord:
    bench, hardware = supervisor.bench, supervisor.hardware
    info = hardware.acquisition_info
    calibration = [
        Calibration(
            name=channel.name,
            unit=channel.engineering_unit,
            volts_per_unit=channel.volts_per_unit,
            offset_v=channel.offset_v,
            **asdict(facts),
        )
        for channel, facts in zip(bench.channels, info.inputs, strict=True)
    ]
    return RunRecord(
        status="running",
        software_version=version("rotorbench"),
        simulated=info.simulated,
        operator=_storable(label.operator),
        notes=_storable(label.notes),
        serial=_storable(label.serial).strip(),
        started_utc=utc_now(),
        utc_offset_min=time.localtime().tm_gmtoff // 60,
        rate_hz=info.rate_hz,
        calibration=calibration,
        bench=bench.as_table(),
        plan=plan.as_table(),
        notices=[*hardware.drive_info.notices, *info.notices, *protection_warnings(bench)],
    )


def acknowledge_drive(supervisor: Supervisor) -> Waiting[None]:
    """Clear the drive's latched fault, if its cause has gone, and wait for the answer."""
    supervisor.log("command", "Acknowledge the drive's fault")
    supervisor.motor.acknowledge()
    while supervisor.motor.acknowledging:
        yield
    answered_s = supervisor.clock_s + _DRIVE_ANSWER_S
    while supervisor.clock_s < answered_s:
        yield


class Run:
    """Made outside the control loop, because it touches the disk."""

    context_type: type[StepContext] = StepContext

    def __init__(
        self,
        supervisor: Supervisor,
        operator: Operator,
        plan: Plan,
        path: Path,
        label: RunLabel,
        jog: JogSession | None = None,
        needed_rpm: float = 0.0,
    ) -> None:
        self._supervisor = supervisor
        self.plan, self.jog = plan, jog
        self._needed_rpm = needed_rpm
        self._drive_notices = supervisor.hardware.drive_info.notices
        self.folder = RunFolder.create(path)
        if logo := (lab := supervisor.bench.lab) and lab.picture:
            (path / logo.name).write_bytes(logo.content)
        self.recorder = Recorder(self.folder, _new_record(supervisor, plan, label))
        self.context = self.context_type(supervisor, operator, path)
        self.context.serial = self.recorder.record.serial
        self.step_index: int | None = None
        self.completed = False
        self.abort_reason: str | None = None
        self.closed: Future[RunRecord] = Future()
        """Done once the rotor is at rest and the folder is written."""

    def check_before_start(self) -> Waiting[None]:
        """Wait for a sound drive, closed interlocks and standstill. What stays open trips."""
        supervisor = self._supervisor
        supervisor.motor.forget_settings(self._needed_rpm)
        self.context.activity = "pre-start checks"
        for notice in self.recorder.record.notices:
            supervisor.log("note", notice)
        yield
        while (status := supervisor.motor.status) is None:
            yield
        if status.fault and status.fault_is_link_timeout:
            yield from acknowledge_drive(supervisor)
            if (status := supervisor.motor.status) and status.fault:
                supervisor.latch_trip("drive", f"the drive reports {status.fault}", "coast")
                yield
        if (status := supervisor.motor.status) and not status.running:
            supervisor.motor.confirm_settings()  # begun now, to be done by the time of standstill
        while not self._may_start():
            if supervisor.stop_overdue:
                raise StepError(
                    "The tachometer shows the rotor turning. Stop it; or, if it only rocks on the edge of "
                    "its mark, turn it off the mark."
                )
            yield
        self._follow_drive_notices()
        supervisor.permit(jog=self.jog is not None)
        self.context.activity = ""

    def _may_start(self) -> bool:
        supervisor = self._supervisor
        clear = supervisor.quiet and not supervisor.panel.obstacle() and supervisor.motor.status is not None
        return clear and supervisor.motor.confirm_settings()

    def _follow_drive_notices(self) -> None:
        """The record was made before the drive's settings were read again."""
        record, notices = self.recorder.record, self._supervisor.hardware.drive_info.notices
        for notice in notices:
            if notice not in self._drive_notices:
                self._supervisor.log("note", notice)
        record.notices = [*notices, *(other for other in record.notices if other not in self._drive_notices)]

    def do_steps(self) -> Waiting[None]:
        log = self._supervisor.log
        for index, step in enumerate(self.plan.steps):
            self.step_index = self.context.step_index = index
            self.context.activity = ""
            yield from self._lead_into(step)
            title, completed = f"Step {index + 1}: {step.title}", False
            log("step-start", title, step=index, type=step.type)
            try:
                yield from self.jog.run() if self.jog else step.run(self.context)
                completed = True
            finally:
                ending = "done" if completed else "cut short"
                log("step-end", f"{title}, {ending}", step=index, type=step.type, completed=completed)
        self.step_index = None
        self.completed = True

    def _lead_into(self, step: Step) -> Waiting[None]:
        yield from ()

    def conclude(self) -> None:
        """Put how it ended in the record."""
        supervisor, record = self._supervisor, self.recorder.record
        record.trip, record.abort_reason = supervisor.trip, self.abort_reason
        record.status = "tripped" if record.trip else "aborted" if self.abort_reason else "completed"
        record.standstill = supervisor.shaft.standstill or "unconfirmed"
        record.ended_utc = utc_now()

    def close(self) -> None:
        """Finish writing. It blocks: not for the control loop."""
        try:
            self.recorder.close()
        finally:
            self.closed.set_result(self.recorder.record)
