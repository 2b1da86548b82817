"""Lists the studies: `python -m benchmarks`, from the top of the checkout."""

import ast
from pathlib import Path

from tracefit.system.terminal import print_in_any_encoding


def _first_line(path: Path) -> str:
    return (ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))) or "").splitlines()[0]


if __name__ == "__main__":
    print_in_any_encoding()
    for group in sorted(Path(__file__).parent.glob("*/__init__.py")):
        studies = [path for path in sorted(group.parent.glob("*.py")) if b'== "__main__"' in path.read_bytes()]
        if studies:
            print(_first_line(group))
            for path in studies:
                print(f"  {f'{path.parent.name}.{path.stem}':23}{_first_line(path)}")
            print()
    print("Run one with `python -m benchmarks.GROUP.STUDY`; its --help says what it needs.")
