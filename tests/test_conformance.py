"""Every registered kind of sample, family and quantity, through every public entry point.

Each call either raises NotApplicableError, or gives an answer that obeys the same few laws.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import bayes_ssr as ssr
from bayes_ssr.families import BUILT_IN
from bayes_ssr.quantities.registry import KINDS as QUANTITY_KINDS
from bayes_ssr.samples import KINDS
from bayes_ssr.samples.base import Wrapper, layers
from bayes_ssr.samples.terms import Terms

# They lie between 0 and 1, where every family has support.
VALUES = np.array([412, 447, 463, 481, 490, 502, 514, 521, 538, 549, 571, 596]) / 1000
EARLIER = VALUES[::-1] * 0.9 + 0.055
ROWS = np.arange(len(VALUES))
SHUFFLED = np.array([7, 2, 11, 0, 5, 9, 3, 10, 1, 6, 4, 8])
LOAD = 0.8  # the stresses, as a share of the strengths
OTHER_UNIT = 145.0
EXACT = 2e-3  # the relative tolerance of a figure that is found by search or quadrature
SAMPLED = 0.05  # and of one that is read from seeded draws


def stopped_at(limit):
    def build(x, rows, unit):
        return ssr.Censored(np.minimum(x, limit * unit), x <= limit * unit)

    return build


def inspected(x, rows, unit):
    lower = np.floor(VALUES[rows] / 0.04) * 0.04
    return ssr.Interval(lower * unit, (lower + 0.04) * unit)


# Each takes the values, the row that each came from, and the unit that they are in.
OBSERVED = {
    "Complete": lambda x, rows, unit: ssr.Complete(x),
    "Censored": stopped_at(0.545),
    "Progressive": lambda x, rows, unit: ssr.Progressive(x, removed=rows % 3 == 0),
    "Records": lambda x, rows, unit: ssr.Records(x),
    "Interval": inspected,
    "Ranked": lambda x, rows, unit: ssr.Ranked(x, ranks=1 + rows // 4, set_size=3),
    "Summary": lambda x, rows, unit: ssr.Summary(len(x), x.mean(), x.std(ddof=1)),
}
FEW_FAILURES = {"no_failure": stopped_at(0.41), "one_failure": stopped_at(0.43)}
OTHER_FORMS = {
    "counted": lambda x, rows, unit: ssr.Complete(x, counts=1 + rows % 3),
    "type_two": stopped_at(VALUES[8]),
}
# The only refusals of the data themselves that are allowed, and only with few failures.
TOO_FEW_FAILURES = (
    "no finite maximum",
    "cannot show how much lots differ",
    "cannot show how the conditions of use differ",
    "survivors alone support no such limit",
)
ORDER_MATTERS = {"Progressive", "Records"}
# Each takes the sample that it wraps in place of the values.
WRAPPERS = {
    "StepStress": lambda s, rows, unit: ssr.StepStress(s, 0.495 * unit),
    "Lots": lambda s, rows, unit: ssr.Lots(s, rows % 4),
    "Covariates": lambda s, rows, unit: ssr.Covariates(s, {"heat": rows % 3}, at={"heat": 1}),
    "Sized": lambda s, rows, unit: ssr.Sized(s, 1 + rows % 2, at=2),
    "Truncated": lambda s, rows, unit: ssr.Truncated(s, (0.3 + 0.02 * (rows % 3)) * unit),
    "Borrowed": lambda s, rows, unit: ssr.Borrowed(s, EARLIER[rows] * unit, weight=0.5),
}
EXAMPLES = OBSERVED | FEW_FAILURES | OTHER_FORMS | WRAPPERS
QUANTITIES = {
    "out_of": lambda unit: ssr.OutOf(2, 3),
    "fuzzy": lambda unit: ssr.Fuzzy(30 / unit),
    "repeated": lambda unit: ssr.Repeated(10),
    "system": lambda unit: ssr.System([[1, 2], [1, 3]]),
    "series": lambda unit: ssr.System.series(3),
    "parallel": lambda unit: ssr.System.parallel(2),
    "consecutive": lambda unit: ssr.System.consecutive(2, 4),
}


@dataclass(frozen=True)
class Case:
    """A model. A role is the names of its layers, from the inside out, or empty if it is known."""

    strength: tuple[str, ...] = ()
    stress: tuple[str, ...] = ()
    family: str = "normal"
    quantity: str = "repeated"
    unit: float = 1.0
    shuffled: bool = False
    load: float = LOAD

    def __str__(self):
        return f"{'+'.join(self.strength) or 'known'}/{'+'.join(self.stress) or 'known'}"

    def role(self, kinds, unit):
        if not kinds:
            return stats.norm(0.5 * unit, 0.02 * unit)
        rows = SHUFFLED if self.shuffled and kinds[0] not in ORDER_MATTERS else ROWS
        sample = VALUES[rows] * unit
        for kind in kinds:
            sample = EXAMPLES[kind](sample, rows, unit)
        return sample

    def model(self, **settings):
        return ssr.StressStrength(
            strength=self.role(self.strength, self.unit),
            stress=self.role(self.stress, self.unit * self.load),
            family=self.family,
            quantities=[QUANTITIES[self.quantity](self.unit)],
            **settings,
        )

    def restated(self):
        """The same facts, in another unit and another order."""
        return replace(self, unit=OTHER_UNIT, shuffled=True)

    def heavier(self):
        return replace(self, load=self.load * 1.1)


def layers_of(kind):
    return ("Complete", kind) if kind in WRAPPERS else (kind,)


ALONE = [Case(layers_of(kind)) for kind in EXAMPLES]
AROUND_OBSERVED = [Case(pair) for pair in itertools.product(list(OBSERVED)[1:], WRAPPERS)]
AROUND_WRAPPERS = [Case(("Complete", *pair)) for pair in itertools.combinations(WRAPPERS, 2)]
AROUND_FEW = [Case(("no_failure", kind)) for kind in WRAPPERS]
AS_STRESS = [Case(stress=layers_of(kind)) for kind in OBSERVED | WRAPPERS]
ON_BOTH_ROLES = [Case(layers_of(kind), layers_of(kind)) for kind in OBSERVED | WRAPPERS]
PAIRS = AROUND_OBSERVED + AROUND_WRAPPERS + AROUND_FEW + AS_STRESS + ON_BOTH_ROLES
# For the slow entry points, each wrapper goes around one observed kind, a different one for each.
DIAGONAL = AROUND_OBSERVED[:: len(WRAPPERS) + 1]


def is_quick(case):
    """Lots of anything but plain values are integrated numerically, at every node of a grid."""
    return "Lots" not in case.strength or case.strength == layers_of("Lots") or case in AROUND_FEW


def over(cases):
    return pytest.mark.parametrize("case", cases, ids=str)


def answer(call, case):
    """The result, or None if the call is refused."""
    try:
        return call(case)
    except ssr.NotApplicableError:
        return None
    except ssr.EstimationError as error:
        few_failures = FEW_FAILURES.keys() & set(case.strength)
        if few_failures and any(words in str(error) for words in TOO_FEW_FAILURES):
            return None
        raise


def assert_alike(call, case, other, tolerance):
    """Both are refused, or they give the same figures."""
    first, second = answer(call, case), answer(call, other)
    assert (first is None) == (second is None)
    if first is not None:
        assert second == pytest.approx(first, rel=tolerance)


def obeys_the_laws(call, risk, case, tolerance):
    """Check that `risk` ignores unit and order, and rises with the load. Gives the result."""
    result, restated = answer(call, case), answer(call, case.restated())
    assert (result is None) == (restated is None)
    if result is not None:
        assert risk(restated) == pytest.approx(risk(result), rel=tolerance)
        before, after = risk(result), risk(call(case.heavier()))
        # Truncated survivors say nothing of the units below their entry, so their bound is 1.
        assert np.all((after > before) | ((before == 1) & (after == 1)))
    return result


def posterior(case):
    return ssr.sample(case.model(), "exact", draws=100, seed=1, progress=False)


def bound_on_pf(result):
    return result.upper_bound("Pf")


def estimate_of_pf(fit):
    return fit.estimates["Pf"]


def assert_survives_saving(post, folder):
    post.save(folder / "post.nc")
    loaded = ssr.load(folder / "post.nc")
    assert loaded.model == post.model
    assert loaded.warnings == post.warnings
    np.testing.assert_equal(loaded.to_dict()["quantities"], post.to_dict()["quantities"])


def test_every_registered_kind_has_an_example():
    assert set(OBSERVED | WRAPPERS) == set(KINDS)
    for name, kind in KINDS.items():
        assert type(Case().role(layers_of(name), 1.0)) is kind
    assert set(QUANTITIES) == set(QUANTITY_KINDS)


@pytest.mark.cautions("acceleration", "few_failures", "size_effect")
@over(ALONE + [case for case in PAIRS if is_quick(case) or case in DIAGONAL])
def test_posterior(case, tmp_path):
    post = obeys_the_laws(posterior, bound_on_pf, case, SAMPLED)
    assert post is not None or case not in ALONE
    if post is not None:
        assert np.all(post.draws("R_10") <= post.draws("R") + 1e-9)
        assert_survives_saving(post, tmp_path)


@pytest.mark.cautions("few_lots", "size_effect")
@over(ALONE + PAIRS)
@pytest.mark.parametrize("estimator", [ssr.mle, ssr.mps])
def test_maximum(estimator, case):
    fit = obeys_the_laws(lambda case: estimator(case.model()), estimate_of_pf, case, EXACT)
    if fit is not None:
        assert fit.estimates["R_10"] <= fit.estimates["R"]


@pytest.mark.cautions("few_lots")
@over(AROUND_WRAPPERS)
def test_the_order_of_wrappers_makes_no_difference(case):
    observed, inner, outer = case.strength
    swapped = Case((observed, outer, inner))
    assert_alike(lambda case: ssr.mle(case.model()).estimates, case, swapped, EXACT)


@pytest.mark.cautions("no_answer")
@over(ON_BOTH_ROLES + [Case(case.strength, ("Complete",)) for case in ALONE + DIAGONAL])
@pytest.mark.parametrize(
    "estimator",
    [ssr.umvue, lambda model: ssr.pivotal(model, draws=200, seed=1)],
    ids=["umvue", "pivotal"],
)
def test_exact_methods(estimator, case):
    def fit(case):
        return estimator(case.model(fixed={"shape": 10}))

    found = obeys_the_laws(fit, estimate_of_pf, replace(case, family="weibull"), EXACT)
    assert found is not None or case.strength != ("Complete",)


@pytest.mark.cautions("few_failures")
@over(ALONE + DIAGONAL + ON_BOTH_ROLES[:2])
def test_assess(case):
    def assess(case):
        return ssr.assess(case.model(), families=["normal"], draws=100, seed=1)

    found = obeys_the_laws(assess, bound_on_pf, case, SAMPLED)
    if found is not None:
        assert found.lower_bound("R_10") <= found.lower_bound("R")


@pytest.mark.cautions("few_specimens")
@over(ALONE + DIAGONAL[:2])
def test_design_value(case):
    def value(case):
        return float(ssr.design_value(case.role(case.strength, case.unit), "normal")) / case.unit

    assert_alike(value, case, case.restated(), EXACT)


def truth_of(case):
    """Parameters that depend on neither the data nor their order."""
    model, truth = case.model(), {}
    for name in model.parameters:
        unit = case.unit * (case.load if name.endswith("stress") else 1)
        if name == "acceleration":
            truth[name] = 1.5
        else:
            truth[name] = {"mu": 0.5, "sigma": 0.05}.get(name.split("_")[0], 0.01) * unit
    return truth


def kinds_in(model):
    samples = [given for given in (model.strength, model.stress) if isinstance(given, ssr.Sample)]
    return [{type(layer) for layer in layers(sample)} for sample in samples]


@over(ALONE + PAIRS)
def test_simulate(case):
    def loglik(case):
        """A likelihood ratio of the simulated data, from which the unit cancels."""
        truth = truth_of(case)
        model = ssr.simulate(case.model(), truth, seed=1)
        assert kinds_in(model) == kinds_in(case.model())
        wider = {name: v * 1.2 if name.startswith("sigma") else v for name, v in truth.items()}
        return model.loglik(truth) - model.loglik(wider)

    assert_alike(loglik, case, replace(case, unit=OTHER_UNIT), EXACT)


@over([case for case in ALONE + DIAGONAL if case.strength[0] not in FEW_FAILURES])
def test_study(case):
    def study(case):
        grid = {"parameters": truth_of(case), "methods": ["mle"], "estimands": ["Pf"]}
        return ssr.study(case.model(), replicates=30, seed=1, progress=False, **grid).iloc[0]

    row = obeys_the_laws(study, lambda row: row["truth"], case, EXACT)
    if row is not None:
        # Another statement of the cell meets other random numbers.
        restated = study(case.restated())
        error = np.hypot(row["bias_mcse"], restated["bias_mcse"])
        assert restated["mean"] == pytest.approx(row["mean"], abs=4 * error)


@over([Case(layers_of(kind), load=0.7) for kind in ("Complete", "Ranked", *WRAPPERS)])
def test_plan_test(case):
    """The other kinds are planned as complete tests."""

    def plan(case):
        settings = {"target": 0.85, "replicates": 20, "max_n": 100, "seed": 1}
        return ssr.plan_test(case.model(), truth_of(case), **settings)

    usual, heavier = plan(case), plan(case.heavier())
    # Shuffled rows would meet other random numbers.
    assert plan(replace(case, unit=OTHER_UNIT)).curve == usual.curve
    assert heavier.n >= usual.n
    sizes = usual.curve.keys() & heavier.curve.keys()
    assert sum(heavier.curve[n] for n in sizes) < sum(usual.curve[n] for n in sizes)


@pytest.mark.cautions("failed_refits", "few_failures", "few_lots", "loose_bound", "no_answer")
@over(ALONE)
def test_compare_methods(case):
    def compare(case):
        return ssr.compare_methods(case.model(), "Pf", resamples=40, seed=1)

    obeys_the_laws(compare, lambda table: table["estimate"].dropna().to_numpy(), case, SAMPLED)


@pytest.mark.cautions("failed_refits", "few_lots")
@over(ALONE + DIAGONAL + ON_BOTH_ROLES[:2])
def test_goodness_of_fit(case):
    def distances(case):
        table = ssr.goodness_of_fit(ssr.mle(case.model()), resamples=20, seed=1)
        assert table[["ks_p_value", "ad_p_value"]].stack().between(0, 1).all()
        return table[["ks", "ad"]].to_numpy()

    assert_alike(distances, case, case.restated(), EXACT)


@pytest.mark.cautions("few_failures")
@over(ALONE + DIAGONAL + ON_BOTH_ROLES[:2])
def test_posterior_predictive(case):
    def quartiles(case):
        repeats = ssr.posterior_predictive(posterior(case), seed=1)
        return np.quantile(repeats["posterior_predictive"]["value"], [0.25, 0.75]) / case.unit

    assert_alike(quartiles, case, case.restated(), SAMPLED)


@pytest.mark.cautions("few_failures")
@over(ALONE + DIAGONAL + ON_BOTH_ROLES[:2])
def test_to_pymc(case):
    built = answer(lambda case: ssr.to_pymc(case.model()), case)
    if built is not None:
        assert {"R", "Pf", "R_10", *case.model().parameters} <= set(built.named_vars)


@pytest.mark.cautions("few_failures", "size_effect")
@pytest.mark.parametrize(
    ("case", "assumed", "not_assumed"),
    [
        (Case(("Ranked", "Sized")), ["ranked without error", "weakest link"], "random sample"),
        (Case(("no_failure",)), ["values are a random sample"], "otherwise a random"),
    ],
    ids=["Ranked+Sized", "no_failure"],
)
def test_report(case, assumed, not_assumed, tmp_path):
    posterior(case).report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in assumed)
    assert not_assumed not in page


@pytest.mark.cautions("against_count", "limit", "prior_decides")
@pytest.mark.parametrize("family", BUILT_IN)
def test_family(family, tmp_path):
    has_unit = {"scale", "location"} & set(BUILT_IN[family].parameters.values())
    case = Case(("Complete",), family=family)
    restated = case.restated() if has_unit else replace(case, shuffled=True)

    def mle(case):
        return ssr.mle(case.model(), allow_limit=True)

    for call, risk, tolerance in [(mle, estimate_of_pf, EXACT), (posterior, bound_on_pf, SAMPLED)]:
        result = answer(call, case)
        if result is not None:
            assert risk(call(restated)) == pytest.approx(risk(result), rel=tolerance)
            assert risk(call(case.heavier())) > risk(result)
    if result is not None:
        assert np.all(result.draws("R_10") <= result.draws("R") + 1e-9)
        assert_survives_saving(result, tmp_path)


@pytest.mark.cautions("few_failures")
@pytest.mark.parametrize("quantity", QUANTITIES)
@over([Case(("Complete",), ("Complete",)), Case(("no_failure",))])
def test_quantity(quantity, case, tmp_path):
    case = replace(case, quantity=quantity)
    (name,) = set(case.model().evaluate(truth_of(case))) - {"R", "Pf"}
    post = obeys_the_laws(posterior, lambda post: 1 - post.lower_bound(name), case, SAMPLED)
    obeys_the_laws(lambda c: ssr.mle(c.model()), lambda fit: 1 - fit.estimates[name], case, EXACT)
    assert_survives_saving(post, tmp_path)


@dataclass(frozen=True, repr=False, eq=False)
class Undeclared(ssr.Sample):
    """Its terms are those of a complete sample, but it says nothing of how it was taken."""

    values: np.ndarray

    def _terms(self, support=(-np.inf, np.inf)):
        return Terms.of(self.values, density=1)


@dataclass(frozen=True, repr=False, eq=False)
class UndeclaredWrapper(Wrapper):
    def _terms(self, support=(-np.inf, np.inf)):
        return self.sample._terms(support)


def exact(model):
    return ssr.sample(model, "exact", draws=100, seed=1, progress=False)


TRUTH = {"scale_strength": 0.5, "scale_stress": 0.3}
NEED_A_DECLARATION = {
    "mps": lambda model, path: ssr.mps(model),
    "umvue": lambda model, path: ssr.umvue(model),
    "pivotal": lambda model, path: ssr.pivotal(model, seed=1),
    "exact_interval": lambda model, path: ssr.mle(model).interval("R", "exact"),
    "bootstrap": lambda model, path: ssr.mle(model).bootstrap(20, seed=1),
    "goodness_of_fit": lambda model, path: ssr.goodness_of_fit(ssr.mle(model), seed=1),
    "simulate": lambda model, path: ssr.simulate(model, TRUTH, seed=1),
    "simulate_more": lambda model, path: ssr.simulate(model, TRUTH, n=20, seed=1),
    "study": lambda model, path: ssr.study(model, parameters=TRUTH, replicates=4, seed=1),
    "plan_test": lambda model, path: ssr.plan_test(model, TRUTH, target=0.6, seed=1),
    "predictive": lambda model, path: ssr.posterior_predictive(exact(model), seed=1),
    "loo": lambda model, path: ssr.compare_models({"a": exact(model), "b": exact(model)}),
    "copula": lambda model, path: model.replace(copula="gaussian"),
    "lots": lambda model, path: ssr.Lots(model.strength, ROWS % 4),
    "save": lambda model, path: exact(model).save(path),
}


@pytest.fixture(params=[Undeclared(VALUES), UndeclaredWrapper(ssr.Complete(VALUES))], ids=repr)
def undeclared(request):
    return request.param


def two_samples(strength):
    return ssr.StressStrength(
        strength=strength, stress=VALUES[SHUFFLED] * LOAD, family="weibull", fixed={"shape": 10}
    )


@pytest.mark.parametrize("name", NEED_A_DECLARATION)
def test_a_kind_that_declares_nothing_is_refused(name, undeclared, tmp_path):
    with pytest.raises(ssr.NotApplicableError):
        NEED_A_DECLARATION[name](two_samples(undeclared), tmp_path / "post.nc")


def test_a_kind_that_declares_nothing_still_has_a_likelihood(undeclared):
    model = two_samples(undeclared)
    assert ssr.mle(model).estimates == ssr.mle(two_samples(VALUES)).estimates
    assert "log_likelihood" not in exact(model).idata.children


def test_a_kind_that_declares_nothing_gets_no_distribution_free_bound(undeclared):
    def bound(strength):
        found = ssr.assess(strength=strength, stress=0.3, families=["normal"], draws=100, seed=1)
        return found.distribution_free()

    assert bound(VALUES) is not None
    assert answer(lambda case: bound(undeclared), Case()) is None


def test_a_kind_that_declares_nothing_gets_no_distribution_free_design_value():
    values = stats.norm(500, 30).ppf((np.arange(40) + 0.5) / 40)

    def limit(strength):
        return ssr.design_value(strength, "normal").distribution_free

    assert limit(values) is not None
    assert answer(lambda case: limit(Undeclared(values)), Case()) is None
