"""What a report says of sensors that had not shown that they work."""

from collections.abc import Mapping, Sequence

from reports.rotor.steps.run_turns import turns_between
from reports.run.acceptance import is_named
from reports.section import Context
from reports.sensor_life import long_silences, sensor_lives
from reports.stored_run import StoredStep

_ROTOR_STEPS = ("dwell", "runup", "coastdown")  # balancing proves its own sensors, by a trial weight
_NOT_BY_SILENCE = ("balance", "prompt")


def sensor_doubts(context: Context, start_sample: int, stop_sample: int) -> dict[str, str]:
    """By channel name: why it measured nothing in this stretch, and how to mend or prove it."""
    return {
        name: f"{life.describe(name)}, so its vibration was not measured. {life.remedy}"
        for name, life in sensor_lives(context, start_sample, stop_sample).items()
        if not life.alive
    }


def doubt_warnings(context: Context, doubts: Mapping[str, str]) -> list[str]:
    """Those for the first page. A spare sensor with no trip level, such as a hammer test's, is left out."""
    channels = context.run.bench.motion_channels
    any_watched = any(channel.vibration for channel in channels)
    return [doubts[c.name] for c in channels if c.name in doubts and (c.vibration or not any_watched)]


def proved_only_at_rest(context: Context, step: StoredStep) -> list[str]:
    """Warnings for sensors that count as alive, although they have shown nothing since the rotor started."""
    if step.type in _NOT_BY_SILENCE or step.settings.starts_hands_on() or not _rotor_turned(context, step):
        return []
    middle_s = (step.start_sample + step.stop_sample) / 2 / context.run.record.rate_hz

    def counts(name: str) -> bool:
        limited = any(is_named(name, limit.channel) for limit in step.settings.limits)
        return limited or context.run.bench.channel(name).vibration is not None

    return [
        f"{life.describe(name)}, but showed nothing of the turning rotor. Its values hold only if it did "
        "not fail in between: tap it again, or prove it with a trial weight."
        for name, life in sensor_lives(context, step.start_sample, step.stop_sample).items()
        if life.proved_only_at_rest and counts(name)
        if life.since_s < middle_s  # and not by a hammer test that follows at once
    ]


def _rotor_turned(context: Context, step: StoredStep) -> bool:
    try:
        return bool(turns_between(context, step.start_sample, step.stop_sample).valid.any())
    except ValueError:
        return False


def unwatched_running(context: Context, steps: Sequence[StoredStep]) -> list[str]:
    """Reasons not to pass, with or without limits: a channel that was to guard the rotor showed nothing."""
    rate_hz, reasons = context.run.record.rate_hz, {}
    spans_s = [(s.start_sample / rate_hz, s.stop_sample / rate_hz) for s in steps if s.type in _ROTOR_STEPS]
    for each in long_silences(context) if spans_s else ():
        if any(start_s < each.stop_s and each.start_s < stop_s for start_s, stop_s in spans_s):
            reasons[each.channel] = (
                f"From {each.start_s:.0f} s to {each.stop_s:.0f} s the rotor ran at speed, and its vibration "
                f"was not measured: {each.life.describe(each.channel)}. {each.life.remedy}"
            )
    return list(reasons.values())
