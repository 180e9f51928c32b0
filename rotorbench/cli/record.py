"""`rotorbench record`."""

import math
from typing import Annotated

import typer

from rig.errors import InputError
from rotorbench.cli.common import (
    BenchOption,
    FaultOption,
    JsonOption,
    NotesOption,
    OperatorOption,
    OutOption,
    SerialOption,
    SimOption,
    warn,
)
from rotorbench.cli.sim import SeedOption, UntidyOption, sim_settings


def record(
    bench: BenchOption,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="How long to record, in seconds. Default: until Ctrl-C.")
    ] = None,
    out: OutOption = None,
    sim: SimOption = False,
    fault: FaultOption = None,
    untidy: UntidyOption = False,
    seed: SeedOption = None,
    operator: OperatorOption = "",
    notes: NotesOption = "",
    serial: SerialOption = "",
    json_output: JsonOption = False,
) -> None:
    """Record with live levels, and write a report. It commands nothing, and the machine may be running."""
    from rig.record.disk import RUNS_FOLDER
    from rig.record.run_folder import RunFolder
    from rotorbench.catalog import load_bench
    from rotorbench.cli.report import finish_with_result
    from rotorbench.running import record_plan, report_run
    from rotorbench.session import simulate
    from rotorbench.sim.operator.knob import leave_running
    from rotorbench.stop_signals import StopSignals
    from rotorbench.terminal.progress import ProgressDisplay
    from sequences.checks import check_plan, disk_warnings
    from sequences.operator import PromptBox
    from sequences.steps.rotor.record import recording_plan

    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"--duration {duration:g}: give the seconds to record, above zero, or leave it out.")
    settings = sim_settings(sim, fault, untidy, seed, realtime=sim and duration is None)
    plan, passive = recording_plan(duration), load_bench(bench).measuring_only()
    if out is not None:
        RunFolder.require_unused(out)
    warn(disk_warnings(check_plan(plan, passive, plan.name), passive, out or RUNS_FOLDER))
    progress = ProgressDisplay(footer=lambda: "Ctrl-C ends the recording, and writes the report.")
    with StopSignals().installed() as signals:
        with simulate(passive, sim, fault or (), **settings) as simulation:
            if simulation:
                leave_running(simulation)
            finished = record_plan(
                plan,
                passive,
                out=out,
                sim=simulation or False,
                operator=operator,
                notes=notes,
                serial=serial,
                prompts=PromptBox(),
                watch=lambda controller, run: progress.follow(controller, run, lambda: False),
                signals=signals,
            )
        finish_with_result(report_run(finished), json_output)
