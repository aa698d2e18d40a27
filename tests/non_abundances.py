"""Made-up tables with numeric columns of metadata. A test and a benchmark share them."""

import string
import warnings

import numpy as np
import pandas as pd

import imputekit as ik

STEMS = "ala gly ser thr val leu lys arg his pro glu asp cit mal lac pyr fum suc tau cre orn bet cho ino".split()
KINDS = {
    "time": lambda rng, size: rng.uniform(0.5, 20, size).round(2),
    "seconds": lambda rng, size: np.sort(rng.uniform(30, 1200, size)).round(1),
    "mass": lambda rng, size: rng.uniform(70, 900, size).round(4),
    "score": lambda rng, size: rng.random(size).round(3),
    "count": lambda rng, size: rng.integers(1, 40, size),
}


def word(rng):
    return "".join(rng.choice(list(string.ascii_lowercase), rng.integers(3, 10)))


def clean_table(rng, *, turned):
    n, p = rng.choice([4, 6, 12, 30]), rng.choice([12, 40, 150])
    logs = (
        rng.normal(rng.choice([3, 12]), 2, p)
        + rng.normal(0, 0.2, (n, 1))
        + rng.normal(0, rng.choice([0.15, 0.5]), (n, p))
    )
    values = np.exp(logs).round(rng.choice([3, 12]))
    values[(rng.random((n, p)) < rng.choice([0, 0.1])) & (np.arange(n) > 0)[:, None]] = np.nan
    samples = [
        [f"S{i}" for i in range(n)],
        [f"{'ctrl' if i % 2 else 'treated'}_{i // 2}" for i in range(n)],
        [f"{word(rng).title()}" for _ in range(n)],
    ][rng.integers(3)]
    features = [
        [f"m{j}" for j in range(p)],
        [f"M{80 + 5 * j}T{rng.integers(30, 900)}" for j in range(p)],
        [f"{rng.choice(['PC', 'PE', 'TG', 'SM'])} {30 + j // 6}:{j % 6}" for j in range(p)],
        [f"{STEMS[j % 24]}{STEMS[j // 24]}{rng.choice(['ine', 'ate', 'ose', 'ol', 'in'])}" for j in range(p)],
    ][rng.integers(4)]
    table = pd.DataFrame(values, samples, features)
    return table.T.rename_axis(rng.choice(["Metabolite", "Name"])) if turned else table.rename_axis("Sample")


def with_non_abundances(table, rng):
    """Up to three, at the start, at the end, or anywhere."""
    table, added, place = table.copy(), [word(rng) for _ in range(rng.integers(1, 4))], rng.integers(3)
    for name in added:
        at = [0, table.shape[1], rng.integers(table.shape[1])][place]
        table.insert(int(at), name, KINDS[rng.choice(list(KINDS))](rng, len(table)))
    return table, added


def read_quietly(table, **options):
    """The study, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study = ik.read_table(table.to_csv().encode(), **options)
    return study, " ".join(str(warning.message) for warning in caught)


def trial(seed):
    rng = np.random.default_rng(seed)
    clean = clean_table(rng, turned=bool(seed % 2))
    table, added = with_non_abundances(clean, rng)
    study, said = read_quietly(clean)
    needless = bool(said) or study.data.shape != (clean.T if seed % 2 else clean).shape
    try:
        study, said = read_quietly(table)
        caught = sum(repr(name) in said or name not in (*study.data.index, *study.data) for name in added)
    except ik.TableError:  # a refusal misleads nobody
        caught = len(added)
    return {"added": len(added), "caught": caught, "needless": needless}
