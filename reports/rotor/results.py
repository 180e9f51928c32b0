"""The results of the rotor analyses. Amplitudes are zero to peak, in each channel's own unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from reports.rotor.speed_origin import SpeedSource
from rig.data_model import DataModel, Number
from vibration.bearings.diagnosis import Impacts, NotExamined
from vibration.bearings.geometry import BearingGeometry, Part
from vibration.critical_speeds import Direction, Objection
from vibration.findings import Finding
from vibration.findings.change import BaselineChange


class OrderResult(DataModel):
    amplitude_pk: Number
    phase_lag_deg: Number


class LineResult(DataModel):
    frequency_hz: float
    frequency_ratio: float
    amplitude_pk: float


@dataclass(frozen=True)
class Severity:
    """A casing's velocity in the band that the standards judge."""

    velocity_rms_mm_s: float
    band_hz: tuple[float, float]
    zone: str
    rating: str
    caveat: str | None = field(
        default=None,
        metadata={"description": "Why the zone and the rating do not tell the machine's health."},
    )


class PeakResult(DataModel):
    frequency_hz: float
    amplitude_pk: float
    may_be_hum: bool


class SignalResult(DataModel):
    """What a channel shows whatever the speed."""

    name: str
    unit: str
    mean: Number
    overall_rms: Number
    overall_pp: Number
    peaks: Sequence[PeakResult] = ()
    """The spectrum's largest lines, where no channel measures the speed."""


class BearingResult(DataModel):
    """What one channel's envelope shows. Impacts with a `doubt` are no evidence against a bearing."""

    geometry: BearingGeometry | None
    expected_hz: dict[Part, float]
    band_hz: tuple[float, float] | None
    impacts: Sequence[Impacts]
    not_examined: NotExamined | None
    hidden_parts: Sequence[Part]
    """Those whose defects this recording could not show."""


class SpeedOriginResult(DataModel):
    speed_source: SpeedSource | None = None
    """Null if the speed is not known."""
    given_speed_rpm: Number = None
    """As typed or as the file states it, before it was refined."""
    speed_confirmed: bool | None = None
    """Whether the vibration has a shaft's lines within 10 % of the given speed."""


class ChannelResult(SignalResult):
    orders: dict[str, OrderResult]
    compensated_orders: dict[str, OrderResult] | None
    subsynchronous: LineResult | None
    severity: Severity | None
    doubt: str | None = None
    crest_factor: Number = None
    kurtosis: Number = None
    high_frequency_rms: Number = None
    bearing: BearingResult | None = None


class OrbitResult(DataModel):
    position: str
    channels: list[str]
    unit: str
    major_pk: Number
    minor_pk: Number
    major_axis_deg: Number
    precession: str | None
    """`forward`, `backward` or `planar`."""


class LevelRange(DataModel):
    """The extremes of one quantity through a step, and their times."""

    quantity: str
    channel: str | None
    unit: str
    lowest: Number
    lowest_s: Number
    highest: Number
    highest_s: Number


class BaselineResult(DataModel):
    """The baseline that the findings were judged against."""

    source: str
    speed_rpm: float
    changes: list[BaselineChange]


class SteadyResult(SpeedOriginResult):
    speed_rpm: Number
    turns: int
    has_phase: bool
    channels: list[ChannelResult]
    orbits: list[OrbitResult]
    findings: list[Finding]
    clipped: list[str]
    warnings: list[str]
    levels: Sequence[LevelRange] = ()
    order_names: Mapping[str, str] = {}
    """By the keys of `orders`."""
    baseline: BaselineResult | None = None


@dataclass(frozen=True)
class Baseline:
    """One steady stretch of the machine when it was healthy."""

    source: str
    speed_rpm: float
    result: SteadyResult


class CriticalSpeedResult(DataModel):
    channel: str
    direction: Direction
    speed_rpm: float
    amplitude_pk: float
    unit: str
    phase_lag_deg: Number
    amplification_factor: Number
    one_sided: bool
    compensated: bool
    separation_margin_percent: float
    operating_speed_rpm: float


class OtherPeakResult(DataModel):
    """The tallest peak of a 1X Bode plot, where it is not a critical speed. `unit` is that of the plot."""

    channel: str
    direction: Direction
    speed_rpm: float
    amplitude_pk: float
    unit: str
    reason: Objection
    explanation: str


class LargestLine(DataModel):
    speed_rpm: float
    frequency_hz: float
    amplitude_pk: float


class InstabilityResult(DataModel):
    channel: str
    direction: Direction
    onset_speed_rpm: float
    frequency_hz: float
    frequency_ratio: float
    unit: str
    largest: LargestLine


class SweepResult(SpeedOriginResult):
    """A sweep that was too short to track has only the fields that have no default."""

    max_speed_rpm: Number
    min_speed_rpm: Number = None
    has_phase: bool = False
    critical_speeds: list[CriticalSpeedResult]
    other_peaks: Sequence[OtherPeakResult] = ()
    instabilities: list[InstabilityResult]
    findings: list[Finding]
    clipped: Sequence[str] = ()
    warnings: Sequence[str] = ()
    channels: Sequence[SignalResult] = ()
    """Levels of the whole recording, where no channel measures the speed."""


class JogResult(DataModel):
    max_speed_rpm: float
    turns: int
