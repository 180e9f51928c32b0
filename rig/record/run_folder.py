"""A run folder: its files, and the record and events in them.

`raw.tdms` has one group, `raw`, with a float32 channel in volts for each bench channel, by name. Every
segment holds all channels at equal length. Sample indices count from the first sample in that file.
"""

import json
import os
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from rig.data_model import DataModel
from rig.errors import InputError
from rig.option_names import option
from vibration.wording import Wording

if TYPE_CHECKING:
    from filelock import FileLock

FORMAT = 1
TDMS_GROUP = "raw"
DRIVE_COLUMNS = ("sample", "action", "setpoint_rpm", "output_rpm", "running", "speed_rpm")

Status = Literal["running", "completed", "passed", "failed", "tripped", "aborted", "interrupted"]
"""`completed` ran to the end and awaits the report, which judges it `passed` or `failed`."""


class Event(DataModel):
    """A line of `events.jsonl`. `text` is for people. The keys after it go by `kind`:

    state (state); step-start (step, type); step-end (step, type, completed); mark (step, name, start_sample,
    stop_sample, data); command; alarm, trip, further-trip (cause, detail, wording); alarm-cleared (cause);
    prompt; operator (choice, values); standstill (basis); switch (role, closed); tach-repairs (missed,
    stray); gap; note. Steps count from 0.
    """

    model_config = ConfigDict(extra="allow")

    sample: int
    time_s: float
    utc: str = ""
    kind: str
    text: str
    step: int | None = None
    completed: bool = False
    name: str = ""
    start_sample: int = 0
    stop_sample: int = 0
    data: dict[str, Any] = Field(default={})
    cause: str = ""
    detail: str = ""
    """The end of `text`, after its label."""
    wording: Wording | None = None
    """`detail` with its numbers, if they depend on the system of units."""
    choice: str | None = None
    values: dict[str, Any] = Field(default={})
    basis: str = ""
    role: str = ""
    closed: bool = True
    missed: int = 0
    stray: int = 0

    def worded(self, show: Callable[[Wording], str]) -> str:
        return self.text.removesuffix(self.detail) + show(self.wording) if self.wording else self.text


def utc_now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Calibration(BaseModel):
    """value in `unit` = (volts - offset_v) / volts_per_unit. The rest is `rig.daq.protocol.InputFacts`."""

    name: str
    unit: str
    volts_per_unit: float
    offset_v: float
    device: str
    range_v: float
    delay_s: float
    ac_corner_hz: float | None
    calibrated: bool = Field(default=True, exclude_if=lambda calibrated: calibrated)


class TripRecord(BaseModel):
    cause: str
    time_s: float
    detail: str
    remedy: str
    stop: str
    wording: Wording | None = Field(default=None, exclude_if=lambda wording: wording is None)


class RunRecord(BaseModel):
    """The content of `run.json`. `bench` and `plan` are the files' tables, as run."""

    format: int = FORMAT
    status: Status
    software_version: str
    simulated: bool
    operator: str
    notes: str
    serial: str = ""
    """Of the unit under test."""
    started_utc: str
    utc_offset_min: int | None = Field(default=None, gt=-1440, lt=1440)
    """Of the local time at the bench."""
    ended_utc: str | None = None
    rate_hz: float
    calibration: list[Calibration]
    bench: dict[str, Any]
    plan: dict[str, Any]
    notices: list[str] = []
    trip: TripRecord | None = None
    abort_reason: str | None = None
    standstill: Literal["tachometer", "operator", "assumed", "unconfirmed"] | None = None
    closed_cleanly: bool = False

    @property
    def started_local(self) -> datetime:
        """In this computer's time zone, if the record has none."""
        offset_min = self.utc_offset_min
        zone = None if offset_min is None else timezone(timedelta(minutes=offset_min))
        return datetime.fromisoformat(self.started_utc).astimezone(zone)

    @property
    def started_text(self) -> str:
        """Such as "2025-03-31 14:30 UTC+02:00"."""
        local = self.started_local
        return f"{local:%Y-%m-%d %H:%M} {timezone(local.utcoffset() or timedelta())}"


def write_atomically(path: Path, text: str | Iterable[str]) -> None:
    """Replace a file so that a crash leaves either the old content or the new."""
    draft = path.with_name(path.name + ".new")
    with draft.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines([text] if isinstance(text, str) else text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.record_path = path / "run.json"
        self.raw_path = path / "raw.tdms"
        self.events_path = path / "events.jsonl"
        self.drive_path = path / "drive.csv"  # each reply of the drive, stamped with the sample index
        self.results_path = path / "results.json"

    @classmethod
    def create(cls, path: Path) -> "RunFolder":
        """Claim a new or empty folder. A run never overwrites anything."""
        cls.require_unused(path)
        try:
            path.mkdir(parents=True, exist_ok=True)
            cls(path).events_path.touch(exist_ok=False)  # of two racing runs, one gets here first
        except OSError as error:
            raise InputError(f"{path}: cannot be a run folder ({error.strerror}). Choose another.") from None
        return cls(path)

    @staticmethod
    def require_unused(path: Path) -> None:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise InputError(
                f"{path}: already exists and is not an empty folder, and a run never overwrites anything. "
                f"Give {option('out')} a new folder."
            )

    def writer_lock(self) -> "FileLock":
        """Held while the run is being recorded. The system frees it when the process dies."""
        from filelock import FileLock

        return FileLock(self.path / ".recording.lock", timeout=0, thread_local=False)

    def read_record(self) -> RunRecord:
        try:
            table = json.loads(self.record_path.read_text(encoding="utf-8-sig"))
            if isinstance(table, dict) and table.get("format", FORMAT) != FORMAT:
                raise InputError(
                    f"{self.record_path}: format: this version reads format {FORMAT}, "
                    f"not {table['format']!r}. Upgrade rotorbench."
                )
            return RunRecord.model_validate(table)
        except OSError:
            raise InputError(
                f"{self.path}: no readable run.json here. Give the folder that a run wrote."
            ) from None
        except ValueError as error:
            where = error.errors()[0]["loc"] if isinstance(error, ValidationError) else [error]
            raise InputError(
                f"{self.record_path}: damaged ({'.'.join(map(str, where))}). Restore it from a copy; "
                "`rotorbench analyze` can still read raw.tdms."
            ) from None

    def write_record(self, record: RunRecord) -> None:
        write_atomically(self.record_path, record.model_dump_json(indent=2) + "\n")

    def read_events(self) -> list[dict[str, Any]]:
        """Every whole event, as it was written. A line torn by a crash is passed over."""
        if not self.events_path.exists():
            return []
        events = []
        for line in self.events_path.read_bytes().splitlines():
            try:
                event = json.loads(line)
            except ValueError:
                continue
            if isinstance(event, dict) and "kind" in event:
                events.append(event)
        return events
