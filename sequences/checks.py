"""Holds a plan against a bench without touching hardware."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rig.bench.file import Bench
from rig.errors import InputError
from rig.protections import protection_warnings
from rig.record.disk import recording_mb
from rig.units import split_quantity
from rig.user_files import suggestion
from sequences.acceptance import CHANNEL_UNIT, AcceptanceLimit
from sequences.plan import Plan
from sequences.step import Segment, Step
from sequences.steps.rotor.dwell import Dwell
from sequences.steps.rotor.record import Record, only_records
from sequences.steps.rotor.sweep import SweepStep
from vibration.conversion import integrated_units

_NEEDS_TACHOMETER = (
    'it waits for a speed, and the bench has no tachometer; add a channel with sensor = "tach", or use a '
    "record-only step"
)


@dataclass(frozen=True)
class StepProfile:
    type: str
    title: str
    start_rpm: float
    segments: tuple[Segment, ...]

    @property
    def end_rpm(self) -> float:
        return self.segments[-1].end_rpm if self.segments else self.start_rpm

    @property
    def max_speed_rpm(self) -> float:
        return max([self.start_rpm, *(segment.end_rpm for segment in self.segments)])

    @property
    def duration_s(self) -> float:
        return sum(segment.duration_s for segment in self.segments)


@dataclass(frozen=True)
class PlanProfile:
    """The planned speeds. Durations leave out the time that the operator takes."""

    steps: tuple[StepProfile, ...]
    final_stop: tuple[Segment, ...]
    recording_mb_per_s: float

    @property
    def points(self) -> list[tuple[float, float]]:
        """The corners of the profile: time in s, speed in rpm."""
        points = [(0.0, 0.0)]
        for segment in (*(segment for step in self.steps for segment in step.segments), *self.final_stop):
            points.append((points[-1][0] + segment.duration_s, segment.end_rpm))
        return points

    @property
    def ramps(self) -> list[tuple[float, float]]:
        """The signed change in rpm and the rate in rpm/s of each commanded ramp."""
        segments = [*(segment for step in self.steps for segment in step.segments), *self.final_stop]
        return [
            (segment.end_rpm - start_rpm, segment.rate_rpm_per_s)
            for (_, start_rpm), segment in zip(self.points, segments, strict=False)
            if segment.rate_rpm_per_s
        ]

    @property
    def duration_s(self) -> float:
        return self.points[-1][0]

    @property
    def max_speed_rpm(self) -> float:
        return max(step.max_speed_rpm for step in self.steps)

    @property
    def recording_mb(self) -> float:
        return self.recording_mb_per_s * self.duration_s

    def as_json(self) -> dict[str, Any]:
        keys = ("type", "title", "start_rpm", "end_rpm", "max_speed_rpm", "duration_s")
        return {
            "duration_s": self.duration_s,
            "max_speed_rpm": self.max_speed_rpm,
            "recording_mb": self.recording_mb,
            "steps": [{key: getattr(step, key) for key in keys} for step in self.steps],
            "profile": [{"time_s": time_s, "speed_rpm": rpm} for time_s, rpm in self.points],
        }


def _limit_units(limit: AcceptanceLimit, step: Step, bench: Bench) -> list[str]:
    """The units that the limited quantity can come in. Raises ValueError."""
    if limit.quantity not in step.quantities:
        hint = suggestion(limit.quantity, step.quantities)
        raise ValueError(f"quantity: a {step.type} step does not measure '{limit.quantity}'; {hint}")
    channels = [bench.channel(limit.channel)] if limit.channel else bench.motion_channels
    if step.quantities[limit.quantity] != CHANNEL_UNIT:
        return [step.quantities[limit.quantity]]
    for bound in (limit.min, limit.max):
        if bound is not None and not (isinstance(bound, str) and split_quantity(bound)[1]):
            raise ValueError(f'{bound} needs its unit; write it in quotes, like "{bound} um"')
    if any(channel not in bench.motion_channels for channel in channels) or not channels:
        raise ValueError("channel: must be a proximity, velocity or accelerometer channel")
    units = [channel.engineering_unit for channel in channels]
    if isinstance(step, Dwell | SweepStep):
        units += [integrated for unit in units for integrated in integrated_units(unit)]
    return units


def _check_limit(limit: AcceptanceLimit, step: Step, bench: Bench) -> None:
    units = _limit_units(limit, step, bench)
    low, high = limit.bounds(next((unit for unit in units if limit.fits(unit)), units[0]))
    if low is not None and high is not None and low > high:
        raise ValueError("min is above max; swap them")


def _step_problems(step: Step, bench: Bench, start_rpm: float, segments: list[Segment]) -> list[str]:
    objections = []
    for segment in segments:
        objections.append(bench.limits.objection(segment.end_rpm, segment.rate_rpm_per_s))
        if segment.rate_rpm_per_s:
            objections.append(
                bench.limits.crossing_objection(start_rpm, segment.end_rpm, segment.rate_rpm_per_s)
            )
        start_rpm = segment.end_rpm
    if bench.tachometer is None and any(segment.rate_rpm_per_s for segment in segments):
        objections = [_NEEDS_TACHOMETER]
    elif (
        top_rpm := max((segment.end_rpm for segment in segments), default=0)
    ) > bench.readable_rpm and not any(objections):
        objections.append(f"daq.rate_hz is too low to see tachometer pulses at {top_rpm:g} rpm; raise it")
    problems = [objection for objection in dict.fromkeys(objections) if objection]
    for number, limit in enumerate(step.limits, 1):
        try:
            _check_limit(limit, step, bench)
        except ValueError as error:
            problems.append(f"limit {number}: {error}")
    return problems


def check_plan(plan: Plan, bench: Bench, source: str) -> PlanProfile:
    """The plan's profile on this bench, or an InputError with every limit that it breaks."""
    profile, objections = judge_plan(plan, bench)
    problems = [f"{source}: {plan.origin(at)} ({plan.steps[at].type}): {text}" for at, text in objections]
    if problems:
        raise InputError("\n".join(dict.fromkeys(problems)))
    return profile


def judge_plan(plan: Plan, bench: Bench) -> tuple[PlanProfile, list[tuple[int, str]]]:
    """The profile as far as it is known, and each objection with the index of its step."""
    profiles, objections = [], []
    speed_rpm = 0.0
    for index, step in enumerate(plan.steps):
        try:
            segments = step.profile(bench, speed_rpm)
            found = _step_problems(step, bench, speed_rpm, segments)
        except ValueError as error:
            segments, found = [], [str(error)]
        if isinstance(step, Record) and step.duration_s is None and not only_records(plan):
            found.append("duration_s: is missing; add it, as the plan has other steps")
        objections += [(index, problem) for problem in found]
        profiles.append(StepProfile(step.type, step.title, speed_rpm, tuple(segments)))
        speed_rpm = profiles[-1].end_rpm
    mb_per_s = recording_mb(len(bench.channels), bench.daq.rate_hz, 1.0)
    return PlanProfile(tuple(profiles), tuple(Segment.stop(bench, speed_rpm)), mb_per_s), objections


def size_text(size_mb: float) -> str:
    if size_mb < 1000:
        return f"{size_mb:.0f} MB" if size_mb >= 10 else f"{size_mb:.1f} MB"
    return f"{size_mb / 1000:.0f} GB" if size_mb >= 10_000 else f"{size_mb / 1000:.1f} GB"


def start_warnings(profile: PlanProfile, bench: Bench, folder: Path) -> list[str]:
    """What to know before a start that records into `folder`, which need not exist yet."""
    return [*protection_warnings(bench), *disk_warnings(profile, bench, folder)]


def disk_warnings(profile: PlanProfile, bench: Bench, folder: Path) -> list[str]:
    warnings: list[str] = []
    try:
        place = next(each for each in (folder.resolve(), *folder.resolve().parents) if each.exists())
        free_mb = shutil.disk_usage(place).free / 1e6
    except (OSError, StopIteration):  # making the run folder will say what is wrong with it
        return warnings
    room_mb = max(0.0, free_mb - bench.interlocks.disk.trip_free_mb)
    if profile.recording_mb > room_mb:
        warnings.append(
            f"The recording needs about {size_text(profile.recording_mb)}, and the disk of {place} has "
            f"{size_text(free_mb)} free: the run would trip after about "
            f"{room_mb / profile.recording_mb_per_s / 60:.0f} min. Free some space, record to another disk, "
            "or lower daq.rate_hz."
        )
    return warnings
