"""What borrowing gains when nothing has changed, and what it risks when something has.

Six new normal specimens and forty earlier ones meet a constant load, through the public calls.
"""

import warnings

import numpy as np
from scipy import stats

import bayes_ssr as ssr
from bayes_ssr.common.progress import Progress
from tools.generated import table, write_block

REPLICATES, LIMIT, NEW, EARLIER = 1000, 1e-3, 6, 40
BEFORE = stats.norm(500, 20)
# The new population, and its true Pf.
WORLDS = {
    "100 times safer, nothing changed": (BEFORE, LIMIT / 100),
    "at the limit, nothing changed": (BEFORE, LIMIT),
    "at the limit, now one deviation weaker": (stats.norm(480, 20), LIMIT),
    "at the limit, now 1.5 times the scatter": (stats.norm(500, 30), LIMIT),
}
WAYS = {
    "alone": (0, "all"),
    "scatter": (1, "scatter"),
    "all": (1, "all"),
    "weight 1/4": (0.25, "all"),
}


def trial(now, pf, rng):
    """Whether each way passes; whether full borrowing is cautioned; and passes with no caution."""
    new, earlier = now.rvs(NEW, random_state=rng), BEFORE.rvs(EARLIER, random_state=rng)
    posteriors = {}
    for way, (weight, share) in WAYS.items():
        strength = ssr.Borrowed(new, earlier, weight, share)
        model = ssr.StressStrength(strength=strength, stress=now.ppf(pf), family="normal")
        posteriors[way] = ssr.sample(model, "exact", draws=250, seed=int(rng.integers(2**31)))
    passed = {way: post.upper_bound() <= LIMIT for way, post in posteriors.items()}
    cautioned = any(each.code == "prior_conflict" for each in posteriors["all"].evidence())
    return [*passed.values(), cautioned, passed["all"] and not cautioned]


def main():
    warnings.simplefilter("ignore", ssr.SSRWarning)
    rng, rows = np.random.default_rng(1), []
    with Progress("Earlier data", len(WORLDS)) as progress:
        for label, (now, pf) in WORLDS.items():
            shares = np.mean([trial(now, pf, rng) for _ in range(REPLICATES)], axis=0)
            rows.append([label, *(f"{share:.2f}" for share in shares)])
            progress.advance()
    header = ["share that pass", *WAYS, "cautioned", "all, with no caution"]
    write_block("earlier_data.md", "borrowing", table(header, rows))


if __name__ == "__main__":
    main()
