"""Run each job beside its peer, check that the answers agree, and print the ratios."""

import argparse
import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version

from benchmarks.table import HEADING

JOBS = ("renewal", "large_chain", "functions", "simulation", "fit", "start_up", "growth")
PACKAGES = ("stategraph", "numpy", "scipy", "relife", "voles", "stormpy", "simpy")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"of {', '.join(JOBS)}; or all")
    jobs = parser.parse_args().jobs or JOBS
    if unknown := set(jobs) - set(JOBS):
        parser.error(f"there is no job `{min(unknown)}`. Choose from {', '.join(JOBS)}.")
    try:
        modules = [import_module(f"benchmarks.{job}") for job in jobs]
        versions = ", ".join(f"{package} {version(package)}" for package in PACKAGES)
    except ModuleNotFoundError as error:
        sys.exit(f'{error}. Install the peers with `pip install ".[bench]"`.')

    machine = f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}"
    print(f"{machine}, Python {platform.python_version()}, {versions}\n\n{HEADING}")
    for module in modules:
        for row in module.rows():
            print(row, flush=True)


if __name__ == "__main__":
    main()
