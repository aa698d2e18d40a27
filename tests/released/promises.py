"""What a release offers and saves. To record one, check it out elsewhere and run, with anndata installed:

PYTHONPATH=ITS_FOLDER python tests/released/promises.py tests/released/COMMIT
"""

import contextlib
import importlib
import inspect
import io
import json
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import imputekit as ik
from imputekit.cli import main

ENDINGS = ("csv", "tsv", "xlsx", "parquet", "h5ad")


def saved_result():
    """With names that a reader could mistake, and a zero that is a value."""
    samples = pd.DataFrame(
        {"group": list("ckckck"), "Körpergewicht": np.arange(6) + 20.5}, [f"rat {n}" for n in "abcdef"]
    )
    features = pd.DataFrame({"rt": [1.25, 2.5, 3.75, 5.0], "kind": list("uvuv")}, ["Age", "TG(16:0/18:1)", "+H", "γ;x"])
    values = np.outer([1.0, 1.25, 0.7, 1.1, 0.9, 1.6], [310.5, 2e6, 4700.0, 0.033]) + np.eye(6, 4) / 7
    values[[0, 3, 5], [1, 1, 3]] = [np.nan, np.nan, 0.0]
    return ik.impute(
        ik.Study(pd.DataFrame(values, samples.index, features.index), samples, features), "median", zeros="keep"
    )


def signature(thing):
    """The arguments in order. A `*` leads those that go by keyword only, and `=` follows those with a default."""
    if not inspect.isfunction(thing) and not inspect.isclass(thing):
        return []
    with contextlib.suppress(ValueError):
        return [
            f"{'*' * (one.kind is one.KEYWORD_ONLY)}{name}{'=' * (one.default is not one.empty)}"
            for name, one in inspect.signature(thing).parameters.items()
            if not name.startswith("_") and one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)
        ]
    return []


def public_names():
    found = {}
    layers = sorted(path.stem for path in Path(ik.__file__).parent.iterdir() if re.match("[a-z]+$", path.stem))
    for module in (ik, *(importlib.import_module(f"imputekit.{name}") for name in layers if name != "py")):
        for name in module.__all__:
            found[path := f"{module.__name__}.{name}"] = signature(thing := getattr(module, name))
            ours = [base for base in getattr(thing, "__mro__", ()) if base.__module__.startswith("imputekit")]
            for member in sorted({member for base in ours for member in (*vars(base), *inspect.get_annotations(base))}):
                if not re.match("_|set_.*_request", member):
                    found[f"{path}.{member}"] = signature(getattr(thing, member, None))
    return found


def help_of(*command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*command, "--help"])
    return text.getvalue()


def vocabularies():
    """Sets of words that programs rely on: flags, keys, columns and attributes."""
    study = ik.datasets.simulate_kernel_paper(n_samples=12, n_features=8).study
    result, comparison, bench = ik.impute(study), ik.compare(study, ["min", "mean"]), ik.explore(study)
    commands = re.search(r"\{(.*?)\}", help_of())[1].split(",")
    words = {f"imputekit {name}": re.findall(r"(?m)(?:^  |, )(--?[a-z][a-z-]*)", help_of(name)) for name in commands}
    words |= {"methods": ik.methods().index, "columns of methods": ik.methods(), "columns of test": result.test()}
    words |= {"columns of detection_curves": result.detection_curves, "columns of scores": comparison.scores}
    words["steps"] = list(bench._steps)
    for thing in (study, comparison, result.imputer, ik.evaluation.KernelSearch(study)):
        words[f"attributes of {type(thing).__name__}"] = [name for name in vars(thing) if not name.startswith("_")]
    return {name: sorted(set(found)) for name, found in words.items()}


def record(folder):
    folder.mkdir()
    for name, entries in (("names", public_names()), ("vocabularies", vocabularies())):
        lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        (folder / f"{name}.json").write_text(f"{{\n{lines}\n}}\n")
    for ending in ENDINGS:
        saved_result().save(folder / f"table.{ending}")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
