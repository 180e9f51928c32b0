"""What the supervisor needs of a drive. All calls come from one thread at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any, Protocol, runtime_checkable

Trace = Callable[[str], None]
COMMAND_INTERVAL_S = 0.055


class Action(Enum):
    """What a drive is told to do."""

    RUN = "run"
    RAMP_STOP = "ramp"
    """Also the idle word: it leaves a stopped drive ready to run."""
    QUICK_STOP = "quick"
    COAST = "coast"
    """Power off at once. Also the word that keeps the drive disabled while hands are near the rotor."""
    ACKNOWLEDGE = "acknowledge"


@dataclass(frozen=True)
class DriveCommand:
    """One command to a drive."""

    action: Action
    speed_rpm: float = 0.0
    """At the rotor, before slip. Negative is against the bench's direction of rotation."""


@dataclass(frozen=True)
class DriveStatus:
    """What a drive says of itself."""

    ready: bool
    """RUN would be obeyed: the drive is ready to switch on, or already running."""
    running: bool
    """The output is energised, which includes braking."""
    output_rpm: float
    """The drive's own signed figure, at the rotor. Not a measured speed: zero while the rotor coasts."""
    fault: str | None = None
    """The code with its meaning."""
    fault_is_link_timeout: bool = False
    """The fault is the link watchdog, which is how a drive is found after its controller has exited."""
    stopping: bool = False
    """The drive says that it is braking to a stop. Not every drive tells."""


@dataclass(frozen=True)
class DriveInfo:
    """What a driver finds on connecting."""

    model: str
    max_speed_rpm: float
    """The highest setpoint that the drive can be given."""
    watchdog_s: float | None
    """How long the drive runs on without commands. None if nothing would stop it."""
    notices: tuple[str, ...] = ()
    """Shown on connecting and recorded, such as that the model is unverified."""
    stop_ramp_s: float | None = None
    """The longest that a stop, the watchdog's too, powers the motor from full speed. None if not known."""
    acceleration_rpm_per_s: float | None = None
    """The fastest rise of the setpoint that the drive follows. None if not known."""
    deceleration_rpm_per_s: float | None = None
    """Likewise, the fastest fall."""


@dataclass(frozen=True)
class DriveContext:
    """What a driver is given besides its settings."""

    trace: Trace | None = None
    """Takes a line of text for every frame."""
    daq: Any = None
    """The bench's DAQ, for a drive that is commanded through its outputs."""


class Drive(Protocol):
    """Every call raises HardwareError on failure, without retrying.

    A drive never acknowledges or re-arms by itself, and never resumes after its watchdog has expired.
    """

    def connect(self) -> DriveInfo:
        """Open the line and check the drive's settings, without moving the motor."""

    def send(self, command: DriveCommand) -> None:
        """Give the command and feed the link watchdog. Repeated about every 60 ms."""

    def poll(self) -> DriveStatus: ...

    def close(self) -> None: ...


@runtime_checkable
class RereadsSettings(Protocol):
    """A drive whose settings can be read again, since a person may change them while it is connected."""

    def reread_settings(self, give_way: Callable[[], None]) -> DriveInfo:
        """Make the checks of `connect` again, with the motor off. Raises HardwareError as it does.

        Call `give_way` between exchanges: it may call `send` and `poll`, and so keeps the watchdog fed.
        """


@runtime_checkable
class TellsOfFrames(Protocol):
    """A drive whose `send` or `poll` takes several frames: a stop need then wait for only one of them."""

    def watch_frames(self, before_request: Callable[[], None], after_answer: Callable[[], None]) -> None:
        """Call these around each exchange from now on, and let what `before_request` raises pass."""
