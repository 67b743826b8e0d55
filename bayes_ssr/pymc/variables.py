"""A family and a sample as PyMC random variables, with their log probabilities and draws."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.logprob.abstract import _logccdf, _logcdf, _logprob
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import graph_inputs
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import TensorVariable
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.random.op import RandomVariable

from bayes_ssr.common.errors import InputError, NotApplicableError
from bayes_ssr.likelihood.pointwise import RowDistribution
from bayes_ssr.likelihood.replicates import source
from bayes_ssr.numerics.arrays import Array, Namespace, Value, quiet
from bayes_ssr.pymc.columns import CHANGE_TIME, Coding, Columns, conditions_in, table_of
from bayes_ssr.pymc.tensors import TENSORS, as_double
from bayes_ssr.quantities.distributions import Parametric
from bayes_ssr.samples import Censored, Complete, Interval, Progressive, Records, Sample
from bayes_ssr.samples.base import innermost
from bayes_ssr.samples.designs import (
    Design,
    RandomCensoringDesign,
    Source,
    censoring_curve,
    design_of,
)
from bayes_ssr.samples.terms import Conditions
from bayes_ssr.specification.population import LOT_SIGMA, SIGNED_KINDS, Population

LOT_EFFECT = "lot_effect"
UNCOMPILED = pytensor.compile.Mode(linker="py", optimizer=None)


@dataclass(frozen=True, eq=False)
class Recipe(ABC):
    """All that a random variable holds besides its tensors. Slots go by their local names."""

    population: Population

    @property
    def inputs(self) -> tuple[str, ...]:
        """The name of each tensor."""
        return tuple(self.population.slots)

    @abstractmethod
    def draw(self, rng: np.random.Generator, given: dict[str, Array]) -> Array:
        """Values for inputs that all have the shape (repeats, rows)."""

    def in_range(self, log_p: TensorVariable, given: Mapping[str, Value]) -> TensorVariable:
        """`log_p`, with PyMC's usual check that the parameters are valid."""
        family = self.population.family
        positive = [name for name in family.parameters if family.kind(name) not in SIGNED_KINDS]
        tests = [pt.gt(given[name], 0) for name in positive]
        return check_parameters(log_p, *tests, msg=", ".join(f"{name} > 0" for name in positive))


class FamilyRV(RandomVariable):
    """Draws by its recipe, in NumPy."""

    __props__ = (*RandomVariable.__props__, "recipe")

    def __init__(self, recipe: Recipe, inplace: bool = False, **_: object) -> None:
        name, signature = recipe.population.family.name, ",".join(["()"] * len(recipe.inputs))
        super().__init__(name, dtype="float64", inplace=inplace, signature=f"{signature}->()")
        title = name.title().replace("_", "")
        self.recipe, self._print_name = recipe, (title, rf"\operatorname{{{title}}}")

    def __str__(self) -> str:
        return f"{self.name}_rv"

    @quiet
    def rng_fn(self, rng: np.random.Generator, *arguments: Array) -> Array:
        *inputs, size = arguments
        shape = np.broadcast_shapes(*map(np.shape, inputs)) if size is None else tuple(size)
        try:
            tables = [np.broadcast_to(x, shape).reshape(-1, (shape or (1,))[-1]) for x in inputs]
        except ValueError:
            raise InputError(_UNEQUAL) from None
        given = dict(zip(self.recipe.inputs, tables, strict=True))
        return np.reshape(self.recipe.draw(rng, given), shape)

    def named(self, inputs: Sequence[TensorVariable]) -> dict[str, TensorVariable]:
        """The tensors that the variable was made from, out of all its node's inputs."""
        return dict(zip(self.recipe.inputs, map(_unpadded, inputs[2:]), strict=True))


def variable(
    recipe: Recipe, given: Mapping[str, Value], rows: TensorVariable | None = None
) -> TensorVariable:
    """A random variable that belongs to no model yet."""
    return FamilyRV(recipe)(
        *(as_double(given[name]) for name in recipe.inputs),
        size=None if rows is None else (rows,),
        rng=pt.random.shared_rng(seed=None),
        return_next_rng=True,
    )[1]


def _unpadded(tensor: TensorVariable) -> TensorVariable:
    """Without the leading axes that a random variable adds, to line its inputs up."""
    while (
        (node := tensor.owner) and isinstance(node.op, DimShuffle) and node.op.is_left_expand_dims
    ):
        tensor = node.inputs[0]
    if isinstance(tensor, Constant) and tensor.data.size == 1:
        return as_double(tensor.data.item())
    return tensor


@dataclass(frozen=True, eq=False)
class Unit(Recipe):
    """One unit of the population: the part, from a new lot."""

    @property
    def _size(self) -> Conditions:
        size = self.population.effects.size
        return Conditions(log_size=None if size == 1 else np.log(size))

    def draw(self, rng: np.random.Generator, given: dict[str, Array]) -> Array:
        shape, conditions = next(iter(given.values())).shape, self._size
        if LOT_SIGMA in given:
            conditions = replace(conditions, offset=given[LOT_SIGMA] * rng.standard_normal(shape))
        units = source(self.population, given, None, shape[0], conditions)
        return units.beyond(rng.standard_exponential(shape))

    def has_formulas(self, given: Mapping[str, Value]) -> bool:
        """False if the lots must be integrated out numerically."""
        lots = self.population.effects.lots
        return not lots or isinstance(self.population.distribution(given), Parametric)

    def log_term(self, kind: str, x: Value, given: Mapping[str, Value]) -> TensorVariable:
        """log f, log S or log F at any real `x`."""
        population, size = self.population, self._size
        if population.effects.lots:
            if not isinstance(across := population.distribution(given), Parametric):
                raise NotApplicableError(
                    f"With lot_sigma, {population.family.name} has no formula for its density. "
                    "Draw from it, pass it to reliability, or observe a Lots sample."
                )
            given, size = across.parameters, Conditions()
        x, (low, high) = as_double(x), population.bounds
        # A value outside the support is replaced, to keep the unused branch finite.
        inner = pt.switch((x > low) & (x < high), x, as_double(np.clip(0.0, low + 0.5, high - 0.5)))
        rows = RowDistribution(TENSORS, population, None, given, size)
        below, above = (0.0 if kind == whole else -np.inf for whole in ("survival", "cdf"))
        found = pt.switch(x >= high, above, rows.log_term(kind, inner, inner))
        return pt.switch(x <= low, below, found)


_UNEQUAL = (
    "The columns of a sample, and any parameter that varies by row, must have one entry for each "
    "row. Give pm.set_data every column whose length changes."
)


@dataclass(frozen=True, eq=False)
class Observation(Recipe):
    """A sample, whose columns follow the parameters as inputs.

    `checked` adds the checks of parameters and
    data that a model needs once a user can change it.
    """

    sample: Sample
    coding: Coding
    columns: tuple[str, ...]
    checked: bool

    @property
    def observed(self) -> Sample:
        return innermost(self.sample)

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
            rows, total = self.rows(TENSORS, values, columns), 0.0
            for kind, weight in self.coding.weights(columns).items():
                term = weight * rows.log_term(kind, x, x)
                total = total + (
                    term if kind == "density" else pt.switch(pt.eq(weight, 0), 0, term)
                )
        elif len(self.coding.kinds) == 1:
            total = self._term(self.coding.kinds[0], x, values, columns)
        else:
            # Each formula meets only its own rows: at the others its gradient may not be finite.
            total = pt.zeros_like(x)
            for kind, flags in self.coding.flags(columns).items():
                (chosen,) = pt.nonzero(flags)
                own = (_at(chosen, tensors) for tensors in (values, columns))
                total = total[chosen].set(self._term(kind, x[chosen], *own))
        total = total * columns.get("counts", 1)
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
        return CheckAndRaise(InputError, _UNEQUAL)(x, *equal)

    def draw(self, rng: np.random.Generator, given: dict[str, Array]) -> Array:
        columns = {name: table[0] for name, table in self.split(given)[1].items()}
        return self._design(columns).draw(rng, self.units(given)).value

    def units(self, given: dict[str, Array]) -> Source:
        """The distribution of each row, for a design to draw from."""
        values, tables = self.split(given)
        columns = {name: table[0] for name, table in tables.items()}
        conditions = conditions_in(columns, values.get(LOT_EFFECT))
        if isinstance(self.observed, Progressive | Records) and any(
            np.ptp(by_row, axis=-1).any()
            for by_row in (*values.values(), *conditions.columns().values())
        ):
            raise NotApplicableError(
                "A progressive test of unlike specimens cannot be simulated, because the data do "
                "not say which would have been withdrawn. Give it as a Censored sample."
            )
        change_time = float(columns[CHANGE_TIME][0]) if CHANGE_TIME in columns else None
        repeats = len(next(iter(given.values())))
        return source(self.population, values, change_time, repeats, conditions)

    def _design(self, columns: dict[str, Array]) -> Design:
        """The design that the columns show now, which `pm.set_data` may have changed."""
        support, rows = self.coding.support, len(next(iter(columns.values())))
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
        if self.coding.kinds == ("density",) and not isinstance(self.observed, Records):
            return design_of(Complete(columns["value"]), support)
        built = table_of(self.observed, support).columns
        if rows != len(self.observed) or not all(
            np.array_equal(column, columns[name])
            for name, column in built.items()
            if name != "value"
        ):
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
    return np.array_equal(*pytensor.function([], [given, recorded], mode=UNCOMPILED)())


def _of_one_unit(op: FamilyRV, kind: str, x: Value, inputs: Sequence[Value]) -> TensorVariable:
    if not isinstance(op.recipe, Unit):
        raise NotApplicableError("A whole sample has no CDF. Use ssr.pymc.distribution.")
    given = op.named(inputs)
    return op.recipe.in_range(op.recipe.log_term(kind, x, given), given)


@_logprob.register(FamilyRV)
def _(op: FamilyRV, values: Sequence[Value], *inputs: Value, **_: object) -> TensorVariable:
    if isinstance(op.recipe, Observation):
        return op.recipe.log_rows(as_double(values[0]), op.named(inputs))
    return _of_one_unit(op, "density", values[0], inputs)


@_logcdf.register(FamilyRV)
def _(op: FamilyRV, value: Value, *inputs: Value, **_: object) -> TensorVariable:
    return _of_one_unit(op, "cdf", value, inputs)


@_logccdf.register(FamilyRV)
def _(op: FamilyRV, value: Value, *inputs: Value, **_: object) -> TensorVariable:
    return _of_one_unit(op, "survival", value, inputs)
