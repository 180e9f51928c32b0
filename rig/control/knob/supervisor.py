"""The gate of a motor that a person works. It commands nothing, and can only call for a stop."""

import math
from typing import Any

from rig.bench.file import Bench
from rig.bench.limits import StopKind
from rig.control.drive_link import Feedback
from rig.control.hardware import Hardware
from rig.control.interlocks.panel import InterlockPanel
from rig.control.knob.shaft import KnobShaft
from rig.control.knob.speed import KnobSpeedInterlocks
from rig.control.supervisor import Supervisor
from rig.drives.protocol import Action, DriveCommand, DriveStatus
from rig.errors import RefusedError
from rig.record.recorder import Recorder

PATIENCE_S = 120.0
"""A person who has brought the speed no nearer to what was asked for in this long is taken to be gone."""
_SLOWER = 0.98
_ROW_INTERVAL_S = 0.055
_SAMPLES_GONE_S = 5.0


class KnobSupervisor(Supervisor):
    """The setpoint is the speed that the operator has been asked for."""

    shaft: KnobShaft  # type: ignore[assignment]
    _locked_out_text = (
        "Hands may come near: the rotor is at rest, and the operator says that its power is off"
    )

    def __init__(self, bench: Bench, hardware: Hardware) -> None:
        self._speed = KnobSpeedInterlocks(bench)
        super().__init__(bench, hardware)
        self._stop_wanted = self._called_off = False
        self._rest_was_asked = False
        """The present standstill came while nobody was free to start the motor again."""
        self._slowest_rpm = math.inf
        self._row_s = self._sampled_s = 0.0

    @property
    def running(self) -> bool:
        return self.setpoint.target_rpm > 0

    @property
    def disabled(self) -> bool:
        return self.locked_out

    @property
    def stop_overdue(self) -> bool:
        """A stop has been asked for, and the rotor has long ceased to slow down."""
        return self._stopping_for_s() > PATIENCE_S

    @property
    def samples_gone(self) -> bool:
        return self.clock_s - self._sampled_s > _SAMPLES_GONE_S

    @property
    def call_to_stop(self) -> str | None:
        if self.at_rest or (self.shaft.quiet and self.journal.recorder is None):
            return None
        if self.trip:
            return self.trip.detail
        if self._called_off and (self.shaft.suspect or not self.shaft.quiet):
            return "the run has been stopped"
        if self.shaft.motion != "turning":
            return None
        if self.locked_out:
            return "the shaft is turning while hands may be near it"
        return next((each.detail for each in self.panel.all if each.due), None)  # between runs

    def latch_trip(self, cause: str, detail: str, stop: StopKind, remedy: str = "", **details: Any) -> None:
        if self.trip is None:
            self._stop_wanted = False  # so that the call gets its full time
        self._want_stop()
        super().latch_trip(cause, detail, stop, remedy, **details)
        if self.locked_out and self.shaft.motion == "turning":
            self.end_lock_out()  # its vibration must be watched

    def begin_run(self, recorder: Recorder, *, hands_on: bool) -> None:
        super().begin_run(recorder, hands_on=hands_on)
        self.shaft.forget_rest()
        if self.shaft.quiet:
            self.shaft.forget_missed_turns()
        self._stop_wanted = self._called_off = False

    def permit(self, *, jog: bool) -> None:
        if self.trip or self.panel.obstacle():
            raise RefusedError(f"Cannot start: {self.panel.obstacle() or 'the bench is not ready'}.")
        self._permitted = True

    def revoke(self, stop: StopKind) -> None:
        super().revoke(stop)
        self._called_off = True

    def end_run(self) -> None:
        called_off = self._called_off  # a recording may end with the machine running, and that is no alarm
        super().end_run()
        self._called_off = called_off
        if self.shaft.standstill == "operator":  # a measured one stays on show until the next run
            self.shaft.forget_rest()

    def request_ready(self) -> bool:
        self._require_permit()
        return True

    def run(self, target_rpm: float, rate_rpm_per_s: float) -> None:
        """Take note that the operator is being asked for this speed, if the limits allow it."""
        self._require_permit()
        if self.bench.tachometer is None:
            raise RefusedError("Refused: a speed cannot be awaited, as the bench has no tachometer.")
        if objection := self.bench.limits.objection(target_rpm) or (target_rpm < 0 and "it is in reverse"):
            raise RefusedError(f"Refused: {objection}.")
        if target_rpm != self.setpoint.target_rpm:
            self.log("command", f"Asked the operator for {target_rpm:g} rpm", speed_rpm=target_rpm)
        self.setpoint.target_rpm = self.setpoint.rpm = target_rpm
        self.has_run, self._stop_wanted = True, False

    def stop(self, stop: StopKind) -> None:
        self._want_stop()
        self._use_shaker(lambda shaker: shaker.stop(hard=stop != "ramp"))

    def end_lock_out(self) -> None:
        super().end_lock_out()
        self.shaft.forget_rest()

    def free_the_knob(self) -> None:
        """From now on the operator may run the motor unasked."""
        self.shaft.forget_rest()
        self._stop_wanted = self.trip is not None

    def _new_shaft(self) -> Any:
        return KnobShaft(self.bench, self.acquisition_info.rate_hz)

    def _new_panel(self) -> InterlockPanel:
        return InterlockPanel(self.bench, self.acquisition_info, self._speed.all)

    def _stop_name(self, stop: StopKind) -> str:
        return "by-hand"

    def _want_stop(self) -> None:
        self.setpoint.clear()
        if not self._stop_wanted:
            if self.shaft.standstill and not self._rest_was_asked:
                self.shaft.forget_rest()
            self._stop_wanted, self._slowest_rpm, self._stopping_since_s = True, math.inf, self.clock_s

    def _powered(self) -> bool:
        return self.shaft.motion == "turning" and not self._stop_wanted

    def _talk_to_drive(self) -> None:
        pass

    def _follow_drive(self, backlog_s: float) -> None:
        if self.clock_s - self._row_s >= _ROW_INTERVAL_S:
            self._row_s = self.clock_s
            asked = DriveCommand(Action.RUN if self.running else Action.COAST, self.setpoint.rpm)
            seen = DriveStatus(ready=True, running=self._powered(), output_rpm=0.0)
            self.journal.add_feedback(Feedback(asked, seen), self.shaft.speed_rpm)

    def _watch_shaft(self, pulses_s: list[float] | None) -> None:
        shaft = self.shaft
        shaft.update(self.clock_s, pulses_s, wanted=self.running, hands_near=self.locked_out)
        if self.hardware.sampler.failure is None:
            self._sampled_s = self.clock_s
        asked = self._rest_was_asked or self._stop_wanted or self.locked_out
        self._rest_was_asked = shaft.standstill is not None and asked
        if shaft.standstill or (shaft.quiet and self.journal.recorder is None):
            self._stop_wanted = self._called_off = False
        if shaft.new_readings and shaft.speed_rpm < _SLOWER * self._slowest_rpm:
            self._slowest_rpm, self._stopping_since_s = shaft.speed_rpm, self.clock_s
        if not self._stop_wanted:
            self._stopping_since_s = self.clock_s
        self._announcer.standstill()

    def _check_motion(self, now_s: float) -> None:
        hands_near = self.locked_out and self._permitted  # a rotor found turning at the start is only stopped
        self._speed.follow(now_s, self.shaft, wanted=self.running, locked_out=hands_near)

    def _harden_stop(self) -> None:
        pass
