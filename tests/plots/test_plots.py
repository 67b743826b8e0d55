import io
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import bayes_ssr as ssr
from bayes_ssr.results.base import draws_of
from tests.helpers import LOADS, ROOT, SAMPLES, VALUES, Frechet, reference_model


def assert_presentable(figure, labelled=True):
    figure.savefig(io.BytesIO(), format="raw", dpi=30)
    assert not plt.get_fignums()
    drawn = [ax for ax in figure.axes if ax.has_data()]
    assert drawn
    assert not labelled or all(ax.get_xlabel() and ax.get_ylabel() for ax in drawn)


@pytest.mark.parametrize(
    "name", sorted(set(ssr.plots.__all__) - {"forest", "sensitivity", "study"})
)
def test_each_plot_of_a_posterior(name):
    figure = getattr(ssr.plots, name)(ssr.load(ROOT / "tests" / "fixtures" / "posterior_v1.nc"))
    assert_presentable(figure, labelled=name != "pair")


@pytest.mark.parametrize("kind", list(SAMPLES))
def test_fit_plots_for_every_design(kind):
    model = ssr.StressStrength(
        strength=SAMPLES[kind], stress=stats.norm(0.2, 0.05), family="weibull"
    )
    for plot in (ssr.plots.cdf, ssr.plots.pp, ssr.plots.qq, ssr.plots.densities):
        assert_presentable(plot(ssr.mle(model)))


@pytest.mark.parametrize(
    "design",
    ["complete", "censored", "III", "upper_records", "lower_records", "interval", "step_stress"],
)
def test_a_right_model_lies_on_the_diagonal(design):
    truth = {"mu": 10, "sigma": 1, "acceleration": 5}
    fit = ssr.mle(ssr.simulate(parameters=truth, family="normal", n=400, design=design, seed=1))
    for plot, tolerance in ((ssr.plots.pp, 2 / np.sqrt(200)), (ssr.plots.qq, 1.5)):
        (points,) = [line for line in plot(fit).axes[0].lines if line.get_label() == "data"]
        assert np.abs(np.diff(points.get_xydata())).max() < tolerance


def test_the_band_for_chance_is_that_of_sorted_uniform_values():
    model = ssr.simulate(
        parameters={"mu": 10, "sigma": 1}, family="normal", n=7, design="upper_records", seed=1
    )
    (band,) = ssr.plots.pp(ssr.mle(model)).axes[0].collections
    x, y = band.get_paths()[0].vertices.T
    # Seven records leave six shares, and the largest of six uniform values has the CDF u^6.
    assert np.unique(y[x == x.max()]) == pytest.approx(np.array([0.025, 0.975]) ** (1 / 6))


def test_small_pf_and_heavy_tails_get_a_log_axis(posterior):
    safe = ssr.sample(posterior.model.replace(strength=VALUES + 30), "exact", seed=1)
    (ax,) = ssr.plots.posterior(safe).axes
    assert (ax.get_xlabel()[:2], ax.get_xscale()) == ("Pf", "log")
    heavy = ssr.sample(reference_model("step_stress"), "exact", seed=1)
    assert ssr.plots.densities(heavy).axes[0].get_xscale() == "log"
    (ax,) = ssr.plots.posterior(posterior).axes
    assert ax.lines[-1].get_xdata()[0] == ssr.mle(posterior.model).estimates["R"]


def test_divergences_are_marked():
    post = ssr.load(ROOT / "tests" / "fixtures" / "posterior_v1.nc")
    draws_of(post).statistics["diverging"][0, :7] = True
    counts = [len(c.get_offsets()) for ax in ssr.plots.pair(post).axes for c in ax.collections]
    assert 7 in counts


def test_plots_of_tables(posterior):
    named = ssr.prior_sensitivity(
        posterior, {"$\\bad{$": {}, "b": {"shape": "gamma(9, 3)"}}, draws=100, seed=1
    )
    sweep = ssr.prior_sensitivity(
        posterior, {"shape": "gamma({}, 1)"}, sweep=[1, 5], draws=100, seed=1
    )
    study = ssr.study(
        family="exponential", parameters={"scale": [1, 2]}, sizes=[5, 9], replicates=20, seed=1
    )
    methods = ssr.compare_methods(posterior, resamples=50, seed=1)
    for figure in (
        ssr.plots.sensitivity(named),
        ssr.plots.sensitivity(sweep),
        ssr.plots.study(study, "mse"),
        ssr.plots.forest(methods),
    ):
        assert_presentable(figure)
    with pytest.raises(ssr.InputError, match="study"):
        ssr.plots.study(named)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_keeps_text_as_text(tmp_path):
    hostile = type("Hostile", (Frechet,), {"name": '<script>"$x^$"</script>'})
    model = ssr.StressStrength(
        strength=VALUES, stress=LOADS, family={"strength": hostile, "stress": "weibull"}
    )
    post = ssr.sample(model, "exact", draws=100, seed=1)
    post.report(tmp_path / "fit.html", require=0.2)
    page = Page((tmp_path / "fit.html").read_text(encoding="utf-8"))
    sources = [attrs["src"] for _, attrs in page.tags if "src" in attrs]
    assert len(sources) >= 7
    assert all(source.startswith("data:image/png") for source in sources)
    assert not {"script", "link", "a"} & {tag for tag, _ in page.tags}
    assert hostile.name in page.text
    order = [
        page.text.index(part)
        for part in (
            f"R = {post.mean():.4f}",
            "PASS",
            "Plots",
            "Diagnostics",
            "Sensitivity",
            "Methods side",
            "independent, and",
        )
    ]
    assert order == sorted(order)
    assert "Not shown" not in page.text
    for result in (model, post, ssr.mle(model)):
        assert hostile.name in Page(result._repr_html_()).text


def test_every_result_has_an_html_display(posterior):
    model = reference_model("records")
    results = [
        ssr.pivotal(model),
        ssr.test_shared(model, "shape"),
        ssr.mle(model).bootstrap(20),
        posterior.demonstrates(0.9),
        ssr.datasets.load("jet_cooling"),
    ]
    for result in results:
        assert repr(result).split()[0] in Page(result._repr_html_()).text
