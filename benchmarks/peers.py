"""The other peers: JAGS, and a loop of SciPy fits."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

_JAGS_MODEL = """model {
  shape ~ dgamma(1, 1)
  for (j in 1:2) { power[j] ~ dgamma(1, 1) }
  for (i in 1:length(x)) {
    zeros[i] ~ dpois(100 - log(shape * power[role[i]]) - (shape - 1) * log(x[i])
                     + (power[role[i]] + 1) * log(1 + x[i]^shape))
  }
  R <- power[2] / (power[1] + power[2])
}
"""
_JAGS_SCRIPT = """model in model.bug
data in data.R
compile, nchains(4)
initialize
update 400
monitor R
update {each}
coda *
exit
"""


def jags(samples, draws):
    """Seconds for a whole run of four chains, and its draws of R."""
    if not shutil.which("jags"):
        raise FileNotFoundError("JAGS is not installed")
    columns = {
        "x": np.concatenate(list(samples.values())),
        "role": np.repeat([1, 2], [len(s) for s in samples.values()]),
    }
    columns["zeros"] = 0 * columns["role"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.bug").write_text(_JAGS_MODEL)
        (folder / "run.cmd").write_text(_JAGS_SCRIPT.format(each=draws // 4))
        (folder / "data.R").write_text(
            "".join(f'"{k}" <- c({", ".join(map(str, v))})\n' for k, v in columns.items())
        )
        start = time.perf_counter()
        subprocess.run(["jags", "run.cmd"], cwd=folder, check=True, capture_output=True)
        seconds = time.perf_counter() - start
        return seconds, np.array(
            [np.loadtxt(chain)[:, 1] for chain in sorted(folder.glob("CODAchain*"))]
        )


def scipy_refits(estimates, count):
    """Simulate and refit, starting each search from the original estimates."""
    from scipy import optimize, stats

    rng, start = (
        np.random.default_rng(1),
        np.log([estimates[n] for n in ("shape", "power_strength", "power_stress")]),
    )
    shape, *powers = np.exp(start)
    for _ in range(count):
        data = [
            stats.burr12.rvs(shape, power, size=n, random_state=rng)
            for power, n in zip(powers, (19, 20), strict=True)
        ]

        def loss(u, data=data):
            return -sum(
                stats.burr12.logpdf(x, np.exp(u[0]), np.exp(v)).sum()
                for x, v in zip(data, u[1:], strict=True)
            )

        optimize.minimize(loss, start)
