"""Finds, with hindsight, where a sensor lost its 1X in a steady stretch, be it only for a few turns.

The live rule looks at whole seconds, and cannot know what the sensor will show later.
"""

from collections.abc import Mapping

import numpy as np

from vibration.life_signs import LINE_RESOLUTIONS, NOISE_PER_RESOLUTION
from vibration.samples import Floats, Vectors
from vibration.sensor_life import CLEAR_RESOLUTIONS, FLAT_FROM_RPM, TurningLook
from vibration.tachometer import Turns

_SECTORS = 16
_LONGEST_TURN_S = 1.0  # a longer one ends the spin, and weights may change before the next
_SHORTEST_S = 0.25
_STEADY, _SAME_SPEED = 0.05, 0.02
# In standard deviations of the noise. It moves a line from the one to the other once in 10^9 times.
_SEEN, _UNSEEN = 9.0, 3.0
# AC coupling lets a signal that is cut off die away slowly, and hum may take its place.
_COLLAPSE = 16.0
# With no clear line in the stretch itself, this much of it must be silent.
_SILENT_SHARE = 0.2
_ENOUGH_PARTS, _MEDIAN_STEP = 10, 1.665  # the median distance between two draws of the noise
_LOOK = np.dtype(
    [(name, "f8") for name in ("at_s", "speed_rpm", "line_v", "resolution_v", "turns")] + [("hum", "?")]
)


class DropoutFinder:
    """Give it a whole record in order, with the looks at it. `turns` counts that record's samples."""

    def __init__(self, turns: Turns, sensors: int) -> None:
        self._rate_hz = turns.rate_hz
        short = np.diff(turns.marks) < _LONGEST_TURN_S * turns.rate_hz
        self._stops_s = np.r_[-np.inf, turns.time_s[~short], np.inf]
        self._starts, self._ends = turns.marks[:-1][short & turns.valid], turns.marks[1:][short & turns.valid]
        # The 1X of a Hann window over each turn and the one before it, and the first half of the next window.
        self._windows = np.zeros((sensors, len(self._starts)), dtype=np.complex64)
        self._begun = np.zeros((sensors, 1), dtype=np.complex128)
        angle = 2 * np.pi * (np.arange(2 * _SECTORS) + 0.5) / _SECTORS
        self._weights = (np.sin(angle / 4) ** 2 * np.exp(-1j * angle) * 2 / _SECTORS).reshape(2, -1).T
        self._kept, self._fed, self._done = np.empty((sensors, 0)), 0, 0
        self._looks: list[np.ndarray] = []

    def feed(self, volts: Floats) -> None:
        """The next samples, a row for each sensor."""
        volts, self._fed = np.hstack([self._kept, volts]), self._fed + volts.shape[1]
        first = self._fed - volts.shape[1]
        whole = slice(self._done, int(np.searchsorted(self._ends, self._fed)))
        if whole.stop > whole.start:
            bounds = np.linspace(self._starts[whole], self._ends[whole], _SECTORS + 1, axis=1) - first
            before = bounds.astype(np.intp)
            sums_v = np.cumsum(volts, axis=1)[:, before] - (1 - bounds + before) * volts[:, before]
            halves = (np.diff(sums_v) / np.diff(bounds)) @ self._weights
            self._windows[:, whole] = np.hstack([self._begun, halves[:, :-1, 0]]) + halves[:, :, 1]
            self._begun = halves[:, -1:, 0]
        self._done = whole.stop
        self._kept = volts[:, int(self._starts[whole.stop :][:1].min(initial=self._fed)) - first :]

    def note(self, at_s: float, looks: Mapping[int, TurningLook]) -> None:
        rows = [
            (at_s, look.speed_rpm, own_line_v(look), look.resolution_v, look.turns, look.near_mains)
            for look in looks.values()
        ]
        self._looks += [np.array(rows, dtype=_LOOK)] if rows else []

    def dropout_s(self, sensor: int, start_s: float, stop_s: float) -> float | None:
        """When the sensor first lacked a 1X that it must have shown. None too if the speed is not steady."""
        inside = (self._starts >= start_s * self._rate_hz) & (self._ends <= stop_s * self._rate_hz)
        pairs = np.flatnonzero(inside[:-1] & inside[1:] & (self._ends[:-1] == self._starts[1:]))
        if not len(pairs) or not self._looks:
            return None
        speeds_rpm = 120 * self._rate_hz / (self._ends[pairs + 1] - self._starts[pairs])
        low_rpm, speed_rpm, high_rpm = np.quantile(speeds_rpm, (0.05, 0.5, 0.95))
        looks = np.array([each[sensor] for each in self._looks], dtype=_LOOK)
        spin = np.searchsorted(self._stops_s, self._starts[pairs[0]] / self._rate_hz)
        looks = looks[np.searchsorted(self._stops_s, looks["at_s"]) == spin]
        here = looks[np.abs(looks["speed_rpm"] / speed_rpm - 1) < _STEADY]
        if high_rpm - low_rpm > _STEADY * speed_rpm or not len(here):
            return None
        vectors = self._windows[sensor, pairs + 1].astype(np.complex128)
        silent = _first_silent(vectors, speed_rpm, here, *_expected_v(looks, speed_rpm))
        return None if silent is None else float(self._starts[pairs[silent]] / self._rate_hz)


def own_line_v(look: TurningLook) -> float:
    """The 1X, if it is neither noise nor hum."""
    own = look.above_hum if look.near_mains else look.proof
    return look.synchronous_v if own and look.synchronous_v > LINE_RESOLUTIONS * look.resolution_v else 0.0


def _expected_v(looks: np.ndarray, speed_rpm: float) -> tuple[float, bool]:
    """The least 1X at that speed, going by the nearest speed that showed one, and whether it is clear."""
    lines = looks[looks["line_v"] > 0]
    if not len(lines):
        return 0.0, False
    away = np.abs(np.log(lines["speed_rpm"] / speed_rpm))
    lines = lines[away < away.min() + _SAME_SPEED]
    # Toward lower speeds 1X falls with the fourth power at most, and a sensor may fall off with the second.
    ratio = np.minimum(speed_rpm / lines["speed_rpm"], 1.0)
    fall_off = np.minimum(speed_rpm / np.minimum(lines["speed_rpm"], FLAT_FROM_RPM), 1.0)
    expected_v = float(np.median(lines["line_v"] * ratio**4 * fall_off**2))
    return expected_v, bool(expected_v > CLEAR_RESOLUTIONS * lines["resolution_v"].min())


def _first_silent(
    vectors: Vectors, speed_rpm: float, looks: np.ndarray, expected_v: float, clear: bool
) -> int | None:
    """The fainter the line, the more turns it takes to miss it. `looks` are those at this speed."""
    # A look that holds the edge of a dropout, or a knock, seems noisy.
    noises_v = NOISE_PER_RESOLUTION * looks["resolution_v"] * np.sqrt(looks["turns"] / 2)
    vector_noise_v = float(np.quantile(noises_v, 0.25))
    count = max(1, int(_SHORTEST_S * speed_rpm / 60))
    while count <= len(vectors):
        parts, sizes_v = _running_mean(vectors, count), _running_mean(np.abs(vectors), count).real
        noise_v = vector_noise_v * np.sqrt((count - 0.25) / 0.75) / count
        if len(apart := parts[:: count + 1]) >= _ENOUGH_PARTS:  # beats and narrow resonances are noise too
            noise_v = max(noise_v, np.median(np.abs(np.diff(apart))) / _MEDIAN_STEP)
        usual_v = float(np.median(np.abs(parts)))
        shows = usual_v > _SEEN * noise_v
        silent = _COLLAPSE * sizes_v < max(shows * usual_v, clear * expected_v)
        tells = shows or expected_v > _SEEN * noise_v
        if tells and not looks["hum"].any():  # hum can cancel a faint line for a while
            unseen = (np.abs(parts) < _UNSEEN * noise_v) & (sizes_v < _UNSEEN * vector_noise_v)
            silent |= unseen & (shows or unseen.mean() > _SILENT_SHARE)
        if silent.any():
            return int(silent.argmax())
        if shows:
            return None
        count *= 2
    return None


def _running_mean(values: Vectors | Floats, count: int) -> Vectors:
    sums = np.r_[0j, np.cumsum(values)]
    means: Vectors = (sums[count:] - sums[:-count]) / count
    return means
