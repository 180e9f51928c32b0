"""`rotorbench run` and `rotorbench demo`."""

import sys
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.errors import InputError, RefusedError
from rotorbench.cli.common import (
    BenchOption,
    FaultOption,
    JsonOption,
    JunitOption,
    NotesOption,
    OperatorOption,
    OutOption,
    PlanArgument,
    SerialOption,
    SimOption,
    TraceOption,
    say,
    starting_up,
    warn,
)
from rotorbench.cli.sim import SeedOption, UntidyOption, sim_settings

if TYPE_CHECKING:
    from rig.bench.file import Bench
    from rotorbench.sim.process import SimulatorProcess
    from sequences.checks import PlanProfile
    from sequences.plan import Plan

# A simulated run costs by the block, and no demo needs a quick trip.
_DEMO_BLOCK_S = 0.075


def _confirm_start(plan: "Plan", bench: "Bench", profile: "PlanProfile") -> None:
    from rotorbench.terminal.prompts import read_line

    say(
        f"'{plan.name}' will run '{bench.name}' at up to {profile.max_speed_rpm:g} rpm for about "
        f"{profile.duration_s:.0f} s.\nIs the guard closed and everyone clear? Type yes to start."
    )
    answer = read_line()
    if answer is None:
        raise InputError("Nobody confirmed the start. Run it in a terminal, or add --yes.")
    if answer.lower() not in ("y", "yes"):
        raise RefusedError("Not started.")


@starting_up()
def _import_ahead(plan: "Plan") -> None:
    """What the report will need, while the simulator is busy on another core."""
    from reports.run.sections import SECTION_MODULES

    sections = (SECTION_MODULES[step.type] for step in plan.steps if step.type in SECTION_MODULES)
    for name in ("reports.run.report", *sections):
        import_module(name)


def _run_in_terminal(
    plan: "Plan",
    bench: "Bench",
    simulator: "SimulatorProcess | None",
    *,
    json_output: bool,
    junit: Path | None = None,
    trace: bool = False,
    **record_options: Any,
) -> None:
    with starting_up():
        from rotorbench.cli.report import finish_with_result
        from rotorbench.running import record_plan, report_run
        from rotorbench.stop_signals import StopSignals
        from rotorbench.terminal.progress import ProgressDisplay
        from rotorbench.terminal.prompts import TerminalPrompts
        from rotorbench.terminal.trace import tracing
        from sequences.operator import PromptBox

    if simulator:
        simulator.meanwhile = lambda: _import_ahead(plan)
    progress = ProgressDisplay(echo_prompts=bool(simulator))
    box = PromptBox(sees_rotor=bool(sys.stdin and sys.stdin.isatty()))
    prompts = TerminalPrompts(box, progress)
    with StopSignals().installed() as signals, tracing(trace) as tracer:
        finished = record_plan(
            plan,
            bench,
            sim=bool(simulator),
            prompts=None if simulator else box,
            trace=tracer,
            watch=lambda controller, run: progress.follow(
                controller, run, lambda: prompts.attend(controller)
            ),
            signals=signals,
            **record_options,
        )
        finish_with_result(report_run(finished), json_output, junit=junit)


def run(
    plan: PlanArgument,
    bench: BenchOption,
    sim: SimOption = False,
    fault: FaultOption = None,
    untidy: UntidyOption = False,
    out: OutOption = None,
    yes: Annotated[
        bool, typer.Option("--yes", help="Confirm the start. It answers no other prompt.")
    ] = False,
    operator: OperatorOption = "",
    notes: NotesOption = "",
    serial: SerialOption = "",
    junit: JunitOption = None,
    realtime: Annotated[bool, typer.Option("--realtime", help="With --sim, keep to the wall clock.")] = False,
    seed: SeedOption = None,
    trace: TraceOption = False,
    json_output: JsonOption = False,
) -> None:
    """Run a plan and write its report."""
    from rotorbench.sim.process import head_start

    with head_start() if sim else nullcontext() as simulator:
        with starting_up():
            from reports.run.junit import claim_junit
            from rig.record.disk import RUNS_FOLDER
            from rig.record.run_folder import RunFolder
            from rotorbench.running import load_and_check
            from sequences.checks import start_warnings

        if junit:
            claim_junit(junit)
        settings = sim_settings(sim, fault, untidy, seed, realtime)
        loaded_plan, loaded_bench, profile = load_and_check(plan, bench)
        if out is not None:
            RunFolder.require_unused(out)
        warn(start_warnings(profile, loaded_bench, out or RUNS_FOLDER))
        if not sim and not yes and loaded_bench.commands_motor:  # otherwise a person starts it, when asked
            _confirm_start(loaded_plan, loaded_bench, profile)
        _run_in_terminal(
            loaded_plan,
            loaded_bench,
            simulator,
            json_output=json_output,
            junit=junit,
            trace=trace,
            out=out,
            faults=fault or (),
            sim_settings=settings,
            operator=operator,
            notes=notes,
            serial=serial,
        )


def demo(
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The run folder, new or empty.")] = None,
    json_output: JsonOption = False,
) -> None:
    """Survey a simulated rotor, and write the report."""
    from rotorbench.sim.process import head_start

    with head_start() as simulator:
        with starting_up():
            from rig.record.disk import RUNS_FOLDER
            from rotorbench.catalog import builtin_files
            from rotorbench.running import load_and_check
            from sequences.checks import start_warnings

        files = builtin_files("plan")["rotor-survey"], builtin_files("bench")["jeffcott"]
        plan, bench, profile = load_and_check(*files)
        bench = bench.model_copy(update={"daq": bench.daq.model_copy(update={"block_s": _DEMO_BLOCK_S})})
        warn(start_warnings(profile, bench, out or RUNS_FOLDER))
        _run_in_terminal(plan, bench, simulator, json_output=json_output, out=out)
