"""The commands that go with the manual."""

from importlib import resources
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from tracefit.guide import section, sections
from tracefit.paths import local_path

WORKBOOKS = ("thursday.xlsx", "friday.xlsx")


def tutorial(out: Annotated[Path, typer.Option(help="A folder for them.", metavar="DIR")] = Path()) -> None:
    """Write the tutorial's two synthetic workbooks."""
    from tracefit.files.output import refuse_to_overwrite, replacing

    paths = [local_path(out) / name for name in WORKBOOKS]
    refuse_to_overwrite(*paths)
    for path in paths:
        with replacing(path) as draft:
            draft.write_bytes(resources.files("tracefit.commands").joinpath(path.name).read_bytes())
    print(f"Wrote {paths[0]} and {paths[1]}. Their data are synthetic. docs/tutorial.md goes on from here.")


def guide(topic: Annotated[str | None, typer.Argument(help="As a warning names it.")] = None) -> None:
    """Explain the priors or a warning, and what to change."""
    from rich.markdown import Markdown

    if topic is None:
        print("tracefit guide TOPIC explains one of these:", *sections(), sep="\n  ")
    else:
        Console(highlight=False).print(Markdown(section(topic)))
