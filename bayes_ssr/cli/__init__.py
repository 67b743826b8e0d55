"""The command line. This module imports little, so that Ctrl-C is handled from the start."""

import atexit
import errno
import gc
import os
import sys
from collections.abc import Iterator

# What the loader and the thread library say when they are refused memory.
_REFUSED_MEMORY = ("failed to map segment", "cannot allocate memory", "can't start new thread")
_NO_MEMORY = (
    "Error: There is not enough memory for this. Use fewer draws, chains, resamples or workers, or "
    "give equal values as one row with a count."
)


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit.

    The status is 0; or 1 for a failure under --exit-code, 2 for bad input or too little memory,
    130 for Ctrl-C, 141 for a closed pipe.
    """
    # The libraries' imports make a host of objects that live to the end. Searching them for
    # garbage, as they are made and again at exit, would take a third of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        from bayes_ssr.cli.commands import run

        status = run(sys.argv[1:] if arguments is None else arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python would otherwise fail again as it flushes the stream on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 141
    except BaseException as error:
        if any(isinstance(cause, KeyboardInterrupt) for cause in _causes(error)):
            status, message = 130, "Interrupted."
        elif any(map(_out_of_memory, _causes(error))):
            status, message = 2, _NO_MEMORY
        else:
            raise
        print(message, file=sys.stderr)
    sys.exit(status)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """Compiled libraries often wrap an error in one of their own."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _out_of_memory(error: BaseException) -> bool:
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    from_the_system = isinstance(error, ImportError | OSError | RuntimeError)
    return from_the_system and any(words in str(error).lower() for words in _REFUSED_MEMORY)
