"""How a comparison is described and timed, and how its rows are written."""

import gc
import re
import statistics
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

HEADER = ("name", "work", "time", "against", "ratio (range)", "target")


@dataclass
class Job:
    """Something to time. A round takes the median of `repeats` runs, times `scale`.

    With `effective`, which reads an effective sample size from the result, ratios are of effective
    draws a second. A job that `times_itself` returns its seconds and then its result.
    """

    label: str
    run: Callable[[], object]
    repeats: int = 1
    scale: float = 1.0
    effective: Callable[[object], float] | None = None
    times_itself: bool = False
    faster: float | None = None  # the target: at least this many times as fast as the peer
    slower: float | None = None  # or at most this many times as slow; 0 for no target
    seconds: float | None = None  # or at most this long
    shows_memory: bool = False


@dataclass
class Comparison:
    """Our jobs by name, and the peer that all are set against, if any."""

    works: dict[str, Job]
    peer: Job | None = None


@dataclass
class _Record:
    job: Job
    seconds: list[float] = field(default_factory=list)
    effective: list[float] = field(default_factory=list)
    failure: str = ""

    def measure(self, repeats):
        """Time one round; after a failure, do nothing more."""
        if self.failure:
            return
        try:
            gc.collect()
            taken = []
            for _ in range(repeats):
                start = time.perf_counter()
                result = self.job.run()
                taken.append(time.perf_counter() - start)
                if self.job.times_itself:
                    taken[-1], result = result
            self.effective.append(self.job.effective(result) if self.job.effective else 1.0)
            self.seconds.append(self.job.scale * statistics.median(taken))
        except Exception as error:
            traceback.print_exc()
            self.failure = f"{type(error).__name__}: {error}".splitlines()[0][:80]


def compare(comparison: Comparison, names, rounds: int, small: bool) -> Iterator[tuple[str, ...]]:
    """A row for each named work. The jobs take turns, so that any drift falls on all alike."""
    ours = {name: _Record(job) for name, job in comparison.works.items() if name in names}
    peer = comparison.peer and _Record(comparison.peer)
    records = [record for record in (peer, *ours.values()) if record]
    for record in [] if small else records:
        record.measure(1)  # to warm the caches, in memory and on disk
        record.seconds.clear(), record.effective.clear()
    for _ in range(rounds):
        for record in records:
            record.measure(1 if small else record.job.repeats)
    for name, record in ours.items():
        yield name, *_cells(record, peer)


def failed_row(name, label, reason):
    return name, label, f"**not measured**: {reason.replace('|', '/')}", "", "", ""


def duration(seconds):
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def _times(ratio):
    return f"{ratio:,.{0 if ratio > 20 else 1}f}"


def _cells(record, peer):
    job = record.job
    if failure := record.failure or (peer and peer.failure):
        return failed_row("", job.label, failure)[1:]
    seconds = statistics.median(record.seconds)
    taken = duration(seconds) + (f", peak {_peak_megabytes():.0f} MB" if job.shows_memory else "")
    if peer is None:
        spread = f"{duration(min(record.seconds))} to {duration(max(record.seconds))}"
        target = job.seconds and _target(f"under {duration(job.seconds)}", seconds < job.seconds)
        return job.label, f"{taken} ({spread})", "", "", target or ""
    ratios = [theirs / own for own, theirs in zip(record.seconds, peer.seconds, strict=True)]
    if job.effective and peer.job.effective:
        gain = statistics.mean(record.effective) / statistics.mean(peer.effective)
        ratios = [gain * ratio for ratio in ratios]
    if job.slower is None:
        word, ratio = "fast", statistics.median(ratios)
        target = job.faster and _target(f"at least {job.faster:g}x", ratio >= job.faster)
    else:
        ratios = [1 / ratio for ratio in ratios]
        word, ratio = "slow", statistics.median(ratios)
        target = job.slower and _target(f"at most {job.slower:g}x", ratio <= job.slower)
    return (
        job.label,
        taken,
        f"{peer.job.label}: {duration(statistics.median(peer.seconds))}",
        f"{_times(ratio)}x as {word} ({_times(min(ratios))} to {_times(max(ratios))})",
        target or "",
    )


def _target(text, met):
    return f"{text}, {'met' if met else '**missed**'}"


def _peak_megabytes():
    """getrusage would include the peak of the process that started this one."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024
