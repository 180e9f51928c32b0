"""Random benches, plans, drives, untidiness and faults, judged only from the simulator's truth.

The same seed gives the same scenario. In this process it also gives the same run; through the wires the
timing is the computer's, so give that part a quiet one.
"""

import argparse
import json
import sys
import time
import traceback
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from benchmarks.support.campaign.focus import FOCUSES, focus
from benchmarks.support.campaign.generator import draw
from benchmarks.support.campaign.judge import RULES, judge
from benchmarks.support.campaign.runners import play_in_process, play_through_wires
from benchmarks.support.campaign.witness import Account
from rotorbench.sim.simulation import Simulation

RUNS = {"process": 10_000, "wires": 500}
QUICK_RUNS = {"process": 100, "wires": 5}
# A verdict is worked out wherever a pass would be wrong, and for these seeds to show that passes occur.
VERDICT_EVERY = 20


def _outcome(account: Account) -> str:
    record = account.record
    if record is None:
        return "refused"
    return f"tripped: {record.trip.cause}" if record.trip else (account.result or vars(record))["status"]


def _tell_story(account: Account) -> None:
    """The controller's events beside the truth: its events, and its state twice a second."""
    story = [(event["time_s"], f"{event['kind']}: {event['text']}") for event in account.events]
    due_s = 0.0
    for line in account.log:
        if "event" in line or line["time_s"] >= due_s:
            due_s = line["time_s"] + 0.5
            what = " ".join(str(line[key]) for key in ("event", "fault", "action", "kind") if key in line)
            drive = f"{line['drive_speed_rpm']:.0f}" if line["drive_running"] else "off"
            story.append((line["time_s"], f"{'':30}| {line['speed_rpm']:.0f} rpm, drive {drive} {what}"))
    for time_s, text in sorted(story, key=lambda entry: entry[0]):
        print(f"{time_s:7.2f} {text}")
    print(*(event["traceback"] for event in account.events if "traceback" in event), sep="\n", end="")
    print(account.refusal or (account.result or {}).get("verdict", ""))


def _play(runner: str, seeds: list[int], kind: str | None, *, verbose: bool) -> Iterator[dict[str, Any]]:
    with ExitStack() as opened:
        simulation = opened.enter_context(Simulation("balancer")) if runner == "wires" and seeds else None
        for seed in seeds:
            scenario, started_s = focus(draw(seed, wires=runner == "wires"), kind), time.process_time()
            row = {"runner": runner, "seed": seed, "focus": kind, "drive": scenario.drive}
            verdict = verbose or seed % VERDICT_EVERY == 0
            try:
                if simulation:
                    account = play_through_wires(scenario, simulation, verdict=verdict)
                else:
                    account = play_in_process(scenario, verdict=verdict)
                row |= {"outcome": _outcome(account), "simulated_s": account.end["time_s"]}
                row["standstill"] = account.record.standstill if account.record else "no run"
                row["violations"] = {found.rule: found.detail for found in judge(scenario, account)}
            except Exception:
                row |= {"outcome": "crashed", "violations": {"crash": traceback.format_exc()}}
            else:
                if verbose or (simulation and row["violations"]):  # that timing will not come again
                    print(scenario)
                    _tell_story(account)
            yield row | {"cpu_s": round(time.process_time() - started_s, 3)}


def _summarise(runner: str, rows: list[dict[str, Any]]) -> int:
    print(f"\n{runner}: {len(rows)} runs, {sum(row.get('simulated_s', 0) for row in rows):.0f} s simulated")
    for key in ("outcome", "standstill", "drive"):
        print(f"  {key}: {dict(Counter(row.get(key) for row in rows).most_common())}")
    print(f"  CPU of this process: {sum(row['cpu_s'] for row in rows) / max(len(rows), 1):.2f} s a run")
    for rule in (*RULES, "crash"):
        seeds = [row["seed"] for row in rows if rule in row["violations"]]
        print(f"  {rule}: {len(seeds)} violations (target 0) {seeds[:20] or ''}")
    return sum(len(row["violations"]) for row in rows)


def _seeds(text: str) -> range:
    return range(*map(int, text.split(":"))) if ":" in text else range(int(text), int(text) + 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help=f"{QUICK_RUNS} runs in place of {RUNS}")
    parser.add_argument("--runner", choices=RUNS, help="only this one")
    parser.add_argument("--seeds", type=_seeds, help="FIRST:STOP[:STEP]; or one seed, to see its whole story")
    parser.add_argument("--focus", choices=FOCUSES, help="bring this kind of trouble into every run")
    parser.add_argument("--log", type=Path, help="add a line for each run, and skip the runs that it holds")
    options = parser.parse_args()
    lines = options.log.read_text("utf-8").splitlines() if options.log and options.log.exists() else []
    violations = 0
    for runner in [options.runner] if options.runner else RUNS:
        seeds = options.seeds or range((QUICK_RUNS if options.quick else RUNS)[runner])
        rows = [row for row in map(json.loads, lines) if row["runner"] == runner and row["seed"] in seeds]
        rows = [row for row in rows if row.get("focus") == options.focus]
        left = sorted(set(seeds) - {row["seed"] for row in rows})
        for row in _play(runner, left, options.focus, verbose=len(seeds) == 1):
            rows.append(row)
            for rule, detail in row["violations"].items():
                print(f"{runner} {row['seed']}: {rule}: {detail}", flush=True)
            if options.log:
                with options.log.open("a", encoding="utf-8") as log:
                    log.write(json.dumps(row) + "\n")
        violations += _summarise(runner, rows)
    sys.exit(1 if violations else 0)


if __name__ == "__main__":
    main()
