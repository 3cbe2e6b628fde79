"""Runs the benchmarks and prints a Markdown table: python benchmarks/run.py [name ...]"""

import logging
import os
import platform
import sys
import warnings
from importlib.metadata import version

import fits
import plans
from timing import HEADER

BENCHMARKS = [
    *(fits.against_surpyval, fits.repeat_nuts, fits.first_nuts, fits.command_line, fits.scaling),
    *(plans.guided_search, plans.whole_search, plans.large_search),
]

if __name__ == "__main__":
    by_name = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    if set(sys.argv[1:]) - set(by_name):
        sys.exit(f"choose from {', '.join(by_name)}")
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    packages = ", ".join(f"{name} {version(name)}" for name in ("pymc", "nutpie", "numpy", "scipy"))
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, "
        f"{packages}\n\n{HEADER}"
    )
    missed = 0
    for name in sys.argv[1:] or by_name:
        for result in by_name[name]():
            print(result, flush=True)
            missed += not result.met
    sys.exit(bool(missed))
