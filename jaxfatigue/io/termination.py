"""Let `finally` clauses run when the process is told to stop."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextlib.contextmanager
def cleanup_on_termination() -> Iterator[None]:
    """Within it, SIGTERM and SIGHUP unwind the block first, and then end the process as usual.

    Use it only while temporary files exist: Python's handlers wait for compiled code to return.
    A program that handles these signals itself keeps its handlers.
    """
    received: list[int] = []

    def unwind(number: int, _frame: Any) -> None:
        received.append(number)
        if len(received) == 1:  # a second signal must not cut the cleaning short
            raise SystemExit(128 + number)

    in_main_thread = threading.current_thread() is threading.main_thread()
    taken = [one for one in _SIGNALS if in_main_thread and signal.getsignal(one) == signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, unwind)
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])
