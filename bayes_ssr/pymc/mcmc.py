"""NUTS and Metropolis on a PyMC model that is compiled once for each structure.

The sampler moves in the coordinates of `standardise`, so values near 1e9, ridges and funnels look
the same to it as any others. The data, the hyperparameters and that map are all inputs of the
compiled function.
"""

import logging
import threading
import warnings
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import nutpie
import pyarrow
import pymc as pm
import pytensor.tensor as pt

from bayes_ssr.common.errors import EstimationError
from bayes_ssr.common.progress import Progress, waiting
from bayes_ssr.likelihood.objective import Objective, constrain
from bayes_ssr.likelihood.pointwise import log_term
from bayes_ssr.numerics.arrays import NUMPY, Array, quiet
from bayes_ssr.pymc.native import compile_model, with_inputs
from bayes_ssr.pymc.standardise import place, standardise
from bayes_ssr.pymc.tensors import TENSORS

CACHE_SIZE = 16
_compiled: OrderedDict[Hashable, Any] = OrderedDict()
_lock = threading.Lock()


class Chains(NamedTuple):
    """Parameters and sampler statistics, each as (chains, draws)."""

    values: dict[str, Array]
    statistics: dict[str, Array]


class Target:
    """The posterior of one data set, as the inputs and the graph of a PyMC model."""

    def __init__(self, objective: Objective) -> None:
        self.objective, self.priors = objective, dict(objective.priors or {})
        self.map = standardise(objective)

    def _numbers(self) -> dict[Hashable, float]:
        numbers: dict[Hashable, float] = {}
        for name, bounds in self.objective.bounds.items():
            numbers |= {(name, j): value for j, value in enumerate(self.priors[name].numbers[:, 0])}
            for side, bound in zip(("lower", "upper"), bounds, strict=True):
                if bound is not None and (side == "upper" or bound != 0):
                    numbers[name, side] = np.ravel(bound)[0]
        for role, terms in self.objective.likelihood.data.items():
            if terms.change_time is not None:
                numbers[role] = terms.change_time
        return numbers

    def _arrays(self) -> dict[str, Array]:
        return self.map | {"numbers": np.array(list(self._numbers().values()))}

    def inputs(self) -> Array:
        """One vector: the map, the numbers, then each kind of term's length and three columns."""
        parts = [array.ravel() for array in self._arrays().values()]
        for part in self.objective.likelihood.by_role.values():
            for piece in part.pieces.values():
                weight = np.ones(piece.value.shape) if piece.weight is None else piece.weight
                parts += [np.ravel(a) for a in (weight.size, piece.value, piece.upper, weight)]
        return np.concatenate(parts)

    def key(self) -> Hashable:
        """Equal for two targets exactly when they differ only in `inputs`."""
        roles = tuple(
            (part.role.family, tuple(part.role.slots.items()), part.role.shift, tuple(part.pieces))
            for part in self.objective.likelihood.by_role.values()
        )
        priors = tuple(
            (name, type(prior) if len(numbers) else prior, self.objective.bounds[name][0] is None)
            for name, (prior, numbers, _) in self.priors.items()
        )
        return roles, priors, tuple(self._numbers())

    def build(self) -> Any:
        objective, size = self.objective, len(self.objective.names)
        with pm.Model(model=None) as model:
            inputs, data, used = pm.Data("inputs", self.inputs()), {}, 0
            for name, array in self._arrays().items():
                data[name] = inputs[used : used + array.size].reshape(array.shape)
                used += array.size
            numbers = {key: data["numbers"][j] for j, key in enumerate(self._numbers())}
            z = pm.Flat("z", shape=size)
            point, log_jacobian = place(TENSORS, z, **{name: data[name] for name in self.map})
            values, terms = {}, [log_jacobian]
            for j, name in enumerate(objective.names):
                lower = numbers.get((name, "lower"), objective.bounds[name][0])
                values[name], log_slope = constrain(
                    TENSORS, point[j], lower, numbers.get((name, "upper"))
                )
                prior = self.priors[name]
                hyper = [numbers[name, i] for i in range(len(prior.numbers))]
                terms.append(log_slope + prior.logpdf(TENSORS, values[name], *hyper))
            for role, part in objective.likelihood.by_role.items():
                for kind in part.pieces:
                    length = inputs[used].astype("int64")
                    x, upper, weight = (inputs[used + 1 + i * length :][:length] for i in range(3))
                    used += 1 + 3 * length
                    term = log_term(TENSORS, part.role, kind, x, upper, numbers.get(role), values)
                    terms.append((weight * term).sum())
            pm.Potential("log_posterior", pt.add(*terms))
        return model

    @quiet
    def parameters(self, z: Array) -> dict[str, Array]:
        free = self.objective.split(place(NUMPY, z, **self.map)[0])
        return self.objective.natural(free, np.zeros(len(z), dtype=int))


def _compile(target: Target, progress: bool) -> Any:
    key = target.key()
    with _lock:
        if key not in _compiled:
            with waiting("Compiling the model, once for each structure", progress):
                _compiled[key] = compile_model(target.build())
            if len(_compiled) > CACHE_SIZE:
                _compiled.popitem(last=False)
        _compiled.move_to_end(key)
        return _compiled[key]


_NUTS_STATISTICS = (
    "diverging",
    "energy",
    "logp",
    "depth",
    "maxdepth_reached",
    "n_steps",
    "step_size",
)


def nuts(
    target: Target,
    draws: int,
    tune: int,
    chains: int,
    seed: int,
    target_accept: float,
    progress: bool,
) -> Chains:
    compiled, finished = with_inputs(_compile(target, progress), target.inputs()), [0]
    sampler = nutpie.sample(
        compiled,
        draws=draws,
        tune=tune,
        chains=chains,
        seed=seed,
        target_accept=target_accept,
        progress_bar=False,
        return_raw_trace=True,  # Building nutpie's DataTree would take as long as the sampling.
        blocking=False,
        progress_callback=lambda state: finished.append(sum(c.finished_draws for c in state)),
    )
    with Progress("NUTS", chains * (tune + draws), progress) as bar:
        while True:
            try:
                points, recorded = sampler.wait(timeout=1.0).get_arrow_trace()
                break
            except TimeoutError:
                bar.advance(finished[-1] - bar.done)
            except KeyboardInterrupt:
                sampler.cancel()
                raise
            except RuntimeError as error:
                raise EstimationError(
                    f"NUTS failed ({str(error).splitlines()[0]}). Check that the priors suit the "
                    "data, or try method='exact'."
                ) from error
    z = np.stack([pyarrow.array(chain["z"])[tune:].flatten().to_numpy() for chain in points])
    statistics = {
        name: np.stack([pyarrow.array(chain[name])[tune:].to_numpy(False) for chain in recorded])
        for name in _NUTS_STATISTICS
    }
    return Chains(target.parameters(z.reshape(chains, draws, -1)), statistics)


@contextmanager
def _hushed() -> Iterator[None]:
    """PyMC's running commentary names internal variables; our own checks follow it."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            yield
    finally:
        logger.setLevel(level)


def metropolis(
    target: Target, draws: int, tune: int, chains: int, seed: int, progress: bool
) -> Chains:
    with (
        _hushed(),
        target.build(),
        Progress("Metropolis", chains * (tune + draws), progress) as bar,
    ):
        trace = pm.sample(
            draws,
            tune=tune,
            chains=chains,
            cores=1,
            step=pm.Metropolis(scaling=2.4),
            random_seed=seed,
            progressbar=False,
            compute_convergence_checks=False,
            callback=lambda **_: bar.advance(),
        )
    z = trace["posterior"]["z"].to_numpy()
    if z.shape[:2] != (chains, draws):
        raise KeyboardInterrupt  # PyMC swallows it and returns what it has.
    accepted = trace["sample_stats"]["accepted"].to_numpy().reshape(chains, draws, -1)
    return Chains(target.parameters(z), {"accepted": accepted.mean(axis=2)})
