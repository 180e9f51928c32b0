"""Analysing each step of a run through its section module, so that no failure costs the whole report."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from reports.page.blocks import Note
from reports.rotor.unknown_gain import uncalibrated_channels, without_sizes
from reports.run.acceptance import Judgement, judge, judge_own
from reports.run.sections import SECTION_MODULES
from reports.run.sensor_doubts import proved_only_at_rest
from reports.run.wander import wander_warnings
from reports.section import Context, Section
from reports.stored_run import StoredStep
from rig.data_model import DataModel
from rig.errors import RotorbenchError
from sequences.step import Step
from sequences.steps.rotor.dwell import Dwell

_ADDED_STEP_MODULE = "reports.run.added_step"
_log = logging.getLogger(__name__)


@dataclass
class StepReport:
    """`error` says why the analysis failed. `summary` spans several steps, and follows this one."""

    step: StoredStep
    section: Section
    error: str | None = None
    limits: list[Judgement] = field(default_factory=list)
    summary: Section | None = None


def step_title(step: Step) -> str:
    """With the speed of a dwell that has no name."""
    return f"Dwell at {step.speed_rpm:g} rpm" if type(step) is Dwell and not step.name else step.title


def step_titles(context: Context) -> list[str]:
    return [f"{number}. {step_title(step)}" for number, step in enumerate(context.run.plan.steps, start=1)]


def analyse_steps(context: Context) -> list[StepReport]:
    """Every step that was started, in order, with its limits judged."""
    titles = step_titles(context)
    reports = [_analyse(context, step, titles[step.index]) for step in context.run.steps]
    for module in dict.fromkeys(SECTION_MODULES.get(each.step.type) for each in reports if not each.error):
        if module:
            _summarise(context, module, [r for r in reports if SECTION_MODULES.get(r.step.type) == module])
    uncalibrated = uncalibrated_channels(context.run.record)
    for report in reports:
        step, measurements = report.step, without_sizes(report.section.measurements, uncalibrated)
        report.limits = [
            judge(step.index, limit, measurements, step.completed) for limit in step.settings.limits
        ]
        report.limits += [judge_own(step.index, own, step.completed) for own in report.section.own_limits]
    return reports


def guarded(title: str, make: Callable[[], Section | None]) -> tuple[Section | None, str | None]:
    """The section, or one that says why there is none together with that reason."""
    try:
        return make(), None
    except (ValueError, RotorbenchError) as error:
        reason = str(error).rstrip(".")
        _log.debug("%s could not be analysed", title, exc_info=True)
    except Exception as error:
        reason = f"an error in the software ({type(error).__name__}: {error}); the recording is unharmed"
        _log.debug("%s could not be analysed", title, exc_info=True)
    return Section(title, summary=f"Not analysed: {reason}."), reason


def _analyse(context: Context, step: StoredStep, title: str) -> StepReport:
    module = SECTION_MODULES.get(step.type, _ADDED_STEP_MODULE)
    section, error = guarded(title, lambda: import_module(module).analyse(context, step))
    section = section or Section(title)
    section.title = title if section.title in (step.title, title) else f"{step.index + 1}. {section.title}"
    section.warnings = [*wander_warnings(context, step), *section.warnings]
    section.warnings += [] if error else proved_only_at_rest(context, step)
    section.results = _with_all_warnings(section)
    if not step.completed and not error:
        section.blocks.insert(
            0, Note("This step was cut short. What follows is the part that ran.", "warning")
        )
    return StepReport(step, section, error)


def _with_all_warnings(section: Section) -> DataModel | dict[str, Any]:
    """Results with warnings of their own stand for the step's in JSON, so they get those added since."""
    results = section.results
    if (own := dict(results).get("warnings")) is None:
        return results
    update = {"warnings": [*own, *(text for text in section.warnings if text not in own)]}
    return results | update if isinstance(results, dict) else results.model_copy(update=update)


def _summarise(context: Context, module: str, reports: list[StepReport]) -> None:
    if summarise := getattr(import_module(module), "summarise", None):
        parts = [(report.step, report.section) for report in reports if not report.error]
        reports[-1].summary, error = guarded("Summary of the steps", lambda: summarise(context, parts))
        reports[-1].error = reports[-1].error or error
