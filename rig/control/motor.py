"""The word that the drive is being given, and what it last answered."""

import math
from collections import deque
from concurrent.futures import Future

from rig.control.drive_link import PRECEDENCE, DriveLink, Feedback
from rig.control.setpoint import Setpoint
from rig.drives.protocol import COMMAND_INTERVAL_S, Action, DriveCommand, DriveInfo, DriveStatus
from rig.errors import HardwareError

_FRESH_REPLY_S = 0.12
# Less than it takes to find and change a parameter at the drive's panel.
_FRESH_SETTINGS_S = 3.0
# The last two let the status catch up: on some lines it lags by an exchange.
_ACKNOWLEDGE_SEQUENCE = (Action.RAMP_STOP, Action.ACKNOWLEDGE, Action.RAMP_STOP, Action.RAMP_STOP)


def require_reach(info: DriveInfo, speed_rpm: float) -> None:
    if speed_rpm > info.max_speed_rpm:
        raise HardwareError(
            f"The plan needs {speed_rpm:g} rpm, but the drive can be given at most "
            f"{info.max_speed_rpm:.0f} rpm. Raise its reference and maximum frequency, or slow the plan."
        )


class Motor:
    """The supervisor decides what it does. Times are on the supervisor's clock."""

    def __init__(self, link: DriveLink, setpoint: Setpoint, link_timeout_s: float) -> None:
        self.link = link
        self.setpoint = setpoint
        self.action = Action.RAMP_STOP
        self.changed_s = 0.0
        """When it was last started or stopped. With a backlog, samples from before that are still to come."""
        self.replied_s = 0.0
        self._link_timeout_s = link_timeout_s
        self._feedback: Feedback | None = None
        self._posted_s = float("-inf")
        self._now_s = self.backlog_s = 0.0
        self._sequence: deque[Action] = deque()
        self._needed_rpm = 0.0
        self._settings: Future[DriveInfo] | None = None
        self._settings_read_s = math.inf  # until the reading is done
        self._powered_since_start = False
        setpoint.drive_max_rpm = link.info.max_speed_rpm

    @property
    def running(self) -> bool:
        return self.action is Action.RUN

    @property
    def braking(self) -> bool:
        return self.action in (Action.RAMP_STOP, Action.QUICK_STOP)

    @property
    def link_lost(self) -> bool:
        # Working off a backlog of samples is not silence: the drive must have had its chance to reply.
        timeout_s = self._link_timeout_s
        return self._now_s - self.replied_s > timeout_s and self.link.has_been_silent(timeout_s)

    @property
    def status(self) -> DriveStatus | None:
        """None before the first reply, and while the link is lost."""
        return self._feedback.status if self._feedback and not self.link_lost else None

    @property
    def acknowledging(self) -> bool:
        return bool(self._sequence)

    @property
    def driven_rpm(self) -> float | None:
        """The speed at which the drive is turning the motor; None when its output is off."""
        status = self.status
        if status is not None and status.running:
            # A braking drive may have slowed to nothing since an old reply, so no turn can be counted on.
            outdated = self.braking and self._now_s - self.replied_s > _FRESH_REPLY_S
            return 0.0 if outdated else status.output_rpm
        return self.setpoint.rpm if self.running else None

    def status_after(self, *actions: Action) -> DriveStatus | None:
        """The status, if it is the answer to one of these commands."""
        return self.status if self._feedback and self._feedback.command.action in actions else None

    @property
    def reading_settings(self) -> bool:
        return self._settings is not None and self._settings_read_s == math.inf

    def forget_settings(self, needed_rpm: float) -> None:
        """For a new run, which needs that speed: no earlier reading of the drive's settings counts."""
        self._needed_rpm, self._settings, self._powered_since_start = needed_rpm, None, False

    def confirm_settings(self) -> bool:
        """Whether the drive's settings have just been read; if not, they are being read.

        Raises HardwareError if they rule out a run, or cannot be read.
        """
        if self._powered_since_start or not self.link.can_reread_settings:
            return True
        if self._settings is None or self._now_s - self._settings_read_s > _FRESH_SETTINGS_S:
            self._settings, self._settings_read_s = self.link.reread_settings(), math.inf
        if self.reading_settings:
            return False
        info = self._settings.result()
        self.setpoint.drive_max_rpm = info.max_speed_rpm
        require_reach(info, self._needed_rpm)
        return True

    def ready_to_start(self) -> bool:
        """Whether a run command would be obeyed, and as meant. Raises as `confirm_settings` does."""
        status = self.status_after(Action.RAMP_STOP)
        return status is not None and status.ready and self.confirm_settings()

    def set_action(self, action: Action) -> None:
        """Give a new word at once."""
        if (action is Action.RUN) != self.running:
            self.changed_s = self._now_s + self.backlog_s
        self.action = action
        self._powered_since_start |= self.running
        self._sequence.clear()
        if action is not Action.RUN:
            self.setpoint.clear()
        self._post(action)

    def stop(self, action: Action) -> bool:
        """Stop, unless a stop that overrides this one is already in force. True if the word changed."""
        if PRECEDENCE.index(action) <= PRECEDENCE.index(self.action):
            return False
        self.set_action(action)
        return True

    def acknowledge(self) -> None:
        """Clear a latched drive fault, with the run bit off throughout."""
        self._sequence = deque(_ACKNOWLEDGE_SEQUENCE)

    @property
    def exchange_due(self) -> bool:
        return self._now_s - self._posted_s >= COMMAND_INTERVAL_S

    def exchange(self) -> None:
        if not self._sequence:
            self._post(self.action)
        elif self.link.idle:  # each word of a sequence must reach the drive
            self._post(self._sequence.popleft())

    def advance(self, now_s: float, backlog_s: float = 0.0) -> Feedback | None:
        """Move the clock on. Returns the drive's reply if there is a new one."""
        self._now_s, self.backlog_s = now_s, backlog_s
        if self._settings is not None and self._settings.done():
            self._settings_read_s = min(self._settings_read_s, now_s)
        feedback = self.link.feedback
        if feedback is None or feedback is self._feedback:
            return None
        self._powered_since_start &= self.running or feedback.status.running
        self._feedback, self.replied_s = feedback, now_s
        return feedback

    def _post(self, action: Action) -> None:
        self._posted_s = self._now_s
        self.link.post(DriveCommand(action, self.setpoint.rpm if action is Action.RUN else 0.0))
