"""What a sample's wrappers add to the model, apart from the data."""

from dataclasses import dataclass, field, replace

import numpy as np

from bayes_ssr.common.errors import InputError
from bayes_ssr.samples.base import Sample, Traits, find, wrappers
from bayes_ssr.samples.borrowed import Borrowed
from bayes_ssr.samples.covariates import Covariates, rank_about_mean
from bayes_ssr.samples.specimens import Sized
from bayes_ssr.samples.terms import Terms


@dataclass(frozen=True)
class Effects:
    """The conditions' coefficients, whether there are lots, the part's relative size, and more."""

    coefficients: tuple[str, ...] = ()
    lots: bool = False
    size: float = 1.0
    traits: Traits = field(default=Traits())

    def shown_by(self, terms: Terms) -> "Effects":
        """With the conditions and the lots that these terms have."""
        conditions = terms.with_earlier().conditions
        lots = conditions.lot is not None
        return replace(self, coefficients=tuple(conditions.covariates), lots=lots)


def effects_of(sample: Sample) -> Effects:
    if not wrappers(sample):
        return Effects(traits=sample._traits)
    borrowed = find(sample, Borrowed)
    sized = find(sample, Sized) or (borrowed._sized if borrowed else None)
    size = sized.at / sized.reference if sized else 1.0
    return Effects(size=size, traits=sample._traits).shown_by(sample._terms())


def require_unconfounded(role: str, sample: Sample) -> None:
    """The conditions must leave some scatter to measure, both between lots and within them."""
    covariates = find(sample, Covariates)
    if covariates is None:
        return
    conditions = sample._terms().conditions
    if conditions.lot is None or not np.any(conditions.lot):
        return
    lot, table = np.asarray(conditions.lot), np.column_stack([*conditions.covariates.values()])
    lots, within = int(lot.max()) + 1, rank_about_mean(table, lot)
    names = " and ".join(covariates.conditions)
    if lots - 1 <= table.shape[1] - within:
        raise InputError(
            f"{role}: the lots are confounded with {names}. Each lot was tested under conditions "
            "of its own, so a difference between lots cannot be told from their effect. Test "
            "several lots under one condition, or one lot under several."
        )
    if sample.n_units - lots <= within:
        raise InputError(
            f"{role}: {names} and the lots together account for every specimen, which leaves no "
            "scatter to measure. Test more specimens in each lot."
        )
