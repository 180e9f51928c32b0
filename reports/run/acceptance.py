"""Judging a step's acceptance limits on what its analysis measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from reports.display import Display, Scale, number
from reports.page.blocks import Badge, Cell, Table, Tone
from reports.section import Measurement, OwnLimit
from rig.units import quantity_in, split_quantity
from sequences.acceptance import AcceptanceLimit
from sequences.plan import Plan

Outcome = Literal["passed", "failed", "not measured"]

_TONES: dict[Outcome, Tone] = {"passed": "good", "failed": "bad", "not measured": "warning"}
_WORST_FIRST: list[Outcome] = ["failed", "not measured", "passed"]
_ENDINGS = {"pk": ", peak", "pp": ", peak to peak", "rms": ", RMS", "rpm": "", "hz": "", "percent": ""}


@dataclass(frozen=True)
class Judgement:
    """A limit with the measurement that came off worst. `min` and `max` are in `unit` once there is one."""

    step: int
    quantity: str
    channel: str | None
    min: float | str | None
    max: float | str | None
    value: float | None
    unit: str
    where: str
    outcome: Outcome
    at_least: bool = False
    time_s: float | None = None
    doubt: str = ""
    basis: str = field(
        default="",
        metadata={"description": "Where a step's own limit comes from; empty for a limit of the plan."},
    )


def judge(
    step: int, limit: AcceptanceLimit, measurements: Sequence[Measurement], completed: bool
) -> Judgement:
    """A limit passes only if its step ran to the end and all that it matches was measured within it."""
    matched = [each for each in measurements if covers(limit, each)]
    if not matched:
        where = "" if completed else "step not completed"
        return Judgement(
            step, limit.quantity, limit.channel, limit.min, limit.max, None, "", where, "not measured"
        )
    judged = [_judge_one(step, limit, each, completed) for each in matched]
    return worst_first(judged)[0]


def worst_first(judged: Sequence[Judgement]) -> list[Judgement]:
    return sorted(judged, key=lambda each: (_WORST_FIRST.index(each.outcome), _room(each)))


def judge_own(step: int, own: OwnLimit, completed: bool) -> Judgement:
    limit = AcceptanceLimit(quantity=own.measured.quantity, min=own.min, max=own.max)
    return replace(_judge_one(step, limit, own.measured, completed), basis=own.basis)


def covers(limit: AcceptanceLimit, measured: Measurement) -> bool:
    named = is_named(measured.channel, limit.channel) and not (measured.named_only and limit.channel is None)
    return measured.quantity == limit.quantity and named and limit.fits(measured.unit)


def is_named(channel: str | None, wanted: str | None) -> bool:
    return wanted is None or channel is None or channel.casefold() == wanted.strip().casefold()


def _judge_one(step: int, limit: AcceptanceLimit, measured: Measurement, completed: bool) -> Judgement:
    low, high = limit.bounds(measured.unit)
    value = float(measured.value) if math.isfinite(measured.value) and not measured.doubt else None
    outcome: Outcome = "not measured"
    if value is not None:
        too_low, too_high = low is not None and value < low, high is not None and value > high
        if too_high or (too_low and (completed or measured.lowest) and not measured.at_least):
            outcome = "failed"
        elif completed and not too_low and not (measured.at_least and high is not None):
            outcome = "passed"
    where = "" if measured.doubt else measured.where
    if not completed and outcome != "failed":
        where = "step not completed"
    quantity, channel, unit = limit.quantity, measured.channel, measured.unit
    evidence = measured.at_least, measured.time_s, measured.doubt
    return Judgement(step, quantity, channel, low, high, value, unit, where, outcome, *evidence)


def _room(judged: Judgement) -> float:
    """Distance inside the nearer bound, as a share of that bound; negative outside."""
    sides = ((judged.min, 1), (judged.max, -1))
    value = judged.value or 0.0
    rooms = (sign * (value - b) / (abs(b) or 1) for b, sign in sides if isinstance(b, int | float))
    return min(rooms, default=0.0)


def quantity_name(quantity: str) -> str:
    """Such as "1X, peak to peak" for 1x_pp."""
    stem, _, ending = quantity.rpartition("_")
    name = (stem + _ENDINGS[ending] if stem and ending in _ENDINGS else quantity).replace("_", " ")
    return name[:2].upper() + name[2:] if name[0].isdigit() else name[0].upper() + name[1:]


def limit_names(judged: Sequence[Judgement], plan: Plan) -> list[str]:
    """A different name for each limit of a run, and the same in every run of that plan.

    A judgement names the channel that came off worst, so the plan's own words are used. Within a step, the
    plan's limits come first.
    """
    names: list[str] = []
    unnamed = {index: iter(step.limits) for index, step in enumerate(plan.steps)}
    for each in judged:
        planned = next(unnamed[each.step], None)
        channel = planned.channel if planned else each.channel
        name = f"Step {each.step + 1}: {quantity_name(each.quantity)}" + (f" on {channel}" if channel else "")
        if planned:
            sides = (("at least", planned.min), ("at most", planned.max))
            name += "".join(f", {word} {_bound_text(b, Scale(1, ''))}" for word, b in sides if b is not None)
        names.append(name)
    return [
        f"{name} ({names[:at].count(name) + 1})" if name in names[:at] else name
        for at, name in enumerate(names)
    ]


def limit_and_value(judged: Judgement, display: Display) -> tuple[str, str]:
    """The limit and the measured value, in words."""
    judged = _in_typed_unit(judged)
    scale = display.plain(judged.unit)
    low, high = (_bound_text(bound, scale) for bound in (judged.min, judged.max))
    limit = f"{low} to {high}" if low and high else f"≥ {low}" if low else f"≤ {high}"
    digits = 4 if judged.unit in ("rpm", "Hz") else 3
    # A value must not look equal to a bound that it misses.
    while judged.value is not None and judged.outcome == "failed" and digits < 9:
        shown = [
            number(scale.factor * b, digits) for b in (judged.min, judged.max) if isinstance(b, int | float)
        ]
        if number(scale.factor * judged.value, digits) not in shown:
            break
        digits += 1
    value = scale.text(judged.value, digits)
    if judged.at_least and judged.value is not None:
        value = f"≥ {value}"
    return _qualified(f"{limit} {scale.label}".strip(), judged.basis), _qualified(value, judged.where)


def _in_typed_unit(judged: Judgement) -> Judgement:
    """The bounds of a limit that met no measurement are still text. As numbers, they show as others do."""
    typed = [bound for bound in (judged.min, judged.max) if bound is not None]
    if not typed or not all(isinstance(bound, str) for bound in typed):
        return judged
    unit = split_quantity(str(typed[0]))[1]
    try:
        low, high = (quantity_in(b, unit) if isinstance(b, str) else b for b in (judged.min, judged.max))
    except ValueError:
        return judged
    return replace(judged, min=low, max=high, unit=unit)


def _qualified(text: str, remark: str) -> str:
    return f"{text} ({remark})" if remark else text


def _bound_text(bound: float | str | None, scale: Scale) -> str:
    return f"{bound * scale.factor:.5g}" if isinstance(bound, int | float) else bound or ""


def limits_table(judged: Sequence[Judgement], step_titles: Sequence[str], display: Display) -> Table:
    rows: list[list[Cell]] = [
        [
            step_titles[each.step],
            quantity_name(each.quantity),
            each.channel or "",
            *limit_and_value(each, display),
            Badge(each.outcome, _TONES[each.outcome]),
        ]
        for each in judged
    ]
    caption = "A limit holds for every channel and moment that it covers. The worst is shown."
    return Table(
        "Acceptance limits", ["Step", "Quantity", "Channel", "Limit", "Measured", "Result"], rows, caption
    )
