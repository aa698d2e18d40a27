"""What to call a feature: its compound name, or else its mass and retention time."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from imputekit._core import Floats
from imputekit.study import _hints as hints
from imputekit.study import _vocabulary as vocabulary
from imputekit.study._study import Study

# Headings in order of preference, as spelled by `vocabulary.plain`.
COMPOUND_NAMES = (
    "compoundname metabolitename chemicalname biochemical biochemicalname refmetname lipidname "
    "metaboliteidentification rowidentitymainid rowidentity rowidentityallids spectraldbmatchescompoundname "
    "compounddbidentitycompoundname lipidannotationslipidannotations lipidmolec moleculename label name metabolite "
    "compound accepteddescription genenames genename genes pggenes genesymbol gene"
).split()
# Most tables use these headings for other things, so they name only features whose own names are codes.
LAST_RESORTS = "proteinnames proteinname peptide annotation identification description".split()
MZ = (
    "mz rowmz averagemz mzmed medmz mzmean masstocharge expmasstocharge precursormz pepmass moverz moverzquant "
    "quantmass mzmeas"
).split()
NEUTRAL_MASS = "calcmw molecularweight neutralmass mass".split()
RETENTION_TIME = (
    "rt rowretentiontime retentiontime retentiontimemin retentiontimes retentiontimeinseconds averagertmin averagert "
    "rtmed medrt rtmean rtime rtsec rtinseconds rettime basert"
).split()

NO_NAME = re.compile(r"(?:unknown|unidentified|unnamed|no match|nan|none|null|n/?a|<na>)?[\W\d_]*", re.IGNORECASE)
CODE = re.compile(
    r"(?:[mfxv]|ft|id|met|metabolite|feature|peak|compound|cluster|row|unknown)[ _.-]*\d+(?::\d+)?", re.IGNORECASE
)
# MS-DIAL's marks for a match that no spectrum confirms.
UNCONFIRMED = re.compile(r"(?:w/o MS2|no MS2|low score) ?: *", re.IGNORECASE)
# What the reader adds to a repeated name, and what joining adds to the names of one part.
ENDING = re.compile(r"(?: \([^()]*\))+$")
LIPID = re.compile(r"\d:\d")
_NUMBER, _DECIMAL = r"\d+(?:\.\d+)?", r"\d+\.\d+"
MASS_AND_TIME = tuple(
    re.compile(pattern)
    for pattern in (
        rf"(?P<mz>{_NUMBER}) ?(?:@|__) ?(?P<rt>{_NUMBER})",
        rf"(?P<mz>\d{{2,4}}\.\d+)/(?P<rt>{_NUMBER})",
        rf"M(?P<mz>{_NUMBER})T(?P<rt>{_NUMBER})(?:_\d+)?",
        rf"(?P<rt>{_DECIMAL})_(?P<mz>{_DECIMAL})m/z",
        rf"(?P<rt>{_DECIMAL})_(?P<mass>{_DECIMAL})n",
        rf"(?:\d+/)?(?P<mz>{_DECIMAL})mz/(?P<rt>{_NUMBER})min",
        r"(?P<mz>(?:[5-9]\d|\d{3,4})\.\d{3,})",
    )
)


def compound_table(study: Study) -> pd.DataFrame:
    """Each feature's best `name`, its `mz` and its retention time `rt`, in the file's unit. NaN means unknown."""
    own = [str(name) for name in study.data.columns]
    stems = [ENDING.sub("", name) for name in own]
    parsed = np.array([_parsed(stem) for stem in stems], dtype=float).reshape(-1, 3).T
    mz, mass, rt = (_numbers(study.features, headings) for headings in (MZ, NEUTRAL_MASS, RETENTION_TIME))
    if vocabulary.find(study.features, ["platform"]) is not None:  # Metabolon gives the m/z under "MASS"
        mz = _either(mz, _numbers(study.features, ["mass"]))
    # Compound Discoverer's features are named after their neutral mass.
    mz = _either(mz, np.where(np.isclose(parsed[0], mass, rtol=0, atol=0.01), np.nan, parsed[0]))
    mass, rt = _either(mass, parsed[1]), _either(rt, parsed[2])
    is_code = ~np.isnan(parsed).all(axis=0) | [bool(NO_NAME.fullmatch(stem) or CODE.fullmatch(stem)) for stem in stems]
    stated = _stated_names(study.features, own, is_code.tolist())
    names = [
        _name(*feature) for feature in zip(own, stated, is_code, mz.tolist(), mass.tolist(), rt.tolist(), strict=True)
    ]
    return pd.DataFrame({"name": np.array(names, dtype=object), "mz": mz, "rt": rt}, index=study.data.columns)


def feature_labels(study: Study) -> list[str]:
    """A distinct label for each feature, as "Creatinine (M1)" where the table's own name is a code."""
    own = [str(name) for name in study.data.columns]
    names = compound_table(study)["name"].tolist()
    uses = Counter(names)

    def label(name: str, code: str) -> str:
        if name == code or code.startswith(name):
            return code
        repeats_name = name.startswith(("m/z ", "mass ")) and not np.isnan(_parsed(code)).all()
        return name if repeats_name and uses[name] == 1 else f"{name} ({code})"

    labels = [label(name, code) for name, code in zip(names, own, strict=True)]
    return labels if len(set(labels)) == len(labels) else own


def _name(own: str, stated: str, is_code: bool, mz: float, mass: float, rt: float) -> str:
    """A feature's label: its compound name, or else its mass and retention time.

    `stated` is the metadata's name or "".
    """
    name = stated or ("" if is_code else own)
    guess = UNCONFIRMED.match(name)
    # Spectral libraries add the instrument and the collision energy after a semicolon.
    name = name[guess.end() if guess else 0 :].partition("; ")[0]
    if name and not guess:
        return name
    place = f"m/z {_mass_text(mz)}" if mz == mz else f"mass {_mass_text(mass)}" if mass == mass else ""
    if place and rt == rt:
        place += f" at {rt:.0f}" if rt.is_integer() else f" at {rt:.2f}"
    if name:
        return f"{place}, possibly {name}" if place else f"possibly {name}"
    return place or own


def _mass_text(mass: float) -> str:
    """Write a mass with four decimals, or with fewer if it was given with fewer."""
    return f"{mass:.4f}".rstrip("0").rstrip(".") if round(mass, 3) == mass else f"{mass:.4f}"


def _stated_names(features: pd.DataFrame, own: list[str], is_code: list[bool]) -> list[str]:
    """The first real name in each feature's metadata, or "" if there is none or its own name is as good."""
    # Where every name has a digit, as protein accessions do, the names are identifiers.
    are_identifiers = all(hints.DIGITS.search(name) for name in own)
    wanted = [code or (are_identifiers and not LIPID.search(name)) for name, code in zip(own, is_code, strict=True)]
    names = [""] * len(own)
    for headings, is_open in ((COMPOUND_NAMES, wanted), (LAST_RESORTS, is_code)):
        for column in _columns(features, headings):
            if column.dtype.kind in "fiub":
                continue
            for at, cell in enumerate(column.tolist()):
                if is_open[at] and not names[at] and _is_name(text := str(cell).strip()) and text != own[at]:
                    names[at] = text
    return names


def _is_name(text: str) -> bool:
    return not (NO_NAME.fullmatch(text) or CODE.fullmatch(text) or any(p.fullmatch(text) for p in MASS_AND_TIME))


def _parsed(name: str) -> tuple[float, ...]:
    """The m/z, neutral mass and retention time in a name such as "301.14@5.2"."""
    found = next((match.groupdict() for pattern in MASS_AND_TIME if (match := pattern.fullmatch(name))), {})
    return tuple(float(found.get(part, "nan")) for part in ("mz", "mass", "rt"))


def _columns(features: pd.DataFrame, headings: Sequence[str]) -> Iterator[pd.Series]:
    spelled = [vocabulary.plain(heading) for heading in features.columns]
    return (features.iloc[:, at] for heading in headings for at, own in enumerate(spelled) if own == heading)


def _numbers(features: pd.DataFrame, headings: Sequence[str]) -> Floats:
    """Each feature's first positive number under these headings. The parts of a joined study may use different ones."""
    found = np.full(len(features), np.nan)
    for column in _columns(features, headings):
        values = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        found = _either(found, np.where(np.isfinite(values) & (values > 0), values, np.nan))
    return found


def _either(first: Floats, second: Floats) -> Floats:
    return np.where(np.isnan(first), second, first)
