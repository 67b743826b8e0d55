"""How often a 95% verdict passes a design that is just at its limit, for the newer families.

One complete sample, of strength or of stress, stands against a constant that is placed so that
the true failure probability equals the requirement. An honest bound passes 5% of the time. Pass
cell names to run only those and print them.
"""

import sys

import numpy as np
from scipy import optimize

import bayes_ssr as ssr
from bayes_ssr.grid.exact import exact_draws
from bayes_ssr.likelihood.joint import Likelihood
from bayes_ssr.model.default_priors import batch_priors
from bayes_ssr.numerics.arrays import quiet
from bayes_ssr.numerics.quadrature import DRAFT
from bayes_ssr.quantities.base import label_of
from bayes_ssr.quantities.distributions import Constant
from bayes_ssr.samples.terms import Terms
from bayes_ssr.specification.parameters import Specification
from tools.generated import table, write_block
