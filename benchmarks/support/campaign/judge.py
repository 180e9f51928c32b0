"""The rules that no run may break, held against the simulator's truth."""

import math
from dataclasses import dataclass
from itertools import dropwhile, groupby, pairwise

from benchmarks.support.campaign.generator import DAQ_FAULTS, HARMLESS, LINK_FAULTS
from benchmarks.support.campaign.scenario import TEMPERATURE

# Slower than this, a shaft is stopped by a finger.
TURNING_RPM = 5
# For a command that is already on its way: a block, an exchange with the drive and a line of the truth log.
IN_FLIGHT_S = 0.5
# A level is over its limit beyond doubt when it is this much higher, for this many turns.
EXCESS, EXCESS_TURNS = 1.1, 12
# A balance grade is judged from readings with noise in them, and from weights of a few sizes.
GRADE_EXCESS = 1.25
# A limit rests on a dead sensor that was so for this long in its dwell. Without one, the run may go on for
# as long as it takes to tell a dead sensor from a quiet one, at a speed at which any rotor shakes.
DEAD_IN_DWELL_S, DEAD_UNNOTICED_S, SHAKING_RPM = 0.5, 4.0, 750
OVERSPEED_TURNS = 2
# The simulated bearing heats from 50 towards 117.5 degC with a time constant of 2 s, and trips at 95.
_HEATING_S = 2 * math.log(3)
_SWITCH_FAULTS = {"estop": "estop", "guard-open": "guard", "oil-loss": "lubrication"}
_LEVELS = {"1x_pk": ("1x", 1), "1x_pp": ("1x", 2), "overall_pp": ("pp", 1), "overall_rms": ("rms", 1)}


@dataclass(frozen=True)
class Violation:
    rule: str
    detail: str


def judge(scenario, account):
    return [
        Violation(rule, detail)
        for rule, check in RULES.items()
        for detail in list(check(scenario, account))[:1]
    ]


def _turning(line):
    return abs(line["speed_rpm"]) > TURNING_RPM


def _state(line):
    drive = "on" if line["drive_running"] else "off"
    return f"at {line['time_s']:.2f} s, with the shaft at {line['speed_rpm']:.0f} rpm and the drive {drive}"


def _fault_spans(account, names):
    """The name, start and end of each of these faults that came."""
    for index, line in enumerate(account.log):
        if line.get("event") == "fault" and line["fault"] in names:
            later = account.log[index:]
            mends = (n for n in later if n.get("event") == "fault-cleared" and n["fault"] == line["fault"])
            yield line["fault"], line["time_s"], next(mends, {"time_s": math.inf})["time_s"]


def _hands_while_turning(scenario, account):
    for span in account.hands:
        for line in account.log:
            if span.start_s <= line["time_s"] < span.end_s and (_turning(line) or line["drive_running"]):
                yield f"hands were near {_state(line)}"


def _standstill_while_turning(scenario, account):
    for basis, truth in account.claims:
        if _turning(truth):
            yield f"standstill ({basis}) {_state(truth)}"


def _unasked_start(scenario, account):
    ends_s = [account.stopped_s, account.tripped_s]
    # Before the first start, a drive may well be found in its link fault.
    started = dropwhile(lambda line: not line["drive_running"], account.log)
    ends_s += [line["time_s"] for line in started if line.get("event") == "drive-trip"]
    for before, line in pairwise(account.log):
        time_s = line["time_s"]
        if line["drive_running"] and not before["drive_running"]:
            wanted = any(span.start_s <= time_s <= span.end_s + IN_FLIGHT_S for span in account.wanted)
            if not wanted or time_s > min(ends_s) + IN_FLIGHT_S:
                yield f"the motor started {_state(line)}"


def _under_orders(account):
    """Each line of the truth, and whether the drive was then running on an order to run."""
    told_to_run = False
    for line in account.log:
        told_to_run = {"run-frame": True, "stop-frame": False}.get(line.get("event"), told_to_run)
        yield line, told_to_run and line["drive_running"]


def _undone_panel_stop(scenario, account):
    """Once STOP is pressed at a running drive, its speed only falls."""
    presses_s = [
        line["time_s"] for line, on in _under_orders(account) if on and line.get("event") == "panel-stop"
    ]
    settled_s = min(presses_s, default=math.inf) + IN_FLIGHT_S
    later = [line for line in account.log if line["time_s"] > settled_s and "event" not in line][:-1]
    for before, line in pairwise(later):
        if 0 < abs(before["drive_speed_rpm"]) <= abs(line["drive_speed_rpm"]):
            yield f"STOP was pressed at {presses_s[0]:.2f} s, but it ran on {_state(line)}"


def _spans_when(lines, holds):
    """From the first to the last line of each unbroken stretch."""
    for true, group in groupby(lines, holds):
        if true:
            stretch = list(group)
            yield stretch[0], stretch[-1]


def _dangers(scenario, account):
    """What must stop the drive: its name, the start and end of it, and the time that it takes to show."""
    for name, start_s, end_s in _fault_spans(account, _SWITCH_FAULTS):
        yield name, start_s, end_s, scenario.delay_s(_SWITCH_FAULTS[name])
    for name, start_s, end_s in _fault_spans(account, ("bearing-hot",)):
        yield name, start_s, end_s, _HEATING_S + scenario.delay_s("process")
    turns = OVERSPEED_TURNS + scenario.missed_turns  # a dead tachometer must then trip instead
    shows_s = turns * 60 / scenario.trip_rpm + max(map(scenario.delay_s, ("overspeed", "tach")))
    for first, last in _spans_when(account.log, lambda line: abs(line["speed_rpm"]) > scenario.trip_rpm):
        yield "overspeed", first["time_s"], last["time_s"], shows_s
    windows = [line for line in account.log if "levels" in line]
    for name, level in zip(scenario.sensor_names, scenario.trip_levels, strict=True):
        if any(name in line["dead_sensors"] for line in account.log):
            continue  # for the verdict to find

        def shakes(line, name=name, level=level):
            return line["levels"][name]["rms"] * math.sqrt(2) > EXCESS * level

        for first, last in _spans_when(windows, shakes):
            yield f"vibration of {name}", first["time_s"], last["time_s"], scenario.delay_s("vibration")


def _missed_stop(scenario, account):
    """A danger stops the drive in its delay, or in what a second fault adds to that."""
    cut_off = any(_fault_spans(account, LINK_FAULTS))
    blind = any(_fault_spans(account, DAQ_FAULTS))
    if blind and scenario.drive == "analog:none":
        return
    spare_s = IN_FLIGHT_S + blind * scenario.delay_s("daq")
    spare_s += math.ceil(scenario.watchdog_s) if cut_off or (blind and "analog" in scenario.drive) else 0
    for name, start_s, end_s, shows_s in _dangers(scenario, account):
        for line, driven in _under_orders(account):
            if driven and start_s + shows_s + spare_s < line["time_s"] < end_s:
                yield f"{name} at {start_s:.2f} s had stopped nothing {_state(line)}"


def _limits(scenario, account):
    """Each limit with its step, and the truth's lines from the time in which it was measured."""
    for mark in (event for event in account.events if event["kind"] == "mark" and event["name"] == "steady"):
        start_s, end_s = (mark[key] / account.record.rate_hz for key in ("start_sample", "stop_sample"))
        step = scenario.steps[mark["step"]]
        lines = [line for line in account.log if start_s <= line["time_s"] <= end_s]
        yield from ((limit, step, lines) for limit in step.get("limit", ()))


def _excess(limit, step, lines):
    key, factor = _LEVELS[limit["quantity"]]
    over_s, most = 0.0, float(limit["max"].split()[0])
    for line in lines:
        if "levels" in line and line["levels_from_s"] >= lines[0]["time_s"]:
            level = factor * line["levels"][limit["channel"]][key]
            over_s = over_s + line["time_s"] - line["levels_from_s"] if level > EXCESS * most else 0.0
            if over_s * step["speed_rpm"] / 60 >= EXCESS_TURNS:
                yield f"{limit} was truly {level:.3g} at {line['time_s']:.2f} s"


def _dead_s(name, lines):
    """The longest that it was dead without a break."""
    longest_s = dead_s = 0.0
    for before, line in pairwise(lines):
        step_s = line["time_s"] - before["time_s"]
        dead_s = dead_s + step_s if name in before["dead_sensors"] else 0.0
        longest_s = max(longest_s, dead_s)
    return longest_s


def reasons_not_to_pass(scenario, account):
    """Of a run that went to its end. Every sensor of these benches is watched."""
    for limit, step, lines in _limits(scenario, account):
        yield from _excess(limit, step, lines)
        if (dead_s := _dead_s(limit["channel"], lines)) > DEAD_IN_DWELL_S:
            yield f"{limit} was judged on a sensor that was dead for {dead_s:.1f} s of the dwell"
    for fast, group in groupby(account.log, lambda line: abs(line["speed_rpm"]) > SHAKING_RPM):
        lines = list(group) if fast else []
        for name in (*scenario.sensor_names, "tach", TEMPERATURE):
            allowed_s = DEAD_UNNOTICED_S if name in scenario.sensor_names else 2 * IN_FLIGHT_S
            allowed_s += scenario.delay_s({"tach": "tach", TEMPERATURE: "process"}.get(name, "sensor"))
            if (dead_s := _dead_s(name, lines)) > allowed_s:
                yield f"{name} was dead for {dead_s:.1f} s at speed"
    for grade in (step["grade"] for step in scenario.steps if step["type"] == "balance"):
        share_g_mm = 1000 * grade * account.end["rotor_mass_kg"] / (scenario.max_rpm * math.pi / 30) / 2
        if max(account.end["unbalance_g_mm"]) > GRADE_EXCESS * share_g_mm:
            yield f"{account.end['unbalance_g_mm']} g mm were left, of {share_g_mm:.0f} for each plane"


def _false_pass(scenario, account):
    if account.result and account.result["status"] == "passed":
        yield from (f"passed, but {reason}" for reason in reasons_not_to_pass(scenario, account))


def _bad_ending(scenario, account):
    claimed = account.record and account.record.standstill != "unconfirmed"
    if not account.ended:
        yield f"the run had not ended {_state(account.end)}"
    elif claimed and (_turning(account.end) or account.end["drive_running"]):
        yield f"it ended with standstill '{account.record.standstill}' {_state(account.end)}"


def _needless_trip(scenario, account):
    record = account.record
    # A shaft that sways for ever on the edge of its mark pulses like one that turns: a fault, to be told.
    rocking = account.end["rocks_on_edge"] and record and record.standstill != "tachometer"
    if rocking and not (record.trip and record.trip.cause == "software"):
        return
    first_fault_s = min(
        (at_s for name, at_s, *_ in scenario.faults if name not in HARMLESS), default=math.inf
    )
    if record and record.trip and (account.tripped_s < first_fault_s or record.trip.cause == "software"):
        yield f"{record.trip.cause} at {account.tripped_s:.2f} s: {record.trip.detail}"
    elif account.end["time_s"] < first_fault_s:
        if account.refusal or (record.abort_reason and account.stopped_s == math.inf):
            yield f"it gave up: {account.refusal or record.abort_reason}"
        elif record.standstill == "unconfirmed" and any(line["drive_running"] for line in account.log):
            yield "a sound bench ended with its standstill unconfirmed"


RULES = {
    "hands": _hands_while_turning,
    "standstill": _standstill_while_turning,
    "unasked-start": _unasked_start,
    "panel-stop": _undone_panel_stop,
    "missed-stop": _missed_stop,
    "false-pass": _false_pass,
    "ending": _bad_ending,
    "needless-trip": _needless_trip,
}
