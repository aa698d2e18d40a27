"""Halve and double each constant of docs/specification/constants.md, one at a time, and print how the scores change.

python -m benchmarks.constants SHARED PENALTIES correction

It varies the constants whose paths hold one of the given words, and by default all. If all numbers of a constant lie
between 0 and 1, their odds are halved and doubled. The scores are those of benchmarks/quick_scores.py. Each run uses a
changed copy of the package, so that whatever is computed from a constant changes with it.
"""

import ast
import multiprocessing
import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.shared import shared_folder

ROOT = Path(__file__).parents[1]
# The scores that a constant can change, by the first pattern that its path matches.
PARTS_OF = {
    r"BLOCK|KEPT_GAPS|imputer\.": ("wide",),
    r"new_samples": ("new_samples",),
    r"replicates|SOFT_ENOUGH": ("repeats",),
    r"evidence": ("limits",),
    r"correction|neighbours|drawing": ("real",),
    r"imputers": ("real", "simulated", "hard_cases"),
    r"_confounding|_model_frame": ("design_warnings",),
    r"_sensitivity|_pooling": ("pooled",),
    r"": ("spiked", "made_up"),
}


class Run(NamedTuple):
    title: str
    parts: tuple[str, ...]
    sources: dict[str, str]  # the changed modules
    seed: int = 0


def varied(value: Any, factor: float) -> Any:
    if isinstance(value, dict):
        return {key: varied(numbers, factor) for key, numbers in value.items()}
    numbers = np.asarray(value)
    if numbers.dtype.kind == "i":
        changed = np.ceil(numbers * factor)
    elif ((numbers >= 0) & (numbers <= 1)).all() and (numbers < 1).any():
        changed = factor * numbers / (1 - numbers + factor * numbers)
    else:
        changed = numbers * factor
    changed = changed.astype(numbers.dtype)
    return changed if isinstance(value, np.ndarray) else tuple(changed.tolist()) if changed.ndim else changed.item()


def with_varied(source: str, name: str, factor: float) -> str:
    """The source of a module, with a line that changes the constant right after it is set."""
    lines = source.splitlines()
    for node in ast.parse(source).body:
        if isinstance(node, ast.Assign) and name in re.findall(r"\w+", ast.unparse(node.targets[0])):
            lines.insert(node.end_lineno, f"from benchmarks.constants import varied; {name} = varied({name}, {factor})")
            return "\n".join(lines)
    raise LookupError(f"The module does not set {name}.")


def runs(words: list[str]) -> Iterator[Run]:
    for path in re.findall(r"(?m)^\| `([\w.]+)` \|", (ROOT / "docs/specification/constants.md").read_text("utf-8")):
        if words and not any(word in path for word in words):
            continue
        *modules, name = path.split(".")
        file = f"{'/'.join(modules)}.py"
        parts = next(parts for pattern, parts in PARTS_OF.items() if re.search(pattern, path))
        for factor in (0.5, 2):
            source = with_varied((ROOT / "imputekit" / file).read_text("utf-8"), name, factor)
            yield Run(f"{path} × {factor}", parts, {file: source})


def score(task: tuple[Path, Run]) -> dict[str, float]:
    """This needs a process that has not yet imported the package."""
    folder, run = task
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as copy:
        shutil.copytree(ROOT / "imputekit", Path(copy, "imputekit"))
        for file, source in run.sources.items():
            Path(copy, "imputekit", file).write_text(source, "utf-8")
        sys.path.insert(0, copy)
        from benchmarks.quick_scores import PARTS

        return {f"{part} {name}": value for part in run.parts for name, value in PARTS[part](folder, run.seed).items()}


def report(folder: Path, changed: list[Run], seeds: tuple[int, ...] = (0, 1, 2)) -> None:
    """Print the present scores, and then each run's differences from them. Further seeds show what chance does."""
    parts = dict.fromkeys(part for run in changed for part in run.parts)
    every = [*(Run(f"Seed {seed}", (part,), {}, seed) for seed in seeds for part in parts), *changed]
    context, present = multiprocessing.get_context("forkserver"), {}
    context.set_forkserver_preload(["pandas", "scipy.stats", "sklearn.cluster", "sklearn.ensemble"])
    with context.Pool(maxtasksperchild=1) as pool:
        for run, scores in zip(every, pool.imap(score, [(folder, run) for run in every]), strict=True):
            shown = [f"{name} {value - present[name]:+.3f}" for name, value in scores.items() if name in present]
            shown = shown or [f"{name} {value:.3f}" for name, value in scores.items()]
            present = scores | present
            print(f"{run.title}: {', '.join(shown)}", flush=True)


if __name__ == "__main__":
    data, names = shared_folder(__doc__, "WORD")
    report(data, list(runs(names)))
