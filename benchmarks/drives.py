"""One short plan through every drive model: each must find the same critical speed, within 1 %."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

from rotorbench.catalog import load_bench
from rotorbench.running import run_plan
from rotorbench.sim.simulation import Simulation

TARGET_PERCENT = 1.0
PLAN = """format = 1
name = "Through the first critical"

[[step]]
type = "runup"
to_rpm = 2000
rate_rpm_per_s = 800

[[step]]
type = "runup"
to_rpm = 3500
rate_rpm_per_s = 200
"""
BAD_LINE = {"echo": True, "split": True, "noise": 0.2, "corrupt": 0.005, "exceptions": 0.005}
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "v20-modbus": ("v20-modbus", {}),
    "6se30-uss": ("6se30-uss", {}),
    "analog": ("analog", {}),
    "g120-modbus": ("g120-modbus", {}),
    "v90-modbus": ("v90-modbus", {}),
    "v20-uss": ("v20-uss", {}),
    "mm4-uss": ("mm4-uss", {}),
    "delta-vfd": ("delta-vfd", {}),
    "altivar": ("altivar", {}),
    "abb-acs355": ("abb-acs355", {}),
    "danfoss-fc": ("danfoss-fc", {}),
    "yaskawa-1000": ("yaskawa-1000", {}),
    "v20-modbus over TCP": ("v20-modbus", {"tcp": True}),
    "g120-modbus over TCP": ("g120-modbus", {"tcp": True}),
    "v20-modbus, bad line": ("v20-modbus", BAD_LINE),
    "mm4-uss, bad line": ("mm4-uss", BAD_LINE),
}
QUICK_CASES = ("v20-modbus", "6se30-uss", "analog")


def critical_speeds_rpm(names: tuple[str, ...], folder: Path) -> dict[str, float]:
    """The strongest critical speed of the second sweep, by case. The rotor is the same in each."""
    plan = folder / "plan.toml"
    plan.write_text(PLAN, encoding="utf-8")
    speeds = {}
    bench = load_bench("jeffcott")
    bench = bench.model_copy(update={"daq": bench.daq.model_copy(update={"block_s": 0.06})})  # for speed
    with Simulation(bench) as simulation:
        for number, name in enumerate(names):
            model, options = CASES[name]
            simulation.reload(bench, drive_model=model, drive_options=options)
            result = run_plan(plan, simulation.bench, out=folder / f"run-{number}", sim=simulation)
            if result["status"] != "passed":
                raise RuntimeError(f"{name}: {result['status']}, {result['trip']}")
            found = result["steps"][1]["critical_speeds"]
            speeds[name] = max(found, key=lambda critical: critical["amplitude_pk"])["speed_rpm"]
    return speeds


def spread_percent(speeds: dict[str, float]) -> float:
    return 100 * (max(speeds.values()) / min(speeds.values()) - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="three models only")
    names = QUICK_CASES if parser.parse_args().quick else tuple(CASES)
    with tempfile.TemporaryDirectory() as folder:
        speeds = critical_speeds_rpm(names, Path(folder))
    for name, speed_rpm in speeds.items():
        print(f"{name:<24}{speed_rpm:8.1f} rpm")
    print(f"highest over lowest: {spread_percent(speeds):.2f} % (target: at most {TARGET_PERCENT:g} %)")


if __name__ == "__main__":
    main()
