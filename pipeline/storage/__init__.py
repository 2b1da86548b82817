"""Runs on disk. `journal` writes one and `snapshot` reads one, as Zarr groups (`encoding`) in a crash-safe `store`."""
