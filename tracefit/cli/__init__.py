"""Arguments in, text out. `app` declares the commands, `summary` and `display` print, and `process` runs one."""

from .process import main

__all__ = ["main"]
