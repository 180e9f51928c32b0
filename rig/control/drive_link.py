"""The thread that talks to the drive, so that a slow or silent line never holds up the interlocks."""

import contextlib
import math
import threading
from concurrent.futures import Future
from dataclasses import dataclass

from rig.clock import wall_s
from rig.drives.protocol import (
    Action,
    Drive,
    DriveCommand,
    DriveInfo,
    DriveStatus,
    RereadsSettings,
    TellsOfFrames,
)
from rig.errors import HardwareError

# Below this setpoint a healthy drive may say that it is not running.
SLOWEST_DRIVEN_RPM = 60.0
# The drive's own order: taking the power off overrides a quick stop, which overrides a ramp.
PRECEDENCE = (Action.RUN, Action.RAMP_STOP, Action.QUICK_STOP, Action.COAST)
# One lost reply is not a lost link, however many samples a source that runs ahead gives in its timeout.
_FAILURES_OF_A_DEAD_LINK = 3
# Reading one setting, with its retries, can keep the line from the status for this long.
_LONGEST_SETTING_READ_S = 2.0
# A status takes several frames, and one lost frame spoils it. A drive that answers the others gets longer.
_STATUS_GRACE_S = 1.0


class _Overtaken(Exception):
    """A stop is waiting, so the frames that were still to go are dropped."""


@dataclass(frozen=True)
class Feedback:
    """A good reply, with the command that went just before it."""

    command: DriveCommand
    status: DriveStatus


class DriveLink:
    """Sends only what it is handed, so the drive's watchdog starves when the control loop stops turning."""

    info: DriveInfo
    """What the drive said of its settings when last asked. There from `connect` on."""

    def __init__(self, drive: Drive, stall_s: float, stall_action: Action) -> None:
        self._drive = drive
        self._stall_s = stall_s
        self._stall_action = stall_action
        self._changed = threading.Condition()
        self._pending: DriveCommand | None = None
        self._rereading: Future[DriveInfo] | None = None
        self._veto: Action | None = None
        self._busy = False
        self._closing = False
        self._run_sent_at: float | None = None
        self._thread = threading.Thread(target=self._serve, name="drive-link", daemon=True)
        self.feedback: Feedback | None = None
        self._failures_in_a_row = 0
        self._replied_at = math.inf  # silence counts from the first command
        self._answered_at = -math.inf
        """The last good frame, which may be only part of an exchange."""
        self._may_be_overtaken: DriveCommand | None = None
        if isinstance(drive, TellsOfFrames):
            drive.watch_frames(self._let_a_stop_pass, self._note_answer)
        self._overdue = False
        self._seen_driving = False
        self.watchdog_s: float | None = None
        """The drive's own, once it is known."""
        self.last_error = ""
        self.stalled = False
        """The motor was running when commands stopped coming. It has been told to stop."""
        self.stopped_at_drive = False
        """The drive left off running unasked and with no fault. It gets no further run command."""

    def start(self) -> None:
        self._thread.start()

    def connect(self) -> None:
        """Before anything is posted. Raises HardwareError."""
        self._adopt(self._drive.connect())

    @property
    def idle(self) -> bool:
        return self._pending is None and self._rereading is None and not self._busy

    @property
    def can_reread_settings(self) -> bool:
        return isinstance(self._drive, RereadsSettings)

    def has_been_silent(self, duration_s: float) -> bool:
        """Whether the last few requests failed, or none has succeeded for this long on the wall clock."""
        if self._rereading is not None:
            duration_s += _LONGEST_SETTING_READ_S
        failing = self._failures_in_a_row >= _FAILURES_OF_A_DEAD_LINK
        heard_at = min(max(self._answered_at, self._replied_at), self._replied_at + _STATUS_GRACE_S)
        return failing or wall_s() - heard_at > duration_s

    def post(self, command: DriveCommand) -> None:
        """Send this next, in place of anything still waiting."""
        with self._changed:
            self._pending = command
            self._replied_at = min(self._replied_at, wall_s())
            self._changed.notify_all()

    def reread_settings(self) -> Future[DriveInfo]:
        """Have the drive checked as on connecting, between commands. Only with the motor off."""
        with self._changed:
            self._rereading = self._rereading or Future()
            self._changed.notify_all()
            return self._rereading

    def veto(self, stop: Action) -> None:
        """Send a stop now, and in place of every run command until `lift_veto`. For any thread."""
        with self._changed:
            self._veto = max(stop, self._veto or stop, key=PRECEDENCE.index)
            if self._run_sent_at is not None:
                self._pending = self._pending or DriveCommand(self._veto)
                self._changed.notify_all()

    def lift_veto(self) -> None:
        with self._changed:
            self._veto, self.stalled, self.stopped_at_drive = None, False, False

    def wait_idle(self, timeout_s: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self.idle, timeout_s)

    def close(self, timeout_s: float = 2.0) -> None:
        """Send what is waiting, then close the drive."""
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(timeout_s)

    def _serve(self) -> None:
        while self._await_work():
            self._send_pending()
            if self._rereading is not None:
                self._reread(self._rereading)
        with contextlib.suppress(Exception):  # a drive that has gone cannot be closed
            self._drive.close()

    def _await_work(self) -> bool:
        """False once the link is closing and no command is left."""
        with self._changed:
            self._busy = False
            self._changed.notify_all()
            while True:
                # Checked before every send, so that a process that was frozen does not carry on running.
                if self._since_run_s() > self._stall_s:
                    self._stall()
                if self._pending is None and self._closing:
                    return False
                if not self.idle:
                    self._busy = True
                    return True
                self._changed.wait(self._stall_s / 4)

    def _since_run_s(self) -> float:
        return 0.0 if self._run_sent_at is None else wall_s() - self._run_sent_at

    def _stall(self) -> None:
        self.stalled = True
        self.veto(self._stall_action)

    def _take_pending(self) -> DriveCommand | None:
        with self._changed:
            command, self._pending = self._pending, None
            if command is None:
                return None
            if command.action is Action.RUN and self._veto is not None:
                command = DriveCommand(self._veto)
            runs = command.action is Action.RUN
            # The watchdog may have fired in such a gap, and a run command must not follow that.
            late = self._since_run_s() > (self.watchdog_s or self._stall_s)
            self._overdue = runs and (late or self._overdue)
            self._seen_driving = runs and self._seen_driving
            self._run_sent_at = wall_s() if runs else None
            return command

    def _send_pending(self) -> None:
        if (command := self._take_pending()) is None:
            return
        try:
            if self._overdue and not self._drive.poll().running:  # with no reply, it is asked again
                self._stall()
                return
            self._overdue = False
            self._may_be_overtaken = command if command.action is Action.RUN else None
            self._drive.send(command)
            self._may_be_overtaken = command
            self._let_a_stop_pass()
            self._hear(Feedback(command, self._drive.poll()))
        except _Overtaken:
            pass
        except Exception as error:  # whatever went wrong, later stops must still go out
            self._failures_in_a_row += 1
            self.last_error = str(error) or type(error).__name__
        finally:
            self._may_be_overtaken = None

    def _let_a_stop_pass(self) -> None:
        """A run command or a status can take several frames. A stop waits only for the one on the line."""
        command, waiting = self._may_be_overtaken, self._pending
        if command and waiting:
            action = self._veto if waiting.action is Action.RUN else waiting.action
            if action not in (None, command.action):
                raise _Overtaken

    def _note_answer(self) -> None:
        self._failures_in_a_row, self._answered_at = 0, wall_s()

    def _hear(self, feedback: Feedback) -> None:
        command, status = feedback.command, feedback.status
        should_drive = command.action is Action.RUN and abs(command.speed_rpm) > SLOWEST_DRIVEN_RPM
        driving = status.running and not status.stopping
        # Acted on here and not left to the interlock: the next run command could start the motor again.
        if should_drive and self._seen_driving and not driving and not status.fault:
            self.stopped_at_drive = True
            self.veto(Action.RAMP_STOP)
        self._seen_driving = should_drive and driving
        self.feedback = feedback
        self._failures_in_a_row, self._replied_at = 0, wall_s()

    def _reread(self, outcome: Future[DriveInfo]) -> None:
        try:
            if isinstance(self._drive, RereadsSettings):
                self._adopt(self._drive.reread_settings(self._send_pending))
        except Exception as error:
            self._rereading = None
            outcome.set_exception(HardwareError(str(error) or type(error).__name__))
        else:
            self._rereading, self._replied_at = None, wall_s()
            outcome.set_result(self.info)

    def _adopt(self, info: DriveInfo) -> None:
        self.info, self.watchdog_s = info, info.watchdog_s
