"""One large job in a process of its own; prints its seconds and its peak memory in MB."""

import re
import sys
import time
from pathlib import Path

import bayes_ssr as ssr

if __name__ == "__main__":
    job, argument = sys.argv[1:]
    if job == "read":
        read_data, start = ssr.read_data, time.perf_counter()
        read_data(argument)
    else:
        truth = {"shape": 2, "power_strength": 1, "power_stress": 3}
        model = ssr.simulate(
            parameters=truth, family="burr12", shared="shape", n=int(argument), seed=1
        )
        start = time.perf_counter()
        (ssr.mle(model) if job == "mle" else ssr.sample(model, "exact", seed=1)).interval("R")
    # getrusage would include the peak of the process that started this one.
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    print(time.perf_counter() - start, int(peak) / 1024)
