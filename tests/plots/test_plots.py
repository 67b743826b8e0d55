"""Every plot can be drawn, labels its axes, and takes the caller's axes."""

import io

import matplotlib.pyplot as plt
import pytest
from matplotlib.text import Text
from scipy import stats

import bayes_ssr as ssr
from bayes_ssr.samples.base import with_unit
from tests.helpers import LOADS, ROOT, SAMPLES, VALUES, reference_model

plots = ssr.plots
NOT_MATHS = r"k$\bad{/$"  # Matplotlib raises if it tries to typeset this.
OF_OTHER_THINGS = {"borrowing", "condition", "forest", "sensitivity", "study", "tails"}
OF_CHAINS = {"pair", "rank", "trace"}


def assert_presentable(figure, labelled=True):
    figure.savefig(io.BytesIO(), format="raw", dpi=30)
    assert not plt.get_fignums()
    drawn = [ax for ax in figure.axes if ax.has_data()]
    assert drawn
    assert not labelled or all(ax.get_xlabel() and ax.get_ylabel() for ax in drawn)


def words(figure):
    return "\n".join(text.get_text() for text in figure.findobj(Text)).replace(r"\$", "$")


def line(ax, start):
    (found,) = [each for each in ax.lines if each.get_label().startswith(start)]
    return found


@pytest.fixture(scope="module")
def measured():
    strength = with_unit(ssr.Complete(VALUES + 0.5), NOT_MATHS)
    model = ssr.StressStrength(strength=strength, stress=stats.norm(0.3, 0.1), family="weibull")
    return ssr.sample(model, "exact", draws=100, seed=1)


@pytest.fixture(scope="module")
def saved():
    return ssr.load(ROOT / "tests" / "fixtures" / "posterior_v1.nc")


@pytest.mark.parametrize("name", sorted(set(plots.__all__) - OF_OTHER_THINGS))
def test_each_plot_of_a_posterior_shows_the_unit_as_text(name, measured):
    figure = getattr(plots, name)(measured)
    assert_presentable(figure, labelled=name != "pair")
    if name not in ("posterior", "pp", "out_of", "repeated"):  # Those show only probabilities.
        assert f"{NOT_MATHS})" in words(figure)


def test_each_plot_of_one_panel_draws_on_the_axes_it_is_given(measured):
    table = ssr.prior_sensitivity(measured, {"as is": {}}, draws=50, seed=1)
    calls = {name: [measured] for name in set(plots.__all__) - OF_OTHER_THINGS - OF_CHAINS}
    calls |= {"prior_posterior": [measured, ["R"]], "forest": [table], "sensitivity": [table]}
    figure = plt.Figure()
    for ax, (name, arguments) in zip(figure.subplots(len(calls)), calls.items(), strict=True):
        assert getattr(plots, name)(*arguments, ax=ax) is figure
        assert ax.has_data(), name
    assert len(figure.axes) == len(calls)
    assert not figure.legends


def test_a_plot_of_two_roles_needs_two_axes_or_a_role(posterior):
    left, right = plt.Figure().subplots(2)
    with pytest.raises(ssr.InputError, match="2 panels.*role="):
        plots.cdf(posterior, ax=left)
    plots.cdf(posterior, role="stress", ax=right)
    assert (left.has_data(), right.get_title()) == (False, "stress: lognormal")
    with pytest.raises(ssr.InputError, match="must be Matplotlib axes"):
        plots.posterior(posterior, ax="left")


@pytest.mark.parametrize("kind", list(SAMPLES))
def test_fit_plots_for_every_design(kind):
    fit = ssr.mle(
        ssr.StressStrength(strength=SAMPLES[kind], stress=stats.norm(0.2, 0.05), family="weibull")
    )
    figure = plt.Figure()
    every = (plots.cdf, plots.pp, plots.qq, plots.densities, plots.probability)
    for plot, ax in zip(every, figure.subplots(len(every)), strict=True):
        plot(fit, ax=ax)
    assert_presentable(figure)


def test_small_pf_and_heavy_tails_get_a_log_axis(posterior):
    safe = ssr.sample(posterior.model.replace(strength=VALUES + 30), "exact", seed=1)
    (ax,) = plots.posterior(safe).axes
    assert (ax.get_xlabel()[:2], ax.get_xscale()) == ("Pf", "log")
    heavy = ssr.sample(reference_model("step_stress"), "exact", seed=1)
    assert plots.densities(heavy).axes[0].get_xscale() == "log"
    (ax,) = plots.posterior(posterior).axes
    assert line(ax, "MLE").get_xdata()[0] == ssr.mle(posterior.model).estimates["R"]


@pytest.mark.parametrize(("require", "name", "limit"), [(0.9, "R", 0.9), (0.99999, "Pf", 1e-5)])
def test_the_requirement_stands_on_the_posterior_with_the_bound(posterior, require, name, limit):
    (ax,) = plots.posterior(posterior, require=require).axes
    bound = posterior.lower_bound("R") if name == "R" else posterior.upper_bound("Pf")
    assert line(ax, f"required: {name}").get_xdata()[0] == pytest.approx(limit)
    assert line(ax, "95% bound").get_xdata()[0] == bound
    assert ax.get_xlim()[0] < limit < ax.get_xlim()[1]
    with pytest.raises(ssr.InputError, match="no place"):
        plots.posterior(posterior, "shape_strength", require=require)


def test_pairs_show_their_correlation_and_any_divergence():
    post = ssr.load(ROOT / "tests" / "fixtures" / "posterior_v1.nc")
    post._draws.statistics["diverging"][0, :7] = True
    figure = plots.pair(post, ["R", "shape_strength"])
    r = stats.pearsonr(post.draws("R"), post.draws("shape_strength")).statistic
    assert f"r = {r:.2f}" in words(figure)
    assert [len(c.get_offsets()) for ax in figure.axes for c in ax.collections] == [7]


def test_ranks_say_in_words_whether_the_chains_agree():
    post = ssr.load(ROOT / "tests" / "fixtures" / "posterior_v1.nc")
    post._draws.parameters["mu_stress"][0] += 0.2
    figure = plots.rank(post, ["shape_strength", "mu_stress"])
    said = [text.get_text() for ax in figure.axes for text in ax.texts]
    assert [text.partition(" (")[0] for text in said] == [
        "the chains agree",
        "the chains may differ",
    ]
    assert "p is the chance" in words(figure)


def test_plots_of_draws_need_no_model(saved):
    post = ssr.Posterior(None, "pymc", [], saved._draws, None, saved.diagnostics)
    for plot in (plots.trace, plots.rank, plots.pair):
        assert "mu_stress" in words(plot(post, ["R", "mu_stress"]))
    assert "required" in words(plots.posterior(post, require=0.9))
    assert "bayes:eti" in words(plots.forest(post))
    with pytest.raises(ssr.NotApplicableError, match="own PyMC model"):
        plots.cdf(post)


@pytest.mark.cautions("loose_bound")
def test_a_forest_holds_every_interval_or_marks_where_it_is_cut():
    model = ssr.StressStrength(strength=VALUES + 1, stress=LOADS, family="normal")
    table = ssr.compare_methods(model, "Pf", resamples=100, seed=1)
    (ax,) = plots.forest(table).axes
    low, high = ax.get_xlim()
    assert ax.get_xscale() == "log"
    assert low < table.loc["bayes:eti", "lower"] < table.loc["mle:rstar", "upper"] < high
    cut = [*table["lower"][table["lower"] < low], *table["upper"][table["upper"] > high]]
    assert table.loc["mle:wald", "lower"] in cut
    assert sorted(text.get_text() for text in ax.texts) == sorted(f"to {end:.2g}" for end in cut)


def test_plots_of_tables(posterior):
    named = ssr.prior_sensitivity(
        posterior, {NOT_MATHS: {}, "b": {"shape": "gamma(9, 3)"}}, draws=100, seed=1
    )
    sweep = ssr.prior_sensitivity(
        posterior, {"shape": "gamma({}, 1)"}, sweep=[1, 5], draws=100, seed=1
    )
    study = ssr.study(
        family="exponential", parameters={"scale": [1, 2]}, sizes=[5, 9], replicates=20, seed=1
    )
    for figure in (plots.sensitivity(named), plots.sensitivity(sweep), plots.study(study, "mse")):
        assert_presentable(figure)
    with pytest.raises(ssr.InputError, match="study"):
        plots.study(named)


def test_a_first_plot_leaves_jupyters_figures_showing(posterior, monkeypatch):
    """Jupyter's back end turns interactive mode on as it loads, which is at the first figure."""
    load = plt.switch_backend
    monkeypatch.setitem(plt.rcParams, "interactive", False)
    monkeypatch.setattr(plt, "_backend_mod", None)
    monkeypatch.setattr(plt, "switch_backend", lambda name: (load(name), plt.ion()))
    plots.hazard(posterior)
    assert plt.isinteractive()
