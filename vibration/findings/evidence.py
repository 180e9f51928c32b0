"""What the rules are given and what they answer. Vectors are amplitude_pk * exp(+j phase lag)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from vibration.findings.levels import LevelScale
from vibration.samples import Floats, Vectors
from vibration.spectra import AmplitudeSpectrum
from vibration.wording import Wording

ADVICE = {
    "change": "Check that the sensor, its mounting and the load are as in the baseline. Watch the trend.",
    "named-order": "Look at the part that makes this order for wear, damage or dirt, and check its load.",
    "unbalance": "Clean the rotor and look for lost or loose parts, then balance it.",
    "bent-shaft": "Check the shaft with a dial gauge along its length; straighten it before balancing.",
    "misalignment": "Check the coupling and the feet, and align the shafts.",
    "looseness": "Check the bearing's fit in its housing, its cap bolts and the hold-down bolts.",
    "rub": "Stop, and look for marks on guards, seals and the shaft.",
    "oil-whirl": "Lower the speed. Check the bearings' load, clearance, oil supply and oil temperature.",
    "oil-whip": "Keep below the speed where it sets in: more speed does not cure whip.",
    "resonance": "Run at least 15 % away from the critical speed, or move it by changing mass or stiffness.",
    "bearing": "Listen at each bearing, and check its grease. Give the bearing's geometry to name the part.",
    "bearing-outer-race": "Plan to replace the bearing. Check its load, its housing and its grease.",
    "bearing-inner-race": "Plan to replace the bearing. Check its fit on the shaft, and for stray currents.",
    "bearing-ball": "Replace the bearing soon. Look for dirt in the grease.",
    "bearing-cage": "Stop soon and inspect the bearing: a cage can break with little warning.",
}


@dataclass(frozen=True)
class Finding:
    """A likely fault; `strength` is "strong" or "weak".

    `level` is that of the component which shows it, on `channel` and in `unit`. `excess` is that level over
    the least that is worth a finding, so it ranks findings whatever their units. `lowest_speed_rpm` is the
    slowest at which a line below 1X was seen. `wording` is `evidence` with its levels kept as numbers.
    """

    fault: str
    strength: str
    evidence: str
    advice: str
    channel: str | None = None
    level: float | None = None
    unit: str = ""
    excess: float = 0.0
    lowest_speed_rpm: float | None = None
    wording: Wording | None = None
    frequency_hz: float | None = field(
        default=None, metadata={"description": "The measured rate of a bearing's impacts."}
    )

    @property
    def told(self) -> Wording | str:
        return self.wording or self.evidence

    def retold(self, before: str = "", after: str = "") -> "Finding":
        """With more words round its evidence."""
        wording = self.wording and Wording.of(before, *self.wording.parts(), after)
        return replace(self, evidence=before + self.evidence + after, wording=wording)

    def doubted(self, doubt: str) -> "Finding":
        """Weak, for one more reason."""
        lead = "Weak evidence:" if self.strength == "strong" else "Also,"
        return replace(self.retold(after=f" {lead} {doubt}."), strength="weak")

    @property
    def weight(self) -> tuple[bool, float]:
        """Greater for the worse of two findings of one fault."""
        return self.strength == "strong", self.excess


@dataclass(frozen=True)
class BaselineLevels:
    """What a channel showed when the machine was healthy, in the unit that the channel has now.

    `line` is the frequency in Hz and the amplitude of its line below 1X. `first_order` is the 1X vector,
    where its phase can be compared. `compensated`: its slow roll has been taken off `orders`.
    """

    speed_rpm: float
    orders: Mapping[float, float]
    rms: float
    velocity_rms_mm_s: float | None = None
    line: tuple[float, float] | None = None
    first_order: complex | None = None
    compensated: bool = False


@dataclass(frozen=True)
class SteadyChannel:
    """One vibration channel at steady speed. `orders` are raw: the rules subtract `slow_roll`.

    `line` (the frequency in Hz and the amplitude of the line below 1X), `spectrum` and `rms` are what the
    caller reports, so that a finding cites the same. `is_last_part`: the samples are the end of a longer
    stretch. An order that is a `NamedOrder` is the machine's own, and is no sign of a fault.
    """

    name: str
    unit: str
    samples: Floats
    rate_hz: float
    orders: Mapping[float, complex]
    slow_roll: Mapping[int, complex] = field(default_factory=dict)
    position: str | None = None
    angle_deg: float | None = None
    line: tuple[float, float] | None = None
    is_last_part: bool = False
    spectrum: AmplitudeSpectrum | None = None
    rms: float | None = None
    baseline: BaselineLevels | None = None


@dataclass(frozen=True)
class Critical:
    """A critical speed known from a sweep of the same rotor."""

    speed_rpm: float
    amplification_factor: float | None = None


@dataclass(frozen=True)
class SweepChannel:
    """One vibration channel through a sweep, with its raw 1X track and those of `harmonics` by order."""

    name: str
    unit: str
    speed_rpm: Floats
    first_order: Vectors
    slow_roll: Mapping[int, complex] = field(default_factory=dict)
    position: str | None = None
    angle_deg: float | None = None
    harmonics: Mapping[int, Vectors] = field(default_factory=dict)


@dataclass(frozen=True)
class Subsynchronous:
    """The largest spectral peak below 1X in one slice of a sweep, where one stands out.

    `share` is its amplitude over that of the largest line in the slice.
    """

    channel: str
    unit: str
    speed_rpm: float
    frequency_hz: float
    amplitude_pk: float
    share: float = 1.0


def finding(fault: str, evidence: Wording, *doubts: str | None) -> Finding:
    """Any doubt makes the finding weak, and is told after the evidence."""
    told = [doubt for doubt in doubts if doubt]
    caveat = f" Weak evidence: {'; '.join(told)}." if told else ""
    evidence += f".{caveat}"
    return Finding(fault, "weak" if told else "strong", evidence.text(), ADVICE[fault], wording=evidence)


def sized(
    findings: Iterable[Finding],
    channel: str,
    scale: LevelScale,
    level: float,
    limit: str,
    lowest_speed_rpm: float | None = None,
) -> list[Finding]:
    """The same findings with the level that they rest on. `limit` names one of the scale's limits."""
    unit = f"{scale.unit} {scale.measure}".strip()
    size = channel, float(level), unit, float(scale.excess(level, limit)), lowest_speed_rpm
    return [
        Finding(each.fault, each.strength, each.evidence, each.advice, *size, each.wording)
        for each in findings
    ]


def ranked(findings: Iterable[Finding]) -> list[Finding]:
    """Each fault once, with its worst evidence. Strong ones come first; otherwise the order is kept."""
    worst: dict[str, Finding] = {}
    for each in sorted(findings, key=lambda each: each.strength != "strong"):
        worst[each.fault] = max(worst.get(each.fault, each), each, key=lambda one: one.weight)
    return list(worst.values())
