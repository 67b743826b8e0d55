import matplotlib
import pytest

import bayes_ssr as ssr
from tests.helpers import ELECTRODE, dataset_model

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def electrode():
    return dataset_model("electrode_connector", family=ELECTRODE)


@pytest.fixture(scope="session")
def posterior(electrode):
    return ssr.sample(electrode, "exact", seed=1)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process; gives the status, standard output and error."""
    from bayes_ssr.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
