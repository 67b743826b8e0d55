"""Draw the pictures of the README and the manual.

docs/images/explore.png is a screenshot. The browser test leaves a new one in its temporary folder;
`python -m tools.pictures PATH` stores that too.
"""

import io
import sys

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import bayes_ssr as ssr
from tools.generated import DOCS


def store(image, name):
    """With a palette, which makes the file about a third of the size."""
    small = image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    small.save(DOCS / name, optimize=True)


def save(figure, name, size=None):
    if size:
        figure.set_size_inches(size)
    figure.savefig(drawn := io.BytesIO(), dpi=100)
    store(Image.open(drawn), name)


def side_by_side():
    figure, axes = plt.subplots(1, 2, figsize=(8.4, 3.4), layout="constrained")
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def heated():
    """Made-up strengths that fall with temperature."""
    temperature = np.repeat([20, 60, 100], 10)
    values = np.random.default_rng(1).normal(520 - 0.8 * temperature, 18)
    strength = ssr.Covariates(values, {"temperature": temperature}, at={"temperature": 120})
    model = ssr.StressStrength(strength=strength, stress=350, family="normal")
    return ssr.sample(model, "exact", seed=1)


if __name__ == "__main__":
    data = ssr.datasets.load("electrode_connector")
    family = {"strength": "weibull", "stress": "lognormal"}
    model = ssr.StressStrength(strength=data.strength, stress=data.stress, family=family)
    post = ssr.sample(model, "exact", seed=1)
    save(ssr.plots.posterior(post, ci_kind="eti", require=0.95), "posterior.png", (6.4, 3.2))
    save(ssr.plots.tails(ssr.assess(data, seed=1)), "images/tails.png", (6.4, 4.2))
    save(ssr.plots.probability(post), "images/probability.png", (8.4, 3.8))
    figure, (left, right) = side_by_side()
    ssr.plots.densities(post, ax=left)
    ssr.plots.hazard(post, ax=right)
    save(figure, "images/densities.png")
    figure, (left, right) = side_by_side()
    ssr.plots.condition(heated(), require=0.99, ax=left)
    ssr.plots.repeated(post, 1000, ax=right)
    save(figure, "images/curves.png")
    earlier = np.random.default_rng(1).normal(503, 18, 40).round()
    strength = ssr.Borrowed([507, 516, 494, 478, 518, 509], earlier)
    result = ssr.assess(strength=strength, stress=430, families="normal", seed=1)
    save(ssr.plots.borrowing(result, require=0.999), "images/borrowing.png", (6.4, 3.4))
    for screenshot in sys.argv[1:]:
        store(Image.open(screenshot), "images/explore.png")
