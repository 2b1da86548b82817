"""Paths as users give them."""

import os

PathLike = str | os.PathLike[str]
