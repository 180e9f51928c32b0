"""Stamps samples and events with their place in the run, and hands them to the recorder."""

from collections import deque
from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rig.bench.file import Bench
from rig.block import Block
from rig.control.drive_link import Feedback
from rig.record.recorder import Recorder
from rig.record.run_folder import Event, utc_now

_RECENT_EVENTS = 200
_RECENT_S = 4.0


class Journal:
    """Between runs there is no recorder, and only the recent past is kept, for live displays."""

    def __init__(self, bench: Bench, rate_hz: float, block_samples: int) -> None:
        Event.model_rebuild()  # now, and never in the control loop
        self._numbers = count(1)
        self.recorder: Recorder | None = None
        self.defect: str | None = None
        self.block = Block(bench, rate_hz, 0, np.empty((len(bench.channels), 0)))
        self.recent_blocks: deque[Block] = deque(maxlen=round(_RECENT_S * rate_hz / block_samples))
        self.recent_events: deque[tuple[int, Event]] = deque(maxlen=_RECENT_EVENTS)

    @property
    def time_s(self) -> float:
        return self.block.stop_sample / self.block.rate_hz

    def attach(self, recorder: Recorder) -> None:
        """Record from the next block on, counting samples from 0."""
        self.recorder, self.defect = recorder, None
        self.block = Block(self.block.bench, self.block.rate_hz, 0, self.block.volts[:, :0])
        self.recent_blocks.clear()

    def add_samples(self, volts: NDArray[np.float64]) -> None:
        self.block = Block(self.block.bench, self.block.rate_hz, self.block.stop_sample, volts)
        self.recent_blocks.append(self.block)
        self._record(lambda recorder: recorder.add_samples(volts))

    def add_feedback(self, feedback: Feedback, speed_rpm: float) -> None:
        command, status = feedback.command, feedback.status
        speeds_rpm = (round(command.speed_rpm, 2), round(status.output_rpm, 2))
        row = (self.block.stop_sample, command.action.value, *speeds_rpm, int(status.running))
        self._record(lambda recorder: recorder.add_drive_row(*row, round(speed_rpm, 2)))

    def log(self, kind: str, text: str, **details: Any) -> None:
        """The event is not validated here, where nothing may raise, but when it is read."""
        details.update(sample=self.block.stop_sample, time_s=round(self.time_s, 6), utc=utc_now())
        event = Event.model_construct(kind=kind, text=str(text), **details)
        self.recent_events.append((next(self._numbers), event))
        self._record(lambda to: to.add_event(event.model_dump(exclude_unset=True, warnings=False)))

    def _record(self, add: Callable[[Recorder], None]) -> None:
        try:
            if self.recorder:
                add(self.recorder)
        except Exception as error:  # logging must never interrupt a stop
            self.defect = self.defect or f"{type(error).__name__}: {error}"
