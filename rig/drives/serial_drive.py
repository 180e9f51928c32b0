"""What all drives on a line share: the checks on connecting, and the step from rotor to motor speed."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Literal

from rig.drives import profidrive
from rig.drives.errors import DriveRefusedError, NoReplyError
from rig.drives.faults import FaultTable
from rig.drives.line import SerialLine
from rig.drives.protocol import Action, DriveCommand, DriveInfo, DriveStatus
from rig.drives.serial_settings import SerialSettings
from rig.drives.survey import Survey
from rig.errors import HardwareError, Notice

Basis = Literal["real-unit", "manual", "unverified"]

SHORTEST_GOOD_WATCHDOG_S = 0.25
LONGEST_GOOD_WATCHDOG_S = 2.0


class SerialDrive(ABC):
    """Implements `Drive`. Subclasses work in motor rpm, positive in the drive's own forward direction."""

    basis: Basis
    faults: FaultTable
    watchdog_remedy: str
    speed_remedy: str
    """Names the parameters that set the highest speed."""
    commands_per_cycle = 1
    """The most exchanges that one `send` makes when it is repeated."""

    def __init__(self, settings: SerialSettings, line: SerialLine) -> None:
        self.settings = settings
        self.line = line
        self._survey: Survey | None = None
        self._rotor_per_motor = -settings.speed_ratio if settings.invert_direction else settings.speed_ratio

    @abstractmethod
    def probe(self) -> None:
        """One exchange that commands nothing, to see whether the drive is there."""

    @abstractmethod
    def _read_survey(self) -> Survey: ...

    @abstractmethod
    def _transmit(self, action: Action, counts: int) -> None:
        """`counts` is the signed setpoint; it is zero unless the action is RUN."""

    @abstractmethod
    def _read_status(self, survey: Survey) -> DriveStatus: ...

    @abstractmethod
    def _read_fault_code(self) -> int: ...

    def survey(self, give_way: Callable[[], None] | None = None) -> Survey:
        """Read the drive's settings, changing and commanding nothing. `poll` works afterwards."""
        with self.line.patient(give_way):
            self.probe()
            self._survey = self._read_survey()
        return self._survey

    def connect(self) -> DriveInfo:
        try:
            return self._approve(self.survey())
        except HardwareError:
            self.close()
            raise

    def reread_settings(self, give_way: Callable[[], None]) -> DriveInfo:
        return self._approve(self.survey(give_way))

    def watch_frames(self, before_request: Callable[[], None], after_answer: Callable[[], None]) -> None:
        self.line.on_request, self.line.on_answer = before_request, after_answer

    def _approve(self, survey: Survey) -> DriveInfo:
        problems = [f"{reading}. {reading.remedy}" for reading in survey.readings if reading.remedy]
        if problem := self.watchdog_problem(survey):
            problems.append(" ".join(problem))
        if problems:
            raise HardwareError("The drive is not set up for a run", " ".join(problems))
        return self.info(survey)

    def info(self, survey: Survey) -> DriveInfo:
        ratio = self.settings.speed_ratio
        return DriveInfo(
            self.settings.model,
            survey.max_rpm * ratio,
            self.watchdog_s(survey),
            tuple(self.notices(survey)),
            survey.stop_ramp_s,
            survey.acceleration_rpm_per_s and survey.acceleration_rpm_per_s * ratio,
            survey.deceleration_rpm_per_s and survey.deceleration_rpm_per_s * ratio,
        )

    def send(self, command: DriveCommand) -> None:
        """A stop needs nothing from the drive, so it goes out even without `connect`."""
        counts = self._counts(command.speed_rpm) if command.action is Action.RUN else 0
        self._transmit(command.action, counts)

    def poll(self) -> DriveStatus:
        status = self._read_status(self._surveyed())
        return replace(status, output_rpm=status.output_rpm * self._rotor_per_motor + 0.0)

    def close(self) -> None:
        self._survey = None
        self.line.close()

    def watchdog_s(self, survey: Survey) -> float | None:
        """As read from the drive, or else as proved for this model and node."""
        proof = self.settings.watchdog_proof
        if survey.watchdog_s is None and proof:
            fits = (proof.model, proof.node) == (self.settings.model, self.settings.node)
            return proof.trips_within_s if fits else None
        return survey.watchdog_s

    def watchdog_problem(self, survey: Survey) -> tuple[str, str] | None:
        """The cause and remedy, if nothing shows that the motor stops when this computer does."""
        watchdog_s, proof = self.watchdog_s(survey), self.settings.watchdog_proof
        if watchdog_s is None:
            stale = " (the recorded proof is for another model or node)" if proof else ""
            return (
                f"Its link watchdog cannot be read and has not been proved{stale}.",
                f"{self.watchdog_remedy} Then have `rotorbench doctor` test the watchdog.",
            )
        if watchdog_s <= 0:
            cause = "Its link watchdog is off, so the motor would keep turning if this computer failed."
            return cause, self.watchdog_remedy
        return None

    def notices(self, survey: Survey) -> Iterator[Notice]:
        yield from survey.notices
        if self.basis == "unverified":
            yield Notice(
                f"Support for {self.settings.model} is unverified: it rests on no complete manual and no "
                "real unit",
                "Check it against your manual, and make the first run with the motor uncoupled.",
            )
        watchdog_s = self.watchdog_s(survey)
        if watchdog_s and watchdog_s < SHORTEST_GOOD_WATCHDOG_S:
            yield Notice(f"One lost frame can trip a {watchdog_s:g} s watchdog", self.watchdog_remedy)
        if watchdog_s and watchdog_s > LONGEST_GOOD_WATCHDOG_S:
            yield Notice(f"The motor would run on for {watchdog_s:g} s after a crash", self.watchdog_remedy)
        if survey.min_rpm:
            cause = f"The drive never runs the motor below {survey.min_rpm:.0f} rpm"
            yield Notice(cause, "Set its minimum speed to 0.")

    def _profidrive_status(self, word: int, motor_rpm: float) -> DriveStatus:
        if profidrive.is_faulted(word):
            return self._faulted(profidrive.is_running(word), motor_rpm)
        return DriveStatus(profidrive.is_ready(word), profidrive.is_running(word), motor_rpm)

    def _faulted(self, running: bool, motor_rpm: float) -> DriveStatus:
        """The status of a drive that shows a fault, which is reported even if its code is not to be had."""
        try:
            code = self._read_fault_code()
        except (NoReplyError, DriveRefusedError):
            code = 0
        return DriveStatus(False, running, motor_rpm, self.faults.describe(code), self.faults.is_link(code))

    def _surveyed(self) -> Survey:
        if self._survey is None:
            raise HardwareError("The drive is not connected", "Call connect() first.")
        return self._survey

    def _counts(self, speed_rpm: float) -> int:
        survey = self._surveyed()
        motor_rpm = speed_rpm / self._rotor_per_motor
        if not abs(motor_rpm) <= survey.max_rpm + survey.rpm_per_count / 4:
            raise HardwareError(
                f"The drive cannot be set to {speed_rpm:g} rpm: its highest speed is "
                f"{survey.max_rpm * self.settings.speed_ratio:.0f} rpm",
                self.speed_remedy,
            )
        return round(motor_rpm / survey.rpm_per_count)


def agreed_reference(name: str, read: float | None, key: str = "", given: float | None = None) -> float:
    """The speed that full scale stands for, from the drive or else the bench file. It is never assumed."""
    if read is not None and not 0 < read < float("inf"):
        read = None
    if read and given and abs(read - given) > 0.001 * read:
        raise HardwareError(
            f"The drive's {name} is {read:g}, but drive.{key} is {given:g}", "Remove the key."
        )
    if reference := read or given:
        return reference
    remedy = f"Put its value in drive.{key}." if key else "Check that drive.model is the right one."
    raise HardwareError(f"The drive does not give its {name}, which scales every setpoint", remedy)
