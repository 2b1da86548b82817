"""The first thing that a local worker runs on Windows, which has no signal mask to inherit: see `processes`."""

import signal

from tracefit.system.signals import FROM_THE_TERMINAL

if __name__ == "__mp_main__":
    for number in FROM_THE_TERMINAL:
        signal.signal(number, signal.SIG_IGN)
