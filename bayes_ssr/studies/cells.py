"""A study's grid, the blocks of work it splits into, and the table their sums make."""

import hashlib
import itertools
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_ssr.common import checks, limits
from bayes_ssr.common.errors import InputError
from bayes_ssr.io.serial import describe_settings
from bayes_ssr.likelihood.joint import Likelihood
from bayes_ssr.likelihood.replicates import draw_data, representable
from bayes_ssr.numerics.arrays import blocks, quiet
from bayes_ssr.studies.methods import Batch, parse_method
from bayes_ssr.studies.named_designs import NamedDesign, sizes_by_role
from bayes_ssr.studies.scenario import Scenario

GRID_DEFAULTS: dict[str, Any] = {
    "parameters": None,
    "sizes": None,
    "designs": ["complete"],
    "methods": ["mle", "exact"],
    "estimands": None,
    "replicates": 1000,
    "ci_prob": 0.95,
    "draws": 1000,
    "resamples": 1000,
    "name": "",
}
_MOST_CELLS = 100_000
Sums = dict[str, dict[str, list[float]]]  # by method, then by estimand


@dataclass(frozen=True)
class Cell:
    """One combination of true parameters, sizes and design."""

    scenario: Scenario
    sizes: dict[str, int]
    named: NamedDesign
    options: dict[str, Any]

    @property
    def world(self) -> dict[str, Any]:
        """All that decides which data are simulated."""
        described = describe_settings(self.scenario.specification, {})
        return {
            **{key: described[key] for key in ("family", "fixed", "shift", "known")},
            "truth": self.scenario.truth,
            "sizes": self.sizes,
            "design": [self.named.kind, self.named.options],
        }

    def describe(self) -> dict[str, Any]:
        settings = describe_settings(self.scenario.specification, self.scenario.priors)
        return self.world | settings | self.options | {"label": self.named.label}

    def block_sizes(self) -> list[int]:
        rows = sum(self.sizes.values())
        slow = any(
            parse_method(m)[0] in ("nuts", "metropolis") or "boot" in m
            for m in self.options["methods"]
        )
        cost = max(rows, self.options["draws"], 20_000 if slow else 1000)
        return [
            block.stop - block.start for block in blocks(self.options["replicates"], cost, 500_000)
        ]

    @quiet
    def run(self, seed: int, block: int) -> Sums:
        """Sums over one block of replicates, seeded by what it simulates and not by its place."""
        scenario, options = self.scenario, self.options
        digest = hashlib.sha256(json.dumps(self.world, sort_keys=True).encode()).digest()
        entropy = [seed, block, int.from_bytes(digest[:8])]
        rng, specification = np.random.default_rng(entropy), scenario.specification
        data = draw_data(
            specification, scenario.designs, scenario.truth, self.block_sizes()[block], rng
        )
        usable, names, truth = (
            representable(specification, data),
            options["estimands"],
            self.truth(),
        )
        if not usable.any():
            return {method: {name: [0.0] * 9 for name in names} for method in options["methods"]}
        likelihood = Likelihood(
            specification, {role: terms.take(usable) for role, terms in data.items()}
        )
        batch = Batch(
            scenario,
            likelihood,
            names,
            options["ci_prob"],
            options["draws"],
            options["resamples"],
            entropy,
        )
        return {
            method: {name: _sums(found, truth[name]) for name, found in batch.apply(method).items()}
            for method in options["methods"]
        }

    def truth(self) -> dict[str, float]:
        quantities = self.scenario.specification.evaluate(self.scenario.truth).values()
        return self.scenario.truth | {name: float(value) for name, value in quantities.items()}

    @quiet
    def rows(self, parts: list[Sums]) -> list[dict[str, Any]]:
        rows, truth = [], self.truth()
        for method, name in itertools.product(self.options["methods"], self.options["estimands"]):
            sums = np.sum([part[method][name] for part in parts], axis=0)
            count, (error, error2, error4, length, length2, covered, high, low) = (
                sums[0],
                sums[1:] / sums[0],
            )

            def standard_error(mean: float, mean_square: float, count: Any = count) -> float:
                return float(np.sqrt(np.maximum(mean_square - mean**2, 0) / (count - 1)))

            rows.append(
                {
                    "name": self.options["name"],
                    **self.scenario.truth,
                    **{f"n_{role}": self.sizes[role] for role in self.scenario.specification.roles},
                    "design": self.named.label,
                    "method": method,
                    "quantity": name,
                    "truth": truth[name],
                    "mean": truth[name] + error,
                    "bias": error,
                    "bias_mcse": standard_error(error, error2),
                    "mse": error2,
                    "mse_mcse": standard_error(error2, error4),
                    "length": length,
                    "length_mcse": standard_error(length, length2),
                    "coverage": covered,
                    "coverage_mcse": standard_error(covered, covered),
                    "too_high": high,
                    "too_low": low,
                    "replicates": self.options["replicates"],
                    "failed": self.options["replicates"] - int(count),
                }
            )
        return rows


def _sums(found: Any, truth: float) -> list[float]:
    estimate, lower, upper = found
    ok = ~(np.isnan(estimate) | np.isnan(lower) | np.isnan(upper) | np.isnan(truth))
    error, length = estimate[ok] - truth, upper[ok] - lower[ok]
    high, low = lower[ok] > truth, upper[ok] < truth
    terms = (ok, error, error**2, error**4, length, length**2, ~(high | low), high, low)
    return [float(term.sum()) for term in terms]


def _listed(what: str, given: Any) -> list[Any]:
    if isinstance(given, np.ndarray | range):
        given = np.asarray(given).tolist()
    items = list(given) if isinstance(given, list | tuple) else [] if given is None else [given]
    if not items:
        raise InputError(f"A study needs {what}. Give at least one.")
    return items


def _parameter_sets(given: Any) -> list[Any]:
    """Sets of true values; a list in place of a value expands to all combinations."""
    sets = []
    for entry in _listed("parameters", given):
        entry = checks.mapping("parameters", entry, '{"shape": 2, "power": [1, 3]}')
        choices = [_listed(f"a value of {name}", value) for name, value in entry.items()]
        checks.whole(
            "The number of cells", float(np.prod([float(len(c)) for c in choices])), 1, _MOST_CELLS
        )
        sets += [dict(zip(entry, values, strict=True)) for values in itertools.product(*choices)]
    return sets


def expand(settings: Mapping[str, Any], grid: Mapping[str, Any]) -> list[Cell]:
    """Every cell of one grid, checked."""
    grid = GRID_DEFAULTS | dict(grid)
    methods = _listed("methods", grid["methods"])
    for method in methods:
        parse_method(method)
    options = {
        "name": str(grid["name"]),
        "methods": list(dict.fromkeys(methods)),
        "replicates": checks.whole("replicates", grid["replicates"], 2, limits.REPLICATES),
        "ci_prob": checks.probability("ci_prob", grid["ci_prob"]),
        "draws": checks.whole("draws", grid["draws"], 100, limits.DRAWS),
        "resamples": checks.whole("resamples", grid["resamples"], 20, limits.RESAMPLES),
    }
    axes = (
        _parameter_sets(grid["parameters"]),
        [sizes_by_role(size) for size in _listed("sizes", grid["sizes"])],
        [NamedDesign.parse(design) for design in _listed("designs", grid["designs"])],
    )
    checks.whole("The number of cells", len(axes[0]) * len(axes[1]) * len(axes[2]), 1, _MOST_CELLS)
    cells = []
    for parameters, sizes, named in itertools.product(*axes):
        scenario = Scenario.of(settings, parameters, sizes, named)
        specification = scenario.specification
        if not specification.parameters:
            raise InputError("Every parameter is fixed, so the study has nothing to estimate.")
        asked = (
            list(specification.quantities)
            if grid["estimands"] is None
            else _listed("estimands", grid["estimands"])
        )
        estimands = [checks.choice("estimand", name, specification.names) for name in asked]
        cells.append(
            Cell(scenario, sizes, named, options | {"estimands": list(dict.fromkeys(estimands))})
        )
    return cells
