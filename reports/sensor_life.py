"""Which vibration sensors of a stored run had shown that they work, by the rule of the live interlock."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from reports.rotor.steps.run_turns import run_edges, run_turns
from reports.section import Context
from reports.stored_run import StoredRun
from rig.control.interlocks.sensors import life_rows, life_watch
from signal_files.raw_volts import RawVolts
from vibration.dropouts import DropoutFinder
from vibration.life_watch import LOOK_EVERY_S, averaged
from vibration.samples import Floats
from vibration.sensor_life import SILENT_LOOKS, SensorLife

_CHUNK_SAMPLES = 1 << 18
# Too like a very smooth machine for a trip.
_SILENT_REASONS = ("quiet-since-stop", "fading", "gap-only")
_LONGEST_BLIND_RAMP_S = 2.0  # a hard ramp gives no looks


@dataclass
class Silence:
    """A stretch at speed in which a channel showed nothing, and did not trip."""

    channel: str
    life: SensorLife
    start_s: float
    stop_s: float
    looks: int = 0


def sensor_lives(context: Context, start_sample: int, stop_sample: int) -> dict[str, SensorLife]:
    """For each motion channel, by name, over a stretch of the run. One that is not alive measured nothing."""
    replay, rate_hz = context.shared(_Replay), context.run.record.rate_hz
    return {
        channel.name: replay.life_during(index, start_sample / rate_hz, stop_sample / rate_hz)
        for index, channel in enumerate(context.run.bench.motion_channels)
    }


def long_silences(context: Context) -> list[Silence]:
    """Of the watched channels: those as long as would trip a dead one, that no later proof explains."""
    replay = context.shared(_Replay)
    return [
        silence
        for index, channel in enumerate(context.run.bench.motion_channels)
        for silence in replay.silences[index]
        if channel.vibration and silence.looks >= SILENT_LOOKS
        if not replay.life_during(index, silence.start_s, silence.stop_s).alive
    ]


class _Replay:
    def __init__(self, context: Context) -> None:
        self._run = run = context.run
        self._names = [channel.name for channel in run.bench.motion_channels]
        self._watch = life_watch(run.bench, run.record.rate_hz)
        self._dropouts: DropoutFinder | None = None
        self.silences: list[list[Silence]] = [[] for _ in self._names]
        self._silent: dict[int, Silence] = {}
        if not run.recording.samples:
            return
        edges, step = np.empty(0), self._watch.step
        if run.bench.tachometer:
            edges = context.shared(run_edges)
            with suppress(ValueError):  # the steps' own sections say that there are no turns
                turns = run_turns(context)
                turns = replace(turns, rate_hz=turns.rate_hz / step, marks=turns.marks / step)
                self._dropouts = DropoutFinder(turns, len(self._names))
        self._play(edges / step, powered_samples(run) / step)

    def life_during(self, sensor: int, start_s: float, stop_s: float) -> SensorLife:
        life = self._watch.life_during(sensor, start_s, stop_s)
        if life.alive and self._dropouts:
            since_s = self._dropouts.dropout_s(sensor, start_s, stop_s)
            return life if since_s is None else SensorLife("fading", since_s)
        return life

    def _play(self, edges: Floats, powered: Floats) -> None:
        """Everything here counts averaged samples."""
        watch, rate_hz = self._watch, self._run.record.rate_hz / self._watch.step
        raw, watch.skims = RawVolts(self._run.folder.raw_path), True
        piece = max(1, round(LOOK_EVERY_S * rate_hz / 2))
        chunk = piece * (_CHUNK_SAMPLES // (piece * watch.step) + 1)
        for first, volts in self._read_ahead(raw, chunk):
            bounds = first + np.arange(0, volts.shape[1] + piece, piece)
            pulses, on = np.searchsorted(edges, bounds), np.diff(np.searchsorted(powered, bounds)) > 0
            for index, start in enumerate(bounds[:-1].tolist()):
                within = edges[pulses[index] : pulses[index + 1]] - start
                if watch.feed_averaged(volts[:, start - first :][:, :piece], within, powered=on[index]):
                    self._note_looks((start + piece) / rate_hz)

    def _read_ahead(self, raw: RawVolts, chunk: int) -> Iterator[tuple[int, Floats]]:
        """Each chunk with its first sample. Another core reads the next while this one is looked at."""
        firsts = range(0, self._run.recording.samples // self._watch.step, chunk)
        with ThreadPoolExecutor(1, "replay") as pool:
            coming = (pool.submit(self._read, raw, first, first + chunk) for first in firsts)
            for first, (read, _) in zip(firsts, pairwise(chain(coming, [None])), strict=True):
                assert read is not None
                yield first, read.result()

    def _read(self, raw: RawVolts, start: int, stop: int) -> Floats:
        """The next samples, which the dropout finder is given too."""
        bench, step = self._run.bench, self._watch.step
        span = start * step, min(stop * step, raw.samples)
        volts = np.array(
            [averaged(raw.read(bench.channels[row].name, *span), step) for row in life_rows(bench)]
        )
        volts = np.where(np.isfinite(volts), volts, 0.0)
        if self._dropouts:
            self._dropouts.feed(volts[:-1])
        return volts

    def _note_looks(self, now_s: float) -> None:
        if self._dropouts:
            self._dropouts.note(now_s, self._watch.looks)
        for index, look in self._watch.looks.items():
            life, silence = self._watch.life(index), self._silent.pop(index, None)
            if not look.fast or life.reason not in _SILENT_REASONS:
                continue
            if silence is None or now_s - silence.stop_s > _LONGEST_BLIND_RAMP_S:
                silence = Silence(self._names[index], life, now_s - 2 * LOOK_EVERY_S, now_s)
                self.silences[index].append(silence)
            silence.life, silence.stop_s, silence.looks = life, now_s, silence.looks + 1
            self._silent[index] = silence


def powered_samples(run: StoredRun) -> Floats:
    """The samples at which the drive said that it was running. A torn line is passed over."""
    samples = []
    for row in run.drive_rows():
        with suppress(KeyError, TypeError, ValueError):
            if int(row["running"]):
                samples.append(float(row["sample"]))
    return np.sort(np.array(samples, dtype=np.float64))
