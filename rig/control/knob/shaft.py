"""The judge of a shaft whose motor may be on at any time, so that no waiting can prove it at rest."""

import math
from collections import deque

from rig.bench.file import Bench
from rig.control.pulse_train import PulseTrain, SpeedReading
from rig.control.shaft import Basis, Motion

# More turns in a row than a hand gives a rotor that it brings into position.
SUSTAINED_TURNS = 16
_CEILING_MARGIN = 1.1
_BRIDGED_TURNS = 3
_UNREAD_TURNS = 40
# A run-down has been followed to its end when the rotor has no more turns than this left in it.
_LAST_TURNS = 2.5
# Friction falls with speed, so the end takes up to this many times as long as it promised to.
_TAIL_MARGIN = 2.0
# Of a slowing rotor's turns only the last can take twice as long as the one before; a missed pulse does.
_SLOWER_TURN = (1.02, 1.8)
# A last turn that shows this many times the slowing of the one before may be pulses that were lost.
_HARDER_SLOWING = 2.0


def _slowing_rpm_per_s(turn_s: float, next_turn_s: float) -> float:
    return (60 / turn_s - 60 / next_turn_s) / ((turn_s + next_turn_s) / 2)


class KnobShaft:
    """Stands in for `Shaft`. Standstill needs a run-down that was seen to its end, or the operator's word."""

    def __init__(self, bench: Bench, rate_hz: float) -> None:
        self._standstill_s = bench.limits.standstill_s
        self._trip_missed_turns = bench.interlocks.tach.trip_missed_turns
        self._has_tachometer = bench.tachometer is not None
        self._marks = bench.tach.pulses_per_rev if bench.tachometer else 1
        self.train = PulseTrain(self._marks, rate_hz)
        self._now_s = self._quiet_since_s = 0.0
        self._pulse_s = -math.inf
        self._sampled = True
        self._turns_s: deque[tuple[float, float]] = deque(maxlen=3)
        """The start and end of the last turns, unchecked: a hard brake leaves too few for a reading."""
        self._uneven = self._has_been_quiet = False
        self._withheld = False
        """The pulses are smooth, and give no speed only because they may be rocking."""
        self._unread_turns = 0.0
        self._coming: Basis | None = None
        """What silence would show, from `_stopped_s` on."""
        self._stopped_s = 0.0
        self.reading: SpeedReading | None = None
        self.new_readings: list[SpeedReading] = []
        self.standstill: Basis | None = None
        self.quiet = not self._has_tachometer
        """At rest; or nothing shows motion, and only a person's word can settle it."""
        self.suspect = False
        """Since its last standstill it has been seen to turn, or a speed has been asked for."""

    @property
    def motion(self) -> Motion:
        if self.standstill:
            return "at-rest"
        heard = self._now_s - self._pulse_s < self._standstill_s
        return "turning" if self.reading and heard and self._sampled and not self.tach_lost else "unknown"

    @property
    def missed_turns(self) -> float:
        if self.reading is None or self._coming:
            return 0.0
        return self.reading.speed_rpm / 60 * (self._now_s - self._pulse_s)

    @property
    def tach_noisy(self) -> bool:
        return self._unread_turns >= _UNREAD_TURNS and not self._withheld

    @property
    def tach_lost(self) -> bool:
        return self.missed_turns >= self._trip_missed_turns or self.tach_noisy

    @property
    def speed_rpm(self) -> float:
        """The last measured speed, lowered once the pulses have ceased."""
        if self.reading is None:
            return 0.0
        return min(self.reading.speed_rpm, _BRIDGED_TURNS * 60 / max(self._now_s - self._pulse_s, 1e-9))

    def forget_missed_turns(self) -> None:
        """For a reset: with no pulses there is no telling whether the tachometer has been mended."""
        self.reading, self._unread_turns = None, 0.0

    def confirm_by_eye(self) -> None:
        """Take the operator's word, unless the tachometer says otherwise."""
        if self.quiet and self.standstill is None:
            self._rest("operator")

    def forget_rest(self) -> None:
        """A standstill holds for its occasion: a tachometer that died since would not show a start."""
        self.standstill = self._coming = None

    def update(self, now_s: float, pulses_s: list[float] | None, *, wanted: bool, hands_near: bool) -> None:
        """`pulses_s` is None with no usable samples. `wanted`: the operator has been asked for a speed."""
        self._now_s, self.new_readings = now_s, []
        if not self._has_tachometer:
            return
        if pulses_s is None and self._sampled:
            self.train.clear()
            self.reading = self.standstill = self._coming = None
            self._quiet_since_s = now_s
        self._sampled = pulses_s is not None
        if pulses_s:
            self._take(pulses_s, wanted, hands_near)
        if wanted:
            self.standstill = self._coming = None
            self._quiet_since_s, self.suspect = now_s, True
        if self.standstill is None:
            turn_s = self._turns_s[-1][1] - self._turns_s[-1][0] if self.reading else 0.0
            since_s = self._stopped_s if self._coming else self._pulse_s + _TAIL_MARGIN * turn_s
            since_s = max(since_s, self._quiet_since_s)
            self.quiet = now_s >= since_s + self._standstill_s
            self._has_been_quiet |= self.quiet
            if self.quiet and self._coming:
                self._rest(self._coming)

    def _take(self, pulses_s: list[float], wanted: bool, hands_near: bool) -> None:
        if len(pulses_s) > 1 or pulses_s[0] - self._pulse_s <= self._standstill_s:  # one alone may be noise
            self.standstill = None
        self._quiet_since_s = self._pulse_s = pulses_s[-1]
        ceiling_rpm, turns_before = math.inf, self.train.turns_in_a_row
        if self._has_been_quiet and not wanted:  # steady pulses may then be the shaft rocking on its mark
            ceiling_rpm = _CEILING_MARGIN * self.reading.most_rpm if self.reading else 0.0
        self.new_readings = self.train.take(pulses_s, ceiling_rpm)
        self._unread_turns += len(pulses_s) / self._marks
        if self.train.last_gap() not in self._turns_s:  # with several marks, not every pulse ends a turn
            self._withheld = not wanted and self.train.turns_in_a_row > turns_before
        turn_s = self.train.last_gap()
        new_turn = turn_s is not None and turn_s not in self._turns_s
        if turn_s and new_turn:
            self._turns_s.append(turn_s)
        if self.new_readings:
            self.reading = reading = self.new_readings[-1]
            self._unread_turns, self._uneven = 0.0, False
            if not hands_near or self.train.turns_in_a_row >= SUSTAINED_TURNS:  # a hand may stop it at once
                self.standstill = self._coming = None
                self.suspect = True
            self._foresee_rest(reading.speed_rpm, reading.slowing_rpm_per_s, reading.start_s, reading.end_s)
        elif self._unread_turns > SUSTAINED_TURNS:
            self.standstill = self._coming = None
        elif new_turn and self.reading and len(self._turns_s) == self._turns_s.maxlen:
            self._follow_last_turns()

    def _follow_last_turns(self) -> None:
        first_s, before_s, last_s = (end_s - start_s for start_s, end_s in self._turns_s)
        least, most = _SLOWER_TURN
        self._uneven |= before_s > most * first_s
        earlier, latest = _slowing_rpm_per_s(first_s, before_s), _slowing_rpm_per_s(before_s, last_s)
        if not self._uneven and before_s > least * first_s and latest <= _HARDER_SLOWING * earlier:
            self._foresee_rest(60 / last_s, min(earlier, latest), *self._turns_s[-1])

    def _foresee_rest(self, speed_rpm: float, slowing_rpm_per_s: float, start_s: float, end_s: float) -> None:
        if speed_rpm**2 / (2 * 60) <= _LAST_TURNS * slowing_rpm_per_s:
            self._coming = "tachometer"
            self._stopped_s = (start_s + end_s) / 2 + _TAIL_MARGIN * speed_rpm / slowing_rpm_per_s

    def _rest(self, basis: Basis) -> None:
        self.standstill = self._coming = basis
        self.quiet, self.suspect, self.reading = True, False, None
        self._unread_turns = self._stopped_s = 0.0
        self._turns_s.clear()
        self.train.clear()
