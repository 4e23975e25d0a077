"""Reading single keys from a terminal."""

import os
import select
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def listening(on_key: Callable[[str], None]) -> Iterator[bool]:
    """Call `on_key` from another thread for each key. Yields False where there is no keyboard to listen to."""
    try:
        import termios
        import tty

        terminal = sys.stdin.fileno()
        # A background job that touched the terminal's modes would be suspended.
        saved = termios.tcgetattr(terminal) if os.tcgetpgrp(terminal) == os.getpgrp() else None
    except (ImportError, OSError, ValueError, AttributeError):
        saved = None
    if saved is None:
        yield False
        return
    done = threading.Event()

    def listen() -> None:
        while not done.is_set():
            if select.select([terminal], [], [], 0.05)[0]:
                try:
                    typed = os.read(terminal, 16).decode(errors="ignore")
                except OSError:
                    return
                if not typed:
                    return
                for key in [typed] if typed.startswith("\x1b") else typed:
                    on_key(key)

    tty.setcbreak(terminal)
    thread = threading.Thread(target=listen, name="keys", daemon=True)
    thread.start()
    try:
        yield True
    finally:
        done.set()
        thread.join()
        try:
            termios.tcsetattr(terminal, termios.TCSADRAIN, saved)
        except termios.error:
            saved = None  # The terminal has gone.
