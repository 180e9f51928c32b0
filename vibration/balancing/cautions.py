"""Reasons to distrust a correction, each with its numbers and what to do."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from vibration.balancing.evidence import LARGEST_SURPRISE, surprise, swapped_pair
from vibration.balancing.influence import condition_number, plane_independence
from vibration.balancing.vectors import ComplexArray, angle_between, format_amount

POOR_CONDITION = 10.0
TRIAL_AMPLITUDE_CHANGE = 0.3
TRIAL_PHASE_CHANGE_DEG = 30.0


@dataclass(frozen=True)
class Caution:
    """A warning: ``code`` is for programs and ``message`` for people. The rest is given where it applies."""

    code: str
    message: str
    channel: str | None = None
    plane: int | None = None
    value: float | None = None
    limit: float | None = None
    unit: str = field(default="", metadata={"description": "Of `value` and `limit`; none for a ratio."})


def weak_trial(before: ComplexArray, after: ComplexArray, run: str) -> list[Caution]:
    """Warn unless a trial weight moved some reading by 30 % in amplitude or 30 degrees in phase.

    Readings under a quarter of the largest are not trusted to show it: noise moves those too.
    """
    sizes = np.maximum(np.abs(before), np.abs(after))
    pairs = [(b, a) for b, a, size in zip(before, after, sizes, strict=True) if size > sizes.max() / 4]
    change = max((abs(abs(a) / abs(b) - 1) if b else 1.0 for b, a in pairs), default=0.0)
    turn_deg = max((angle_between(b, a) for b, a in pairs), default=0.0)
    if round(change, 9) >= TRIAL_AMPLITUDE_CHANGE or round(turn_deg, 9) >= TRIAL_PHASE_CHANGE_DEG:
        return []
    message = (
        f"The trial effect in {run} is too small: at most {100 * change:.0f} % in amplitude and "
        f"{turn_deg:.0f} degrees in phase, where 30 % or 30 degrees is needed. Use a heavier trial "
        "weight, or move it."
    )
    return [Caution("weak-trial", message)]


def no_effect(run: str, earlier: str) -> Caution:
    """For a run that reads like an earlier one, although the weights differ."""
    message = (
        f"The weights in {run} had no effect: it differs from {earlier} by no more than the scatter. Check "
        "that they were really fitted, that the others came off, and that the sensors work."
    )
    return Caution("no-effect", message)


def unexpected_effect(
    predicted: ComplexArray, measured: ComplexArray, run: str, names: Sequence[str], scatter: ArrayLike = 0.0
) -> list[Caution]:
    """Warn when weights did not do what the coefficients said they would."""
    miss = surprise(predicted, measured, scatter)
    if miss <= LARGEST_SURPRISE:
        return []
    message = (
        f"The effect of the weights in {run} is {100 * miss:.0f} % off what the coefficients predict. Check "
        "their masses and places, the angle sense and the speed, and that the coefficients are this rotor's."
    )
    found = [Caution("unexpected-effect", message, value=miss, limit=LARGEST_SURPRISE)]
    if pair := swapped_pair(predicted, measured):
        first, second = (names[index] for index in pair)
        message = (
            f"In {run}, {first} did what was predicted for {second}, and the other way round. Check whether "
            "their cables, or the planes, have been swapped."
        )
        found.append(Caution("swapped-sensors", message, channel=first))
    return found


def heavy_correction(plane: int, force_ratio: float, most: float, speed_rpm: float) -> list[Caution]:
    """Warn of weights whose force is more than `most` times the plane's share of the rotor's weight."""
    if force_ratio <= most:
        return []
    message = (
        f"The weight for plane {plane} is out of proportion to the rotor: at {speed_rpm:g} rpm it pulls with "
        f"{force_ratio:.1f} times that plane's share of the rotor's weight. Check the rotor's mass, and that "
        "the 1X comes from unbalance and not from runout or a bent shaft. If it does, balance at a lower "
        "speed first."
    )
    return [Caution("heavy-correction", message, plane=plane, value=force_ratio, limit=most)]


def uncertain_grade(plane: int, amount_g_mm: float, doubt_g_mm: float, limit_g_mm: float) -> list[Caution]:
    """Warn when the tolerance lies within the uncertainty of a plane's unbalance."""
    if not amount_g_mm - doubt_g_mm <= limit_g_mm < amount_g_mm + doubt_g_mm:
        return []
    message = (
        f"The unbalance of plane {plane} is {100 * amount_g_mm / limit_g_mm:.0f} % of its tolerance, "
        f"give or take {100 * doubt_g_mm / limit_g_mm:.0f} %, so it may be on either side. Trim it further, "
        "measure for longer, or repeat the job with heavier trial weights."
    )
    return [
        Caution("uncertain-grade", message, plane=plane, value=amount_g_mm, limit=limit_g_mm, unit="g*mm")
    ]


def poor_separation(coefficients: ComplexArray, plane_numbers: Sequence[int]) -> list[Caution]:
    """Warn when planes act so much alike that small errors give large opposed weights."""
    condition = condition_number(coefficients)
    if condition <= POOR_CONDITION:
        return []
    alike = sorted(plane_numbers[i] for i in np.argsort(plane_independence(coefficients))[:2])
    message = (
        f"Planes {alike[0]} and {alike[1]} are poorly separated (condition number "
        f"{condition:.0f}, above {POOR_CONDITION:.0f}): they act almost alike, so small errors in "
        "the readings give large, opposed weights. Leave one out, or add a speed or a sensor."
    )
    return [Caution("poor-separation", message)]


def made_worse(before: ComplexArray, residual: ComplexArray, names: Sequence[str]) -> list[Caution]:
    """Warn of each reading that the correction is predicted to raise."""
    margin = 0.02 * np.abs(before).max()
    return [
        Caution(
            "reading-worse",
            f"The correction raises {name} from {format_amount(abs(old), 3)} to "
            f"{format_amount(abs(new), 3)}. Give that reading more importance, or add a plane.",
        )
        for name, old, new in zip(names, before, residual, strict=True)
        if abs(new) > abs(old) + margin
    ]


def flexible_rotor(speed_rpm: float, first_critical_rpm: float | None) -> list[Caution]:
    """Warn when a rotor runs too fast for the rules of rigid rotors."""
    if first_critical_rpm is None or speed_rpm < 0.7 * first_critical_rpm:
        return []
    message = (
        f"At {speed_rpm:g} rpm the rotor is flexible: that is above 70 % of its first critical speed "
        f"({first_critical_rpm:g} rpm). Balance grades are for rigid rotors, so take the grade as a guide "
        "and check the vibration over the whole speed range."
    )
    return [Caution("flexible-rotor", message)]
