"""Protections that a bench lacks, or whose delay or level defeats them. They are warned of, never refused."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from rig.bench.channels import VELOCITY_BANDS, Channel
from rig.bench.file import Bench
from rig.bench.knob import CANNOT_STOP, stated
from rig.bench.limits import Reaction
from rig.daq.ni.products import find_product
from rig.daq.ni.settings import NiSettings
from rig.daq.ni.suitability import device_of, input_range_v, listed_products
from rig.daq.ni.wiring import wiring_doubts
from rig.drives.analog_settings import AnalogSettings
from rig.drives.serial_settings import SerialSettings
from rig.record.disk import recording_mb
from rig.user_files import Undecided

# Long enough for a bouncing contact or one odd reading, and no longer.
_AT_ONCE_S = 0.25
_BRIEF_S = 3.0
_SLOW_SIGNAL_S = 10.0
_SWITCH_DELAYS = {
    "estop": (_AT_ONCE_S, "the emergency stop is pressed"),
    "guard": (_AT_ONCE_S, "the guard opens"),
    "lubrication": (_SLOW_SIGNAL_S, "the oil supply fails"),
}
_INTERLOCK_DELAYS = {
    "overspeed": (_AT_ONCE_S, "the rotor overspeeds"),
    "speed_mismatch": (_BRIEF_S, "the rotor stops following its setpoint"),
    "vibration": (_BRIEF_S, "the vibration passes its trip level"),
    "tach": (_BRIEF_S, "the tachometer is lost"),
    "sensor": (_BRIEF_S, "a sensor fails"),
    "drive": (_BRIEF_S, "the drive reports a fault"),
    "drive_link": (_BRIEF_S, "the drive stops answering"),
    "daq": (_BRIEF_S, "the samples stop"),
    "disk": (_SLOW_SIGNAL_S, "the recording fails"),
}
_MOST_SPEED_EXCESS = 0.25  # of the top speed
_MOST_SLIP_PERCENT = 15.0
_MOST_MISSED_TURNS = 20.0
_SHORTEST_COAST_S = 2.0
_SHORTEST_COAST_SHARE = 0.25  # of the time that the drive's fastest ramp takes
_SHORTEST_STANDSTILL_S = 1.0  # with one pulse a turn, 60 rpm
_LONGEST_CROSSING_S = 60.0
_MOST_BAND_FACTOR = 3.0
_MOST_BAND_SHARE = 0.5
# Zero to peak, in the channel's unit: far beyond what a bench survives for long.
_MOST_VIBRATION_PK = {"proximity": 1000.0, "velocity": 100.0, "accelerometer": 500.0}
_MOST_CLEARANCES_PK = 2.0
_PER_PEAK = {"pp": 2.0, "pk": 1.0, "rms": 0.5**0.5}


@dataclass(frozen=True)
class WeakProtection:
    """`key` is its place in the bench file. A setting that goes too far has its `value` and `bound`."""

    key: str
    text: str
    value: float | None = None
    bound: float | None = None
    unit: str = ""


_Found = Iterator[WeakProtection]


def weak_protections(bench: Bench) -> list[WeakProtection]:
    """Every protection that is missing or defeated, as far as the bench file shows."""
    rules = (_missing, _delays, _speed_levels, _standstill, _bands, _watchdog, _disk, _channels)
    by_hand = (_worked_by_hand, _vibration_trip, _delays, _silence, _bands, _disk, _channels)
    found: list[WeakProtection] = []
    for rule in (*(rules if bench.commands_motor else by_hand), _ni_wiring):
        with suppress(Undecided):  # of a faulty file
            found += rule(bench)
    return found


def protection_warnings(bench: Bench) -> list[str]:
    return [weak.text for weak in weak_protections(bench)]


def _at_most(key: str, value: float, bound: float, unit: str, harm: str) -> _Found:
    if value > bound:
        yield _too_far(key, value, bound, unit, harm, "less")


def _at_least(key: str, value: float, bound: float, unit: str, harm: str) -> _Found:
    if value < bound:
        yield _too_far(key, value, bound, unit, harm, "more")


def _too_far(key: str, value: float, bound: float, unit: str, harm: str, side: str) -> WeakProtection:
    given, sound = (f"{float(f'{number:.5g}'):g} {unit}".strip() for number in (value, bound))
    return WeakProtection(key, f"{key} is {given}: {harm}. Use {sound} or {side}.", value, bound, unit)


def _worked_by_hand(bench: Bench) -> _Found:
    yield WeakProtection("drive.model", CANNOT_STOP)
    if bench.tachometer is None:
        text = "There is no tachometer, so speed is not watched, and standstill rests on your word alone."
        yield WeakProtection("channel.tach", text)
    elif stated(bench.limits, "max_speed_rpm"):
        yield from _overspeed(bench)
    elif not stated(bench.interlocks, "overspeed"):
        text = "No speed counts as too high. Add max_speed_rpm under [limits]."
        yield WeakProtection("limits.max_speed_rpm", text)


def _vibration_trip(bench: Bench) -> _Found:
    if not any(channel.vibration for channel in bench.channels):
        text = "No channel has a vibration trip level. Add `vibration` to at least one."
        yield WeakProtection("channel.vibration", text)


def _missing(bench: Bench) -> _Found:
    yield from _vibration_trip(bench)
    for role, thing in (("estop", "emergency stop"), ("guard", "guard")):
        if not any(switch.role == role for switch in bench.switches):
            text = f'No [[switch]] has role = "{role}", so the software cannot see the {thing}.'
            yield WeakProtection(f"switch '{role}'", text)


def _delays(bench: Bench) -> _Found:
    delays: list[tuple[str, Reaction, float, str]] = []
    delays += [(f"switch '{each.role}'", each, *_SWITCH_DELAYS[each.role]) for each in bench.switches]
    delays += [(f"interlocks.{name}", each, *_INTERLOCK_DELAYS[name]) for name, each in bench.interlocks]
    delays += [
        (f"channel '{each.name}'.limit", each.limit, _SLOW_SIGNAL_S, "it passes its trip level")
        for each in bench.channels
        if each.limit
    ]
    for table, reaction, longest_s, event in delays:
        harm = f"the motor runs on for that long after {event}"
        yield from _at_most(f"{table}.delay_s", reaction.delay_s, longest_s, "s", harm)


def _overspeed(bench: Bench) -> _Found:
    top_rpm, trip_rpm = bench.limits.max_speed_rpm, bench.interlocks.overspeed.trip_rpm
    harm = f"a rotor made for {top_rpm:g} rpm can run far too fast with no trip"
    yield from _at_most(
        "interlocks.overspeed.trip_rpm", trip_rpm, top_rpm + _MOST_SPEED_EXCESS * top_rpm, "rpm", harm
    )


def _speed_levels(bench: Bench) -> _Found:
    levels = bench.interlocks
    excess_rpm, mismatch = _MOST_SPEED_EXCESS * bench.limits.max_speed_rpm, levels.speed_mismatch
    yield from _overspeed(bench)
    harm = "a slipping coupling or a wrongly scaled drive can go unseen"
    yield from _at_most("interlocks.speed_mismatch.trip_rpm", mismatch.trip_rpm, excess_rpm, "rpm", harm)
    yield from _at_most(
        "interlocks.speed_mismatch.slip_percent", mismatch.slip_percent, _MOST_SLIP_PERCENT, "%", harm
    )
    harm = "the motor runs for that many turns with no measured speed"
    yield from _at_most(
        "interlocks.tach.trip_missed_turns", levels.tach.trip_missed_turns, _MOST_MISSED_TURNS, "", harm
    )


def _standstill(bench: Bench) -> _Found:
    limits = bench.limits
    ramp_s = limits.max_speed_rpm / limits.max_acceleration_rpm_per_s
    shortest_s = max(_SHORTEST_COAST_S, _SHORTEST_COAST_SHARE * ramp_s)
    if limits.coast_time_s < shortest_s:
        text = (
            f"limits.coast_time_s is {limits.coast_time_s:g} s, which is very short for a run-down from "
            f"{limits.max_speed_rpm:g} rpm: standstill could be assumed while the rotor turns. Time a free "
            "run-down, and add a margin."
        )
        yield WeakProtection("limits.coast_time_s", text, limits.coast_time_s, shortest_s, "s")
    yield from _silence(bench)


def _silence(bench: Bench) -> _Found:
    if bench.tachometer is None:
        return
    limits, pulses = bench.limits, bench.tach.pulses_per_rev
    harm = f"a rotor at up to {60 / (limits.standstill_s * pulses):.0f} rpm can pass for one at rest"
    yield from _at_least(
        "limits.standstill_s", limits.standstill_s, _SHORTEST_STANDSTILL_S / pulses, "s", harm
    )


def _bands(bench: Bench) -> _Found:
    top_rpm = bench.limits.max_speed_rpm
    for number, band in enumerate(bench.limits.bands, 1):
        table, harm = f"limits.band {number}", "the rotor can as good as dwell in the band"
        yield from _at_most(f"{table}.max_crossing_s", band.max_crossing_s, _LONGEST_CROSSING_S, "s", harm)
        harm = "the vibration trip is as good as off in the band"
        yield from _at_most(f"{table}.vibration_factor", band.vibration_factor, _MOST_BAND_FACTOR, "", harm)
        if band.vibration_factor > 1 and band.from_rpm + _MOST_BAND_SHARE * top_rpm < top_rpm:
            harm = "the vibration levels are raised over most of the speed range"
            widest_rpm = band.from_rpm + _MOST_BAND_SHARE * top_rpm
            yield from _at_most(f"{table}.to_rpm", band.to_rpm, widest_rpm, "rpm", harm)


def _watchdog(bench: Bench) -> _Found:
    drive, harm = bench.drive, "the motor runs on for that long after the computer fails"
    if isinstance(drive, AnalogSettings):
        if drive.watchdog_s is None:
            text = 'drive.protection is "none": the motor runs on if the computer fails. Fit a watchdog.'
            yield WeakProtection("drive.protection", text)
        else:
            yield from _at_most("drive.watchdog_s", drive.watchdog_s, _BRIEF_S, "s", harm)
    elif isinstance(drive, SerialSettings) and (proof := drive.watchdog_proof):
        yield from _at_most("drive.watchdog_proof.trips_within_s", proof.trips_within_s, _BRIEF_S, "s", harm)


def _ni_wiring(bench: Bench) -> _Found:
    if isinstance(bench.daq, NiSettings):
        for key, notice in wiring_doubts(bench, listed_products(bench.daq)):
            yield WeakProtection(key, str(notice))


def _disk(bench: Bench) -> _Found:
    levels = bench.interlocks.disk
    if not stated(bench.interlocks, "disk"):
        return
    stopping_s = levels.delay_s + bench.limits.coast_time_s + bench.limits.standstill_s
    needed_mb = recording_mb(len(bench.channels), bench.daq.rate_hz, stopping_s)
    harm = "the disk can fill up before the run-down has been recorded"
    yield from _at_least("interlocks.disk.trip_free_mb", levels.trip_free_mb, needed_mb, "MB", harm)


def _channels(bench: Bench) -> _Found:
    for channel in bench.channels:
        listed = bench.daq.product(device_of(channel.terminal)) if isinstance(bench.daq, NiSettings) else None
        product = find_product(listed or "")
        range_v = (
            input_range_v(channel, product)
            if product and product.ranges_v
            else bench.daq.known_range_v(channel)
        )
        yield from _healthy_window(channel, range_v)
        if channel.sensor == "process":
            yield from _process_levels(channel, range_v)
        yield from _vibration_level(channel, range_v, bench)


def _healthy_window(channel: Channel, range_v: float | None) -> _Found:
    key, window_v = f"channel '{channel.name}'.healthy_v", channel.healthy_v
    if window_v is None:
        if channel.vibration and channel.coupling == "dc":
            text = (
                f"Channel '{channel.name}' has no healthy_v, so a broken sensor would read as low vibration."
            )
            yield WeakProtection(key, text)
    elif range_v and window_v[0] <= -range_v and range_v <= window_v[1]:
        text = f"{key} holds the input's whole range of {range_v:g} V, so it can never trip. Narrow it."
        yield WeakProtection(key, text)
    elif channel.sensor == "proximity" and channel.coupling == "dc" and window_v[0] <= 0 <= window_v[1]:
        text = f"{key} holds 0 V, so a cut wire would look healthy. Give the probe's linear range."
        yield WeakProtection(key, text)


def _process_levels(channel: Channel, range_v: float | None) -> _Found:
    table, limit, window_v = f"channel '{channel.name}'", channel.limit, channel.healthy_v
    below, above = (limit.trip_below, limit.trip_above) if limit else (None, None)
    cut = -channel.offset_v / channel.volts_per_unit + 0.0  # never "-0"
    trips = (below is not None and cut <= below) or (above is not None and cut >= above)
    if not trips and (window_v is None or window_v[0] <= 0 <= window_v[1]):
        text = (
            f"On {table} a cut wire would read {cut:.4g} {channel.unit} and look healthy. Give it a "
            "healthy_v that leaves out 0 V, or a trip level on that side."
        )
        yield WeakProtection(f"{table}.healthy_v", text)
    if range_v:
        low, high = sorted(
            (end_v - channel.offset_v) / channel.volts_per_unit for end_v in (-range_v, range_v)
        )
        harm = "the input cannot read that far, so it can never trip"
        if above is not None:
            yield from _at_most(f"{table}.limit.trip_above", above, high, channel.engineering_unit, harm)
        if below is not None:
            yield from _at_least(f"{table}.limit.trip_below", below, low, channel.engineering_unit, harm)


def _vibration_level(channel: Channel, range_v: float | None, bench: Bench) -> _Found:
    if channel.vibration is None or channel.vibration_levels is None:
        return
    key, clearance_um = f"channel '{channel.name}'.vibration.trip", bench.rotor.radial_clearance_um
    top_rpm, slowest_rpm = bench.limits.max_speed_rpm, VELOCITY_BANDS[-1][0]
    if channel.watches_velocity and top_rpm <= slowest_rpm:
        text = f"{key} is a velocity, which does not see 1X under {slowest_rpm:g} rpm. Give an acceleration."
        yield WeakProtection(key, text)
    kind = "velocity" if channel.watches_velocity else channel.sensor
    ceilings_pk = [(_MOST_VIBRATION_PK[kind], "the machine would be damaged long before it trips")]
    if clearance_um and channel.sensor == "proximity":
        ceilings_pk.append((_MOST_CLEARANCES_PK * clearance_um, "the shaft would rub long before it trips"))
    swings_v = [range_v, channel.healthy_v and (channel.healthy_v[1] - channel.healthy_v[0]) / 2]
    ceilings_pk += [
        (swing_v / channel.volts_per_level(top_rpm), "the channel cannot measure that much")
        for swing_v in swings_v
        if swing_v
    ]
    (ceiling_pk, harm), measure = min(ceilings_pk), channel.vibration.measure
    unit = f"{channel.vibration_unit} {measure}"
    yield from _at_most(key, channel.vibration_levels[1], _PER_PEAK[measure] * ceiling_pk, unit, harm)
