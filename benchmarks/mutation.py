"""Do the unit tests hold the protections? Breaks the safety code in each way that mutmut knows.

mutmut makes the changes, here also in the properties and constants that its own runner leaves out. Each is
tried in a fork of one pytest session, against those of its module's own tests that reach its line, until one
fails. It needs Linux, and mutmut, which is not a dependency: `make mutation` installs it and runs this.
"""

import argparse
import ast
import gc
import importlib
import os
import signal
import sys
import threading
import time
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType

import libcst
import pytest
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators

ROOT = Path(__file__).resolve().parent.parent
CODE = ROOT / "rig/control"
NAMES = ("supervisor", "shaft", "pulse_train", "turn_counter", "power", "motor", "drive_link")
SOURCES = [*(CODE / f"{name}.py" for name in NAMES), *sorted(CODE.glob("interlocks/[a-z]*.py"))]
TEST_NAMES = {
    "drive": ["drive_interlocks"],
    "speed": ["speed_interlocks"],
    "window": ["signal_interlocks"],
    **dict.fromkeys(("signals", "sensors", "vibration", "levels"), ("signal_interlocks", "velocity_trips")),
}
TARGET_PERCENT = 90
# For one test, of which the slowest needs a fraction of a second.
CPU_LIMIT_S, WALL_LIMIT_S = 3, 20


def tests_of(path):
    names = TEST_NAMES.get(path.stem, [path.stem])
    return [next((ROOT / "tests/rig").rglob(f"test_{name}.py")) for name in names]


@dataclass(frozen=True)
class Mutant:
    path: Path
    line: int
    kind: str
    change: str
    source: str
    reached_by: range
    """A test can notice it only if it runs one of these lines."""

    def __str__(self):
        return f"{self.path.stem}:{self.line}: {self.change}"


class Mutator(libcst.CSTVisitor):
    METADATA_DEPENDENCIES = (PositionProvider,)

    def __init__(self, path):
        self.path, self.source, self.mutants = path, path.read_text("utf-8"), []
        self.lines = self.source.splitlines(keepends=True)
        functions = (node for node in ast.walk(ast.parse(self.source)) if isinstance(node, ast.FunctionDef))
        statements = (node for each in functions for node in ast.walk(each) if isinstance(node, ast.stmt))
        self.spans = [range(node.lineno, node.end_lineno + 1) for node in statements]
        self.module = libcst.parse_module(self.source)
        MetadataWrapper(self.module).visit(self)

    def on_visit(self, node):
        if isinstance(node, libcst.Annotation | libcst.Decorator):
            return False
        for node_type, kind, operator in mutation_operators:
            if isinstance(node, node_type):
                for changed in operator(node):
                    self.add(self.get_metadata(PositionProvider, node), kind, changed)
        return True

    def add(self, place, kind, changed):
        start, end = (sum(map(len, self.lines[: at.line - 1])) + at.column for at in (place.start, place.end))
        code, line = self.module.code_for_node(changed), place.start.line
        source = self.source[:start] + code + self.source[end:]
        pairs = zip(source.splitlines(), self.source.splitlines(), strict=False)
        change = next((new.strip() for new, old in pairs if new != old), "")
        spans = (span for span in self.spans if line in span)
        reached_by = min(spans, key=len, default=range(len(self.lines) + 1))
        self.mutants.append(Mutant(self.path, line, kind, change, source, reached_by))


def load(path, source):
    """Give the imported module the behaviour of `source`. Its classes and functions stay the same objects."""
    module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    fresh = {"__name__": module.__name__}
    exec(compile(source, path, "exec"), fresh)
    for name, new in fresh.items():
        old = vars(module).get(name)
        if old is new or name.startswith("__"):
            continue
        if isinstance(old, type):
            for member, value in vars(new).items():
                if not swap_code(vars(old).get(member), value) and isinstance(
                    value, int | float | str | None
                ):
                    setattr(old, member, value)
        elif not swap_code(old, new):
            for user in list(sys.modules.values()):
                if vars(user).get(name, user) is old and user.__name__.startswith(("rig.", "tests.")):
                    setattr(user, name, new)


def swap_code(old, new):
    old, new = (getattr(each, "fget", getattr(each, "__func__", each)) for each in (old, new))
    if isinstance(old, FunctionType):
        old.__code__, old.__defaults__, old.__kwdefaults__ = (
            new.__code__,
            new.__defaults__,
            new.__kwdefaults__,
        )
    return isinstance(old, FunctionType)


class Trial:
    """A pytest plug-in that runs the tests once to see what each reaches, and then against every mutant."""

    def __init__(self, mutants):
        self.mutants, self.outcomes = mutants, {}
        self.reached, self.cost_s = defaultdict(lambda: defaultdict(set)), {}
        self.kills = defaultdict(Counter)
        self.test_files = {path: tests_of(path) for path in {mutant.path for mutant in mutants}}
        self.forked = False

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        if self.forked and call.excinfo:
            os._exit(1)

    def pytest_runtestloop(self, session):
        for item in session.items:
            self.survey(item)
        if session.testsfailed:
            return True
        print(flush=True)
        gc.freeze()
        for path in self.test_files:
            tests = list(self.reached[str(path)])
            if self.attempt(path, path.read_text("utf-8"), tests)[0] != "survived":
                pytest.exit(f"The tests fail on {path.name} as it is, so a failure would prove nothing.", 1)
        for mutant in self.mutants:
            self.outcomes[mutant] = outcome = self.judge(mutant)
            if outcome != "failed":
                print(f"{outcome} {mutant}", flush=True)
        return True

    def survey(self, item):
        watched = {str(path) for path, tests in self.test_files.items() if item.path in tests}

        def trace(frame, event, _):
            if frame.f_code.co_filename not in watched:
                return None
            self.reached[frame.f_code.co_filename][item].add(frame.f_lineno)
            return trace

        for name in watched:
            self.reached[name][item].add(0)  # any test may read a constant
        began_s = time.process_time()
        threading.settrace(trace)
        sys.settrace(trace)
        item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
        sys.settrace(None)
        threading.settrace(None)
        self.cost_s[item] = time.process_time() - began_s

    def judge(self, mutant):
        kills, reached = self.kills[mutant.path, mutant.reached_by], self.reached[str(mutant.path)]
        tests = [item for item, lines in reached.items() if not lines.isdisjoint(mutant.reached_by)]
        tests.sort(key=lambda item: (-kills[item], self.cost_s[item]))
        outcome, begun = self.attempt(mutant.path, mutant.source, tests)
        if outcome == "failed":
            if not begun:
                return "unloadable"
            kills[tests[begun - 1]] += 1
        return outcome

    def attempt(self, path, source, tests):
        """The outcome, and how many tests were begun."""
        reader, writer = os.pipe()
        if (child := os.fork()) == 0:
            try:
                self.forked = True
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                threading.excepthook = lambda _: os._exit(1)
                load(path, source)
                for item in tests:
                    os.write(writer, b".")
                    signal.setitimer(signal.ITIMER_PROF, CPU_LIMIT_S)
                    signal.alarm(WALL_LIMIT_S)
                    item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
                os._exit(0)
            finally:
                os._exit(1)
        os.close(writer)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        with os.fdopen(reader, "rb") as progress:
            return {0: "survived", 1: "failed"}.get(status, "hung"), len(progress.read())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="MODULE", help="only these, such as shaft")
    parser.add_argument(
        "--again", type=Path, metavar="FILE", help="only the survivors in this earlier output"
    )
    options = parser.parse_args()
    paths = [path for path in SOURCES if path.stem in options.names or not options.names]
    mutants = [mutant for path in paths for mutant in Mutator(path).mutants]
    if options.again:
        earlier = options.again.read_text("utf-8")
        mutants = [mutant for mutant in mutants if f": {mutant.change}\n" in earlier]
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    quiet = ["-qqsx", "-p", "no:cacheprovider", "-p", "no:logging", "-p", "no:unraisableexception"]
    trial = Trial(mutants)
    if pytest.main([*quiet, *sorted({str(tests) for path in paths for tests in tests_of(path)})], [trial]):
        sys.exit(1)
    groups = {path.stem: [mutant for mutant in mutants if mutant.path == path] for path in paths}
    groups["all but strings"] = [mutant for mutant in mutants if not mutant.kind.startswith("string")]
    for name, group in {**groups, "all": mutants}.items():
        counts = Counter(trial.outcomes[mutant] for mutant in group)
        percent = 100 - 100 * counts["survived"] / max(len(group), 1)
        print(f"{name:16}{len(group):5} mutants, {percent:5.1f} % caught: {dict(sorted(counts.items()))}")
    print(f"{len(trial.cost_s)} tests, {sum(os.times()[:4]):.0f} s of CPU time")
    sys.exit(percent < TARGET_PERCENT and not options.again)


if __name__ == "__main__":
    main()
