"""What the benchmarks on real data share: the data folder, the peers' recorded scores, and the way of averaging."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

LAYOUT = "docs/reproducing.md describes the data folder and where its tables come from."
PEERS = Path(__file__).with_name("peers")


def _existing_folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a folder. {LAYOUT}")
    return Path(text)


def folder_parser(description: str | None, *, with_tables: bool = False) -> argparse.ArgumentParser:
    """A parser whose first argument is the data folder."""
    parser = argparse.ArgumentParser(
        description=description, epilog=LAYOUT, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=_existing_folder, metavar="SHARED", help="the data folder")
    if with_tables:
        parser.add_argument("--tables", nargs="+", metavar="NAME", help="the tables to score; by default all")
    return parser


def shared_folder(description: str | None, more: str | None = None) -> tuple[Path, list[str]]:
    """The data folder named on the command line, and any further arguments."""
    parser = folder_parser(description)
    if more:
        parser.add_argument("more", nargs="*", metavar=more)
    given = parser.parse_args()
    return given.folder, getattr(given, "more", [])


def find_tables(folder: Path, names: list[str] | None = None, pattern: str = "*/") -> dict[str, Path]:
    """The path of each named table in `folder`, or of all its tables. The program ends if one is absent."""
    found = {path.name.removesuffix(".csv"): path for path in sorted(folder.glob(pattern))}
    if absent := [name for name in names or [] if name not in found]:
        raise SystemExit(f"{folder} lacks {', '.join(absent)}. {LAYOUT}")
    if not found:
        raise SystemExit(f"{folder} holds no table. {LAYOUT}")
    return {name: found[name] for name in names or found}


def read(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(folder / f"{name}.csv", index_col=0).copy()  # in one block, which is far faster


def geomean(values: pd.Series) -> float:
    return float(np.exp(np.log(values.dropna()).mean()))


def show(rows: pd.DataFrame, figures: dict[str, float]) -> None:
    """Print a row for each table, and then the figures for all tables together."""
    line = ", ".join(f"{name} {round(float(value), 3):g}" for name, value in figures.items())
    print(f"{rows.round(2).to_string()}\n\nTables: {len(rows)}. Together: {line}", flush=True)
