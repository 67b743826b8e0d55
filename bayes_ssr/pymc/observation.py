"""A sample as data and one observed variable of a PyMC model.

Its recipe gives the log probability row by row, and draws that repeat its test. A sample whose
rows are paired with another's is a random variable given that other one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import graph_inputs
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import TensorVariable

from bayes_ssr.common.errors import InputError, NotApplicableError
from bayes_ssr.common.numerics.arrays import NUMPY, Array, LogPair, Namespace, Value
from bayes_ssr.model.likelihood.pairs import levels_of, log_dependence
from bayes_ssr.model.likelihood.pointwise import RowDistribution, is_series
from bayes_ssr.model.parameters import DEPENDENCE, LOT_SIGMA, Population
from bayes_ssr.model.simulation.replicates import source
from bayes_ssr.pymc.columns import (
    CHANGE_TIME,
    POWER,
    Coding,
    Columns,
    DataColumns,
    conditions_in,
    table_of,
)
from bayes_ssr.pymc.tensors import TENSORS, as_double
from bayes_ssr.pymc.variables import UNEQUAL, Recipe, variable
from bayes_ssr.quantities.copulas import Copula
from bayes_ssr.samples import Censored, Complete, Interval, Lots, Sample
from bayes_ssr.samples.base import find, innermost
from bayes_ssr.samples.designs import (
    Design,
    RandomCensoringDesign,
    Source,
    censoring_curve,
    design_of,
)

LOT_EFFECT = "lot_effect"
_UNCOMPILED = pytensor.compile.Mode(linker="py", optimizer=None)
PARTNER = "partner:"  # before each of the other sample's inputs; alone, its values


@dataclass(frozen=True, eq=False)
class Observation(Recipe):
    """A sample, whose columns follow the parameters as inputs.

    `checked` adds the checks of parameters and data that a model needs once a user can change it.
    """

    sample: Sample
    coding: Coding
    columns: tuple[str, ...]
    checked: bool

    @property
    def observed(self) -> Sample:
        return innermost(self.sample)

    @property
    def _in_sequence(self) -> bool:
        """Whether a row is the next failure or record, and not a unit picked beforehand."""
        traits = self.observed._traits
        return (traits.random_sample and traits.set_failures) or is_series(self.observed._terms())

    @property
    def inputs(self) -> tuple[str, ...]:
        effect = (LOT_EFFECT,) if self.population.effects.lots else ()
        return (*self.population.slots, *effect, *(f".{name}" for name in self.columns))

    def split[T](self, given: Mapping[str, T]) -> tuple[dict[str, T], dict[str, T]]:
        """The parameters, and the columns, whose inputs are marked so that no name can clash."""
        values = {name: value for name, value in given.items() if not name.startswith(".")}
        return values, {name: given[f".{name}"] for name in self.columns}

    def log_rows(self, x: TensorVariable, given: Mapping[str, TensorVariable]) -> TensorVariable:
        """Each row's whole contribution to the log-likelihood."""
        values, columns = self.split(given)
        if self.checked:
            x = self._checked(x, given)
        if self.coding.form == "weighted":
            total = self._weighted_terms(x, values, columns)
        else:
            total = self._one_term_each(x, values, columns)
        total = total * columns.get("counts", 1) * columns.get(POWER, 1)
        if not self.checked:
            return total
        low, high = self.coding.support
        possible = (x > low) & (x < high)
        if "entry" in columns and self.coding.form != "interval":
            possible &= x >= columns["entry"]
        return self.in_range(pt.switch(possible, total, -np.inf), values)

    def rows(self, xp: Namespace, values: Mapping[str, Value], columns: Columns) -> RowDistribution:
        conditions = conditions_in(columns, values.get(LOT_EFFECT))
        change_time = columns.get(CHANGE_TIME)
        return RowDistribution(xp, self.population, change_time, values, conditions)

    def _weighted_terms(
        self, x: TensorVariable, values: Mapping[str, TensorVariable], columns: Columns
    ) -> TensorVariable:
        rows = self.rows(TENSORS, values, columns)
        total = as_double(0.0)
        for kind, weight in self.coding.weights(columns).items():
            term = weight * rows.log_term(kind, x, x)
            if kind != "density":
                term = pt.switch(pt.eq(weight, 0), 0, term)
            total = total + term
        return total

    def _one_term_each(
        self, x: TensorVariable, values: Mapping[str, TensorVariable], columns: Columns
    ) -> TensorVariable:
        if len(self.coding.kinds) == 1:
            return self._term(self.coding.kinds[0], x, values, columns)
        # Each formula meets only its own rows: at the others its gradient may not be finite.
        total = pt.zeros_like(x)
        for kind, flags in self.coding.flags(columns).items():
            (chosen,) = pt.nonzero(flags)
            term = self._term(kind, x[chosen], _at(chosen, values), _at(chosen, columns))
            total = total[chosen].set(term)
        return total

    def _term(self, kind: str, x: Value, values: Mapping[str, Value], columns: Columns) -> Value:
        return self.rows(TENSORS, values, columns).log_term(kind, x, columns.get("upper", x))

    def _checked(self, x: TensorVariable, given: Mapping[str, TensorVariable]) -> TensorVariable:
        columns = self.split(given)[1]
        if self.coding.form != "weighted" and not _same(x, self.coding.recorded(TENSORS, columns)):
            names = " and ".join(c for c in columns if c in ("value", "failed", "lower", "upper"))
            raise NotApplicableError(
                f"One number a row cannot say how that row is censored, so pm.observe and pm.logp "
                f"cannot give this {type(self.observed).__name__} sample other values. Change "
                f"its {names} data together with pm.set_data, or build a new model."
            )
        # The values that a weighted sample was built with do not count once others are observed.
        by_row = [
            t
            for name, t in given.items()
            if t.broadcastable == (False,) and not name.endswith(".value")
        ]
        if not by_row:
            return x
        equal = [pt.eq(tensor.shape[0], x.shape[-1]) for tensor in by_row]
        return CheckAndRaise(InputError, UNEQUAL)(x, *equal)

    def draw(self, rng: np.random.Generator, given: dict[str, Array]) -> Array:
        columns = {name: table[0] for name, table in self.split(given)[1].items()}
        return self._design(columns).draw(rng, self.units(given)).value

    def units(self, given: dict[str, Array]) -> Source:
        """The distribution of each row, for a design to draw from."""
        values, tables = self.split(given)
        columns = {name: table[0] for name, table in tables.items()}
        conditions = conditions_in(columns, values.get(LOT_EFFECT))
        by_row = (*values.values(), *conditions.columns().values())
        if self._in_sequence and any(np.ptp(table, axis=-1).any() for table in by_row):
            raise NotApplicableError(
                "A progressive test of unlike specimens cannot be simulated, because the data do "
                "not say which would have been withdrawn. Give it as a Censored sample."
            )
        change_time = float(columns[CHANGE_TIME][0]) if CHANGE_TIME in columns else None
        repeats = len(next(iter(given.values())))
        return source(self.population, values, change_time, repeats, conditions)

    def _design(self, columns: dict[str, Array]) -> Design:
        """The design that the columns show now, which `pm.set_data` may have changed."""
        support = self.coding.support
        rows = len(next(iter(columns.values())))
        if (columns.get("counts", np.ones(1)) != 1).any():
            raise CannotDrawError(
                "A row with counts stands for several units, so one draw cannot repeat it. "
                "Use bayes_ssr.posterior_predictive, or give a row for each unit."
            )
        if self.coding.form == "interval":
            return design_of(Interval(columns["lower"], columns["upper"]), support)
        if self.coding.form == "censored":
            sample = Censored(columns["value"], columns["failed"])
            if "entry" in columns:  # A common stopping value could fall before a unit had entered.
                return RandomCensoringDesign(
                    rows, sample.values, sample.failed, censoring_curve(sample)
                )
            return design_of(sample, support)
        if self.coding.kinds == ("density",):
            return design_of(Complete(columns["value"]), support)
        built = table_of(self.observed, support).columns
        weights = [name for name in built if name != "value"]
        unchanged = all(np.array_equal(built[name], columns[name]) for name in weights)
        if rows != len(self.observed) or not unchanged:
            raise CannotDrawError(
                f"The weights of this {type(self.observed).__name__} sample have been changed, so "
                "its design is unknown. Build a new model on the new sample."
            )
        return design_of(self.observed, support)


class CannotDrawError(NotApplicableError, NotImplementedError):
    """PyMC's own distributions raise the second of these when they cannot be drawn from."""


def _at(rows: TensorVariable, tensors: Mapping[str, TensorVariable]) -> dict[str, TensorVariable]:
    return {name: t[rows] if False in t.broadcastable else t for name, t in tensors.items()}


def _same(given: TensorVariable, recorded: TensorVariable) -> bool:
    """Whether two graphs of data hold the same numbers."""
    if given is recorded:
        return True
    known = Constant | pytensor.compile.SharedVariable
    if not all(isinstance(root, known) for root in graph_inputs([given, recorded])):
        return False
    return np.array_equal(*pytensor.function([], [given, recorded], mode=_UNCOMPILED)())


class PairedWith(NamedTuple):
    """The observed variable that a sample's rows are paired with, and how."""

    partner: TensorVariable
    copula: Copula
    dependence: Value


def add_sample(
    name: str,
    sample: Sample,
    tables: Mapping[str, DataColumns],
    population: Population,
    values: Mapping[str, Value],
    dim: str | None = None,
    checked: bool = True,
    pairing: PairedWith | None = None,
) -> TensorVariable:
    """The observed variable, for parameter `values` by their local names.

    Earlier data become a second one, whose log probability is multiplied by their weight.
    """
    given = dict(values)
    if population.effects.lots:
        pm.modelcontext(None).add_coord(f"{name}_lots", _lot_labels(sample))
        scores = pm.Normal(f"{name}_lot_score", 0.0, 1.0, dims=f"{name}_lots")
        given[LOT_EFFECT] = values[LOT_SIGMA] * scores
    own, *earlier = sample._parts
    for part in earlier:
        other = f"{name}_earlier"
        _observed(other, part, tables[other], population, given, None, checked, None)
    return _observed(name, own, tables[name], population, given, dim, checked, pairing)


def _lot_labels(sample: Sample) -> list[str]:
    """In the order in which the terms number the lots."""
    labels = []
    for prefix, part in zip(("", "earlier "), sample._parts, strict=False):
        lots = find(part, Lots)
        labels += [prefix + label for label in (np.unique(lots.labels) if lots else ["lot"])]
    return labels


def _observed(
    name: str,
    sample: Sample,
    table: DataColumns,
    population: Population,
    values: Mapping[str, Value],
    dim: str | None,
    checked: bool,
    pairing: PairedWith | None,
) -> TensorVariable:
    model = pm.modelcontext(None)
    dim = dim or f"{name}_row"
    rows = len(next(iter(table.columns.values())))
    if dim in model.dim_lengths:
        length = int(model.dim_lengths[dim].eval())
        if length != rows:
            raise InputError(f"{name} has {rows} rows, but the dimension {dim!r} has {length}.")
    data = {
        column: pm.Data(
            f"{name}_{column}",
            array.astype(int) if column == "lot" else array,
            dims=dim if array.ndim else None,
        )
        for column, array in table.columns.items()
    }
    given = dict(values)
    if population.effects.lots:
        given[LOT_EFFECT] = as_double(values[LOT_EFFECT])[data.pop("lot")]
    local = replace(population, slots={slot: slot for slot in population.slots})
    recipe = Observation(local, sample, table.coding, tuple(data), checked)
    given |= {f".{column}": tensor for column, tensor in data.items()}
    if pairing is not None:
        node = pairing.partner.owner
        recipe = PairedObservation(**vars(recipe), partner=node.op.recipe, copula=pairing.copula)
        given |= {PARTNER + name: tensor for name, tensor in node.op.named(node.inputs).items()}
        given |= {PARTNER: pairing.partner, DEPENDENCE: pairing.dependence}
    return model.register_rv(
        variable(recipe, given, model.dim_lengths[dim]),
        name,
        observed=table.coding.recorded(TENSORS, data),
        dims=(dim,),
    )


@dataclass(frozen=True, eq=False)
class PairedObservation(Observation):
    """Each row's term is the log probability of this member of a pair, given the other."""

    partner: Observation
    copula: Copula

    @property
    def inputs(self) -> tuple[str, ...]:
        theirs = (PARTNER + name for name in ("", *self.partner.inputs))
        return (*super().inputs, DEPENDENCE, *theirs)

    def _of_partner[T](self, given: Mapping[str, T]) -> dict[str, T]:
        return {name: given[PARTNER + name] for name in self.partner.inputs}

    def _partner_levels(self, xp: Namespace, given: Mapping[str, Value]) -> LogPair:
        rows = self.partner.rows(xp, *self.partner.split(self._of_partner(given)))
        return levels_of(rows, given[PARTNER])

    def log_rows(self, x: TensorVariable, given: Mapping[str, TensorVariable]) -> TensorVariable:
        levels = (
            self._partner_levels(TENSORS, given),
            levels_of(self.rows(TENSORS, *self.split(given)), x),
        )
        survived = _survived(self.partner, self._of_partner(given)), _survived(self, given)
        added = log_dependence(TENSORS, self.copula, levels, survived, given[DEPENDENCE])
        total = super().log_rows(x, given) + added
        if not self.checked:
            return total
        low, high = self.copula.bounds
        inside = pt.gt(given[DEPENDENCE], low), pt.lt(given[DEPENDENCE], high)
        return check_parameters(total, *inside, msg=f"{low:g} < {DEPENDENCE} < {high:g}")

    def units(self, given: dict[str, Array]) -> Source:
        survived = _survived(self.partner, self._of_partner(given))
        if survived is not None and np.any(survived):
            raise CannotDrawError(
                "The recorded value of a survivor does not say where its pair lies, so PyMC cannot "
                "draw censored pairs one member at a time. Use bayes_ssr.posterior_predictive."
            )
        alone = super().units(given)
        theirs = self._partner_levels(NUMPY, given)

        def quantile(log_p: Array, log_q: Array) -> Array:
            levels = self.copula.conditional_quantile(theirs, (log_p, log_q), given[DEPENDENCE])
            return alone.quantile(*levels)

        return alone._replace(quantile=quantile)


def _survived(recipe: Observation, given: Mapping[str, Value]) -> Value | None:
    return 1 - given[".failed"] if "survival" in recipe.coding.kinds else None
