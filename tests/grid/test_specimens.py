"""The exact method under conditions and in lots, against closed forms and plain integrals."""

import numpy as np
import pytest
from scipy import stats

import bayes_ssr as ssr
from tests.grid.test_exact import assert_follows
from tests.helpers import Z


def regression(columns, rows=14):
    rng = np.random.default_rng(columns)
    table = rng.normal(1, 1, (rows, columns))
    conditions = {f"c{j}": table[:, j] for j in range(columns)}
    return table, conditions, dict.fromkeys(conditions, 0.0), rng


@pytest.mark.parametrize("columns", [1, 5], ids=["on axes", "by rejection"])
def test_a_normal_regression_has_its_t_posterior(columns):
    table, conditions, at, rng = regression(columns)
    x = 100 + table.sum(axis=1) + rng.normal(0, 2, len(table))
    model = ssr.StressStrength(
        strength=ssr.Covariates(x, conditions, at=at), stress=90.0, family="normal"
    )
    model = model.replace(priors=dict.fromkeys(model.parameters, "jeffreys"))
    post = ssr.sample(model, "exact", draws=5000, seed=1)
    design = np.column_stack([np.ones(len(x)), table])
    best, (squares,), *_ = np.linalg.lstsq(design, x)
    freedom = len(x) - columns - 1
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares / freedom)
    for j, name in enumerate(n for n in model.parameters if n != "sigma_strength"):
        assert_follows(post.draws(name), stats.t(freedom, best[j], errors[j]))
    assert_follows(squares / post.draws("sigma_strength") ** 2, stats.chi2(freedom))


def test_rejection_corrects_a_skewed_block():
    """With a known Weibull shape, each group's rate is gamma, however few its failures."""
    group = np.repeat(list("abcde"), 3)
    x = np.random.default_rng(1).weibull(2, 15)
    sample = ssr.Covariates(x, {"group": group}, at={"group": "a"})
    model = ssr.StressStrength(strength=sample, stress=0.1, family="weibull", fixed={"shape": 2})
    model = model.replace(priors=dict.fromkeys(model.parameters, "jeffreys"))
    post = ssr.sample(model, "exact", draws=5000, seed=1)
    scale = post.draws("scale_strength")
    assert_follows((x[:3] ** 2).sum() / scale**2, stats.gamma(3))
    last = scale * np.exp(post.draws(model.parameters[-1]))
    assert_follows((x[-3:] ** 2).sum() / last**2, stats.gamma(3))


def test_unbalanced_normal_lots_match_importance_sampling():
    rng, lot = np.random.default_rng(1), np.array([0, 0, 1, 1, 1, 1, 2, 2, 2])
    x = rng.normal(0, 1, 3)[lot] + rng.normal(0, 0.7, 9)
    priors = {"mu": "normal(0, 1.5)", "sigma": "halfnormal(1)", "lot_sigma": "exponential(1)"}
    model = ssr.StressStrength(
        strength=ssr.Lots(x, lot), stress=-1.0, family="normal", priors=priors
    )
    post = ssr.sample(model, "exact", draws=5000, seed=1)
    count = 60_000
    mu, sigma = rng.normal(0, 1.5, count), np.abs(rng.normal(0, 1, count)) + 1e-4
    between = rng.exponential(1, count)
    covariance = np.multiply.outer(sigma**2, np.eye(9)) + np.multiply.outer(
        between**2, lot[:, None] == lot
    )
    gap = (x - mu[:, None])[..., None]
    deviance = (gap.mT @ np.linalg.solve(covariance, gap)).ravel() + np.linalg.slogdet(covariance)[
        1
    ]
    weights = np.exp(-deviance / 2) / np.exp(-deviance / 2).sum()
    r = stats.norm.cdf((mu + 1) / np.hypot(sigma, between))
    for name, values in (("R", r), ("lot_sigma_strength", between)):
        draws, expected = post.draws(name), weights @ values
        error = np.sqrt(weights**2 @ (values - expected) ** 2 + draws.var() / draws.size)
        assert abs(draws.mean() - expected) < Z * error
