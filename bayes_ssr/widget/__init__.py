"""The Jupyter widget. ipywidgets is imported only when one is made."""

import importlib.util
import sys
from collections import ChainMap
from os import PathLike
from typing import TYPE_CHECKING

from bayes_ssr.common import validate
from bayes_ssr.common.cautions import collected
from bayes_ssr.common.errors import SSRError
from bayes_ssr.datasets import Dataset
from bayes_ssr.decisions.assessment.result import Assessment
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.model import StressStrength
from bayes_ssr.model.stress_strength import require_model

if TYPE_CHECKING:
    from bayes_ssr.widget.explorer import Explorer

__all__ = ["explore"]


class MissingExtraError(SSRError, ImportError):
    """An optional dependency is not installed."""


def explore(
    model: StressStrength | Posterior | Assessment | Dataset | str | PathLike[str],
    require: float = 0.99,
    *,
    ci_prob: float = 0.95,
    seed: int | None = 0,
    name: str = "R",
    draws: int = 1000,
    stress: object = None,
    **reading: object,
) -> "Explorer":
    """Try other priors, families and requirements in Jupyter, and watch the verdict follow.

    Each change refits by the exact method. A model that needs NUTS refits on a button. The widget
    needs the ``notebook`` extra.

    Parameters
    ----------
    model : StressStrength, Posterior, Assessment, Dataset or path-like
        Where to start. It stays in the picture as a faint reference. A path is a data file, a
        model file (.toml) or a saved posterior (.nc). Data start from the family that governs
        their assessment.
    require : float
        The requirement to start from.
    ci_prob : float
        The level of the bound, the verdict and the bands.
    seed : int, optional
        One seed serves every refit, so that what moves is not noise.
    name : str
        The reliability that is required: R, or another of the model's, such as ``R_2_4``.
    draws : int
        Draws in each of four chains, to start with.
    stress : float, frozen SciPy distribution, array_like or path-like, optional
        The load, for data that hold strengths only.
    **reading
        For a data file, any option of `read_data`, such as ``sheet`` or ``at``.

    Returns
    -------
    Explorer
        Show it as the last line of a cell. Its ``model``, ``posterior``, ``verdict`` and ``code``
        follow the controls.

    Examples
    --------
    >>> model = StressStrength(strength=[52, 55, 57, 58, 61], stress=30, family="normal")
    >>> explorer = explore(model, require=0.999)
    >>> explorer.choose(family="weibull", priors={"shape": "gamma(8, 1)"})
    >>> print(explorer.code)
    import bayes_ssr as ssr
    start = ssr.StressStrength(
        strength=ssr.Complete(values=[52, 55, 57, 58, 61]),
        stress=30,
        family={"strength": "normal"},
    )
    chosen = start.replace(
        family={"strength": "weibull"},
        priors={"shape_strength": "gamma(8, 1)"},
    )
    post = ssr.sample(chosen, "exact", seed=0)
    post.demonstrates(0.999, 0.95)
    """
    require, ci_prob = (
        validate.probability("require", require),
        validate.probability("ci_prob", ci_prob),
    )
    if importlib.util.find_spec("ipywidgets") is None:
        raise MissingExtraError(
            "explore needs ipywidgets, which comes with the notebook extra. Run `pip install "
            "ipywidgets`, or `pip install '.[notebook]'` in a clone, and restart Jupyter."
        )
    from bayes_ssr.widget.explorer import Explorer
    from bayes_ssr.widget.start import Opening

    caller, seed = sys._getframe(1), validate.seed(seed)
    variables = ChainMap(caller.f_locals, caller.f_globals)
    with collected():  # The samples keep the cautions of their reading, and the widget shows them.
        start = Opening(name, ci_prob, seed, stress, reading, variables).start(model)
    require_model(start.model, "explore")
    return Explorer(start, Requirement(name, require, ci_prob), draws, seed)
