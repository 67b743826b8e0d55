"""The errors and warnings the package raises."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])


class SSRError(Exception):
    """Base class of every error raised by bayes-ssr."""


class InputError(SSRError, ValueError):
    """Data, a model or an argument is not valid. The message gives the cause and a remedy."""


class ImproperPosteriorError(InputError):
    """The chosen priors and the data do not define a posterior distribution."""


class NotApplicableError(InputError):
    """The method is not valid for this model. The message names one that is."""


class EstimationError(SSRError, ValueError):
    """These data give no trustworthy answer, for instance because the maximum is at infinity."""


class SSRWarning(UserWarning):
    """Base class of every warning issued by bayes-ssr."""


class ConvergenceWarning(SSRWarning):
    """A sampler or an integral did not reach the accuracy asked of it."""


class EntryError(InputError):
    """One entry of a sample is at fault; a file reader turns `position` into a row."""

    def __init__(self, subject: str, position: int, problem: str) -> None:
        super().__init__(subject, position, problem)
        self.subject, self.position, self.problem = subject, position, problem

    def __str__(self) -> str:
        return f"{self.subject}, position {self.position} (counting from 0): {self.problem}"


def warn(message: str, category: type[SSRWarning] = SSRWarning) -> None:
    """Issue a warning that points at the user's line, not at ours."""
    warnings.warn(message, category, skip_file_prefixes=(_PACKAGE,))


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Hold back our warnings; on leaving, the list has each distinct message once."""
    messages: list[str] = []
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SSRWarning)
            yield messages
    finally:
        for entry in caught:
            if not issubclass(entry.category, SSRWarning):
                warnings.warn_explicit(entry.message, entry.category, entry.filename, entry.lineno)
            elif str(entry.message) not in messages:
                messages.append(str(entry.message))
