"""An in-process bench whose controller the test turns block by block."""

import tempfile
import threading
from collections import deque
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.support.quick_bench import quick_bench
from rig.control.hardware import open_hardware
from rig.control.supervisor import Supervisor
from rig.daq.protocol import AcquisitionInfo, InputFacts
from rig.drives.protocol import Action, DriveInfo, DriveStatus
from rig.errors import HardwareError
from sequences.controller import Controller
from sequences.operator import Answer, PromptBox
from sequences.run import RunLabel

RATE_HZ, BLOCK_SAMPLES = 5120, 102
BLOCK_S = BLOCK_SAMPLES / RATE_HZ


class FakeDrive:
    def __init__(self):
        self.commands = []
        self.info = DriveInfo("fake", 9000, 0.5)
        self.ramp_rpm_per_s = 4000
        self.on_command = lambda command: None
        self.action, self.setpoint_rpm, self.output_rpm = Action.RAMP_STOP, 0.0, 0.0
        self.fault, self.fault_cause_present, self.link_fault = None, False, False
        self.silent = self.deaf_to_ramps = self.switched_off_locally = False

    def connect(self):
        return self.info

    def send(self, command):
        self.on_command(command)
        self.commands.append(command)
        self.action, self.setpoint_rpm = command.action, command.speed_rpm
        if command.action is Action.ACKNOWLEDGE and not self.fault_cause_present:
            self.fault = None
        if self.silent:
            raise HardwareError("no reply")

    def poll(self):
        ready = self.action in (Action.RAMP_STOP, Action.RUN) and not self.fault
        return DriveStatus(ready, self.energised, self.output_rpm, self.fault, self.link_fault)

    def close(self):
        pass

    @property
    def energised(self):
        off = self.fault or self.switched_off_locally or self.action is Action.COAST
        return not off and (self.action is Action.RUN or self.output_rpm != 0)

    def advance(self):
        if not self.energised:
            self.output_rpm = 0.0
        elif self.deaf_to_ramps:
            self.output_rpm += 1000 * BLOCK_S
        else:
            step = self.ramp_rpm_per_s * BLOCK_S
            self.output_rpm += float(np.clip(self.setpoint_rpm - self.output_rpm, -step, step))


class FakePlant:
    """Also the acquisition. The rotor follows the drive with 2 % slip, and coasts down at 1000 rpm/s."""

    def __init__(self, bench, drive):
        self.bench, self.drive = bench, drive
        self.before_read = lambda: None
        self.speed_rpm, self.turns = 0.0, 0.5
        self.open_switches = set()
        self.vibration_pp_um = 10.0
        self.forced_volts = {}
        self.spun_rpm = None
        self.behind_s = 0.0
        self._unread = deque()
        self.driven = lambda output_rpm: 0.98 * output_rpm
        self.slowing = lambda speed_rpm: 1000
        self.spoil_tach = lambda volts, turns: volts

    def open(self):
        inputs = tuple(InputFacts("fake", 60.0) for _ in self.bench.channels)
        return AcquisitionInfo(RATE_HZ, BLOCK_SAMPLES, inputs)

    def start(self):
        pass

    def read(self):
        """The rotor gets `behind_s` ahead of what is read, by a block at each read."""
        self.before_read()
        self._unread.append(self._sample())
        if len(self._unread) <= round(self.behind_s / BLOCK_S):
            self._unread.append(self._sample())
        return self._unread.popleft()

    def _sample(self):
        self.drive.advance()
        if self.spun_rpm is not None:
            self.speed_rpm = self.spun_rpm
        elif self.drive.energised:
            self.speed_rpm = self.driven(self.drive.output_rpm)
        else:
            step_rpm = self.slowing(abs(self.speed_rpm)) * BLOCK_S
            self.speed_rpm -= float(np.clip(self.speed_rpm, -step_rpm, step_rpm))
        turns = self.turns + self.speed_rpm / 60 * np.arange(1, BLOCK_SAMPLES + 1) / RATE_HZ
        self.turns = turns[-1]
        wave = np.sin(2 * np.pi * turns)
        volts = np.zeros((len(self.bench.channels), BLOCK_SAMPLES))
        for row, channel in zip(volts, self.bench.channels, strict=True):
            if channel.name in self.forced_volts:
                row[:] = self.forced_volts[channel.name]
            elif channel.sensor == "tach":
                row[:] = self.spoil_tach(np.clip(8 * wave, -2, 2), turns)
            elif channel.sensor == "proximity":
                row[:] = channel.offset_v + channel.volts_per_unit * self.vibration_pp_um / 2 * wave
            elif channel.sensor == "process":
                row[:] = channel.offset_v + 40 * channel.volts_per_unit
        return volts

    def miss_pulses(self, is_missed):
        """Hide the mark on the turns, counted from the next, that `is_missed` picks."""
        first = np.floor(self.turns + 0.25) + 1
        self.spoil_tach = lambda volts, turns: np.where(is_missed(np.floor(turns + 0.25) - first), -2, volts)

    def add_spikes(self, is_spiked, at_turn=0.7):
        """A millisecond's spike so far into the turns, counted from the next, that `is_spiked` picks."""
        first = np.floor(self.turns) + 1

        def spoil(volts, turns):
            lit = (turns % 1 >= at_turn) & (turns % 1 < at_turn + self.speed_rpm / 60_000)
            return np.where(lit & is_spiked(np.floor(turns) - first), 2, volts)

        self.spoil_tach = spoil

    def backlog_s(self):
        return len(self._unread) * BLOCK_S

    def read_switches(self):
        return tuple(switch.role not in self.open_switches for switch in self.bench.switches)

    def close(self):
        pass


class FakeRig:
    def __init__(self, drive_info=None, **bench_changes):
        self._resources = ExitStack()
        self.folder = Path(self._resources.enter_context(tempfile.TemporaryDirectory()))
        own = {"port": str(self.folder / "port")}, {"server": f"{self.folder.name}:1"}  # locks of its own
        bench = quick_bench(**bench_changes)
        # The test turns the loop, so the wall clock means nothing here.
        patient = bench.interlocks.daq.model_copy(update={"delay_s": 60})
        self.bench = bench.model_copy(
            update={
                "drive": bench.drive.model_copy(update=own[0]),
                "daq": bench.daq.model_copy(update=own[1]),
                "interlocks": bench.interlocks.model_copy(update={"daq": patient}),
            }
        )
        self.drive = FakeDrive()
        self.drive.info = drive_info or self.drive.info
        self.plant = FakePlant(self.bench, self.drive)
        hardware = self._resources.enter_context(open_hardware(self.bench, self.drive, self.plant))
        self._link = hardware.link
        self._blocks_due = threading.Semaphore(0)
        self.plant.before_read = self._blocks_due.acquire
        read = hardware.sampler.read

        def read_in_step():
            """No block is made ahead of its turn, so what a test changes shows in the next one."""
            self._link.wait_idle(10)
            self._blocks_due.release()
            return read()

        hardware.sampler.read = read_in_step
        self.box = PromptBox()
        self.supervisor = Supervisor(self.bench, hardware)
        self.controller = Controller(self.supervisor, self.box)
        self.runs = []

    def close(self):
        for run in self.runs:
            if run is self.controller.run:
                run.close()
            elif run.started:
                run.closed.result(10)
        self._blocks_due.release(2)
        self._resources.close()

    @property
    def state(self):
        return self.controller.state.value

    def turn(self, duration_s=BLOCK_S):
        for _ in range(max(1, round(duration_s / BLOCK_S))):
            self.controller.turn()
            self._link.wait_idle(10)

    def turn_until(self, condition, within_s=30):
        for _ in range(round(within_s / BLOCK_S)):
            if condition():
                return
            self.turn()
        raise AssertionError(f"not within {within_s} s; {self.state}, {self.supervisor.trip}")

    def carry_out(self, command):
        self.turn_until(command.done)
        return command.result()

    def start(self, plan=None):
        """With no plan, a jog session."""
        path = self.folder / f"run-{len(self.runs)}"
        run = (
            self.controller.new_run(plan, path, RunLabel())
            if plan
            else self.controller.new_jog(path, RunLabel())
        )
        run.started = False
        self.runs.append(run)
        self.carry_out(self.controller.start(run))
        run.started = True
        return run

    def answer(self):
        self.box.reply(self.box.showing[0], Answer("ok"))

    def finish(self):
        """Turn until the run has ended, and return its record."""
        self.turn_until(lambda: self.controller.run is None)
        return self.runs[-1].closed.result(10)

    def events(self, kind):
        return [event for event in self.runs[-1].folder.read_events() if event["kind"] == kind]
