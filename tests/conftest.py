import gc
import os
import shutil
from pathlib import Path

import pytest

# Tests run side by side with simulator processes; a thread pool in each would only fight for the cores.
for library in ("OPENBLAS", "OMP", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")


def pytest_configure(config):
    # Linux shares the cores by session. In one, all workers' control loops would get one simulator's share.
    if hasattr(config, "workerinput") and hasattr(os, "setsid"):
        os.setsid()


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """All that is imported here stays, and searching it for garbage would stall every later control loop."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(scope="session")
def field_data():
    folder = os.environ.get("ROTORBENCH_FIELD_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set ROTORBENCH_FIELD_DATA to the folder of real recordings")
    return Path(folder)


@pytest.fixture(scope="session")
def chromium():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium, Chrome or Edge on PATH")
    return path
