"""Whether a vibration sensor has shown that it works. Until it has, its silence is no evidence."""

from collections import deque
from dataclasses import dataclass
from typing import Literal

Status = Literal["alive", "unproven", "dead"]
Reason = Literal[
    "gap",
    "shaft",
    "structure",
    "tap",
    "shaker",
    "no-sign-yet",
    "gap-only",
    "hidden-by-mains",
    "quiet-since-stop",
    "jumped",
    "fading",
    "no-gap",
    "only-noise",
    "went-quiet",
]

_PROVE = (
    "Check its cable and supply. To prove a quiet sensor, tap beside it with the rotor at rest, in a "
    "hands_near prompt of the same run, or fit a trial weight."
)
_MEND = "Check its mounting, cable and supply."
_MEANINGS: dict[Reason, tuple[Status, str, str]] = {
    "gap": ("alive", "has a healthy gap or bias voltage", ""),
    "shaft": ("alive", "shows vibration that is locked to the shaft", ""),
    "structure": ("alive", "shows the resonances of the machine", ""),
    "tap": ("alive", "answered a tap at rest", ""),
    "shaker": ("alive", "answered a tone at rest", ""),
    "no-sign-yet": ("unproven", "has shown nothing that a disconnected input would not", _PROVE),
    "gap-only": ("unproven", "has a gap voltage, but does not show the shaft move", _PROVE),
    "hidden-by-mains": (
        "unproven",
        "shows only a line that cannot be told from mains hum",
        "Run at least 60 rpm away from this speed, or tap beside the sensor with the rotor at rest.",
    ),
    "quiet-since-stop": ("unproven", "worked earlier, but shows only noise now", _PROVE),
    "jumped": ("unproven", "has shown nothing since its voltage jumped, as when a cable is pulled", _PROVE),
    "fading": ("unproven", "fell silent for a moment", _MEND),
    "no-gap": ("dead", "has lost its gap or bias voltage", _MEND),
    "only-noise": ("dead", "shows only noise or mains hum at speed", _PROVE),
    "went-quiet": ("dead", "showed vibration, and then only noise or mains hum", _MEND),
}

SILENT_LOOKS = 4
# A transient shows in two looks, since they overlap. A resonance must outlast it.
_RESONANT_LOOKS = 3
_RESONANCE_TRACE, _RESONANCE_PROOF = 15.0, 100.0
_SAME_SPEED, _SAME_LEVEL = 0.005, 1.5
# Toward lower speeds 1X falls with the fourth power at most, apart from resonances, for which this is the
# allowance. Under 600 rpm the sensor itself may fall off too.
_RESONANCE_ALLOWANCE, FLAT_FROM_RPM = 100.0, 600.0
# A knock raises the noise over a small 1X for as long as it is in the window. Such silence counts for less.
_DROWNED_WEIGHT = 0.25
CLEAR_RESOLUTIONS = 9.0  # as large as a clear line
_ABOVE_HUM, _FALL_TO_HUM, _NEAR_SPEED = 3.0, 10.0, 0.1


@dataclass(frozen=True)
class SensorLife:
    """Only a sensor that is alive measures anything. `since_s` is when the cause may have begun."""

    reason: Reason
    since_s: float = 0.0

    @property
    def status(self) -> Status:
        return _MEANINGS[self.reason][0]

    @property
    def alive(self) -> bool:
        return self.status == "alive"

    @property
    def proved_only_at_rest(self) -> bool:
        """It may have died as the rotor started."""
        return self.reason in ("tap", "shaker")

    @property
    def remedy(self) -> str:
        return _MEANINGS[self.reason][2]

    def describe(self, name: str) -> str:
        return f"{name} {_MEANINGS[self.reason][1]}"


@dataclass(frozen=True)
class TurningLook:
    """One channel over about a second of a turning shaft. See `vibration.life_signs` for the signs."""

    speed_rpm: float
    turns: int
    fast: bool
    """Fast enough that a sensor which works shows something."""
    sharp: bool
    """The noise is too low to hide a vibration that matters."""
    outshone: bool
    """It is a probe, and another probe on the shaft shows far more than this one could have missed."""
    seconded: bool
    """Another probe with a healthy gap is as still, and no sensor shows the shaft clearly."""
    proof: bool
    clear: bool
    harmonic: bool
    synchronous: bool
    synchronous_v: float
    resolution_v: float
    resonance: float
    steady: bool
    """Nothing electrical sweeps across the spectrum, where it would look like a resonance."""
    near_mains: bool
    hum_v: float
    """What the input showed at that mains frequency while the shaft was at another speed."""

    @property
    def above_hum(self) -> bool:
        return self.synchronous_v > max(_ABOVE_HUM * self.hum_v, CLEAR_RESOLUTIONS * self.resolution_v)


def _shows_down_to_rpm(look: TurningLook) -> float:
    to_spare = max(look.synchronous_v / look.resolution_v / _RESONANCE_ALLOWANCE, 1.0)
    return min(look.speed_rpm, max(look.speed_rpm / float(to_spare**0.25), FLAT_FROM_RPM))


class LifeJudge:
    """Weighs one sensor's signs in turn. A proof holds for one spin; one given at rest, for the next."""

    def __init__(self) -> None:
        self.life = SensorLife("no-sign-yet")
        self._proved_s = 0.0
        self._proved_at_rest = self._has_gap = False
        self._has_turned = False
        """It has shown the shaft's vibration, in this spin or an earlier one."""
        self._has_resonated = False
        self._lowest_clear_rpm = self._shaking_rpm = self._silent_from_rpm = float("inf")
        self._may_be_balanced = False
        self._resonant_looks = 0
        self._silent_looks = 0.0
        self._proving: TurningLook | None = None
        self._above_hum: deque[TurningLook] = deque(maxlen=3)  # the last two may hold the end of the signal
        self._recent: deque[TurningLook] = deque(maxlen=2)

    def see_gap(self, start_s: float, healthy: bool) -> None:
        if not healthy:
            self._become("no-gap", start_s)
        elif not self._has_gap:
            self._prove("gap", start_s)
        self._has_gap = healthy

    def begin_rest(self) -> None:
        self._proved_at_rest, self._silent_looks, self._proving = False, 0, None
        self._recent.clear()
        self._above_hum.clear()

    def see_hands(self) -> None:
        """The rotor may be balanced now, so its vibration need not come back."""
        if self.life.reason == "fading":  # it fell silent before they came
            return
        self._lowest_clear_rpm, self._may_be_balanced = float("inf"), self._has_turned

    def see_rest(self, start_s: float, *, tap: bool, tone: bool, jump: bool, resonance: float) -> None:
        resonates = self._resonates(resonance)
        if jump and not self._has_gap:
            self._proved_at_rest = False
            self._become("jumped", start_s)
        elif tap or tone:
            self._proved_at_rest = True
            self._prove("tap" if tap else "shaker", start_s, supersedes=not self.life.proved_only_at_rest)
        elif resonates:
            self._prove("structure", start_s)

    def begin_spin(self, start_s: float) -> None:
        """Hands may have been at the cables since the last one."""
        if self.life.alive and not self._vouched_for:
            self._become("quiet-since-stop" if self._has_turned else "no-sign-yet", start_s)

    def see_turning(self, start_s: float, look: TurningLook) -> None:
        resonates = self._resonates(look.resonance, steady=look.steady)
        if look.synchronous_v > CLEAR_RESOLUTIONS * look.resolution_v:  # even where it may be hum
            self._shaking_rpm = look.speed_rpm
        if look.above_hum:
            self._above_hum.append(look)
        if look.proof or resonates:
            self._has_turned = True
            self._has_resonated |= resonates
            if look.clear:
                self._lowest_clear_rpm = min(self._lowest_clear_rpm, _shows_down_to_rpm(look))
            self._proving = look
            reason: Reason = "shaft" if look.proof else "structure"
            self._prove(reason, start_s, supersedes=self.life.proved_only_at_rest)
        elif self._is_silent(look):
            self._see_silence(start_s, look)
        elif (
            look.near_mains and not self._has_gap and (self.life.status == "unproven" or self._stepped(look))
        ):
            self._become("hidden-by-mains", start_s)
        self._recent.append(look)

    @property
    def _vouched_for(self) -> bool:
        return self._proved_at_rest or self._has_gap

    def _resonates(self, resonance: float, steady: bool = True) -> bool:
        """A hump seen while the speed changes only keeps up a proof that was begun before."""
        self._resonant_looks = self._resonant_looks + int(steady) if resonance > _RESONANCE_PROOF else 0
        return self._resonant_looks >= _RESONANT_LOOKS

    def _is_silent(self, look: TurningLook) -> bool:
        if look.harmonic or look.resonance > _RESONANCE_TRACE or not look.sharp:
            return False
        if not look.synchronous:
            return True
        only_hum = look.near_mains and look.synchronous_v < _SAME_LEVEL * look.hum_v
        # Under hum, vibration that was seen at another speed may well go on unseen.
        unproven = not (self._has_turned or self._vouched_for)
        return only_hum and (self._has_resonated or unproven or self._fell_to_hum(look))

    def _fell_to_hum(self, look: TurningLook) -> bool:
        near = (each for each in self._above_hum if abs(each.speed_rpm / look.speed_rpm - 1) < _NEAR_SPEED)
        return any(each.synchronous_v > _FALL_TO_HUM * look.synchronous_v for each in near)

    def _stepped(self, look: TurningLook) -> bool:
        """Whether 1X has changed at one speed, as it does when hum takes the place of vibration."""
        if not (self.life.alive and self._recent):
            return False
        if abs(look.speed_rpm / self._recent[0].speed_rpm - 1) > _SAME_SPEED:
            return False
        low_v, high_v = sorted((look.synchronous_v, self._recent[0].synchronous_v))
        return high_v > _SAME_LEVEL * low_v

    def _may_be_balanced_for(self, speed_rpm: float) -> bool:
        """Weights can cancel a flexible rotor's 1X at one speed, and leave it at all others."""
        at_one_speed = abs(speed_rpm / self._silent_from_rpm - 1) <= 2 * _SAME_SPEED
        shook_here = abs(speed_rpm / self._shaking_rpm - 1) <= _SAME_SPEED
        has_reason = self._may_be_balanced or self._proved_at_rest
        return has_reason and at_one_speed and not (shook_here or self._has_resonated)

    def _see_silence(self, start_s: float, look: TurningLook) -> None:
        lost = look.speed_rpm >= 0.9 * self._lowest_clear_rpm or (look.fast and self._has_resonated)
        if self._has_gap and self.life.alive and not (look.seconded or self._proved_at_rest or self._proving):
            self._become("gap-only", start_s)
        before = self._proving
        drowned = before is not None and look.resolution_v > max(
            2 * before.resolution_v, before.synchronous_v / 2
        )
        suspect = look.fast and (look.outshone or not self._vouched_for)
        if before and look.speed_rpm >= 0.9 * before.speed_rpm and self.life.alive and not (lost or drowned):
            self._become("quiet-since-stop", start_s)  # too faint a proof to call it dead, but outdated
        if self.life.status == "dead" or not (lost or suspect):
            return
        if not self._silent_looks:
            self._silent_from_rpm = look.speed_rpm
        self._silent_looks += _DROWNED_WEIGHT if drowned else 1
        if self._silent_looks < SILENT_LOOKS:
            if lost and self.life.alive and not drowned:
                self._become("fading", self._proved_s)
        elif lost and not self._may_be_balanced_for(look.speed_rpm):
            self._become("went-quiet", self._proved_s)
        elif self._has_turned and not look.outshone:  # the rotor may have been balanced since
            self._become("quiet-since-stop", self._proved_s)
        else:
            self._become("only-noise", self._proved_s)

    def _prove(self, reason: Reason, start_s: float, *, supersedes: bool = False) -> None:
        self._proved_s, self._silent_looks = start_s, 0
        if supersedes or not self.life.alive:
            self._become(reason, start_s)

    def _become(self, reason: Reason, since_s: float) -> None:
        if reason != self.life.reason:
            self.life = SensorLife(reason, since_s)
