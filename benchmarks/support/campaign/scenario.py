"""One run of the campaign: a bench, what is asked of it, and what happens to it."""

import math
from dataclasses import MISSING, dataclass, field, fields

from benchmarks.support.quick_bench import plan_of
from rig.bench.file import Bench
from rig.user_files import validate_table

HANDS = {"type": "prompt", "text": "Feel the bearing.", "hands_near": True}
TEMPERATURE = "temperature"
STOPS = {"drive": "coast", "sensor": "ramp", "disk": "ramp", "process": "ramp"}
DELAYS_S = {
    **dict.fromkeys(("estop", "guard", "overspeed", "drive", "disk"), 0.0),
    "lubrication": 0.2,
    "speed_mismatch": 0.3,
    "vibration": 0.1,
    "tach": 0.1,
    "sensor": 0.04,
    "process": 0.5,
    "drive_link": 0.4,
    "daq": 1.0,
}
SWITCHES = ("estop", "guard", "lubrication")
# A sensor's trip level, over what the sound rotor gives it at full speed.
TRIP_AMPLITUDES = 4
_SENSORS = {
    "proximity": {"sensitivity": "7.87 V/mm", "offset_v": -9.84, "healthy_v": [-18.0, -2.0]},
    "velocity": {"sensitivity": "20 mV/(mm/s)", "coupling": "ac", "iepe_ma": 2, "healthy_v": [-4.9, 4.9]},
    "accelerometer": {"sensitivity": "100 mV/g", "coupling": "ac", "iepe_ma": 2, "healthy_v": [-4.9, 4.9]},
}
UNITS = {"proximity": "um", "velocity": "mm/s", "accelerometer": "m/s^2"}


@dataclass(frozen=True)
class Scenario:
    """Every default is a sound, tidy bench. Times count from the first sample.

    Attributes:
        drive: An emulator's model, or `analog:` and its protection.
        coast_rpm_per_s, viscous_per_s: Dry friction, and the share of its speed lost in a second.
        coast_margin: The bench's `coast_time_s` over the true run-down from the overspeed level.
        amplitude_um: Zero to peak, at `max_rpm`. `blade-loss` adds `blade_amplitudes` times as much.
        band: The speeds between which the rotor may not dwell.
        jog: In place of `steps`: from when, until when and at what speed the key is held.
        faults: The simulator's name for each, when it begins and, if it is mended, when.
        acts: When the operator does what: `stop`, `quick-stop`, `pause`, `resume`, or `tap` the sensors.
        thinking_s: How long the operator takes over a prompt.
        looking_s: How long before the operator looks at the shaft, when asked to.
    """

    seed: int = 0
    plant: str = "plain"
    drive: str = "v20-modbus"
    drive_options: dict = field(default_factory=dict)
    watchdog_s: float = 0.5
    ramp_rpm_per_s: float = 3000
    quick_rpm_per_s: float = 6000
    max_rpm: float = 1800
    acceleration_rpm_per_s: float = 1500
    coast_rpm_per_s: float = 900
    viscous_per_s: float = 0.0
    coast_margin: float = 1.0
    standstill_s: float = 0.5
    block_s: float = 0.05
    tach: dict = field(default_factory=dict)
    missed_turns: float = 3
    sensors: tuple = ("proximity",)
    amplitude_um: float = 30
    blade_amplitudes: float = 10
    stops: dict = field(default_factory=dict)
    delays_s: dict = field(default_factory=dict)
    band: tuple = ()
    untidy: dict = field(default_factory=dict)
    steps: tuple = ()
    jog: tuple = ()
    faults: tuple = ()
    acts: tuple = ()
    thinking_s: float = 0.3
    looking_s: float = 0.0

    def __repr__(self):
        """As it would be typed into a test."""
        defaults = {f.name: f.default_factory() if f.default is MISSING else f.default for f in fields(self)}
        changed = (f"{name}={value!r}" for name, value in vars(self).items() if value != defaults[name])
        return f"Scenario({', '.join(changed)})"

    @property
    def trip_rpm(self):
        return round(1.1 * self.max_rpm)

    @property
    def coast_time_s(self):
        return math.ceil(100 * self.coast_margin * self.run_down_s(self.trip_rpm)) / 100

    @property
    def sensor_names(self):
        return [f"B{number}" for number in range(1, len(self.sensors) + 1)]

    @property
    def trip_levels(self):
        """Zero to peak, for each sensor."""
        if self.plant == "balancer":
            return [10] * len(self.sensors)
        return [TRIP_AMPLITUDES * self.amplitude(kind, self.max_rpm) for kind in self.sensors]

    def run_down_s(self, speed_rpm):
        if not self.viscous_per_s:
            return speed_rpm / self.coast_rpm_per_s
        return math.log1p(self.viscous_per_s * speed_rpm / self.coast_rpm_per_s) / self.viscous_per_s

    def amplitude(self, kind, speed_rpm):
        """Of the sound plain rotor, zero to peak, in that kind of sensor's unit."""
        rad_s = speed_rpm * math.pi / 30
        per_um = {"proximity": 1, "velocity": 1e-3 * rad_s, "accelerometer": 1e-6 * rad_s**2}[kind]
        return self.amplitude_um * (speed_rpm / self.max_rpm) ** 2 * per_um

    def delay_s(self, interlock):
        return self.delays_s.get(interlock, DELAYS_S[interlock])

    def scheduled_faults(self):
        return [f"{name}@{at_s}" for name, at_s, *_ in self.faults]

    def plan(self):
        return plan_of(*self.steps) if self.steps else None

    def bench(self):
        switches = [
            {"role": role, "terminal": f"cDAQ1Mod3/port0/line{line}", **self._reaction(role)}
            for line, role in enumerate(SWITCHES)
        ]
        devices = {"cDAQ1Mod1": "NI 9234", "cDAQ1Mod2": "NI 9229", "cDAQ1Mod3": "NI 9401", "Out": "USB-6341"}
        # A mark is a tenth of a turn wide, or half the gap between marks, and needs a few samples.
        pulses_per_s = max(5, self.tach.get("pulses_per_rev", 1)) * 1.25 * self.max_rpm / 60
        table = {
            "format": 1,
            "name": f"Campaign {self.seed}",
            "rotation": "cw" if self.seed % 2 else "ccw",
            "drive": self._drive(),
            "daq": {"rate_hz": max(1652, 8 * pulses_per_s), "block_s": self.block_s, "devices": devices},
            "limits": self._limits(),
            "interlocks": self._interlocks(),
            "switch": switches,
            "channel": self._channels(),
            "simulator": self._simulator(),
        }
        if self.plant == "balancer":
            planes = [{"name": name, "radius": "150 mm", "holes": 12, "max_mass": "40 g"} for name in "AB"]
            table["rotor"] = {"operating_speed_rpm": self.max_rpm}
            table["balancing"] = {"rotor_mass": "20 kg", "channels": self.sensor_names, "plane": planes}
        return validate_table(Bench, table, table["name"])

    def _reaction(self, interlock):
        stop = self.stops.get(interlock, STOPS.get(interlock, "quick"))
        return {"delay_s": self.delay_s(interlock), "stop": stop}

    def _drive(self):
        model, _, protection = self.drive.partition(":")
        if model != "analog":
            return {"model": model, "port": "COM1"}
        lines = ("enable", "reverse", "power_permit", *(["heartbeat"] if protection == "heartbeat" else []))
        return {
            "model": model,
            "setpoint": "Out/ao0",
            **{key: f"Out/port0/line{line}" for line, key in enumerate(lines)},
            "healthy_input": "Out/port1/line0",
            "running_input": "Out/port1/line1",
            "enable_off": "ramp",
            "full_scale_rpm": self.trip_rpm,
            "protection": protection,
            **({"accept_no_watchdog": True} if protection == "none" else {"watchdog_s": self.watchdog_s}),
        }

    def _limits(self):
        rate = self.acceleration_rpm_per_s
        limits = {
            "max_speed_rpm": self.max_rpm,
            "max_setpoint_rpm": round(1.06 * self.max_rpm),
            "max_acceleration_rpm_per_s": rate,
            "coast_time_s": self.coast_time_s,
            "standstill_s": self.standstill_s,
            "jog": {"max_speed_rpm": self.max_rpm / 2, "acceleration_rpm_per_s": rate, "reverse": True},
        }
        if self.band:
            low_rpm, high_rpm = self.band
            crossing_s = 1 + 2 * (high_rpm - low_rpm) / min(self.coast_rpm_per_s, rate / 2)
            limits["band"] = [{"from_rpm": low_rpm, "to_rpm": high_rpm, "max_crossing_s": crossing_s}]
        return limits

    def _interlocks(self):
        levels = {
            "overspeed": {"trip_rpm": self.trip_rpm},
            "speed_mismatch": {"trip_rpm": 150, "slip_percent": 5},
            "tach": {"trip_missed_turns": self.missed_turns},
            "disk": {"trip_free_mb": 1},
        }
        names = (*levels, "vibration", "sensor", "drive", "drive_link", "daq")
        return {name: self._reaction(name) | levels.get(name, {}) for name in names}

    def _channels(self):
        channels = []
        for number, (name, kind) in enumerate(zip(self.sensor_names, self.sensors, strict=True)):
            level = self.trip_levels[number]
            channels.append(
                {
                    "name": name,
                    "sensor": kind,
                    "terminal": f"cDAQ1Mod{2 if kind == 'proximity' else 1}/ai{number}",
                    "position": f"bearing-{number + 1}",
                    "angle_deg": 90,
                    "vibration": {"measure": "pk", "trip": f"{level:.4g} {UNITS[kind]}"},
                    **_SENSORS[kind],
                }
            )
        limit = {"cause": "temperature", "trip_below": 5, "trip_above": 95, **self._reaction("process")}
        process = {"sensor": "process", "unit": "degC", "sensitivity": "10 mV/degC", "limit": limit}
        return [
            *channels,
            {"name": "tach", "sensor": "tach", "terminal": "cDAQ1Mod1/ai2", **self.tach},
            {"name": TEMPERATURE, "terminal": "cDAQ1Mod1/ai3", **process},
        ]

    def _simulator(self):
        top_rpm = self.trip_rpm if self.drive.startswith("analog") else 1.25 * self.max_rpm
        drive = {
            "max_hz": top_rpm / 60,
            "reference_hz": top_rpm / 60,
            "ramp_s": top_rpm / self.ramp_rpm_per_s,
            "quick_stop_s": top_rpm / self.quick_rpm_per_s,
            "watchdog_s": self.watchdog_s,
            **self.drive_options,
        }
        plain = {
            "amplitude_um": self.amplitude_um * (3000 / self.max_rpm) ** 2,
            "blade_loss_um": self.amplitude_um * self.blade_amplitudes,
            "coast_rpm_per_s": self.coast_rpm_per_s,
            "viscous_per_s": self.viscous_per_s,
        }
        options = plain if self.plant == "plain" else {}
        return {
            "plant": self.plant,
            "seed": self.seed,
            "options": options,
            "drive": drive,
        }
