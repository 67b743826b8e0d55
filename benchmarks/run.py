"""Measure bayes-ssr against its peers, and write the table of docs/performance.md. Needs Linux.

With names, or with --small, it only prints.
"""

import argparse
import contextlib
import json
import logging
import os
import signal
import subprocess
import sys
import time
import warnings

import bayes_ssr as ssr
from benchmarks.comparisons import COMPARISONS
from benchmarks.timing import HEADER, compare, failed_row
from tools.generated import ROOT, hardware, table, write_block

ROUNDS = 3
_MOST_SECONDS, _MOST_SECONDS_EACH = 700, 150
_MARK = "ROW "  # sets our lines apart from whatever a library prints


def measure(name, rows, small):
    """One comparison, in this process."""
    warnings.simplefilter("ignore", ssr.SSRWarning)
    for logger in ("pymc", "distributed"):
        logging.getLogger(logger).setLevel(logging.ERROR)
    with COMPARISONS[name][0](small) as comparison:
        for row in compare(comparison, rows, 1 if small else ROUNDS, small):
            print(_MARK + json.dumps(row), flush=True)


def in_own_process(name, rows, small, seconds):
    """Its rows, even if it crashes or hangs. Each process starts with cold caches in memory."""
    command = [
        sys.executable,
        "-m",
        "benchmarks.run",
        "--inside",
        name,
        *rows,
        *["--small"] * small,
    ]
    output, reason = "", "the run was out of time"
    if seconds > 0:
        child = subprocess.Popen(
            command, cwd=ROOT, stdout=subprocess.PIPE, text=True, start_new_session=True
        )
        try:
            output = child.communicate(timeout=seconds)[0]
            reason = f"its process ended with status {child.returncode}"
        except subprocess.TimeoutExpired:
            reason = f"stopped after {seconds:.0f} s"
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)  # with any workers that it started
            child.communicate()
    lines = (line.removeprefix(_MARK) for line in output.splitlines() if line.startswith(_MARK))
    found = {row[0]: row for row in map(json.loads, lines)}
    return [found.get(row) or failed_row(row, "", reason) for row in rows]


def main():
    every = [row for _, rows in COMPARISONS.values() for row in rows]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"rows: {', '.join(every)}")
    parser.add_argument(
        "--small", action="store_true", help="one cold round, only to see that it works"
    )
    parser.add_argument("--inside", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in every]:
        parser.error(f"no row is named {', '.join(unknown)}. Choose from: {', '.join(every)}")
    if options.inside:
        return measure(options.inside, options.names, options.small)

    start, found = time.monotonic(), []
    for name, (_, rows) in COMPARISONS.items():
        if wanted := [row for row in rows if row in (options.names or every)]:
            left = min(_MOST_SECONDS - (time.monotonic() - start), _MOST_SECONDS_EACH)
            for row in in_own_process(name, wanted, options.small, left):
                print(f"[{time.monotonic() - start:3.0f} s]", " | ".join(row), flush=True)
                found.append(row)
    if not (options.names or options.small):
        write_block("performance.md", "benchmarks", f"{table(HEADER, found)}\n\n{hardware()}")
    return int(any("not measured" in row[2] for row in found))


if __name__ == "__main__":
    sys.exit(main())
