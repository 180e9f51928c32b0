"""The one gate to the motor. It turns the interlock loop, and latches and acts on trips."""

import contextlib
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np

from rig.bench.file import Bench
from rig.bench.limits import StopKind
from rig.block import Block
from rig.clock import wall_s
from rig.control.announcer import Announcer
from rig.control.drooping_pulses import pulse_finder_class
from rig.control.hardware import Hardware
from rig.control.interlocks.interlock import REMEDIES
from rig.control.interlocks.panel import InterlockPanel
from rig.control.interlocks.signals import Bypass
from rig.control.motor import Motor
from rig.control.power import PowerWatch
from rig.control.pulses import PulseFinder
from rig.control.sampler import Sampled
from rig.control.setpoint import Setpoint
from rig.control.shaft import Shaft
from rig.drives.protocol import Action
from rig.errors import HardwareError, RefusedError
from rig.record.journal import Journal
from rig.record.recorder import Recorder
from rig.record.run_folder import TripRecord

_HELD_UP_MARGIN_S = 0.5
_GIVE_UP_COAST_TIMES = 3
_STOP_TEXTS = {"ramp": "Ramp stop", "quick": "Quick stop", "coast": "Drive off"}


class Supervisor:
    """One thread owns it; only `halt` is for others. Commands that it will not carry out raise RefusedError.

    Trips latch from `begin_run` to `end_run`. Between runs the motor is off and open interlocks only show.
    """

    _locked_out_text = "Locked out: the rotor is at rest and the drive is disabled"

    def __init__(self, bench: Bench, hardware: Hardware) -> None:
        self.bench = bench
        self.hardware = hardware
        self.acquisition_info = info = hardware.acquisition_info
        self.setpoint = Setpoint(bench.limits.max_setpoint_rpm, bench.interlocks.speed_mismatch)
        self.motor = Motor(hardware.link, self.setpoint, bench.interlocks.drive_link.delay_s)
        self.shaft = self._new_shaft()
        self.panel = self._new_panel()
        self.journal = Journal(bench, info.rate_hz, info.block_samples)
        self.trip: TripRecord | None = None
        self.has_run = False
        """The motor has been started since the hardware was opened."""
        self._power = PowerWatch(self.motor, hardware, bench.limits)
        self._announcer = Announcer(bench, self.journal, self.shaft)
        self._block_s = info.block_samples / info.rate_hz
        self._pulses: PulseFinder | None = None
        self._pulses_s: list[float] | None = None
        if tach := bench.tachometer:
            shortest_gap_s = 60 / bench.interlocks.overspeed.trip_rpm / tach.pulses_per_rev
            self._tach_row = bench.channels.index(tach)
            finder = pulse_finder_class(info.inputs[self._tach_row].ac_corner_hz)
            self._pulses = finder(tach, info.rate_hz, self._block_s, hold_off_s=shortest_gap_s / 4)
        self.clock_s = 0.0
        self._turned_at: float | None = None
        self._permitted = False
        self._jogging = False
        self._reversed = False
        self._bypass = Bypass()
        self._causes_logged: set[str] = set()
        self._stopping_since_s = 0.0
        self._shaker_failed = False
        hardware.sampler.on_late_switches = self._check_late_switches

    @property
    def block(self) -> Block:
        return self.journal.block

    @property
    def running(self) -> bool:
        return self.motor.running

    @property
    def locked_out(self) -> bool:
        return self._bypass.hands_near

    @property
    def disabled(self) -> bool:
        """Locked out, and the drive has confirmed that it is off."""
        status = self.motor.status_after(Action.COAST)
        return self.locked_out and status is not None and not status.running

    @property
    def quiet(self) -> bool:
        """Nothing is driven and nothing shows motion: enough for a start or a reset, but not for hands."""
        shaker = self.hardware.shaker
        shaking = shaker is not None and not shaker.quiet and not self._shaker_failed
        return self.shaft.quiet and not self.running and not shaking

    @property
    def at_rest(self) -> bool:
        return self.quiet and self.shaft.standstill is not None

    @property
    def stop_overdue(self) -> bool:
        """The shaft has not come to rest in several coast times: software can do no more."""
        limits = self.bench.limits
        return self._stopping_for_s() > _GIVE_UP_COAST_TIMES * limits.coast_time_s + limits.standstill_s

    @property
    def call_to_stop(self) -> str | None:
        """Why a person must stop the motor now. Only where the software cannot."""
        return None

    def has_tripped_on(self, cause: str) -> bool:
        return cause in self._causes_logged

    def log(self, kind: str, text: str, **details: Any) -> None:
        self.journal.log(kind, text, **details)

    def turn(self) -> bool:
        """Read one block and act on the interlocks. Returns whether there is a new block. Never raises."""
        self.guarded(self._talk_to_drive)
        was_blind = self.hardware.sampler.failure is not None
        asked_at = wall_s()
        samples = self.hardware.sampler.read()
        now = wall_s()
        gap_s, self._turned_at = now - (self._turned_at or asked_at), now
        self.clock_s += samples.volts.shape[1] / self.block.rate_hz if samples else gap_s
        if samples and was_blind:
            self.log("gap", "Sampling has resumed; the samples before this point were lost")
        if samples:
            self.journal.add_samples(samples.volts)
        if self.running and gap_s > self.bench.interlocks.daq.delay_s + _HELD_UP_MARGIN_S:
            self._trip_held_up(f"the control loop stood still for {gap_s:.1f} s")
        usable = samples if samples and np.isfinite(samples.volts).all() else None
        self.guarded(lambda: self._follow_drive(samples.backlog_s if samples else 0.0))
        self._pulses_s = None
        if usable:
            self.guarded(lambda: self._find_pulses(usable))
        if not self.guarded(lambda: self._watch_shaft(self._pulses_s)):
            self.guarded(lambda: self._watch_shaft(None))
        self.guarded(lambda: self._check_interlocks(samples, usable))
        self.guarded(lambda: self._use_shaker(lambda shaker: shaker.feed(self._block_s)))
        self.guarded(lambda: self._watch_sensor_life(usable))  # last, so that it delays no stop
        return samples is not None

    def guarded(self, work: Callable[[], object]) -> bool:
        """Do part of the loop's work, turning any exception into a trip. Returns whether it went well."""
        try:
            work()
        except BaseException as error:  # a step may raise asyncio.CancelledError, and the loop must go on
            detail = f"{type(error).__name__}: {error}"
            self.latch_trip("software", detail, "quick", traceback=traceback.format_exc())
            return False
        return True

    def spend_spare_time(self, wait: Callable[[float], object]) -> None:
        """Call `wait(timeout_s)` for time in which the next block cannot be ready yet.

        On a real bench this costs nothing. It keeps a source that runs ahead of the wall clock in step.
        """
        spare_s = (self._turned_at or wall_s()) + self._block_s / 2 - wall_s()
        if spare_s > 0:
            wait(spare_s)

    def latch_trip(self, cause: str, detail: str, stop: StopKind, remedy: str = "", **details: Any) -> None:
        """Stop first, then keep the first cause. Later causes can only harden the stop."""
        self._permitted = False
        self.motor.stop(Action(stop))
        if cause not in self._causes_logged:
            self._causes_logged.add(cause)
            trip = TripRecord(
                cause=cause,
                time_s=self.journal.time_s,
                detail=detail,
                remedy=remedy or REMEDIES[cause],
                stop=self._stop_name(stop),
                wording=details.get("wording"),
            )
            kind, label = ("further-trip", "Also") if self.trip else ("trip", "Trip")
            self.trip = self.trip or trip
            details.update(trip.model_dump(exclude={"time_s", "wording"}))
            self.log(kind, f"{label} ({cause}): {detail}", **details)
            with contextlib.suppress(Exception):
                self._use_shaker(lambda shaker: shaker.stop(hard=True))

    def halt(self, stop: StopKind) -> None:
        """Get a stop on the line without waiting for the loop. The owner must follow with `revoke`."""
        self.motor.link.veto(Action(stop))

    def begin_run(self, recorder: Recorder, *, hands_on: bool) -> None:
        """Start recording and latching trips. With `hands_on`, the bench starts locked out."""
        if self.trip:
            raise RefusedError(f"The bench is tripped ({self.trip.cause}). Reset it first.")
        if obstacle := self.panel.obstacle(ignoring=("drive", "guard") if hands_on else ("drive",)):
            raise RefusedError(f"Cannot start: {obstacle}.")
        self.journal.attach(recorder)
        self.setpoint.forget_trim()
        self.panel.signals.begin_run()
        self.motor.link.lift_veto()
        self._announcer = Announcer(self.bench, self.journal, self.shaft)
        self._reversed = False
        self._stopping_since_s = self.clock_s
        if hands_on:
            self.motor.stop(Action.COAST)
            self._bypass = Bypass(hands_near=True, sensors_off=True)

    def permit(self, *, jog: bool) -> None:
        """Let the motor be started, until a trip or `revoke`. For the end of the pre-start checks."""
        status = self.motor.status
        if self.trip or self.panel.obstacle() or not self.quiet or status is None or status.fault:
            raise RefusedError(f"Cannot start: {self.panel.obstacle() or 'the bench is not ready'}.")
        self._permitted, self._jogging = True, jog
        if jog and self.bench.limits.jog:
            self.panel.signals.level_factor = self.bench.limits.jog.vibration_factor

    def revoke(self, stop: StopKind) -> None:
        """Stop, and refuse to run until the next `permit`."""
        self._permitted = False
        self.stop(stop)

    def end_run(self) -> None:
        self.revoke("ramp")
        self._announcer.repairs()
        self.journal.recorder = None
        self.panel.signals.level_factor = 1.0
        self._bypass = Bypass()

    def reset(self) -> None:
        """Clear the trip. It starts nothing."""
        if self.journal.recorder or not self.quiet:
            raise RefusedError("Cannot reset: the rotor is not at rest yet.")
        if obstacle := self.panel.obstacle(ignoring=("tach",)):
            raise RefusedError(f"Cannot reset: {obstacle}.")
        self.shaft.forget_missed_turns()
        self.motor.link.lift_veto()
        self.trip, self._shaker_failed = None, False
        self._causes_logged.clear()
        self.log("reset", "Reset")

    def request_ready(self) -> bool:
        """Bring the drive to where `run` will be obeyed. Returns whether it is there."""
        self._require_permit()
        if self.running:
            return True
        if self.motor.action is not Action.RAMP_STOP:
            self.motor.set_action(Action.RAMP_STOP)
        return self.motor.ready_to_start() and self.panel.obstacle() is None

    def run(self, target_rpm: float, rate_rpm_per_s: float) -> None:
        """Ramp to a speed, starting the motor if need be. Only jog may ask for a negative one."""
        self._require_permit()
        if objection := self._objection(target_rpm, rate_rpm_per_s):
            raise RefusedError(f"Refused: {objection}.")
        if not self.may_turn(target_rpm):
            raise RefusedError("Refused: the rotor must be at rest before it changes direction.")
        if not self.request_ready():
            raise RefusedError(f"Cannot start: {self.panel.obstacle() or 'the drive is not ready'}.")
        changed = target_rpm != self.setpoint.target_rpm
        self.setpoint.aim(target_rpm, rate_rpm_per_s)
        if not self.running:
            self.has_run = True
            if target_rpm:  # zero is no direction, and the rotor may still be turning the old way
                self._reversed = target_rpm < 0
            pick_up_rpm = min(self.shaft.speed_rpm, abs(target_rpm))  # catch a rotor that is still turning
            self.setpoint.rpm = -pick_up_rpm if self._reversed else pick_up_rpm
            self.motor.set_action(Action.RUN)
        if changed:
            self.log(
                "command", f"Run to {target_rpm:g} rpm at {rate_rpm_per_s:g} rpm/s", speed_rpm=target_rpm
            )

    def may_turn(self, target_rpm: float) -> bool:
        """Whether that is the way the rotor is already turning, or it is at rest."""
        return target_rpm == 0 or (target_rpm < 0) == self._reversed or self.quiet

    def _objection(self, target_rpm: float, rate_rpm_per_s: float) -> str | None:
        limits = self.bench.limits
        if target_rpm < 0 and not self._jogging:
            return "only jog may run in reverse"
        objection = limits.jog_objection if self._jogging else limits.objection
        start_rpm = self.setpoint.untrimmed_rpm
        return objection(target_rpm, rate_rpm_per_s) or limits.crossing_objection(
            start_rpm, target_rpm, rate_rpm_per_s
        )

    def stop(self, stop: StopKind) -> None:
        if self.motor.stop(Action(stop)):
            self.log("command", _STOP_TEXTS[stop], stop=stop)
        self._use_shaker(lambda shaker: shaker.stop(hard=stop != "ramp"))

    def shake(self, frequency_hz: float, amplitude_v: float) -> None:
        if self.hardware.shaker is None:
            raise RefusedError("The bench has no shaker. Add a [shaker] table to its file.")
        if amplitude_v == 0:
            self._use_shaker(lambda shaker: shaker.stop())
            return
        self._require_permit()
        self._use_shaker(lambda shaker: shaker.play(frequency_hz, amplitude_v))
        self.log("command", f"Shaker at {frequency_hz:.4g} Hz, {amplitude_v:.3g} V")

    def confirm_by_eye(self) -> None:
        """The operator has seen the rotor at rest."""
        self.shaft.confirm_by_eye()
        self._announcer.standstill()

    def lock_out(self, *, sensors_off: bool) -> None:
        """Disable the drive so that hands may come near. The guard may then be open."""
        if not self.at_rest:
            raise RefusedError("Cannot lock out: the rotor is not at rest.")
        self._announcer.standstill(relied_on=True)
        self.stop("coast")
        self._bypass = Bypass(hands_near=True, sensors_off=sensors_off)
        self.log("command", self._locked_out_text)

    def end_lock_out(self) -> None:
        """Whatever the lock-out had set aside is watched again, and trips if it is open."""
        self._bypass = Bypass()
        self.log("command", "Lock-out ended")

    def _new_shaft(self) -> Shaft:
        return Shaft(self.bench, self.acquisition_info.rate_hz)

    def _new_panel(self) -> InterlockPanel:
        return InterlockPanel(self.bench, self.acquisition_info)

    def _stop_name(self, stop: StopKind) -> str:
        return stop

    def _powered(self) -> bool:
        return self.motor.driven_rpm is not None

    def _require_permit(self) -> None:
        if self.trip or not self._permitted:
            raise RefusedError("Refused: the bench has not been started.")
        if self.locked_out:
            raise RefusedError("Refused: the bench is locked out.")

    def _stopping_for_s(self) -> float:
        return self.clock_s - self._stopping_since_s

    def _talk_to_drive(self) -> None:
        if self.motor.exchange_due:
            self.spend_spare_time(self.motor.link.wait_idle)
            self.motor.exchange()

    def _follow_drive(self, backlog_s: float) -> None:
        if feedback := self.motor.advance(self.clock_s, backlog_s):
            self.journal.add_feedback(feedback, self.shaft.speed_rpm)
        self.setpoint.advance(self.clock_s, backlog_s)

    def _find_pulses(self, samples: Sampled) -> None:
        if self._pulses:
            self._pulses_s = self._pulses.find(samples.volts[self._tach_row], self.clock_s)

    def _watch_shaft(self, pulses_s: list[float] | None) -> None:
        self.shaft.update(self.clock_s, pulses_s, self._power.at(self.clock_s))
        if self.shaft.new_readings and self._stopping_for_s() > self.bench.limits.coast_time_s:
            self._announcer.coast_overrun()
        resting = self.quiet or (self._permitted and self.shaft.quiet)  # a step may be using the shaker
        if self.running or resting or self._power.awaiting_watchdog:
            self._stopping_since_s = self.clock_s
        self._announcer.standstill()

    def _watch_sensor_life(self, samples: Sampled | None) -> None:
        if samples:
            powered = self._powered()
            self.panel.signals.watch_life(self.clock_s, samples.volts, self._pulses_s or [], powered=powered)

    def _check_late_switches(self, closed: tuple[bool, ...], waited_s: float) -> None:
        """Called while a read of the analog inputs is overdue."""

        def check() -> None:
            self._check_switches(self.clock_s + waited_s, closed)
            self._latch_due()

        self.guarded(check)

    def _check_switches(self, now_s: float, closed: tuple[bool, ...]) -> None:
        self.panel.signals.check_switches(now_s, closed, self._bypass)
        self._announcer.switches(closed)

    def _latch_due(self) -> None:
        for each in self.panel.all:
            if each.due and self.journal.recorder:
                self.latch_trip(each.cause, each.detail, each.stop, each.remedy, wording=each.wording)

    def _check_interlocks(self, samples: Sampled | None, usable: Sampled | None) -> None:
        now_s, panel, recorder = self.clock_s, self.panel, self.journal.recorder
        panel.check_daq(now_s, self._daq_failure(samples, usable))
        if samples:
            self._check_switches(now_s, samples.switches_closed)
        if usable:
            panel.signals.check_channels(now_s, usable.volts, self.shaft.speed_rpm, self._bypass)
        self._check_motion(now_s)
        panel.check_disk(now_s, recorder)
        if recorder is None:
            return
        if self.motor.link.stalled and samples and not self.trip:
            self._trip_held_up("the control loop stopped giving the drive commands")
        self._latch_due()
        if self.journal.defect:
            self.latch_trip("software", self.journal.defect, "quick")
        self._harden_stop()
        self._announcer.alarms(panel.all)

    def _check_motion(self, now_s: float) -> None:
        panel, locked_out = self.panel, self.locked_out
        # A drive is found in its link fault after any controller has exited; the pre-start checks clear it.
        panel.drive.check(now_s, self.motor, expect_link_fault=not self._permitted, locked_out=locked_out)
        panel.speed.check(now_s, self.shaft, self.motor, locked_out=locked_out)

    def _harden_stop(self) -> None:
        slow_to_stop = self._stopping_for_s() > self.bench.limits.coast_time_s
        if self.panel.speed.ignoring_stop or (slow_to_stop and self.motor.driven_rpm is not None):
            self.stop("coast")

    def _daq_failure(self, samples: Sampled | None, usable: Sampled | None) -> str | None:
        if samples is None:
            return self.hardware.sampler.failure or "no samples"
        if samples.backlog_s > self.bench.interlocks.daq.delay_s:
            return f"the computer has fallen {samples.backlog_s:.1f} s behind the samples"
        if usable:
            return None
        row = int(np.argmin(np.isfinite(samples.volts).all(axis=1)))
        return f"{self.bench.channels[row].name} gave samples that are not numbers"

    def _trip_held_up(self, detail: str) -> None:
        self.latch_trip("controller", detail, self.bench.interlocks.daq.stop)

    def _use_shaker(self, use: Callable[[Any], None]) -> None:
        if self.hardware.shaker is None or self._shaker_failed:
            return
        try:
            use(self.hardware.shaker)
        except HardwareError as error:
            self._shaker_failed = True
            self.latch_trip("daq", f"the shaker's output failed: {error}", self.bench.interlocks.daq.stop)
