"""Random plans, mishaps and turns of the knob, two runs for each seed, judged from the simulator's truth."""

import argparse
import sys
from collections import Counter

from benchmarks.support.campaign.knob import play_with_a_knob


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="10 seeds in place of 500")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    endings, violations = Counter[str](), 0
    for seed in range(options.first, options.first + (10 if options.quick else 500)):
        lab, ended = play_with_a_knob(seed)
        endings.update(ended)
        violations += len(lab.violations)
        if lab.violations:
            print(f"seed {seed}: {lab.violations}", *lab.story, sep="\n  ", flush=True)
    print(f"{endings.total()} runs, {dict(endings)}: {violations} violations (target 0)")
    sys.exit(1 if violations else 0)


if __name__ == "__main__":
    main()
