"""What the person at the knob is asked to do."""

from rig.data_model import DataModel
from sequences.operator import Prompt

SMOOTHED_S = 0.5
"""A speed is held against its tolerance as the mean over this long."""
SPEED_SET = "speed-set"
"""The kind of event that says a speed was found set. Its data are the `KnobDetails` that it met."""
BY_EYE = Prompt(
    "No tachometer signal shows that the rotor is at rest now. Stop the motor and switch its power off. "
    "Then, without touching the rotor, look at it: is it at rest?",
    kind="standstill",
)
ISOLATE = Prompt(
    "The tachometer shows rest, but rotorbench cannot keep it so. Switch the motor's power off, so that a "
    "touch of the knob cannot start it. Then look at the rotor, and confirm that it is at rest.",
    kind="isolate",
)


class KnobDetails(DataModel):
    """Of a prompt of the kind `knob` or `stop-motor`. It has no choices: the tachometer shows it done."""

    speed_rpm: float
    low_rpm: float
    high_rpm: float
    """A speed between these will do."""
    rate_rpm_per_s: float | None
    """About how fast to get there. Null if it does not matter; in a stop, if the rotor should coast."""


def _prompt(text: str, kind: str, speed_rpm: float, tolerance_rpm: float, rate: float | None) -> Prompt:
    low_rpm, high_rpm = speed_rpm - tolerance_rpm, speed_rpm + tolerance_rpm
    details = KnobDetails(speed_rpm=speed_rpm, low_rpm=low_rpm, high_rpm=high_rpm, rate_rpm_per_s=rate)
    return Prompt(text, kind, choices=(), details=details.as_json())


def _pace(change_rpm: float, rate_rpm_per_s: float | None) -> str:
    if rate_rpm_per_s is None:
        return ""
    return f", evenly, in about {max(1.0, abs(change_rpm) / rate_rpm_per_s):.0f} s"


def turn_to(speed_rpm: float, tolerance_rpm: float, from_rpm: float, rate_rpm_per_s: float | None) -> Prompt:
    way = "up" if speed_rpm > from_rpm else "down"
    text = f"Turn the speed {way} to {speed_rpm:g} rpm{_pace(speed_rpm - from_rpm, rate_rpm_per_s)}."
    return _prompt(text, "knob", speed_rpm, tolerance_rpm, rate_rpm_per_s)


def hold_at(speed_rpm: float, tolerance_rpm: float) -> Prompt:
    span = f"{speed_rpm - tolerance_rpm:.0f} to {speed_rpm + tolerance_rpm:.0f}"
    text = f"Set {speed_rpm:g} rpm ({span} will do), then leave the knob. This goes on by itself."
    return _prompt(text, "knob", speed_rpm, tolerance_rpm, None)


def stop_from(from_rpm: float, rate_rpm_per_s: float | None, *, free: bool, why: str = "") -> Prompt:
    text = f"Turn the speed down to zero{_pace(from_rpm, rate_rpm_per_s)}."
    if free:
        text = "Switch the motor off, and let the rotor coast."
    elif rate_rpm_per_s is None:
        text = "Stop the motor."
    return _prompt(f"{why} {text} Keep clear of the rotor.".strip(), "stop-motor", 0.0, 0.0, rate_rpm_per_s)
