"""Where the grammar, the C sources and the bundled specs are."""

from pathlib import Path

PACKAGE = Path(__file__).parent


def folder(name: str) -> Path:
    """`grammar`, `csrc` or `specs`: inside the package once installed, beside it in a checkout."""
    installed = PACKAGE / name
    return installed if installed.is_dir() else PACKAGE.parent / name


def bundled_specs() -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder("specs").glob("*.stoich"))}


def bundled_tables() -> dict[str, Path]:
    return {path.name: path for path in folder("specs").glob("*.csv")}
