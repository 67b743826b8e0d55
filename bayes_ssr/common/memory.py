"""Running out of memory, as an error that says what to reduce."""

import functools
from collections.abc import Callable

from bayes_ssr.common.errors import SSRError


class OutOfMemoryError(SSRError, MemoryError):
    """The machine has too little memory for a request that is within the package's limits."""


def within_memory[**P, T](remedy: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Make a function's MemoryError say what to do, as in "Use fewer draws"."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @functools.wraps(function)
        def guarded(*args: P.args, **kwargs: P.kwargs) -> T:
            try:
                return function(*args, **kwargs)
            except MemoryError:
                pass  # Leaving this block frees the arrays that the traceback holds.
            raise OutOfMemoryError(f"There is not enough memory for this. {remedy}.")

        return guarded

    return decorate
