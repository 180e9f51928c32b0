"""What can be known of the drive's hold on the shaft, also when it does not answer."""

import math

from rig.bench.limits import Limits
from rig.control.hardware import Hardware
from rig.control.motor import Motor
from rig.control.shaft import Power

# Two that the sampler fetches ahead, and the one in hand.
_BLOCKS_UNDER_WAY = 3


class PowerWatch:
    """A silent drive may not have heard the stop. It has surely stopped only after its watchdog and ramp."""

    def __init__(self, motor: Motor, hardware: Hardware, limits: Limits) -> None:
        self._motor, self._hardware = motor, hardware
        # With no figure from the drive, its ramp is taken to be no slower than a coast or the bench's own.
        self._usual_ramp_s = max(
            limits.coast_time_s, limits.max_speed_rpm / limits.max_acceleration_rpm_per_s
        )
        self._off_by_s = self._longest_run_on_s()  # an earlier controller may have left it running
        self.awaiting_watchdog = False

    def at(self, now_s: float) -> Power:
        motor, status = self._motor, self._motor.status
        if motor.running or (status and status.running):
            self._off_by_s = now_s + self._longest_run_on_s()
        elif status and motor.replied_s > motor.changed_s:
            self._off_by_s = now_s
        maybe_on = status is None and now_s < self._off_by_s
        self.awaiting_watchdog = maybe_on and self._off_by_s < math.inf
        braking = motor.braking and status is not None and not status.fault
        info = self._hardware.acquisition_info
        ahead_s = motor.backlog_s + _BLOCKS_UNDER_WAY * info.block_samples / info.rate_hz
        return Power(motor.driven_rpm, motor.running, braking, maybe_on, ahead_s)

    def _longest_run_on_s(self) -> float:
        info = self._hardware.drive_info
        if info.watchdog_s is None:
            return math.inf
        return info.watchdog_s + (self._usual_ramp_s if info.stop_ramp_s is None else info.stop_ramp_s)
