"""Benches and plans for guided balancing jobs."""

from rig.bench.file import Bench
from rig.user_files import validate_table
from rotorbench.catalog import load_bench, load_plan
from sequences.plan import Plan


def balancer(plane=None, rotation="cw", tach_deg=0, **balancing):
    """The built-in stand with long blocks and short waits. A value of None removes a key."""
    table = load_bench("balancer").as_table() | {"rotation": rotation}
    table["daq"]["block_s"] = 0.1
    table["limits"].update(standstill_s=1, max_acceleration_rpm_per_s=600)
    table["channel"][-1]["angle_deg"] = tach_deg
    if "vibration" in balancing:  # the trip levels of both sensors
        levels = {"vibration": balancing.pop("vibration")}
        table["channel"][:2] = [channel | levels for channel in table["channel"][:2]]
    table["balancing"] |= balancing
    table["balancing"]["plane"] = [each | (plane or {}) for each in table["balancing"]["plane"]]
    return validate_table(Bench, table, "balancer")


def two_plane_plan(**step):
    table = load_plan("balance-two-plane").as_table()
    table["step"][0] |= step
    return validate_table(Plan, table, "plan")
