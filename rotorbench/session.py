"""Connects a controller to a bench, real or simulated."""

import gc
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from rig.bench.file import Bench
from rig.control.hardware import Hardware, open_hardware
from rig.control.knob.supervisor import KnobSupervisor
from rig.control.supervisor import Supervisor
from rig.daq import open_acquisition
from rig.drives import create_drive
from rig.drives.protocol import Trace
from rig.errors import InputError
from rig.record.disk import RUNS_FOLDER
from rotorbench.shadowing import refuse_shadowing
from rotorbench.sim.simulation import Simulation
from sequences.controller import Controller
from sequences.knob.controller import KnobController
from sequences.operator import Operator

# With Python's 5 ms, a stop could wait that long behind any busy thread at each system call on its way.
_THREAD_SWITCH_S = 0.0005


def _slug(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower())[:40].strip("-")


def new_run_path(name: str, parent: Path = RUNS_FOLDER, serial: str = "") -> Path:
    """An unused folder, named for the local time, the plan and the unit under test."""
    stem = f"{datetime.now():%Y-%m-%d_%H%M%S}_{_slug(name) or 'run'}_{_slug(serial)}".rstrip("_")
    paths = (parent / (stem if number == 1 else f"{stem}-{number}") for number in count(1))
    return next(path for path in paths if not path.exists())


@contextmanager
def simulate(
    bench: Bench, sim: bool | Simulation, faults: Sequence[str] = (), **settings: Any
) -> Iterator[Simulation | None]:
    """The simulation to use: a new one, the caller's own, or None for the real bench."""
    if faults and sim is not True:
        raise InputError("Faults are injected as a simulator starts. Give sim=True, or no faults.")
    if sim is True:
        with Simulation(bench, faults, **settings) as simulation:
            yield simulation
    else:
        yield sim or None


def new_controller(
    bench: Bench, hardware: Hardware, operator: Operator, stand_in: object = None
) -> Controller:
    if bench.commands_motor:
        return Controller(Supervisor(bench, hardware), operator, stand_in)
    return KnobController(KnobSupervisor(bench, hardware), operator, stand_in)


@contextmanager
def open_controller(bench: Bench, operator: Operator, trace: Trace | None = None) -> Iterator[Controller]:
    """Hold the bench and connect to it. Nothing turns until `Controller.turning`. Raises HardwareError."""
    refuse_shadowing()  # or the report would fail after the whole plan has run
    drive = create_drive(bench.drive, trace=trace, daq=bench.daq)
    switch_s = sys.getswitchinterval()
    with open_hardware(bench, drive, open_acquisition(bench)) as hardware:
        stand_in = bench.simulator if hardware.acquisition_info.simulated else None
        controller = new_controller(bench, hardware, operator, stand_in and stand_in.as_table())
        sys.setswitchinterval(_THREAD_SWITCH_S)
        gc.freeze()  # a full collection of everything imported would pause the loop for tens of milliseconds
        try:
            yield controller
        finally:
            gc.unfreeze()
            sys.setswitchinterval(switch_s)
