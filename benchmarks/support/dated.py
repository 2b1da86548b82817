"""A real outbreak's files as they stood on one day, and the config that `init` writes for them."""

from pathlib import Path

import pandas as pd

import tracefit


def write_files(data: Path, last_day: str, folder: Path) -> list[Path]:
    cases, links = (pd.read_csv(data / name, dtype=str) for name in ("cases.csv", "contacts.csv"))
    cases, files = cases[cases.detected <= last_day], [folder / "cases.csv", folder / "contacts.csv"]
    folder.mkdir(parents=True, exist_ok=True)
    for table, path in zip((cases, links[links.isin(set(cases.id)).all(axis=1)]), files):
        table.to_csv(path, index=False)
    return files


def config_for(data: Path, disease: str, last_day: str, folder: Path) -> Path:
    files, config = write_files(data, last_day, folder), folder / "fit.toml"
    config.unlink(missing_ok=True)
    return tracefit.init(*files, out=config, disease=disease, overrides={"window.end": last_day}).path
