"""The process around a command: its messages, signals and exit status."""

import gc
import logging
import os
import signal
import sys
from contextlib import suppress

from tracefit.errors import InputError, TracefitError
from tracefit.system.signals import stop_signals
from tracefit.system.terminal import print_in_any_encoding

from .app import app


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # the terminal has gone, and there is still work to commit and jobs to cancel
            print(record.getMessage(), file=sys.stderr, flush=True)  # looked up each time: a live display swaps it


def _fail(message: str, error: BaseException, code: int) -> None:
    print(message, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
    sys.exit(code)


def main() -> None:
    gc.set_threshold(100_000)  # by default, a fifth of the time that libraries take to load goes on collecting
    print_in_any_encoding()
    logging.getLogger("tracefit").addHandler(_Messages())
    logging.getLogger("tracefit").setLevel(logging.INFO)
    os.environ.setdefault("DASK_LOGGING__DISTRIBUTED", "critical")  # its faults reach the user in our words
    for name in ("distributed.client", "tornado.application", "asyncio"):
        logging.getLogger(name).disabled = True
    for number in set(stop_signals()) - {signal.SIGINT}:
        signal.signal(number, signal.default_int_handler)
    try:
        app(prog_name="tracefit")
    except TracefitError as error:
        _fail(f"Error: {error}", error, 2 if isinstance(error, InputError) else 1)
    except (OSError, MemoryError) as error:
        _fail(f"Error: {error or 'out of memory'}.", error, 1)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # or the interpreter would spend half a second on garbage as it ends
