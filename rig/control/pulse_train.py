"""Which tachometer pulses are turns of the shaft, and the speeds that they bear out.

A rotor's inertia keeps its speed smooth, so three turns foretell the next. A pulse that comes when one was
foretold is a turn, even after a gap; any other is stray, unless it begins a smooth train of its own.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from rig.control.turn_counter import TurnCounter

# A speed is the mean over at least this long, which evens out the timing of single edges.
_SHORTEST_SPAN_S = 0.03
_REMEMBERED_TURNS = 32
# How far from its foretold place a pulse may be, for each turn of the gap. Whirl moves the mark this much.
_TOLERANCE_TURNS = 0.06
_TOLERANCE_SAMPLES = 4
_WIDEST_TOLERANCE_TURNS = 0.3
_LONGEST_GAP_TURNS = 4
# Three pulses to foretell, and two to check: one stray pulse can pass a single check.
_PULSES_TO_LOCK = 5
# To overturn a train that still explains the pulses, as when every second one is missed.
_PULSES_TO_OVERTURN = 9
# A pulse this soon after another, against the longest gap, is an edge that bounced.
_ECHO_OF_GAP = 0.2
# A shaft that rocks on the edge of the mark pulses at one frequency, and not for long.
_NOT_ROCKING_RISE = 1.1
_NOT_ROCKING_FALL = 0.75  # its last pulses come later, as it only just reaches the edge
_NOT_ROCKING_TURNS = 8
_NOT_ROCKING_S = 3.0
_TURNS_OFF_THE_EDGE = 2  # that it must have made meanwhile, even if it lags its drive


@dataclass(frozen=True)
class SpeedReading:
    """The mean speed over whole turns, from `start_s` to `end_s`."""

    speed_rpm: float
    start_s: float
    end_s: float
    least_rpm: float
    most_rpm: float
    """The last turn's speed as measured and as foretold, in order. One pulse cannot move both."""
    slowing_rpm_per_s: float
    slowing_since_s: float
    """The start of the turns that show the slowing."""


class Spurt(NamedTuple):
    """What a running drive may have added to the rotor's speed unseen."""

    gain_rpm: float = 0.0
    expected_rpm: float = 0.0
    """How fast the rotor should be turning without it."""

    def explains(self, first: SpeedReading, last: SpeedReading) -> bool:
        """A rotor in a spurt gains speed. Steady pulses may be a shaft that rings, unless it cannot rest."""
        turns = self.expected_rpm / 60 * (last.end_s - first.start_s)
        return last.speed_rpm > _NOT_ROCKING_RISE * first.speed_rpm or turns >= _TURNS_OFF_THE_EDGE


_NO_SPURT = Spurt()


class _MaybeRocking(NamedTuple):
    """A train that began faster than the rotor could have been, and its readings since."""

    first: SpeedReading
    within_spurt: bool
    withheld: deque[SpeedReading]


class _Turn(NamedTuple):
    time_s: float
    number: int


class _Course(NamedTuple):
    """Steady acceleration through three turns, as at the last of them."""

    turns_per_s: float
    turns_per_s2: float
    earlier: _Turn
    earliest: _Turn


def _turn_before(turns: Sequence[_Turn], index: int, lowest: int) -> int:
    before = index - 1
    while before > lowest and turns[index].time_s - turns[before].time_s < _SHORTEST_SPAN_S:
        before -= 1
    return before


def _rate(first: _Turn, last: _Turn) -> float:
    return (last.number - first.number) / (last.time_s - first.time_s)


def _course(turns: Sequence[_Turn]) -> _Course:
    last = len(turns) - 1
    middle = _turn_before(turns, last, last // 2)
    earliest, earlier, latest = turns[_turn_before(turns, middle, 0)], turns[middle], turns[last]
    rate = _rate(earlier, latest)
    acceleration = 2 * (rate - _rate(earliest, earlier)) / (latest.time_s - earliest.time_s)
    return _Course(
        rate + acceleration * (latest.time_s - earlier.time_s) / 2, acceleration, earlier, earliest
    )


def _reading(turns: Sequence[_Turn], foretold_share: float = 1.0) -> SpeedReading:
    """`foretold_share` is the angle that was foretold for the last gap, over the angle turned in it."""
    course, last = _course(turns), turns[-1]
    turn_rpm = 60 * _rate(turns[-2], last)
    least_rpm, most_rpm = sorted((turn_rpm, turn_rpm * foretold_share))
    speed_rpm, slowing = 60 * _rate(course.earlier, last), -60 * course.turns_per_s2
    return SpeedReading(
        speed_rpm, course.earlier.time_s, last.time_s, least_rpm, most_rpm, slowing, course.earliest.time_s
    )


class PulseTrain:
    """`missed` and `stray` count the repairs that later turns have borne out."""

    def __init__(self, marks: int, rate_hz: float) -> None:
        self._marks, self._sample_s = marks, 1 / rate_hz
        self.missed = self.stray = 0
        self.clear()

    def clear(self) -> None:
        """Forget the pulses so far: the shaft has stopped, or samples were lost."""
        self._counter = TurnCounter(self._marks)
        self._pulses_s: deque[float] = deque(maxlen=2 * _PULSES_TO_OVERTURN)
        self._turns: list[_Turn] = []
        self._unexplained = 0
        """Pulses since the last turn."""
        self._doubtful = False
        self._unproven_missed = self._unproven_stray = 0
        self._rocking: _MaybeRocking | None = None

    @property
    def turns_in_a_row(self) -> int:
        return self._turns[-1].number if self._turns else 0

    def last_gap(self) -> tuple[float, float] | None:
        """The times of the last two pulses of whole turns, unchecked: enough for blame, never for a trip."""
        return (self._pulses_s[-2], self._pulses_s[-1]) if len(self._pulses_s) > 1 else None

    def take(
        self, pulses_s: Sequence[float], ceiling_rpm: float, spurt: Spurt = _NO_SPURT
    ) -> list[SpeedReading]:
        """The readings that these pulses bear out. Only in a spurt can it have got above `ceiling_rpm`."""
        readings = []
        for pulse_s in pulses_s:
            if (turn_s := self._counter.turn_s(pulse_s)) is not None:
                self._pulses_s.append(turn_s)
                readings += self._believed(self._explain(turn_s, ceiling_rpm, spurt.gain_rpm), spurt)
        return readings

    def _explain(self, pulse_s: float, ceiling_rpm: float, gain_rpm: float) -> list[SpeedReading]:
        placed = self._place(self._turns, pulse_s)
        next_turn = placed is not None and placed[0] == 1
        plain = next_turn and not self._unexplained
        if not plain:
            fits = (next_turn or not self._unexplained) and not self._doubtful
            count = _PULSES_TO_OVERTURN if fits else _PULSES_TO_LOCK
            # Without its echoes, a train that has just foretold a turn would only replace itself.
            if readings := self._lock(count, drop_echoes=not (fits and next_turn)):
                excess_rpm = readings[0].speed_rpm - ceiling_rpm
                doubt = _MaybeRocking(readings[0], excess_rpm <= gain_rpm, deque(maxlen=_REMEMBERED_TURNS))
                self._rocking = doubt if excess_rpm > 0 else None
                return readings
        if placed is None and (placed := self._displace(pulse_s)) is None:
            self._unexplained += 1
            return []
        # Missed and stray at once is also how a change of speed looks, so the next turn must bear it out.
        doubtful = not plain and (self._doubtful or (placed[0] > 1 and self._unexplained > 0))
        self._count_repairs(placed[0] - 1, borne_out=plain)
        reading, self._doubtful = self._extend(self._turns, pulse_s, *placed), doubtful
        return [] if doubtful else [reading]

    def _place(self, turns: Sequence[_Turn], pulse_s: float) -> tuple[int, float] | None:
        """The whole turns since the last, and the turns foretold by then. None if they do not agree."""
        if not turns:
            return None
        course, gap_s = _course(turns), pulse_s - turns[-1].time_s
        foretold = (course.turns_per_s + course.turns_per_s2 * gap_s / 2) * gap_s
        whole = round(foretold)
        tolerance = _TOLERANCE_TURNS + _TOLERANCE_SAMPLES * self._sample_s * course.turns_per_s
        near = abs(foretold - whole) <= min(whole * tolerance, _WIDEST_TOLERANCE_TURNS)
        turning = course.turns_per_s + course.turns_per_s2 * gap_s > 0
        return (whole, foretold) if near and turning and 1 <= whole <= _LONGEST_GAP_TURNS else None

    def _displace(self, pulse_s: float) -> tuple[int, float] | None:
        """Drop the last turn's pulse if it was a stray one, just ahead of this better one."""
        earlier = self._turns[:-1]
        if not earlier or (new := self._place(earlier, pulse_s)) is None:
            return None
        old = self._place(earlier, self._turns[-1].time_s)
        if old is None or new[0] != old[0] or abs(new[1] - new[0]) >= abs(old[1] - old[0]):
            return None
        self._turns.pop()
        self._unproven_missed -= old[0] - 1
        self._unexplained += 1
        return new

    def _extend(self, turns: list[_Turn], pulse_s: float, whole: int, foretold: float) -> SpeedReading:
        turns.append(_Turn(pulse_s, turns[-1].number + whole))
        del turns[:-_REMEMBERED_TURNS]
        return _reading(turns, foretold / whole)

    def _count_repairs(self, missed: int, *, borne_out: bool) -> None:
        counter = self._counter
        self._unproven_missed += missed + counter.missed
        self._unproven_stray += self._unexplained + counter.stray
        self._unexplained = counter.missed = counter.stray = 0
        if borne_out:
            self.missed += self._unproven_missed
            self.stray += self._unproven_stray
            self._unproven_missed = self._unproven_stray = 0

    def _lock(self, count: int, *, drop_echoes: bool) -> list[SpeedReading]:
        """Begin a new train from the last pulses, if they are smooth as they are or without their echoes."""
        pulses_s = list(self._pulses_s)
        gaps_s = [later - earlier for earlier, later in pairwise(pulses_s)]
        echo_s = _ECHO_OF_GAP * max(gaps_s[-count:], default=0.0) if drop_echoes else 0.0
        unechoed_s = [pulse_s for pulse_s, gap_s in zip(pulses_s[1:], gaps_s, strict=True) if gap_s > echo_s]
        for train_s in (pulses_s[-count:], unechoed_s[-count:]):
            if len(train_s) == count and train_s[-1] == pulses_s[-1] and (found := self._smooth(train_s)):
                (self._turns, readings), self._doubtful = found, False
                self._unexplained = self._unproven_missed = self._unproven_stray = 0
                self._counter.missed = self._counter.stray = 0
                return readings
        return []

    def _smooth(self, pulses_s: Sequence[float]) -> tuple[list[_Turn], list[SpeedReading]] | None:
        turns = [_Turn(pulse_s, number) for number, pulse_s in enumerate(pulses_s[:3])]
        readings = [_reading(turns)]
        for pulse_s in pulses_s[3:]:
            placed = self._place(turns, pulse_s)
            if placed is None or placed[0] != 1:
                return None
            readings.append(self._extend(turns, pulse_s, *placed))
        return turns, readings

    def _believed(self, readings: list[SpeedReading], spurt: Spurt) -> list[SpeedReading]:
        if self._rocking is None or not readings:
            return readings
        first, within_spurt, withheld = self._rocking
        withheld.extend(readings)
        if within_spurt and spurt.explains(first, readings[-1]):
            self._rocking = None
            return list(withheld)  # they were turns all along, and count towards a trip's delay
        share = readings[-1].speed_rpm / first.speed_rpm
        steady = _NOT_ROCKING_FALL < share < _NOT_ROCKING_RISE
        changed = not steady and self.turns_in_a_row >= _NOT_ROCKING_TURNS
        # Not from the train's first pulse, which nothing checks: it may be the last of a run long ago.
        if not changed and readings[-1].end_s - first.start_s < _NOT_ROCKING_S:
            return []
        self._rocking = None
        return readings[-1:]
