"""A simulated bench in a process of its own, with a bench file wired to it."""

import json
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

import tomlkit

from rig.bench.file import Bench
from rig.bench.objections import daq_objections
from rig.errors import InputError
from rig.user_files import validate_table
from rotorbench.catalog import load_bench
from rotorbench.sim.plant import plant_options, plant_rotor
from rotorbench.sim.process import Hands, new_process
from rotorbench.sim.wiring import hardware_spec, parse_faults


class Simulation:
    """A running simulator of a bench, with any faults. Use it in a `with` block.

    The arguments are those of `reload`.

    Attributes:
        bench: The bench, with its drive and DAQ wired to the simulator.
        bench_path: The same as a file, for commands run in another process.
        truth_path: What really happened, as JSON Lines. By default it lasts as long as this object.
        drive: The drive's serial port or URL.
        daq: The DAQ server, as host:port, or the sound card's name.
        hands: The server for what a person does at the bench, as host:port.
    """

    bench: Bench
    bench_path: Path
    truth_path: Path
    drive: str
    daq: str
    hands: str

    def __init__(self, bench: Bench | str | Path, faults: Iterable[str] = (), **settings: Any) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="rotorbench-sim-"))
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        self._worlds = 0
        self._hands: Hands | None = None
        self._process = new_process()
        try:
            self.reload(bench, faults, **settings)
        except BaseException:
            self.close()
            raise

    def reload(
        self,
        bench: Bench | str | Path,
        faults: Iterable[str] = (),
        *,
        realtime: bool = False,
        drive_model: str | None = None,
        pty: bool = False,
        seed: int | None = None,
        plant: str | None = None,
        options: Mapping[str, Any] | None = None,
        drive_options: Mapping[str, Any] | None = None,
        noise: float | None = None,
        untidy: bool | Mapping[str, Any] | None = None,
        truth_path: Path | None = None,
        clock_from_launch: bool = False,
    ) -> Self:
        """Start a fresh world, with new addresses, in the same process. Nothing carries over.

        Args:
            bench: A bench, a bench file or a built-in name.
            faults: Each as NAME@SECONDS or NAME:CHANNEL@SECONDS, counted from when acquisition first starts.
            realtime: Keep to the wall clock, rather than run as fast as the samples are read.
            drive_model: Emulate this drive in place of the bench's.
            pty: Serve the drive on a pseudo-terminal.
            seed, plant, noise: In place of those in the bench's `[simulator]` table.
            options, drive_options: For the plant and the drive emulator, on top of that table's.
            untidy: True adds a mild dose of harmless imperfections, and a mapping adds chosen ones, to that
                table's. False makes the bench tidy.
            truth_path: Where to write the truth log.
            clock_from_launch: Count time from now, whether or not anything is acquired.

        Raises:
            InputError: The bench cannot be simulated, or a fault or option is unknown.
        """
        bench = bench if isinstance(bench, Bench) else load_bench(bench)
        if objections := daq_objections(bench):
            raise InputError("\n".join(f"{bench.name}: {objection}" for objection in objections))
        self._worlds += 1
        self.bench_path = self._folder / f"bench-{self._worlds}.toml"
        self.truth_path = Path(truth_path or self._folder / f"truth-{self._worlds}.jsonl").resolve()
        spec = {
            **hardware_spec(bench, drive_model),
            **_stand_in(bench, plant, seed, noise, options or {}, drive_options or {}),
            "rotor": plant_rotor(bench),
            "untidy": _untidiness(bench, untidy),
            "faults": parse_faults(faults),
            "pty": pty,
            "realtime": realtime,
            "clock_from_launch": clock_from_launch,
            "truth_path": str(self.truth_path),
        }
        self._hang_up()
        addresses = self._process.load(spec)
        self.drive, self.daq, self.hands = addresses["drive"], addresses["daq"], addresses["hands"]
        self._hands = Hands(self.hands)
        self._write_bench(bench, spec, addresses["drive_table"], addresses["daq_table"])
        return self

    @property
    def pid(self) -> int:
        return self._process.pid

    def check_alive(self) -> None:
        """Raise HardwareError, with its last words, if the process has died."""
        if not self._process.alive:
            raise self._process.failure()

    def act(self, action: str, /, **details: Any) -> dict[str, Any]:
        """Do something by hand, such as `act("guard", open=True)`. Raises InputError if it cannot be done."""
        return self._ask({"do": "act", "action": action, "details": details})

    def inject(self, fault: str) -> None:
        self._ask({"do": "inject", "fault": fault})

    def clear(self, fault: str) -> None:
        """Take a fault's cause away."""
        self._ask({"do": "clear", "fault": fault})

    def truth(self) -> dict[str, Any]:
        """The true state now, the plant's hidden facts, `faults` and `possible_faults`."""
        return self._ask({"do": "truth"})

    def truth_log(self) -> list[dict[str, Any]]:
        """The whole lines of the truth log so far."""
        return [json.loads(line) for line in self.truth_path.read_text(encoding="utf-8").split("\n")[:-1]]

    def close(self) -> None:
        self._hang_up()
        self._process.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _ask(self, request: Mapping[str, Any]) -> dict[str, Any]:
        if self._hands is None:
            raise InputError("The simulation is closed. Start a new one.")
        return self._hands.ask(request)

    def _hang_up(self) -> None:
        if self._hands is not None:
            self._hands.close()
            self._hands = None

    def _write_bench(
        self, bench: Bench, spec: Mapping[str, Any], drive: Mapping[str, Any], daq: Mapping[str, Any]
    ) -> None:
        table = bench.as_table()
        table["drive"] = drive
        table["daq"].update(daq)
        if not spec["untidy"].get("unsettled", spec["untidy"].get("mild")):
            table["daq"]["settle_s"] = 0.0
        table["simulator"] = {
            "plant": spec["plant"],
            "seed": spec["seed"],
            "noise": spec["noise"],
            "options": spec["plant_options"],
            "drive": spec["drive_options"],
            "card": bench.simulator.card if bench.simulator else None,
            "untidy": spec["untidy"] or None,
        }
        table.get("lab", {}).pop("logo", None)  # it does not lie beside this copy
        wired = validate_table(Bench, table, "the simulated bench")
        self.bench_path.write_text(tomlkit.dumps(wired.as_table()), encoding="utf-8")
        self.bench = wired.model_copy(update={"lab": bench.lab})


def _untidiness(bench: Bench, asked: bool | Mapping[str, Any] | None) -> dict[str, Any]:
    if asked is False:
        return {}
    keys: dict[str, Any] = {}
    for layer in (bench.simulator.untidy if bench.simulator else None, asked):
        if not isinstance(layer, bool | Mapping | None):
            raise InputError(f"untidy is {layer!r}. Give True, False or a mapping like {{'hum_v': 0.001}}.")
        keys.update({"mild": True} if layer is True else layer or {})
    return keys


def _stand_in(
    bench: Bench,
    plant: str | None,
    seed: int | None,
    noise: float | None,
    options: Mapping[str, Any],
    drive_options: Mapping[str, Any],
) -> dict[str, Any]:
    """The bench's `[simulator]` table with the caller's changes, as the simulator's `Spec` names them."""
    own = bench.simulator
    if own is None and plant is None and bench.commands_motor:
        raise InputError(
            f"{bench.name}: simulator: is missing. Add a [simulator] table with "
            'plant = "rotor", "jeffcott", "balancer", "isolation" or "plain".'
        )
    name = (plant or (own.plant if own else "plain")).strip().lower()
    return {
        "plant": name,
        "seed": seed if seed is not None else own.seed if own else 1,
        "noise": noise if noise is not None else own.noise if own else 1.0,
        "plant_options": {**plant_options(bench, name), **options},
        "drive_options": {**(own.drive if own else {}), **drive_options},
    }
