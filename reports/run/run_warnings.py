"""What a reader of a run must know whatever its verdict."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from reports.display import sentence
from reports.rotor.steps.run_turns import run_turns, tach_overloads_card
from reports.run.step_reports import StepReport
from reports.section import Context
from reports.sensor_life import powered_samples
from rig.protections import weak_protections
from rig.record.run_folder import Event
from sequences.steps.rotor.record import only_records
from sequences.steps.rotor.sweep import Coastdown

Kind = Literal[
    "protection", "standstill", "alarm", "unfinished", "recording", "tachometer", "step", "set-up", "report"
]

_DRIVE_ROW_GAP_S = 0.1
UNCONFIRMED = "Standstill was not confirmed at the end of this run."
_ONLY_WATCHED = "rotorbench only recorded: it cannot stop this machine, which may still be turning."
_OVERLOADED = (
    "The tachometer's pulses overload the sound card's input. That can shift the phase, and leak into the "
    "other inputs as a false 1X. Turn its gain down, or use a divider, such as 10 kohm over 1 kohm for 5 V."
)
_STANDSTILL_BASES = {
    "assumed": "Standstill was not seen on the tachometer: it was assumed once the run-down time had passed.",
    "operator": "Standstill was not seen on the tachometer: the operator confirmed it by eye.",
}


@dataclass(frozen=True)
class RunWarning:
    """`steps` count from 0. `time_s` is when it first happened, where it belongs to a moment."""

    kind: Kind
    text: str
    steps: tuple[int, ...] = ()
    time_s: float | None = None

    @property
    def line(self) -> str:
        """The text, headed by its steps or followed by its time."""
        if self.steps:
            numbers = ", ".join(str(step + 1) for step in self.steps)
            return f"{'Steps' if self.steps[1:] else 'Step'} {numbers}: {self.text}"
        return self.text if self.time_s is None else f"At {self.time_s:.1f} s: {self.text}"


@dataclass(frozen=True)
class TachRepairs:
    """How many pulses were filled in and left out."""

    missed: int
    stray: int


def run_warnings(context: Context, reports: Sequence[StepReport]) -> list[RunWarning]:
    """Those that bear on safety come first. What several steps say is given once."""
    run = context.run
    protections = [weak.text for weak in weak_protections(run.bench)]
    steps_by_text: dict[tuple[Kind, str], list[int]] = defaultdict(list)
    for report in reports:
        for work in report.section.unfinished:
            steps_by_text["unfinished", work.text].append(report.step.index)
        for text in [*report.section.warnings, *(report.summary.warnings if report.summary else [])]:
            steps_by_text["step", text].append(report.step.index)
    return [
        *_protections(context),
        *_standstills(context),
        *_short_coast_time(context),
        *_open_switches(context),
        *_alarms(context),
        *(RunWarning("recording", note) for note in run.recording.notes),
        *(RunWarning(kind, text, tuple(dict.fromkeys(at))) for (kind, text), at in steps_by_text.items()),
        *([RunWarning("tachometer", _OVERLOADED)] if context.shared(tach_overloads_card) else []),
        *_repaired_pulses(tach_repairs(context)),
        *(RunWarning("set-up", notice) for notice in run.record.notices if notice not in protections),
    ]


def _protections(context: Context) -> Iterator[RunWarning]:
    """A recording on a bench that commands nothing set no speed, so trips that it lacks are no defect."""
    run = context.run
    watching = only_records(run.plan) and not run.bench.commands_motor
    for weak in weak_protections(run.bench):
        if not watching or weak.value is not None:
            yield RunWarning("protection", weak.text)
        elif weak.key == "drive.model":
            yield RunWarning("set-up", _ONLY_WATCHED)


def tach_repairs(context: Context) -> TachRepairs:
    """As the analysis counted them; or as the controller did, if the analysis needed none."""
    with suppress(ValueError):
        repairs = run_turns(context).repairs
        if repairs.notes:
            return TachRepairs(len(repairs.missed), len(repairs.stray))
    logged = _events(context, "tach-repairs")
    return TachRepairs(sum(event.missed for event in logged), sum(event.stray for event in logged))


def _events(context: Context, kind: str) -> list[Event]:
    return [event for event in context.run.events if event.kind == kind]


def _standstills(context: Context) -> Iterator[RunWarning]:
    ending = context.run.record.standstill
    # While the samples are lost, the record's clock stands at the moment of that trip.
    stood_s = {event.time_s for event in context.run.events if event.cause == "daq"}
    by_hand = not context.run.bench.commands_motor
    if ending == "unconfirmed" and by_hand:
        if context.run.record.trip or not only_records(context.run.plan):
            yield RunWarning("standstill", UNCONFIRMED)
    elif ending == "unconfirmed" and _motor_stayed_off(context):
        yield RunWarning("tachometer", "The motor stayed off, and the tachometer did not confirm standstill.")
    elif ending == "unconfirmed":
        yield RunWarning("standstill", UNCONFIRMED)
    for basis, text in _STANDSTILL_BASES.items():
        times_s = [event.time_s for event in _events(context, "standstill") if event.basis == basis]
        if times_s or ending == basis:
            times_s = [time_s for time_s in times_s if time_s not in stood_s]
            yield RunWarning("standstill", text, time_s=min(times_s, default=None))


def _motor_stayed_off(context: Context) -> bool:
    """Only a drive log that is there, and holds no run command, shows it."""
    actions = {row.get("action") for row in context.run.drive_rows()}
    return bool(actions) and "run" not in actions


def _short_coast_time(context: Context) -> Iterator[RunWarning]:
    """A free coast-down is the one measurement of the time that is waited out when the tachometer is lost."""
    run, stated_s = context.run, context.run.bench.limits.coast_time_s
    for step in run.steps if run.bench.commands_motor else ():  # without a drive it is never waited out
        if isinstance(step.settings, Coastdown) and step.settings.rate_rpm_per_s is None:
            with suppress(ValueError):
                turns = run_turns(context).between(step.start_sample, step.stop_sample)
                took_s = float((np.diff(turns.marks)[turns.valid]).sum()) / turns.rate_hz
                if took_s > stated_s:
                    text = (
                        f"The rotor coasted for {took_s:.1f} s, and limits.coast_time_s is {stated_s:g} s: "
                        "standstill could be assumed while it turns. Raise it, with a margin."
                    )
                    yield RunWarning("protection", text, (step.index,))


def _open_switches(context: Context) -> Iterator[RunWarning]:
    """The first opening of each switch that ended within its delay. At rest the guard may be open."""
    seen = {event.cause for kind in ("trip", "further-trip") for event in _events(context, kind)}
    openings = [event for event in _events(context, "switch") if not event.closed and event.role not in seen]
    powered = powered_samples(context.run) if openings else np.empty(0)
    for event in openings:
        near = np.abs(powered - event.sample) <= _DRIVE_ROW_GAP_S * context.run.record.rate_hz
        if event.role not in seen and (event.role != "guard" or near.any()):
            seen.add(event.role)
            text = f"{event.text}, and did not trip the run. Check the switch and its delay_s."
            yield RunWarning("protection", text, time_s=event.time_s)


def _alarms(context: Context) -> Iterator[RunWarning]:
    """The first of each cause, so that a flood of one does not hide another."""
    by_cause: dict[str, list[Event]] = defaultdict(list)
    for event in _events(context, "alarm"):
        by_cause[event.cause].append(event)
    for first, *more in by_cause.values():
        text = sentence(first.worded(context.display.text))
        if more:
            text += f" There were {1 + len(more)} alarms of this kind."
        yield RunWarning("alarm", text, time_s=first.time_s)


def _repaired_pulses(repairs: TachRepairs) -> Iterator[RunWarning]:
    if repairs.missed or repairs.stray:
        text = (
            f"Tachometer pulses were repaired: {repairs.missed} missed and {repairs.stray} stray. "
            "Check its mark, gap and cable."
        )
        yield RunWarning("tachometer", text)
