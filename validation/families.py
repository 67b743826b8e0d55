"""How often a 95% verdict passes a design that is just at its limit, beyond the plainest models.

Every cell is a `study` under the default priors. An honest bound passes 5% of the time. Name
blocks on the command line to run only those.
"""

import sys
import warnings

from scipy import stats

import bayes_ssr as ssr
from tools.generated import table, write_block

REPLICATES = 1000
SIZES, LIMIT = (10, 30), 1e-3


def _shares(quantity="Pf", replicates=REPLICATES, **grid):
    """False passes and coverage, with the number of failed fits if there are any, by row."""
    found = ssr.study(estimands=quantity, replicates=replicates, seed=1, progress=False, **grid)
    return [
        f"{row.false_pass:.3f} ({row.coverage:.2f})" + f", {row.failed} failed" * (row.failed > 0)
        for row in found.itertuples()
    ]


def _against_a_constant(family, role, parameters, truth, replicates=REPLICATES):
    """One complete sample; SciPy's `truth` places the constant so that Pf is at the limit."""
    known = {"stress": truth.ppf(LIMIT)} if role == "strength" else {"strength": truth.isf(LIMIT)}
    return _shares(
        family=family,
        parameters=parameters,
        sizes=SIZES,
        methods="exact",
        replicates=replicates,
        **known,
    )


def _by_size(header, rows):
    return table((*header, *(f"n = {n}" for n in SIZES)), rows)


def moving_support(replicates=500):
    rows = []
    for role, shapes in (("strength", (1.5, 3, 12)), ("stress", (1.5, 3))):
        for shape in shapes:
            at = {"shape": shape, "scale": 1, "threshold": 1}
            truth = stats.weibull_min(shape, loc=1)
            cells = _against_a_constant("weibull3", role, at, truth, replicates)
            rows.append((f"`weibull3`, shape {shape}", role, *cells))
    for role, shapes in (("stress", (-0.2, 0, 0.2)), ("strength", (-0.2,))):
        for xi in shapes:
            at, truth = {"mu": 0, "sigma": 1, "xi": xi}, stats.genextreme(-xi)
            cells = _against_a_constant("gev", role, at, truth, replicates)
            rows.append((f"`gev`, xi {xi}", role, *cells))
    return _by_size(("truth", "role"), rows)


FAMILIES = [
    ("rayleigh", {"scale": 1}, stats.rayleigh()),
    ("lomax", {"power": 3, "scale": 1}, stats.lomax(3)),
    ("kumaraswamy", {"shape": 1, "power": 3}, stats.beta(1, 3)),
    ("birnbaum_saunders", {"shape": 0.4, "scale": 1}, stats.fatiguelife(0.4)),
    ("inverse_weibull", {"shape": 3, "scale": 1}, stats.invweibull(3)),
    ("exponentiated_exponential", {"power": 3, "scale": 1}, stats.exponweib(3, 1)),
    ("exponentiated_weibull", {"shape": 2, "power": 1, "scale": 1}, stats.exponweib(1, 2)),
    ("exponentiated_weibull", {"shape": 2, "power": 10, "scale": 1}, stats.exponweib(10, 2)),
]


def _truth(family, parameters):
    """The scale is left out, since the answer does not depend on it."""
    shapes = [f"{name} {value}" for name, value in parameters.items() if name != "scale"]
    return ", ".join([f"`{family}`", *shapes])


def other_families(replicates=REPLICATES):
    rows = [
        (_truth(family, at), role, *_against_a_constant(family, role, at, truth, replicates))
        for family, at, truth in FAMILIES
        for role in ("strength", "stress")
    ]
    return _by_size(("truth", "role"), rows)


# Two Weibull samples that share nothing, so that every quantity is an integral.
WEIBULLS = {
    "family": "weibull",
    "parameters": {"shape_strength": 8, "scale_strength": 2, "shape_stress": 4, "scale_stress": 1},
    "sizes": SIZES,
    "methods": "exact",
}
QUANTITIES = {
    "100 loads": ssr.Repeated(100, name="R_asked"),
    "3 in series": ssr.System.series(3, name="R_asked"),
    "a bridge": ssr.System([[1, 4], [2, 5], [1, 3, 5], [2, 3, 4]], name="R_asked"),
    "consecutive 2 of 6": ssr.System.consecutive(2, 6, name="R_asked"),
}


def quantities(replicates=REPLICATES):
    rows = [
        (label, *_shares("R_asked", replicates, quantities=[quantity], draws=400, **WEIBULLS))
        for label, quantity in QUANTITIES.items()
    ]
    return _by_size(("quantity",), rows)


DESIGNS = {
    "ranked sets of 5": {"kind": "ranked", "set_size": 5},
    "median ranked sets of 5": {"kind": "median_ranked", "set_size": 5},
    "record ranked sets of 5": {"kind": "record_ranked", "set_size": 5},
    "upper 3-records": {"kind": "upper_records", "k": 3},
    "first failures in groups of 3, half observed": {"kind": "first_failure", "group_size": 3},
}


def designs(replicates=REPLICATES):
    rows = [
        (label, *_shares("Pf", replicates, designs=[design], draws=400, **WEIBULLS))
        for label, design in DESIGNS.items()
    ]
    return _by_size(("design",), rows)


BLOCKS = {
    "moving_support": ("families.md", moving_support),
    "other_families": ("families.md", other_families),
    "quantities": ("quantities.md", quantities),
    "designs": ("studies.md", designs),
}


def main(names=()):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ssr.SSRWarning)
        for name in names or BLOCKS:
            page, block = BLOCKS[name]
            write_block(page, name, block())


if __name__ == "__main__":
    main(sys.argv[1:])
