"""The `rotorbench` command."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from pkgutil import resolve_name
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from rig.errors import InputError, RotorbenchError
from rig.option_names import SPELLINGS
from rotorbench.cli.common import EXIT_BAD_INPUT, EXIT_STOPPED, print_json, say, starting_up
from rotorbench.cli.options import FLAGS
from rotorbench.cli.typed_options import with_plain_numbers

# Each is a function, or a Typer for a group. A command's module is imported only when it is wanted.
_COMMANDS = {
    "demo": "run:demo",
    "init": "init:init",
    "check": "check:check",
    "predict": "predict:predict",
    "fit": "fit:fit",
    "run": "run:run",
    "record": "record:record",
    "jog": "jog:jog",
    "console": "console:console",
    "sim": "sim:sim",
    "doctor": "doctor:doctor",
    "report": "report:report",
    "certificate": "certificate:certificate",
    "export": "export:export",
    "compare": "compare:compare",
    "inspect": "inspect:inspect",
    "analyze": "analyze:app",
    "balance": "balance:balance",
    "design": "design:app",
    "schema": "schema:schema",
}
# Plain help and errors: rich's take longer to import than all the rest of `--help`.
_STYLE: dict[str, Any] = {
    "add_completion": False,
    "rich_markup_mode": None,
    "pretty_exceptions_enable": False,
}


def _fail_in_json(message: str) -> None:
    if any(word.partition("=")[0] == "--json" for word in takewhile("--".__ne__, sys.argv)):
        print_json({"error": message})


@contextmanager
def _usage_errors_in_json() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # The class of usage errors has no public name in typer, but its status and its method are stable.
        if getattr(error, "exit_code", None) == EXIT_BAD_INPUT and hasattr(error, "format_message"):
            _fail_in_json(error.format_message())
        raise


class _Commands(TyperGroup):
    def make_context(self, *args: Any, **kwargs: Any) -> Any:
        with _usage_errors_in_json(), starting_up():
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: Any) -> Any:
        before = SPELLINGS.set(FLAGS)
        try:
            with _usage_errors_in_json():
                return super().invoke(ctx)
        except KeyboardInterrupt:
            raise typer.Exit(EXIT_STOPPED) from None
        finally:
            SPELLINGS.reset(before)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, words = super().resolve_command(ctx, args)
        return name, command, with_plain_numbers(command, words) if command else words

    def list_commands(self, ctx: Any) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in _COMMANDS:
            return None
        target = resolve_name(f"rotorbench.cli.{_COMMANDS[cmd_name]}")
        holder = typer.Typer(**_STYLE)
        if isinstance(target, typer.Typer):
            holder.add_typer(target, name=cmd_name)
            return typer.main.get_group(holder).commands[cmd_name]
        holder.command(cmd_name)(target)
        return typer.main.get_command(holder)


app = typer.Typer(cls=_Commands, no_args_is_help=True, **_STYLE)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"rotorbench {version('rotorbench')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Run a vibration bench, keep it safe and write the report. Start with `rotorbench demo`."""


def main() -> None:
    # The matrices are small, and a pool of threads would only spin on the cores that a run needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)  # or Python would search all that was imported for garbage as it leaves
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a legacy code page must not crash on a name
    try:
        app(prog_name="rotorbench")
    except (RotorbenchError, OSError) as error:
        say(f"Error: {error}")
        _fail_in_json(str(error))
        sys.exit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_STOPPED)
    except Exception:  # a defect; Python's own status, 1, would read as a failed acceptance limit
        sys.excepthook(*sys.exc_info())
        sys.exit(EXIT_STOPPED)
