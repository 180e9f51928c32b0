"""`rotorbench check`."""

from typing import TYPE_CHECKING, Annotated

import typer

from rig.errors import InputError
from rotorbench.cli.common import EXIT_BAD_INPUT, BenchOption, JsonOption, print_json, say, starting_up, warn
from rotorbench.terminal.text import printable

if TYPE_CHECKING:
    from sequences.checks import PlanProfile

_CHART_COLUMNS = 60
_CHART_ROWS = 8


def _chart(profile: "PlanProfile") -> list[str]:
    import numpy as np

    top_rpm, duration_s = profile.max_speed_rpm, profile.duration_s
    if top_rpm == 0:
        return []
    times_s, corners_rpm = zip(*profile.points, strict=True)
    speeds = np.interp(duration_s * (np.arange(_CHART_COLUMNS) + 0.5) / _CHART_COLUMNS, times_s, corners_rpm)
    lines = []
    for row in range(_CHART_ROWS, 0, -1):
        cells = "".join("#" if rpm > top_rpm * (row - 1) / _CHART_ROWS else " " for rpm in speeds)
        label = f"{top_rpm:.0f} rpm" if row == _CHART_ROWS else ""
        lines.append(f"{label:>10} |{cells}".rstrip())
    return ["", *lines, f"{0:>10} +{'-' * _CHART_COLUMNS} {duration_s:.0f} s"]


def _table(profile: "PlanProfile") -> list[str]:
    width = max(len("Step"), *(len(step.title) for step in profile.steps))
    lines = [f"     {'Step':<{width}}  From rpm  Top rpm  To rpm  Time s"]
    for number, step in enumerate(profile.steps, 1):
        speeds = f"{step.start_rpm:8.0f}  {step.max_speed_rpm:7.0f}  {step.end_rpm:6.0f}"
        lines.append(f"{number:3}  {step.title:<{width}}  {speeds}  {step.duration_s:6.1f}")
    return lines


def _check_bench(name: str, as_json: bool) -> None:
    from rig.bench.problems import FileProblem
    from rig.user_files import parse_toml
    from rotorbench.bench_problems import bench_problems
    from rotorbench.catalog import locate

    path = locate("bench", name)
    try:
        problems = bench_problems(parse_toml(path), path.parent)
    except InputError as error:
        text = str(error).removeprefix(f"{path}: ")
        problems = [FileProblem(severity="error", path=(), field="", text=text)]
    errors = [each.line(name) for each in problems if each.severity == "error"]
    warnings = [each.line(name) for each in problems if each.severity == "warning"]
    for line in errors:
        say(f"Error: {line}")
    if as_json:
        result = {"file": name, "status": "failed" if errors else "ok", "warnings": warnings}
        failure = {"error": "\n".join(errors)} if errors else {}
        print_json({**result, "problems": [each.as_json() for each in problems], **failure})
    else:
        warn(warnings, err=False)
        verdict = "cannot be used yet" if errors else "can be used"
        typer.echo(printable(f"{name} {verdict}. Errors: {len(errors)}. Warnings: {len(warnings)}."))
    if errors:
        raise typer.Exit(EXIT_BAD_INPUT)


@starting_up()
def check(
    bench: BenchOption,
    plan: Annotated[
        str | None,
        typer.Argument(metavar="[PLAN]", help="A plan file or built-in plan. Without one, the bench alone."),
    ] = None,
    sim: Annotated[
        bool, typer.Option("--sim", help="Refuse what the simulated plant cannot do, whichever it is.")
    ] = False,
    json_output: JsonOption = False,
) -> None:
    """List every problem of a bench, or check a plan against it and show its speeds. Touches no hardware."""
    if plan is None:
        _check_bench(bench, json_output)
        return
    from rig.protections import weak_protections
    from rig.record.disk import RUNS_FOLDER
    from rotorbench.catalog import load_bench, load_plan
    from rotorbench.sim.plant import plant_name
    from rotorbench.sim.suitability import plant_objections
    from sequences.checks import check_plan, size_text, start_warnings

    loaded_bench, loaded_plan = load_bench(bench), load_plan(plan)
    profile = check_plan(loaded_plan, loaded_bench, plan)
    warnings = start_warnings(profile, loaded_bench, RUNS_FOLDER)
    objections = plant_objections(loaded_plan, loaded_bench)
    # A real bench may keep the [simulator] table of the built-in one that it was copied from.
    if objections and (sim or plant_name(loaded_bench) == "rotor"):
        raise InputError("\n".join(f"{bench}: {objection}" for objection in objections))
    warnings += [f"This cannot be simulated: {objection}" for objection in objections]
    if loaded_bench.rotor.geometry:
        from rotorbench.predicting import foreseen

        warnings += foreseen(profile, loaded_bench, bench)
    if json_output:
        weak = [vars(each) for each in weak_protections(loaded_bench)]
        names = {"plan": loaded_plan.name, "bench": loaded_bench.name}
        print_json({**names, **profile.as_json(), "warnings": warnings, "weak_protections": weak})
        return
    lines = [
        f"'{loaded_plan.name}' keeps within the limits of '{loaded_bench.name}'.",
        "",
        *_table(profile),
        *_chart(profile),
        "",
        f"Top speed {profile.max_speed_rpm:g} rpm.",
        f"Duration about {profile.duration_s:.0f} s, plus the operator's time.",
        f"The recording takes about {size_text(profile.recording_mb)}.",
    ]
    typer.echo(printable("\n".join(lines)))
    warn(warnings, err=False)
