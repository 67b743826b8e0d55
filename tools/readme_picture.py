"""Draw the README's picture, from the README's example."""

import bayes_ssr as ssr
from tools.generated import DOCS

if __name__ == "__main__":
    data = ssr.datasets.load("electrode_connector")
    family = {"strength": "weibull", "stress": "lognormal"}
    model = ssr.StressStrength(strength=data.strength, stress=data.stress, family=family)
    figure = ssr.plots.posterior(ssr.sample(model, "exact", seed=1))
    figure.set_size_inches(6.4, 2.8)
    figure.savefig(DOCS / "posterior.png", dpi=100, metadata={"Software": None})
