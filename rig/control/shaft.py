"""The one judge of the shaft's motion: turning, at rest or not known, and on what basis."""

import math
from dataclasses import dataclass
from typing import Literal

from rig.bench.file import Bench
from rig.control.pulse_train import PulseTrain, SpeedReading, Spurt

Motion = Literal["turning", "at-rest", "unknown"]
Basis = Literal["tachometer", "assumed", "operator"]

# No motor gains speed faster than this many times the bench's highest ramp.
_GAINING_OF_RAMP = 10
_CEILING_MARGIN = 1.1
# A measured speed stands through this many turns without a pulse.
_BRIDGED_TURNS = 3
# Pulses that give no speed in this many turns are noise.
_UNREAD_TURNS = 40
# One pulse may be the inverter switching on.
_PULSES_TO_PROVE = 2
# For counting missed turns, a coasting rotor may slow this many times as fast as was measured or, before
# there is a measurement, as the bench's coast time implies, or as its highest ramp.
_SLOWING_MARGIN = 2.0
_COAST_TIME_MARGIN = 4.0
# Friction falls with speed, so the end of a coast takes up to this many times as long as it promised to.
_TAIL_MARGIN = 2.0
# Silence is not taken for standstill when the rotor had this many turns left in it.
_DOUBTFUL_TURNS = 2.5
# The last pulse of a run-down may be missed.
_CREEP_MARKS = 2


@dataclass(frozen=True)
class Power:
    """What is known of the drive's hold on the shaft."""

    driven_rpm: float | None = None
    """The speed at which it turns the motor; None when its output is off, or it does not say."""
    running: bool = False
    """It is being told to run."""
    braking: bool = False
    """It is known to be obeying a ramp stop or a quick stop."""
    maybe_on: bool = False
    """It does not answer, and may not have stopped yet."""
    ahead_s: float = 0.0
    """How much newer than the samples all this may be."""


class Shaft:
    """A shaft at rest and a dead tachometer look alike, so silence counts only from a tachometer that has
    pulsed, and only when the rotor had no turns left in it. Otherwise the coast time is waited out.
    """

    def __init__(self, bench: Bench, rate_hz: float) -> None:
        self._limits = limits = bench.limits
        self._mean_coast_rpm_per_s = limits.max_speed_rpm / limits.coast_time_s
        self._marks = bench.tach.pulses_per_rev
        creep_rpm_per_s = self._mean_coast_rpm_per_s / _COAST_TIME_MARGIN
        self._creep_s = math.sqrt(2 * 60 * _CREEP_MARKS / self._marks / creep_rpm_per_s)
        """How long a rotor can go on after its last pulse, and stop short of the next."""
        self._trip_missed_turns = bench.interlocks.tach.trip_missed_turns
        self.train = PulseTrain(self._marks, rate_hz)
        self._now_s = self._quiet_since_s = self._powered_s = self._run_s = 0.0
        self._outlasting_s = 0.0
        """When it was last seen too fast to stop within the coast time, which then counts again."""
        self._pulse_s = float("-inf")
        self._sampled = False
        self._ceiling_rpm = self._gain_rpm = self._expected_rpm = self._unread_turns = 0.0
        self._driven_pulses = 0
        self._proven = self._failed = False
        """The tachometer has shown that it works; its silence since the last reading is suspect."""
        self._with_drive = False
        """The last reading was no faster than the drive, which may not yet have begun to brake."""
        self._has_rested = False
        """Since it was last driven. What turns it after that is a hand, which may stop it at once."""
        self._free_rpm = self._free_turns = 0.0
        """The last speed from which it may be coasting, and the turns seen since."""
        self.reading: SpeedReading | None = None
        self.new_readings: list[SpeedReading] = []
        """Those of the last block. Several at once when a train of pulses has just proved to be turns."""
        self.missed_turns = 0.0
        self.standstill: Basis | None = None
        self.quiet = False
        """At rest, or silent for long enough but on a tachometer that has not yet pulsed. The motor may
        then start, which proves the tachometer; hands may not come near."""

    @property
    def motion(self) -> Motion:
        if self.standstill:
            return "at-rest"
        heard = self._now_s - self._pulse_s < self._limits.standstill_s
        return "turning" if self.reading and heard and not self.blind else "unknown"

    @property
    def tach_lost(self) -> bool:
        return self.missed_turns >= self._trip_missed_turns or self.tach_noisy

    @property
    def tach_noisy(self) -> bool:
        return self._unread_turns >= max(_UNREAD_TURNS, self._trip_missed_turns)

    @property
    def blind(self) -> bool:
        return self.tach_lost or not self._sampled

    @property
    def speed_rpm(self) -> float:
        """The last measured speed, lowered once the pulses have ceased. Never negative."""
        if self.reading is None:
            return 0.0
        silent_s = self._now_s - self._pulse_s
        return min(self.reading.speed_rpm, _BRIDGED_TURNS * 60 / max(silent_s, 1e-9))

    @property
    def coast_left_s(self) -> float:
        """Until standstill may be assumed."""
        return max(0.0, max(self._powered_s, self._outlasting_s) + self._limits.coast_time_s - self._now_s)

    def forget_missed_turns(self) -> None:
        """For a reset: at rest there is no telling whether the tachometer has been mended."""
        self.missed_turns = self._unread_turns = self._expected_rpm = 0.0

    def confirm_by_eye(self) -> None:
        """Take the operator's word in place of the coast time, unless the tachometer says otherwise."""
        if self.quiet and self.standstill is None:
            self._rest("operator")

    def update(self, now_s: float, pulses_s: list[float] | None, power: Power) -> None:
        """`pulses_s` is None when there were no usable samples."""
        elapsed_s, self._now_s = now_s - self._now_s, now_s
        self._sampled, self.new_readings = pulses_s is not None, []
        self._follow_power(elapsed_s, power)
        if pulses_s is None:
            self.train.clear()
            self._quiet_since_s = now_s
        else:
            self._count_turns(self._expected_rpm / 60 * elapsed_s, len(pulses_s))
            if pulses_s:
                self._take(pulses_s, power)
        if power.braking and (self._with_drive or not self._measured_since(self._run_s)):
            self._free_rpm = 0.0  # a drive may brake without reporting it, and end the pulses within a turn
            if power.driven_rpm is None:
                self._ceiling_rpm = self._gain_rpm = 0.0  # so a new train of pulses may be the shaft rocking
        if self.standstill is None:
            self._judge_standstill()

    def _follow_power(self, elapsed_s: float, power: Power) -> None:
        if power.running:
            self._run_s = self._now_s
            self._gain_rpm += _GAINING_OF_RAMP * self._limits.max_acceleration_rpm_per_s * elapsed_s
        if power.maybe_on:
            self._powered_s = self._now_s
            if self._run_s and not (self._has_rested or self._measured_since(self._run_s)):
                self._failed = True  # it may still be driven, so pulses that cease prove nothing
        if power.driven_rpm is None:
            self._expected_rpm = max(0.0, self._expected_rpm - self._fastest_slowing(power) * elapsed_s)
            return
        self._powered_s = self._quiet_since_s = self._now_s
        self.standstill, self._has_rested = None, False
        self._expected_rpm = abs(power.driven_rpm)
        self._ceiling_rpm = max(self._ceiling_rpm, _CEILING_MARGIN * self._expected_rpm)
        if not self._measured_since(self._run_s):
            self._free_rpm, self._free_turns = self._expected_rpm, 0.0

    def _count_turns(self, expected_turns: float, pulses: int) -> None:
        self.missed_turns = 0.0 if pulses else self.missed_turns + expected_turns
        self._unread_turns += expected_turns
        self._free_turns += pulses / self._marks
        if self.tach_lost:
            self._failed, self._proven, self._driven_pulses = True, False, 0

    def _take(self, pulses_s: list[float], power: Power) -> None:
        alone = len(pulses_s) == 1 and pulses_s[0] - self._pulse_s > self._limits.standstill_s
        self._quiet_since_s = self._pulse_s = pulses_s[-1]
        if not alone:
            self.standstill = None
        if power.driven_rpm and not self._failed:
            self._driven_pulses += len(pulses_s)
            self._proven = self._proven or self._driven_pulses >= _PULSES_TO_PROVE
        spurt = Spurt(self._gain_rpm, self._expected_rpm)
        self.new_readings = self.train.take(pulses_s, self._ceiling_rpm, spurt)
        if self.new_readings:
            self._accept(self.new_readings[-1])
            self._with_drive = self.new_readings[-1].speed_rpm <= abs(power.driven_rpm or 0.0)

    def _accept(self, reading: SpeedReading) -> None:
        self.reading, self._ceiling_rpm, self._gain_rpm = reading, _CEILING_MARGIN * reading.most_rpm, 0.0
        self._proven, self._failed, self._unread_turns = True, False, 0.0
        if not self._has_rested:
            self._expected_rpm = self._free_rpm = reading.speed_rpm
            self._free_turns = 0.0
            left_s = self._powered_s + self._limits.coast_time_s - reading.start_s
            if reading.speed_rpm > self._mean_coast_rpm_per_s * left_s:
                self._outlasting_s = reading.end_s

    def _measured_since(self, time_s: float) -> SpeedReading | None:
        """The last reading, if all the turns that show its slowing came after that time."""
        reading = self.reading
        return reading if reading and reading.slowing_since_s >= time_s and not self._has_rested else None

    def _fastest_slowing(self, power: Power) -> float:
        # More than a turn's pulses with no reading show that the rotor has left the course of the last one.
        on_course = round(self._free_turns * self._marks) <= self._marks
        # A drive may say that it has braked while the samples are still from before it began.
        free_since_s = self._powered_s + (power.ahead_s if power.braking else 0.0)
        if on_course and (coast := self._measured_since(free_since_s)):
            return _SLOWING_MARGIN * max(coast.slowing_rpm_per_s, 0.0)
        return max(
            _COAST_TIME_MARGIN * self._mean_coast_rpm_per_s,
            _SLOWING_MARGIN * self._limits.max_acceleration_rpm_per_s,
            self.reading.slowing_rpm_per_s if self.reading else 0.0,
        )

    def _earliest_rest_s(self) -> float:
        """When the rotor will have stopped, had the tachometer died at its last pulse."""
        reading, measured = self.reading, self._measured_since(self._run_s)
        slowing = measured.slowing_rpm_per_s if measured else self._mean_coast_rpm_per_s
        turns_left = self._free_turns + _DOUBTFUL_TURNS
        if self._failed or (self._free_rpm and self._free_rpm**2 / (2 * 60) > turns_left * slowing):
            return float("inf")
        coasted_s = reading.end_s + reading.speed_rpm / self._mean_coast_rpm_per_s if reading else 0.0
        if measured and self._free_rpm:
            coasted_s = max(coasted_s, measured.end_s + _TAIL_MARGIN * measured.speed_rpm / slowing)
        return min(coasted_s, self._powered_s + self._limits.coast_time_s)

    def _judge_standstill(self) -> None:
        standstill_s, earliest_s = self._limits.standstill_s, self._earliest_rest_s()
        crept_s = min(self._pulse_s + self._creep_s, self._powered_s + self._limits.coast_time_s)
        self.quiet = self._now_s >= max(max(self._quiet_since_s, earliest_s) + standstill_s, crept_s)
        measurable = self._proven and self._sampled and earliest_s < float("inf")
        if measurable and self.quiet:
            self._rest("tachometer")
        elif not measurable and not self.coast_left_s and self._now_s - self._pulse_s >= standstill_s:
            self._rest("assumed")

    def _rest(self, basis: Basis) -> None:
        self.standstill, self.quiet, self._has_rested = basis, True, True
        self.reading, self._failed = None, False
        self.train.clear()
        self._ceiling_rpm = self._gain_rpm = self._expected_rpm = self._free_rpm = self._unread_turns = 0.0
