"""Maximum likelihood, maximum product of spacings, the UMVUE and the likelihood-ratio test."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayes_ssr.common.cautions import Caution, warn
from bayes_ssr.common.display import Card, Displayed
from bayes_ssr.common.errors import EstimationError, InputError, NotApplicableError
from bayes_ssr.common.numerics.arrays import NUMPY, logsumexp, quiet
from bayes_ssr.common.progress import waiting
from bayes_ssr.inference.cautions.fit import about_fit, about_outcome
from bayes_ssr.inference.cautions.priors import about_no_overlap
from bayes_ssr.inference.cautions.specimens import about_likelihood_bounds
from bayes_ssr.inference.classical.bounds import require_known_shape
from bayes_ssr.inference.classical.fit import INTERVALS, Estimator, Fit
from bayes_ssr.inference.classical.maxima import Maxima, fit_spacings, without_information
from bayes_ssr.model import StressStrength
from bayes_ssr.model.parameters import ACCELERATION, DEPENDENCE
from bayes_ssr.model.stress_strength import require_model
from bayes_ssr.quantities import OutOf

MLE = Estimator("mle", "Maximum likelihood estimate", INTERVALS)
MPS = Estimator(
    "mps",
    "Maximum product of spacings estimate",
    ("logit", "wald", "boot-p", "boot-t"),
    fit_spacings,
)
_RESTART_BELOW = 5_000  # rows; with more, a second peak of any height is not to be expected
_UMVUE = Estimator("umvue", "Minimum-variance unbiased estimate", ("exact",))
_MOST_COMPONENTS = 15  # past this the alternating sum for a system loses its digits


def mle(model: StressStrength, *, allow_limit: bool = False) -> Fit:
    """Fit by maximum likelihood. No starting values are needed, and priors play no part.

    Parameters
    ----------
    model : StressStrength
    allow_limit : bool
        If the likelihood only levels off as a parameter goes to 0 or infinity, return a point
        far along that ridge, with a warning. R has then reached its limit; the parameters on
        the ridge mean nothing.

    Returns
    -------
    Fit

    Raises
    ------
    EstimationError
        If the maximum is at infinity.

    Notes
    -----
    It maximises the sum over both samples of log f at each failure and the log probability of each
    censored range. R is evaluated at that maximum, and its variance is g' J^-1 g, for its gradient
    g and the observed information J.

    References
    ----------
    .. [1] Abd-Elfattah, A. M. and Abu-Moussa, M. H. (2013). Estimation of stress-strength parameter
       for Burr type XII distribution based on progressive Type-II censoring. Section 2.

    Examples
    --------
    >>> import bayes_ssr as ssr
    >>> strengths = [512, 498, 530, 541, 487, 505, 523, 519, 476, 534]
    >>> model = ssr.StressStrength(strength=strengths, stress=430, family="weibull")
    >>> fit = ssr.mle(model)
    >>> round(fit.estimates["R"], 3), round(fit.lower_bound("R"), 3)
    (0.998, 0.96)
    """
    return _fit(require_model(model, "mle"), MLE, allow_limit)


def mps(model: StressStrength, *, allow_limit: bool = False) -> Fit:
    """Fit by maximum product of spacings.

    A tied failure contributes its density, and a right-censored unit its survival.

    Parameters
    ----------
    model : StressStrength
        Its samples must not be records or intervals.
    allow_limit : bool
        As for `mle`.

    Returns
    -------
    Fit

    Notes
    -----
    It maximises the sum, over both samples, of the mean of log(F(x_i) - F(x_(i-1))) for the n + 1
    gaps that n ordered values leave.

    References
    ----------
    .. [1] Tolba, A. H. et al. (2022). Statistical inference for stress-strength reliability using
       inverse Lomax lifetime distribution with mechanical engineering applications.
       doi:10.2298/TSCI22S1303T. Equation 20.
    """
    return _fit(require_model(model, "mps"), MPS, allow_limit)


def _fit(model: StressStrength, estimator: Estimator, allow_limit: bool) -> Fit:
    maxima, doubts = maximum(model, estimator, allow_limit)
    fit = Fit(model, estimator, maxima)
    problem, estimates = model._problem, fit._typical()
    doubts += about_outcome(problem.specification.evaluate(estimates), "")
    doubts += about_fit(model, estimates, fit.estimates["R"], fit.estimates["Pf"], fit.upper_bound)
    doubts += about_likelihood_bounds(problem) + about_no_overlap(problem, fit.estimates["Pf"])
    warn(*doubts)
    fit.warnings += doubts
    return fit


def maximum(
    model: StressStrength, estimator: Estimator, allow_limit: bool
) -> tuple[Maxima, list[Caution]]:
    """The maximum, with a warning if it is only a limit; otherwise an error that says why not."""
    likelihood = model._problem.likelihood
    for name, blind in without_information(likelihood).items():
        if blind[0]:
            roles = " or ".join(likelihood.specification.parameters[name].roles)
            cause = (
                "no failure follows the step"
                if name == ACCELERATION
                else f"the {roles} sample has no failure"
            )
            raise EstimationError(
                f"There is no finite maximum: {cause}, so {name} is not estimable. "
                "Use sample, where a proper prior still gives a bound on R, or fix that parameter."
            )
    small = likelihood.rows < _RESTART_BELOW
    with waiting("Maximising", not small):
        maxima = estimator.fitter(likelihood, thorough=small)
    if maxima.finite[0]:
        return maxima, []
    levels_off = maxima.optimum.converged[0]
    message = _describe(maxima, estimator)
    if levels_off and allow_limit:
        text = f"{message} R is its limit; the parameters on that ridge mean nothing."
        return maxima, [Caution("limit", text)]
    limit = " In Python, allow_limit=True gives the limit of R." if levels_off else ""
    raise EstimationError(
        f"{message} Use sample, whose priors keep the answer finite; share or fix that "
        f"parameter; or try another family.{limit}"
    )


def _describe(maxima: Maxima, estimator: Estimator) -> str:
    """Which parameter runs away, and in which direction."""
    objective, optimum = maxima.objective, maxima.optimum
    start, units = objective.coordinates(objective.likelihood.start), objective.units[0]
    travel = (optimum.point - start)[0] / units
    vagueness = np.linalg.norm(optimum.basis[0], axis=1) / units
    score = np.nan_to_num(vagueness if optimum.converged[0] else np.abs(travel), posinf=1e300)
    # Along a ridge a power merely follows the other parameter, and a scale follows a shape.
    kinds = [objective.parameters[name].kind for name in objective.names]
    blame = np.array([{"power": 1e-9, "scale": 0.3}.get(kind, 1) for kind in kinds])
    column = int(np.argmax(blame * score))
    parameter = objective.parameters[objective.names[column]]
    lower, upper = objective.bounds[parameter.name]
    rising = bool(travel[column] > 0)
    if rising:
        end = "grows" if upper is None else f"goes to {upper[0]:g}"
    else:
        end = "falls" if lower is None else f"goes to {lower:g}"

    family = objective.specification.families[parameter.roles[0]]
    note = family.limit_note(parameter.local, rising)
    if not note and parameter.kind in ("shape", "spread") and rising == (parameter.kind == "shape"):
        note = "a distribution with no spread fits, as when no value lies beyond a lone failure"
    if parameter.kind == DEPENDENCE and not rising and parameter.lower >= 0:
        note = "that is independence: for pairs that move apart, use the gaussian or frank copula"
    ending = f" ({note})." if note else "."
    if parameter.kind == "threshold" and rising:
        return f"The maximum lies at the edge of the support, as {parameter.name} {end}{ending}"
    criterion = "likelihood" if estimator is MLE else "product of spacings"
    return (
        f"There is no finite maximum: it is at infinity. The {criterion} keeps rising, or stays "
        f"level, as {parameter.name} {end}{ending}"
    )


@quiet
def umvue(model: StressStrength) -> Fit:
    """Compute the UMVUE of R, Pf, the powers or scales, and systems of up to 15 components.

    Parameters
    ----------
    model : StressStrength
        One family, with its shape fixed at one value for both roles, and samples whose number
        of failures was set in advance.

    Returns
    -------
    Fit
        Its intervals are the exact ones.

    Notes
    -----
    Let T and E be the total cumulative hazards of strength and stress at a multiplier of 1, from m1
    and m2 failures. For T < E the estimate of R is 1 - 2F1(1, 1 - m2; m1; T / E). Otherwise the
    roles are swapped, and that gives Pf.

    References
    ----------
    .. [1] Abd-Elfattah, A. M. and Abu-Moussa, M. H. (2013). Estimation of stress-strength parameter
       for Burr type XII distribution based on progressive Type-II censoring. Theorem 3.3.
    """
    require_known_shape(require_model(model, "umvue"), "The UMVUE")
    maxima, _ = maximum(model, MLE, allow_limit=False)
    values = {name: float(value[0]) for name, value in maxima.values().items()}
    likelihood = model._problem.likelihood
    specification, by_role = likelihood.specification, likelihood.by_role
    pair = specification.pair(values)
    proportional = pair.proportional_hazards(NUMPY)
    if proportional is None or len(values) != 2:
        raise NotApplicableError(
            "The UMVUE does not apply: it needs two samples of one family with the same known "
            "shape. Use mle."
        )
    tail, log_ratio = proportional
    m1, m2 = int(by_role["strength"].observed[0]), int(by_role["stress"].observed[0])
    log_totals = float(log_ratio) + math.log(m1 / m2)  # log(T / E)
    upper = tail == "survival"

    wins = _wins(log_totals, m1, m2)
    estimates = dict(zip(("R", "Pf"), wins if upper else wins[::-1], strict=True))
    left_out = []
    for name, quantity in list(specification.quantities.items())[1:]:
        parts = quantity._mixture
        if parts and all(part.k <= _MOST_COMPONENTS for _, part in parts):
            estimates[name] = math.fsum(w * _out_of(q, upper, log_totals, m1, m2) for w, q in parts)
        else:
            left_out.append(name)
    for part in by_role.values():
        (name,), d = part.role.free, part.observed[0]
        inverse = 1 / part.hazard.exponent(part.role.fill(values))
        if specification.parameters[name].kind == "location":
            estimates[name] = float(values[name] + inverse * (special.digamma(d) - np.log(d)))
        elif d > inverse:
            correction = special.gammaln(d) - special.gammaln(d - inverse) - inverse * np.log(d)
            estimates[name] = float(values[name] * np.exp(correction))
        else:
            left_out.append(name)
    fit = Fit(model, _UMVUE, maxima, estimates)
    if left_out:
        text = f"No unbiased estimate of {', '.join(left_out)} is available. Use mle."
        fit.warnings.append(Caution("no_answer", text))
        warn(fit.warnings[-1])
    return fit


def _out_of(system: OutOf, upper: bool, log_totals: float, m1: int, m2: int) -> float:
    """By inclusion and exclusion over the events that j components all win."""
    k = system.k
    s = system.s if upper else k - system.s + 1
    at_least = math.fsum(
        (-1) ** (j - s)
        * math.comb(j - 1, s - 1)
        * math.comb(k, j)
        * _wins(log_totals - math.log(j), m1, m2)[0]
        for j in range(s, k + 1)
    )
    return at_least if upper else 1 - at_least


def _wins(log_totals: float, m1: int, m2: int) -> tuple[float, float]:
    """1 - F and F, for F = 2F1(1, 1 - m2; m1; T/E), with the roles swapped when T > E.

    Pfaff's transformation makes the alternating series a mean of positive terms:
    F = E[(m1 - 1) / (m1 - 1 + K)], with K binomial(m2 - 1, T/E).
    """
    if log_totals > 0:
        loses, wins = _wins(-log_totals, m2, m1)
        return wins, loses
    k = np.arange(m2)
    log_mass = (
        k * log_totals
        + special.xlogy(m2 - 1 - k, -np.expm1(log_totals))
        - special.betaln(k + 1, m2 - k)
    )
    mass = np.exp(log_mass - logsumexp(log_mass))
    share = k / np.maximum(m1 - 1 + k, 1)
    return float(mass @ share), float(mass @ (1 - share))


@dataclass(frozen=True, repr=False)
class SharedTest(Displayed):
    """The result of `test_shared`.

    Attributes
    ----------
    parameters : tuple of str
        What was tested.
    statistic : float
        Twice the gain in log-likelihood from giving each role its own.
    df : int
    p_value : float
        From the chi-square distribution. A small value speaks against sharing.
    """

    parameters: tuple[str, ...]
    statistic: float
    df: int
    p_value: float

    def _card(self) -> Card:
        return Card(
            f"Likelihood-ratio test that the roles share {' and '.join(self.parameters)}: "
            f"statistic {self.statistic:.4g} on {self.df} df, p = {self.p_value:.4g}"
        )


def test_shared(model: StressStrength, parameter: str | Sequence[str]) -> SharedTest:
    """Test whether strength and stress have the same value of a parameter.

    Parameters
    ----------
    model : StressStrength
        It makes no difference whether the model already shares the parameter.
    parameter : str or list of str

    Returns
    -------
    SharedTest

    Notes
    -----
    Twice the difference of the two maximised log-likelihoods is referred to chi-square, with a
    degree of freedom for each parameter tested.

    References
    ----------
    .. [1] Yu, Y., Wang, L., Dey, S. and Liu, J. (2023). Estimation of stress-strength reliability
       from unit-Burr III distribution under records data. Remark 1.
    """
    plain = require_model(model, "test_shared").replace(priors=None, quantities=None)
    tested = plain.replace(shared=parameter, fixed=None).shared
    declared = model._problem.specification.declared
    if not tested or any(declared[name].local in tested for name in model.fixed):
        raise InputError("Name a parameter that both roles have and that is not fixed.")
    others = [name for name in model.shared if name not in tested]
    heights = []
    for shared in (others, [*others, *tested]):
        maxima, doubts = maximum(plain.replace(shared=shared), MLE, allow_limit=True)
        heights.append(float(maxima.optimum.value[0]))
        for doubt in doubts:
            warn(Caution(doubt.code, f"{doubt} The chi-square p-value is then only a rough guide."))
    statistic = max(2 * (heights[0] - heights[1]), 0.0)  # below 0 only by rounding
    return SharedTest(tested, statistic, len(tested), float(special.chdtrc(len(tested), statistic)))


test_shared.__test__ = False  # type: ignore[attr-defined]  # pytest would collect it by its name
