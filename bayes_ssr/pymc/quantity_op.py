"""The adaptive quadrature as a node in a PyTensor graph."""

from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_funcify

from bayes_ssr.numerics.arrays import Array
from bayes_ssr.specification.parameters import Specification


class IntegratedQuantity(Op):
    """Maps the vector of parameters to log p and log(1 - p) of one quantity.

    A fixed rule in the graph could not check its own error, so this calls the same code as
    every estimator does.
    """

    def __init__(self, specification: Specification, quantity: str) -> None:
        self.specification, self.quantity = specification, quantity

    def compute(self, parameters: Array) -> Array:
        values = dict(zip(self.specification.parameters, parameters, strict=True))
        return np.array(self.specification.evaluate(values, [self.quantity]).logs[self.quantity])

    def make_node(self, parameters: Any) -> Any:
        return Apply(
            self, [pt.as_tensor_variable(parameters)], [pt.tensor(dtype="float64", shape=(2,))]
        )

    def perform(self, node: Any, inputs: list[Array], outputs: list[list[Any]]) -> None:
        outputs[0][0] = self.compute(inputs[0])

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        (parameters,), slopes = inputs, []
        for j in range(len(self.specification.parameters)):
            step = 1e-6 * (pt.abs(parameters[j]) + 1e-12)
            ahead, behind = (self(parameters[j].inc(change)) for change in (step, -step))
            slopes.append((cotangents[0] * (ahead - behind)).sum() / (2 * step))
        return [pt.stack(slopes)]


@numba_funcify.register(IntegratedQuantity)
def _call_back_into_python(op: IntegratedQuantity, **_: Any) -> Any:
    def compute(parameters: Array) -> Array:
        return op.compute(parameters)

    @numba.njit
    def integrate(parameters: Array) -> Array:
        with numba.objmode(logs="float64[::1]"):
            logs = compute(parameters)
        return logs

    return integrate
