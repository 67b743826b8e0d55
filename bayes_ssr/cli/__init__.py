"""The command line. This module imports little, so that Ctrl-C is handled from the start."""

import os
import sys


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with 0, 2 for bad input, 130 for Ctrl-C or 141 for a closed pipe."""
    try:
        from bayes_ssr.cli.commands import run

        status = run(sys.argv[1:] if arguments is None else arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python would otherwise fail again as it flushes the stream on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 141
    except BaseException as error:
        if not _interrupted(error):
            raise
        print("Interrupted.", file=sys.stderr)
        status = 130
    sys.exit(status)


def _interrupted(error: BaseException | None) -> bool:
    """Compiled libraries often wrap a Ctrl-C in an error of their own."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None
