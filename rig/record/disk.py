"""Where recordings go, and how large they are. Checking a plan needs no more of them."""

from pathlib import Path

RUNS_FOLDER = Path("runs")


def recording_mb(channels: int, rate_hz: float, duration_s: float) -> float:
    """The size of `raw.tdms`, beside which the other files hardly count."""
    return 4 * channels * rate_hz * duration_s / 1e6
