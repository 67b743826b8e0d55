import pytest

import bayes_ssr as ssr
from tests.helpers import assert_matches_reference, assert_same_distribution, reference_model
from tests.reference import REFERENCE


@pytest.mark.parametrize("case", list(REFERENCE))
def test_nuts_and_exact_match_the_reference_and_each_other(case):
    model = reference_model(case, with_quantities=False)
    nuts, exact = ssr.sample(model, seed=1), ssr.sample(model, "exact", draws=25_000, seed=1)
    assert nuts.idata["posterior"]["R"].shape == (4, 1000)
    assert nuts.diagnostics.converged
    assert not nuts.idata["sample_stats"]["diverging"].any()
    assert_matches_reference(nuts, case)
    assert_matches_reference(exact, case)
    assert_same_distribution(exact, nuts)


@pytest.mark.parametrize(
    "case", ["step_stress", "progressive", "records", "jet_cooling", "multicomponent"]
)
def test_metropolis_matches_the_reference(case):
    post = ssr.sample(reference_model(case, with_quantities=False), "metropolis", seed=1)
    assert post.diagnostics.converged
    assert_matches_reference(post, case)
