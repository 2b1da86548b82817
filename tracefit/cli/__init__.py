"""Arguments in, text out. `app` declares the commands, `display` prints their results, and `process` runs one."""

from .process import main

__all__ = ["main"]
