"""A progress bar on standard error, which appears only once work turns out to be long."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import TracebackType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import rich.progress

_PATIENCE = 2.0  # seconds before anything is shown
_LOG_EVERY = 15.0  # seconds between lines when standard error is a file or a pipe
_open = ContextVar("progress_open", default=False)
_waiting = ContextVar("waiting", default=False)


class Progress:
    """Use as a context manager, and call `advance` after each piece of work."""

    def __init__(self, description: str, total: float, enabled: bool = True) -> None:
        self.description, self.total, self.enabled = description, total, enabled
        self.done = 0.0
        self._next_report = time.monotonic() + _PATIENCE
        self._bar: rich.progress.Progress | None = None
        self._to_erase = 0

    def __enter__(self) -> "Progress":
        # A bar inside another, as for a bootstrap in a study, would only add noise.
        self.enabled &= not _open.get()
        self._token = _open.set(True)
        return self

    def advance(self, amount: float = 1) -> None:
        self.done += amount
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=self.done)
        elif self.enabled and self.done < self.total and time.monotonic() > self._next_report:
            self._show()

    def _show(self) -> None:
        from rich import console, progress

        stream = console.Console(stderr=True)
        text = f"{self.description}: {self.done / self.total:.0%}"
        if stream.is_jupyter:  # A live bar there would need ipywidgets.
            print(f"\r{text}", end="", file=sys.stderr, flush=True)
            self._next_report = time.monotonic() + 0.5
            self._to_erase = len(text)
        elif stream.is_terminal:
            self._bar = progress.Progress(console=stream, transient=True)
            self._bar.add_task(self.description, total=self.total, completed=int(self.done))
            self._bar.start()
        else:
            print(text, file=sys.stderr, flush=True)
            self._next_report = time.monotonic() + _LOG_EVERY

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        _open.reset(self._token)
        if self._bar is not None:
            self._bar.stop()
        if self._to_erase:
            print(f"\r{' ' * self._to_erase}\r", end="", file=sys.stderr)


@contextmanager
def waiting(description: str, enabled: bool = True) -> Iterator[None]:
    """Say that work of unknown length is under way, if it has not ended in a few seconds."""
    timer = threading.Timer(_PATIENCE, lambda: print(f"{description}...", file=sys.stderr))
    timer.daemon = True
    if enabled and not (_open.get() or _waiting.get()):
        timer.start()
    token = _waiting.set(enabled or _waiting.get())
    try:
        yield
    finally:
        _waiting.reset(token)
        timer.cancel()
