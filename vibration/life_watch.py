"""Follows the life of a bench's vibration sensors through a stream of samples, live or stored."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vibration.dropouts import own_line_v
from vibration.life_signs import Spectra, shaft_lines, taps_and_jumps
from vibration.samples import Floats
from vibration.sensor_life import LifeJudge, SensorLife, TurningLook
from vibration.tachometer import turns_from_edges

LOOK_EVERY_S = 0.5
_WINDOWS_S = (1, 2, 4)
_ENOUGH_TURNS, _FEWEST_TURNS = 8, 5
# Samples are averaged down to this rate, so that the work does not grow with the bench's own.
_LOWEST_RATE_HZ, _SAMPLES_PER_TURN = 2000.0, 12
# Silence tells from a quarter of the top speed, kept within these. Slower, a sound sensor may show nothing.
_TELLING_SHARE, _TELLING_RPM = 0.25, (600.0, 1500.0)
# Several sensors that are all silent early in a run-up may be on stiff supports, and show the shaft later.
_ALL_TELLING_SHARE, _GAINING = 0.5, 0.003
_NEAR_MAINS_HZ, _CLEAR_OF_MAINS_HZ = 3.0, 5.0
_STEADY = 0.01
_OUTSHINING = 30.0
# Once this many looks have found nothing new, a skimming watch takes one in so many, until anything changes.
_CALM_LOOKS, _SKIM_EVERY = 20, 10
_CALM_LEVEL, _CALM_SPEED = 1.5, 0.005


@dataclass(frozen=True)
class Sensor:
    gap_v: tuple[float, float] | None = None
    """A window of mean voltage that only a connected sensor can hold."""
    negligible_v: float = float("inf")
    """A 1X that does not matter. A sensor is not called dead while noise could hide a larger one."""
    per_hz: bool = False
    """That 1X grows with speed, as the acceleration of a given velocity does; it is then given at 1 Hz."""

    def negligible_at(self, speed_hz: float) -> float:
        return self.negligible_v * (speed_hz if self.per_hz else 1.0)


@dataclass(frozen=True)
class _Change:
    at_s: float
    life: SensorLife


def averaged(volts: NDArray[np.floating], step: int) -> Floats:
    """The means of whole groups of that many samples, along the last axis."""
    if step == 1:
        return np.asarray(volts, dtype=np.float64)
    groups = volts.shape[-1] // step
    sums = volts[..., : groups * step].reshape(*volts.shape[:-1], groups, step) @ np.ones(step, volts.dtype)
    return np.asarray(sums, dtype=np.float64) / step


class LifeWatch:
    """Looks at the last second of each sensor, twice a second. Times count from the first sample fed."""

    def __init__(
        self, sensors: Sequence[Sensor], rate_hz: float, max_speed_rpm: float, pulses_per_rev: int = 1
    ) -> None:
        self._sensors, self._pulses_per_rev = sensors, pulses_per_rev
        self.step = max(1, int(rate_hz / max(_LOWEST_RATE_HZ, _SAMPLES_PER_TURN * max_speed_rpm / 60)))
        """This many samples are averaged into one."""
        self._rate_hz = rate_hz / self.step
        self._hop = max(round(LOOK_EVERY_S * self._rate_hz), 64)
        self._telling_rpm = float(np.clip(_TELLING_SHARE * max_speed_rpm, *_TELLING_RPM))
        self._all_telling_rpm = max(self._telling_rpm, _ALL_TELLING_SHARE * max_speed_rpm)
        self._probes = np.array([sensor.gap_v is not None for sensor in sensors], dtype=bool)
        self._judges = [LifeJudge() for _ in sensors]
        self._changes = [[_Change(0.0, judge.life)] for judge in self._judges]
        self._spare = np.empty((len(sensors) + 1, 0))
        self._fresh: list[Floats] = []
        self._hops: list[Floats] = []
        self._edges: list[float] = []
        self._fed = self._seen = 0
        self._starts_and_stops_s: list[float] = []
        self._powered_until = -np.inf
        self._resting = True
        self._quietest_v: Floats | None = None
        self._hum_v: dict[float, Floats] = {}
        self.looks: dict[int, TurningLook] = {}
        """The latest, by sensor; empty unless the shaft turns evenly."""
        self.skims = False
        """For a stored run: while speed, levels and lives stay the same, most looks repeat the last."""
        self._calm_looks = 0
        self._calm_state = np.empty(0)

    def life(self, sensor: int) -> SensorLife:
        return self._judges[sensor].life

    def feed(self, volts: Floats, edges: Iterable[float], *, powered: bool, hands_near: bool = True) -> bool:
        """Take the next samples: a row for each sensor, then one for the tachometer.

        `edges` are the tachometer's, in samples from the start of `volts`. `powered` says that the drive
        was on for some of them, and `hands_near` that someone may be at the rotor if it is at rest. Returns
        whether there has been a new look.
        """
        spare = self._spare.shape[1]
        joined = np.hstack([self._spare, volts]) if spare else volts
        self._spare = joined[:, joined.shape[1] - joined.shape[1] % self.step :]
        edges = [(spare + edge) / self.step for edge in edges]
        return self.feed_averaged(averaged(joined, self.step), edges, powered=powered, hands_near=hands_near)

    def feed_averaged(
        self, volts: Floats, edges: Iterable[float], *, powered: bool, hands_near: bool = True
    ) -> bool:
        """As `feed`, with samples that have been averaged by `step`. The edges count those."""
        self._edges += [self._fed + edge for edge in edges]
        self._fed += volts.shape[1]
        if powered:
            self._powered_until = self._fed
        if hands_near and self._resting:
            for judge in self._judges:
                judge.see_hands()
        self._fresh.append(volts)
        seen = self._seen
        while self._fed - self._seen >= self._hop:
            fresh = np.hstack(self._fresh)
            self._fresh = [fresh[:, self._hop :]]
            self._hops = [*self._hops[1 - 2 * _WINDOWS_S[-1] :], fresh[:, : self._hop]]
            self._seen += self._hop
            self._look()
        return self._seen > seen

    def life_during(self, sensor: int, start_s: float, stop_s: float) -> SensorLife:
        """What everything fed so far says of a stretch, with hindsight."""
        changes = self._changes[sensor]
        ends_s = [*(change.life.since_s for change in changes[1:]), np.inf]
        for status, reason in (("dead", None), (None, "fading")):
            for change, end_s in zip(changes, ends_s, strict=True):
                life = change.life
                if (
                    (life.status == status or life.reason == reason)
                    and life.since_s < stop_s
                    and end_s > start_s
                ):
                    return life
        last = max(index for index, change in enumerate(changes) if change.at_s <= stop_s + LOOK_EVERY_S)
        found = changes[last]
        in_doubt = found.life.reason in ("no-sign-yet", "gap-only", "quiet-since-stop", "jumped")
        if in_doubt or found.life.proved_only_at_rest:
            # Nobody connects a sensor while the rotor turns, so a later proof in this spin holds here too.
            until_s = next((at_s for at_s in self._starts_and_stops_s if at_s > stop_s), np.inf)
            later = (each.life for each in changes[last + 1 :] if each.at_s < until_s and each.life.alive)
            return next(later, found.life)
        return found.life

    def _look(self) -> None:
        now_s = self._seen / self._rate_hz
        oldest = self._seen - len(self._hops) * self._hop
        self._edges = [edge for edge in self._edges if edge >= oldest]
        start_s = (self._seen - 2 * self._hop) / self._rate_hz
        if self.skims and self._may_skip():
            for index, look in self.looks.items():
                if look.proof:
                    self._judges[index].see_turning(start_s, look)
        elif self._sensors and len(self._hops) >= 2:
            self.looks = {}
            self._look_for_signs(start_s)
        for sensor, judge, volts in zip(self._sensors, self._judges, self._hops[-1], strict=False):
            if sensor.gap_v:
                judge.see_gap(now_s - LOOK_EVERY_S, bool(sensor.gap_v[0] <= volts.mean() <= sensor.gap_v[1]))
        for judge, changes in zip(self._judges, self._changes, strict=True):
            if judge.life is not changes[-1].life:
                changes.append(_Change(now_s, judge.life))
                self._calm_looks = 0

    def _may_skip(self) -> bool:
        """Whether the speed, the drive and each sensor's swing and RMS are as when the calm began."""
        volts, gaps = (
            self._hops[-1][:-1],
            np.sort(np.diff(self._edges[-_ENOUGH_TURNS * self._pulses_per_rev :])),
        )
        powered = self._powered_until > self._seen - self._hop
        state = np.concatenate([np.ptp(volts, axis=1), volts.std(axis=1), [powered, 0.0]])
        state[-1] = gaps[len(gaps) // 2] if len(gaps) else 0.0
        before = self._calm_state if self._calm_looks else state
        most = _CALM_LEVEL * np.minimum(state, before)
        most[-1] = (1 + _CALM_SPEED) * min(state[-1], before[-1]) + 1 / self.step  # edges may be rounded
        self._calm_state = before
        self._calm_looks = self._calm_looks + 1 if np.all(np.maximum(state, before) <= most) else 0
        # Between looks only a 1X is followed, by `DropoutFinder`.
        followed = all(own_line_v(look) for look in self.looks.values() if look.proof)
        return followed and self._calm_looks > _CALM_LOOKS and self._calm_looks % _SKIM_EVERY > 0

    def _look_for_signs(self, start_s: float) -> None:
        marks = self._marks()
        powered = self._powered_until > self._seen - 3 * self._hop
        resting = marks is None and not powered
        if resting != self._resting:
            self._resting, self._quietest_v = resting, None
            self._starts_and_stops_s.append(self._seen / self._rate_hz)
            for judge in self._judges:
                if resting:
                    judge.begin_rest()
                else:
                    judge.begin_spin(start_s)
        volts = np.hstack(self._hops[-2:])[:-1]
        if resting:
            self._look_at_rest(start_s, volts)
        elif marks is not None:
            self._look_at_speed(Spectra(volts, self._rate_hz), marks, powered)

    def _marks(self) -> Floats | None:
        """The latest turns, in as short a window as holds enough of them; None if they are few or uneven."""
        edges = np.array([edge for edge in self._edges if edge < self._seen - 1])
        for window_s in _WINDOWS_S:
            recent = edges[edges >= self._seen - 2 * window_s * self._hop]
            if len(recent) > _ENOUGH_TURNS * self._pulses_per_rev:
                break
        # Mending pulses is slow, and most looks at a start or after a stop need not try.
        pulses = self._pulses_per_rev
        if len(recent) <= _FEWEST_TURNS * pulses / 2:
            return None
        if self._seen - recent[-1] > 3 * pulses * np.diff(recent[-2 * pulses - 4 :]).max():
            return None
        try:
            turns = turns_from_edges(recent * self.step, self._rate_hz * self.step, self._pulses_per_rev)
        except ValueError:
            return None
        marks = turns.marks / self.step
        still_turning = self._seen - marks[-1] < 3 * (marks[-1] - marks[-2])
        long_enough = len(turns) >= _FEWEST_TURNS and marks[-1] - marks[0] > self._hop
        return marks if still_turning and long_enough and turns.valid.all() else None

    def _look_at_rest(self, start_s: float, volts: Floats) -> None:
        spectra = Spectra(volts, self._rate_hz)
        envelope_v = spectra.envelope_v()
        self._quietest_v = (
            envelope_v if self._quietest_v is None else np.minimum(self._quietest_v, envelope_v)
        )
        self._hum_v = spectra.hum_v()
        signs = (*taps_and_jumps(volts), spectra.new_tone(self._quietest_v), spectra.resonance())
        for judge, tap, jump, tone, resonance in zip(self._judges, *signs, strict=True):
            judge.see_rest(start_s, tap=tap, tone=tone, jump=jump, resonance=resonance)

    def _look_at_speed(self, spectra: Spectra, marks: Floats, powered: bool) -> None:
        hops = int((self._seen - marks[0]) // self._hop) + 1
        record = np.hstack(self._hops[-hops:])
        lines = shaft_lines(record[:-1], record[-1], marks - (self._seen - record.shape[1]), self._rate_hz)
        speed_hz = self._rate_hz * (len(marks) - 1) / (marks[-1] - marks[0])
        speeds_hz = self._rate_hz / np.diff(marks)
        near_hz = None
        for hum_hz, sizes_v in spectra.hum_v().items():
            away_hz = max(speeds_hz.min() - hum_hz, hum_hz - speeds_hz.max())
            if away_hz > _CLEAR_OF_MAINS_HZ:
                self._hum_v[hum_hz] = sizes_v
            elif away_hz < _NEAR_MAINS_HZ:
                near_hz = hum_hz
        hum_v = self._hum_v.get(near_hz or 0.0, np.zeros(len(self._sensors)))
        halves_hz = [half.mean() for half in np.array_split(speeds_hz, 2)]
        steady = bool(np.ptp(halves_hz) < _STEADY * speed_hz)
        all_silent = len(self._judges) > 1 and not any(judge.life.alive for judge in self._judges)
        gaining = halves_hz[1] > (1 + _GAINING) * halves_hz[0]
        telling_rpm = self._all_telling_rpm if all_silent and gaining else self._telling_rpm
        probes_v = lines.synchronous_v[self._probes & lines.clear].max(initial=0.0)
        outshone = self._probes & (probes_v > _OUTSHINING * lines.resolution_v)
        seconded = np.count_nonzero(self._probes & ~lines.proof) > 1 and not lines.clear.any()
        for index, resonance in enumerate(spectra.resonance()):
            self.looks[index] = look = TurningLook(
                speed_rpm=60 * speed_hz,
                turns=len(marks) - 1,
                fast=60 * speed_hz >= telling_rpm,
                sharp=lines.resolution_v[index] <= self._sensors[index].negligible_at(speed_hz),
                outshone=outshone[index],
                seconded=bool(seconded),
                proof=lines.proof[index],
                clear=lines.clear[index],
                harmonic=lines.harmonic[index],
                synchronous=lines.synchronous[index],
                synchronous_v=float(lines.synchronous_v[index]),
                resolution_v=float(lines.resolution_v[index]),
                resonance=resonance,
                steady=steady or not powered,
                near_mains=near_hz is not None,
                hum_v=hum_v[index],
            )
            self._judges[index].see_turning(marks[0] / self._rate_hz, look)
