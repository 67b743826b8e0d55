"""The widget's picture, made to be redrawn many times a second.

Laying out axes and text is most of Matplotlib's time. So they are drawn once and kept as pixels,
and a redraw paints only the curves over them. The prior of Pf is computed only as accurately as
a picture needs.
"""

import io
import math
import textwrap
from collections.abc import Iterator
from typing import Literal, NamedTuple, TypedDict

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.text import Text
from PIL import Image
from scipy import special

from bayes_ssr.checks.predictive import prior_parameters
from bayes_ssr.common.numerics.arrays import LOG_SQRT_2PI, NUMPY, Array, normal_score, quiet
from bayes_ssr.common.numerics.quadrature import DRAFT
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.requirement import bound_of
from bayes_ssr.model import StressStrength
from bayes_ssr.plots import style
from bayes_ssr.plots.answers import implies_prior_on_r
from bayes_ssr.plots.fitted import Fitted, bound_words, cdf_bound, log_tails
from bayes_ssr.plots.style import MEANINGS
from bayes_ssr.quantities.base import Pair, Reliability
from bayes_ssr.quantities.distributions import Constant

_CURVES, _POINTS, _BINS = 200, 50, 120
_NEIGHBOURS = 8
_LARGE_PF = 0.1  # from here on, Pf lies on a plain axis
_PERCENTS = [0.1, 1, 10, 50, 90, 99]
_FAINT = "#b0b0b0"
_LABEL_LENGTH = 30  # characters that fit under a role's panel
_DRAWS = 400
_SEARCH = np.array([0.0, 2, 4, 6, 9, 12, 16, 20, 25, 30, 36])  # normal scores of stress
_STEP, _NODES = 0.4, np.arange(-10, 10)


class _Look(TypedDict, total=False):
    color: str
    linestyle: Literal["--", ":", "none"]
    linewidth: float
    marker: str
    markersize: float


_LINES: dict[str, _Look] = {
    "posterior and fit": {"color": style.BLUE},
    "prior": {"color": style.ORANGE, "linestyle": "--"},
    "starting model": {"color": _FAINT},
    "bound": {"color": style.BLUE, "linestyle": ":", "linewidth": 2},
    "required": {"color": "black"},
    "data": {"color": "black", "linestyle": "none", "marker": "o", "markersize": 3},
}


class _RoleCurves(NamedTuple):
    x: Array
    band: Array  # one edge, the line and the other edge of the CDF, as normal scores
    note: str
    values: Array
    scores: Array


class _Scene(NamedTuple):
    """What one fit puts in the picture. Pf is on the axis's own scale."""

    posterior: Array
    prior: Array | None
    no_prior: str  # the reason, for when there is none
    bound: float
    roles: dict[str, _RoleCurves]


class Picture:
    """The prior and posterior of the chance of failure, and each role's fit.

    That chance is 1 - `name`. The first fit sets the axes.
    """

    @quiet
    def __init__(self, first: Posterior, name: str, ci_prob: float) -> None:
        fitted, self.name, self._ci_prob = Fitted.of(first), name, ci_prob
        self._logged = bool(np.median(self._log_failure(first)) < math.log(_LARGE_PF))
        count = len(fitted.problem.samples)
        figure = Figure((7.4 + 1.4 * count, 2.9), dpi=110, layout="constrained")
        self._canvas = FigureCanvasAgg(figure)
        self._pf, *panels = figure.subplots(1, 1 + count, width_ratios=[1.7, *[1] * count])
        self._panels = dict(zip(fitted.problem.samples, panels, strict=True))
        self._x = {}
        for role, ax in self._panels.items():
            data = fitted.data(role)
            ends = np.r_[data.values, data.reach, fitted.extent(role, -2.6, 2.2)]
            self._x[role], wide = style.span(ends, _POINTS)
            ax.set_yticks(special.ndtri(np.array(_PERCENTS) / 100), map(str, _PERCENTS))
            label = textwrap.fill(fitted.value_label(role), _LABEL_LENGTH)
            ax.set(xlabel=label, xlim=self._x[role][[0, -1]])
            ax.set(ylabel="percent below", ylim=(-3.3, 3))
            ax.locator_params(axis="x", nbins=4)
            ax.grid(alpha=0.25)
            if wide:
                style.log_axis(ax.xaxis)
        label = MEANINGS["Pf"] if name == "R" else style.plain(failure_name(name))
        self._pf.set(xlabel=label, ylabel="density", yticks=[], ylim=(0, 1))
        for ax in figure.axes:
            ax.spines[["top", "right"]].set_visible(False)
        handles = [Line2D([], [], label=label, **look) for label, look in _LINES.items()]
        figure.legend(
            handles=handles,
            loc="outside upper center",
            ncols=len(handles),
            frameon=False,
            fontsize="small",
        )
        self._start: Posterior | None = None
        self._reference: _Scene | None = None
        self._scene = self._scene_of(first, None)
        self._limits = (0.0, 1.0)
        self._paint_background()
        figure.set_layout_engine("none")

    def set_reference(self, start: Posterior) -> None:
        if start is not self._start:
            self._start, self._reference = start, self._scene_of(start, None)

    def set_fit(self, post: Posterior, log_prior_pf: Array | None) -> None:
        self._scene = self._scene_of(post, log_prior_pf)

    def _log_failure(self, post: Posterior) -> Array:
        """As for the verdict, a draw at which the reliability is undefined counts as a failure."""
        logs = post._draws.logs[self.name][1].ravel()
        return np.where(np.isnan(logs), 0.0, logs)

    def _placed(self, log_pf: Array) -> Array:
        return log_pf / np.log(10) if self._logged else np.exp(log_pf)

    @quiet
    def _scene_of(self, post: Posterior, log_prior_pf: Array | None) -> _Scene:
        fitted = Fitted.of(post, _CURVES)
        roles = {role: self._curves_of(fitted, role) for role in self._x}
        pf = np.sort(self._placed(self._log_failure(post)))
        prior = None if log_prior_pf is None else self._placed(log_prior_pf)
        _, highest = bound_of(post._draws, self.name, self._ci_prob)
        bound = float(self._placed(np.log(highest[0])))
        no_prior = f"an improper prior implies none on {self.name}"
        if fitted.problem.rules.any_applies[0]:
            no_prior = f"with these data there is no prior on {self.name} to show"
        return _Scene(pf, prior, no_prior, bound, roles)

    def _curves_of(self, fitted: Fitted, role: str) -> _RoleCurves:
        x, data, note = self._x[role], fitted.data(role), ""
        if role in fitted.unmeasured:
            x, bound, far_edge = cdf_bound(fitted.problem, role, x, self._ci_prob)
            levels, note = np.array([far_edge, bound, bound]), bound_words(self._ci_prob)
        else:
            curves = np.exp(log_tails(getattr(fitted.pair, role), x, upper=False))
            levels = style.middle_and_ends(curves, self._ci_prob)
        band = np.clip(special.ndtri(levels), -9, 9)
        if not fitted.problem.samples[role]._has_values:
            return _RoleCurves(x, band, "a summary, with no values to show", x[:0], x[:0])
        return _RoleCurves(x, band, note, data.values, normal_score(data.log_p, data.log_q))

    def _paint_background(self) -> None:
        self._pf.set_xlim(self._limits)
        if self._logged:
            style.decades(self._pf.xaxis)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(self._canvas.figure.bbox)

    def _fit_axis(self, required: float) -> None:
        """The axis moves only when it has to, so that the eye can follow the curves."""
        scenes = filter(None, (self._scene, self._reference))
        finite = [s.posterior[np.isfinite(s.posterior)] for s in scenes]  # Pf may be exactly 0.
        lowest = min([required, *(draws[len(draws) // 50] for draws in finite if draws.size)])
        lowest = max(lowest, 4 * min(required, max(self._scene.bound, -300), -3))
        if not 2 * lowest - 2 <= self._limits[0] <= lowest - 0.1:
            self._limits = (math.floor(1.2 * lowest - 0.5), 0.0)
            self._paint_background()

    @quiet
    def png(self, require: float) -> bytes:
        required = float(self._placed(np.log1p(-np.array(require))))
        if self._logged:
            self._fit_axis(required)
        self._canvas.restore_region(self._background)
        _paint(self._pf, self._pf_artists(required))
        for role, ax in self._panels.items():
            _paint(ax, self._role_artists(role))
        image = io.BytesIO()
        pixels = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        pixels.save(image, "png", compress_level=1)
        return image.getvalue()

    def _density(self, draws: Array) -> Array:
        """A smoothed histogram over the axis. Draws that lie off it still count in the total."""
        counts = np.histogram(draws, _BINS, self._limits)[0]
        if not counts.any():
            return counts
        passed, bins = np.cumsum(counts), np.arange(_BINS)
        middle = np.diff(np.searchsorted(passed, passed[-1] * np.array([0.25, 0.75])))[0]
        silverman = max(0.7 * middle * passed[-1] ** -0.2, 0.6)
        # Where draws are scarce, each is spread as far as its neighbours, or it would be a spike.
        near = np.clip(passed - counts / 2 + [[-_NEIGHBOURS], [_NEIGHBOURS]], 1, passed[-1])
        widths = np.maximum(silverman, np.ptp(np.searchsorted(passed, near), axis=0) / 2)
        kernels = np.exp(-0.5 * ((bins[:, None] - bins) / widths) ** 2)
        return kernels @ (counts / kernels.sum(axis=0)) / len(draws)

    def _pf_artists(self, required: float) -> Iterator[Artist]:
        scene, x = self._scene, np.linspace(*self._limits, 2 * _BINS + 1)[1::2]
        curves = {
            "starting model": self._reference and self._reference.posterior,
            "prior": scene.prior,
            "posterior and fit": scene.posterior,
        }
        heights = {k: self._density(draws) for k, draws in curves.items() if draws is not None}
        top = 1.15 * max(h.max() for k, h in heights.items() if k != "prior") or 1.0
        yield _area(x, 0 * x, heights["posterior and fit"] / top)
        yield from (Line2D(x, height / top, **_LINES[key]) for key, height in heights.items())
        for key, place in (("bound", scene.bound), ("required", required)):
            yield Line2D([place, place], [0, 1], **_LINES[key])
        notes = []
        if scene.prior is None:
            notes.append(scene.no_prior)
        for name, draws in (("prior", scene.prior), ("posterior", scene.posterior)):
            share = 0.0 if draws is None else np.mean(draws < self._limits[0])
            if share > 0.02:
                notes.append(f"← {share:.0%} of the {name}")
        left = self._limits[0] + 0.015 * np.ptp(self._limits)
        yield Text(left, 0.98, "\n".join(notes), va="top", fontsize="small", color=style.GREY)

    def _role_artists(self, role: str) -> Iterator[Artist]:
        curves = self._scene.roles[role]
        yield _area(curves.x, curves.band[0], curves.band[2])
        if self._reference:
            start = self._reference.roles[role]
            yield Line2D(start.x, start.band[1], **_LINES["starting model"])
        yield Line2D(curves.x, curves.band[1], **_LINES["posterior and fit"])
        if curves.note:
            note = curves.note.replace(", ", ",\n")
            yield Text(curves.x[1], 2.9, note, va="top", fontsize="small", color=style.GREY)
        yield Line2D(curves.values, curves.scores, **_LINES["data"])


def failure_name(name: str) -> str:
    return "Pf" if name == "R" else f"1 - {name}"


def _area(x: Array, low: Array, high: Array) -> Polygon:
    outline = np.c_[np.r_[x, x[::-1]], np.r_[low, high[::-1]]]
    return Polygon(outline, facecolor=style.BLUE, alpha=0.18, linewidth=0)


def _paint(ax: Axes, artists: Iterator[Artist]) -> None:
    for artist in artists:
        artist.set(figure=ax.figure, transform=ax.transData, clip_box=ax.bbox)
        ax.draw_artist(artist)


@quiet
def prior_log_pf(model: StressStrength, name: str, seed: int) -> Array | None:
    """Draws of log(1 - `name`) under the priors; None if they imply none."""
    problem, rng = model._problem, np.random.default_rng(seed)
    if not implies_prior_on_r(problem):
        return None
    values = prior_parameters(model, _DRAWS, rng)
    pair = problem.specification.pair({key: draws[:, None] for key, draws in values.items()})
    constant = isinstance(pair.strength, Constant) or isinstance(pair.stress, Constant)
    is_quick = constant or Reliability()._closed_form(NUMPY, pair) is not None
    if is_quick or pair.copula or name != "R":
        logs = problem.specification.evaluate(values, [name], DRAFT).logs[name][1]
    else:
        logs = rough_log_pf(pair, rng.random((_DRAWS, 1)))
    return logs[~np.isnan(logs)]


@quiet
def rough_log_pf(pair: Pair, offsets: Array) -> Array:
    """A trapezoid rule about the integrand's peak, with no refinement.

    A vague prior gives parameters so extreme that the package's own quadrature needs up to a
    second for them. Here each draw moves its nodes by its own share of a step, `offsets`, so that
    the errors blur the picture a little and do not band it.
    """

    def log_integrand(z: Array) -> Array:
        load = pair.strength.transform.convert(pair.stress.at_score(z), pair.stress.transform)
        return pair.strength.log_tail(load, upper=False) - z**2 / 2 - LOG_SQRT_2PI

    heights = np.nan_to_num(log_integrand(_SEARCH + 0 * offsets), nan=-np.inf)
    z = _SEARCH[heights.argmax(axis=1), None] + _STEP * (_NODES + offsets)
    return np.minimum(special.logsumexp(log_integrand(z), axis=1) + np.log(_STEP), 0.0)
