"""The ways in which a user or a system asks a process to stop."""

import signal
import sys

if sys.platform == "win32":
    BREAK = signal.SIGBREAK  # Ctrl-Break
else:
    BREAK = signal.SIGHUP  # the terminal has gone

#: A terminal sends these to a command's workers too.
FROM_THE_TERMINAL = (signal.SIGINT, BREAK)


def stop_signals() -> list[signal.Signals]:
    """`BREAK` is left alone if `nohup`, or a program that calls us, has another use for it."""
    free = signal.getsignal(BREAK) in (signal.SIG_DFL, signal.default_int_handler)
    return [signal.SIGINT, signal.SIGTERM, *[BREAK] * free]
