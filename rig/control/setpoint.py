"""The speed that is sent to the drive: ramped towards a target, and trimmed to cancel slip."""

import math
from collections import deque

from rig.bench.limits import MismatchLevels

_HISTORY_S = 10.0


class Setpoint:
    def __init__(self, max_setpoint_rpm: float, mismatch: MismatchLevels) -> None:
        self._max_setpoint_rpm = max_setpoint_rpm
        self._mismatch = mismatch
        self._trim_rpm = 0.0
        self._trimmed_at_rpm = 1.0
        self._rate_rpm_per_s = 0.0
        self._history: deque[tuple[float, float]] = deque()
        """Each value, with the time in the samples from which the drive had it."""
        self._advanced_s: float | None = None
        self._arrived_at_rpm: float | None = None
        self.drive_max_rpm = math.inf
        """The highest setpoint that the drive takes, as last read from it."""
        self.target_rpm = 0.0
        self.rpm = 0.0

    def _trim_at(self, speed_rpm: float) -> float:
        """Slip may be constant or grow with speed. Taking whichever is less never overshoots a new target."""
        return self._trim_rpm * min(1.0, abs(speed_rpm) / self._trimmed_at_rpm)

    @property
    def _goal_rpm(self) -> float:
        trimmed_rpm = abs(self.target_rpm) + self._trim_at(self.target_rpm)
        return math.copysign(min(trimmed_rpm, self._max_setpoint_rpm, self.drive_max_rpm), self.target_rpm)

    @property
    def untrimmed_rpm(self) -> float:
        """The shaft speed that the present setpoint is meant to give."""
        if self._arrived_at_rpm == self.target_rpm:  # any ramp since then is a trim
            return self.target_rpm
        return math.copysign(abs(self.rpm) - self._trim_at(self.rpm), self.rpm)

    def aim(self, target_rpm: float, rate_rpm_per_s: float) -> None:
        if target_rpm != self.target_rpm:
            self._arrived_at_rpm = None
        self.target_rpm, self._rate_rpm_per_s = target_rpm, rate_rpm_per_s

    def freeze(self) -> None:
        self.target_rpm = self.untrimmed_rpm

    def clear(self) -> None:
        self.target_rpm = self.rpm = 0.0

    def forget_trim(self) -> None:
        self._trim_rpm = 0.0

    def reached(self, target_rpm: float) -> bool:
        return self.target_rpm == target_rpm and self.rpm == self._goal_rpm

    def trim(self, change_rpm: float) -> None:
        """Shift the setpoint, up to the ceiling and by no more than the speed-mismatch interlock allows."""
        speed_rpm = abs(self.target_rpm)
        most_rpm = min(self._mismatch.trip_rpm + speed_rpm * self._mismatch.slip_percent / 100, speed_rpm / 2)
        wanted_rpm = abs(self._goal_rpm) + change_rpm - speed_rpm
        self._trim_rpm, self._trimmed_at_rpm = max(-most_rpm, min(wanted_rpm, most_rpm)), speed_rpm

    def advance(self, now_s: float, backlog_s: float = 0.0) -> None:
        elapsed_s = 0.0 if self._advanced_s is None else now_s - self._advanced_s
        self._advanced_s = now_s
        gap_rpm, step_rpm = self._goal_rpm - self.rpm, self._rate_rpm_per_s * elapsed_s
        self.rpm = self._goal_rpm if abs(gap_rpm) <= step_rpm else self.rpm + math.copysign(step_rpm, gap_rpm)
        if self.rpm == self._goal_rpm:
            self._arrived_at_rpm = self.target_rpm
        self._history.append((now_s + backlog_s, abs(self.rpm)))
        while self._history[0][0] < now_s - _HISTORY_S:
            self._history.popleft()

    def span_since(self, start_s: float) -> tuple[float, float]:
        """The lowest and highest magnitude of the setpoint from then until now."""
        recent = [abs(self.rpm)]
        for time_s, rpm in reversed(self._history):
            if time_s < start_s:
                break
            recent.append(rpm)
        return min(recent), max(recent)
