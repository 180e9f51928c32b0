"""Runs one plan from its file to its report."""

import signal
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import wait
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rig.bench.file import Bench
from rig.drives.protocol import Trace
from rig.errors import InputError, RefusedError, RotorbenchError
from rig.record.disk import RUNS_FOLDER
from rig.record.run_folder import RunFolder
from rig.user_files import FORMAT, validate_table
from rotorbench.catalog import load_bench, load_plan
from rotorbench.fitting import expect_sweep
from rotorbench.session import new_run_path, open_controller, simulate
from rotorbench.sim.operator import SimulatedOperator
from rotorbench.sim.simulation import Simulation
from rotorbench.sim.suitability import plant_objections
from rotorbench.stop_signals import StopSignals
from sequences.checks import PlanProfile, check_plan, start_warnings
from sequences.controller import Controller
from sequences.operator import Answer, Operator, Prompt, PromptBox
from sequences.plan import Plan
from sequences.run import Run, RunLabel
from sequences.steps.rotor.record import only_records

if TYPE_CHECKING:
    from reports.rotor.results import Baseline

PlanSource = Plan | Mapping[str, Any] | str | Path
BenchSource = Bench | str | Path
PromptHandler = Callable[[Prompt], Answer | str | None]
Watcher = Callable[[Controller, Run], None]
"""Follows a run from the calling thread, until `run.closed` is done."""


class _Nobody:
    def show(self, prompt: Prompt | None) -> None:
        if prompt is not None:
            raise RefusedError(f"Nobody is there to answer: {prompt.text} Pass on_prompt to run_plan.")

    def poll(self) -> Answer | None:
        return None


def wait_for_end(controller: Controller, run: Run) -> None:
    while not wait([run.closed], timeout=0.1).done:  # on Windows an endless wait would hide Ctrl-C
        pass


def _answering(box: PromptBox, on_prompt: PromptHandler, failures: list[Exception]) -> Watcher:
    def watch(controller: Controller, run: Run) -> None:
        try:
            answer_all(run)
        except Exception as error:
            failures.append(error)
            controller.stop(f"on_prompt failed: {error}")

    def answer_all(run: Run) -> None:
        handled = 0
        while not wait([run.closed], timeout=0.01).done:
            number, prompt = box.showing
            if prompt is None or number == handled:
                continue
            handled, reply = number, on_prompt(prompt)
            answer = Answer(reply) if isinstance(reply, str) else reply
            if answer is None:
                continue
            if answer.choice not in prompt.choices:
                raise InputError(f"on_prompt: returned '{answer.choice}'; return one of {prompt.choices}.")
            box.reply(number, answer)

    return watch


def load_and_check(plan: PlanSource, bench: BenchSource) -> tuple[Plan, Bench, PlanProfile]:
    """Raises InputError if either is wrong, or the plan breaks a limit of the bench."""
    if isinstance(plan, Mapping):
        plan = validate_table(Plan, {"format": FORMAT, "name": "Plan", **plan}, "plan")
    source = plan.name if isinstance(plan, Plan) else str(plan)
    loaded_bench = bench if isinstance(bench, Bench) else load_bench(bench)
    loaded_plan = plan if isinstance(plan, Plan) else load_plan(plan)
    return loaded_plan, loaded_bench, check_plan(loaded_plan, loaded_bench, source)


def see_through(controller: Controller, run: Run, watch: Watcher, signals: StopSignals) -> None:
    """Start a run and stay until the rotor is at rest and the folder is written, whatever `watch` does."""
    started = controller.start(run)
    signals.on_stop = controller.interrupt
    try:
        with controller.turning():
            started.result()
            watch(controller, run)
    finally:
        if started.done() and started.exception() is None:
            wait_for_end(controller, run)


def record_plan(
    plan: PlanSource,
    bench: BenchSource,
    *,
    out: str | Path | None = None,
    sim: bool | Simulation = False,
    faults: Sequence[str] = (),
    sim_settings: Mapping[str, Any] | None = None,
    operator: str = "",
    notes: str = "",
    serial: str = "",
    prompts: Operator | None = None,
    trace: Trace | None = None,
    watch: Watcher = wait_for_end,
    signals: StopSignals | None = None,
) -> Run:
    """Run a plan into a run folder, with no report. `signals` must be installed by the caller."""
    plan, bench, _ = load_and_check(plan, bench)
    if sim is True and prompts is None and (found := plant_objections(plan, bench)):
        raise InputError("\n".join(f"{bench.name}: {objection}" for objection in found))
    if not (bench.commands_motor or prompts or sim or only_records(plan)):
        raise InputError(
            f"{bench.name}: a person works this motor, and must hear each prompt and each call to stop. "
            "Pass on_prompt to run_plan."
        )
    path = Path(out) if out is not None else new_run_path(plan.name, serial=serial)
    RunFolder.require_unused(path)
    with simulate(bench, sim, faults, **(sim_settings or {})) as simulation:
        bench = simulation.bench if simulation else bench
        for step in plan.steps:
            step.prepare(bench)
        prompts = prompts or (SimulatedOperator(simulation) if simulation else _Nobody())
        with open_controller(bench, prompts, trace) as controller:
            run = controller.new_run(plan, path, RunLabel(operator, notes, serial))
            see_through(controller, run, watch, signals or StopSignals())
    return run


def report_run(run: Run, units: str = "si", baseline: "Sequence[Baseline]" = ()) -> dict[str, Any]:
    """The result of a run that has closed. A run that tripped says so even if its disk takes no report."""
    from reports.run.report import write_report

    record = run.recorder.record
    try:
        return write_report(run.folder.path, units=units, baseline=baseline, expect=expect_sweep)
    except (OSError, RotorbenchError) as error:
        if record.trip is None:
            raise
        problem = f"No report could be written: {error}. Run `rotorbench report` on the folder later."
        result = {"status": "tripped", "trip": record.trip.model_dump(), "simulated": record.simulated}
        return {**result, "serial": record.serial, "report": None, "steps": [], "error": problem}


def run_plan(
    plan: PlanSource,
    bench: BenchSource,
    *,
    out: str | Path | None = None,
    sim: bool | Simulation = False,
    faults: Sequence[str] = (),
    operator: str = "",
    notes: str = "",
    serial: str = "",
    on_prompt: PromptHandler | None = None,
    baseline: str | Path | Mapping[str, Any] | None = None,
    sees_rotor: bool = False,
) -> dict[str, Any]:
    """Run a plan and write its report. On a real bench this starts the motor without asking.

    A weak protection, or too little room on the disk, gives a `UserWarning` before the start.

    Args:
        plan: A TOML path, a built-in name, or a dict with the file's keys (`format` and `name` are optional).
        bench: A TOML path or a built-in name. With a running `Simulation`, give its `bench`.
        out: The run folder, new or empty. By default a new one under `runs`.
        sim: True for a simulator of its own, or a running `Simulation` to use.
        faults: With `sim=True`, faults to inject, each as NAME@SECONDS.
        operator, notes, serial: For the record and the report. `serial` names the unit under test.
        on_prompt: Called in this thread with each prompt, and may take its time. It returns one of the
            prompt's choices, an `Answer`, or None to leave it unanswered. Without it a simulation has a
            simulated operator, and on a real bench a prompt aborts the run.
        baseline: An earlier run of the same machine when healthy, as its folder or as what this function
            returned. The findings of each dwell then judge the change.
        sees_rotor: `on_prompt` asks a person who sees the rotor, and so may confirm standstill by eye.

    Returns:
        What `rotorbench run --json` prints. A trip is a result, not an exception.

    Raises:
        InputError: A file is wrong, or the plan breaks a limit of the bench. Nothing has moved.
        HardwareError: The drive, the DAQ or the disk cannot be opened. Nothing has moved.
        KeyboardInterrupt: After Ctrl-C, once the rotor is at rest and the report is written.
    """
    plan, bench, profile = load_and_check(plan, bench)
    for text in start_warnings(profile, bench, Path(out or RUNS_FOLDER)):
        warnings.warn(text, stacklevel=2)
    from reports.rotor.baseline_sources import baseline_for_bench

    healthy = (
        baseline_for_bench(baseline, bench if isinstance(bench, Bench) else load_bench(bench))
        if baseline
        else []
    )
    box = PromptBox(sees_rotor=sees_rotor)
    failures: list[Exception] = []
    with StopSignals().installed() as signals:
        run = record_plan(
            plan,
            bench,
            out=out,
            sim=sim,
            faults=faults,
            operator=operator,
            notes=notes,
            serial=str(serial),
            prompts=box if on_prompt else None,
            watch=_answering(box, on_prompt, failures) if on_prompt else wait_for_end,
            signals=signals,
        )
        result = report_run(run, baseline=healthy)
    if signals.received is not None:
        # Passed on, or a script that runs plans in a loop would start the motor again.
        signal.raise_signal(signals.received if signals.received.name != "SIGTSTP" else signal.SIGINT)
    if failures:
        raise failures[0]
    return result
