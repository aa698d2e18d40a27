"""What a name hints at. No hint decides alone: the numbers under the name must agree."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from imputekit._core import Flags
from imputekit.study._roles import role_of

WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
DIGITS, LETTERS = re.compile(r"\d+(?:\.\d+)?"), re.compile(r"[^\W\d_]+")
SHARED_WORDS = "id idx index no nr number num count counts score time date code flag rank order level total sum mean"
ABOUT_FEATURES = frozenset(
    f"""{SHARED_WORDS} mz mass pepmass mw weight rt rtime retention ri ccs mobility drift charge z ppm error delta diff
    width fwhm snr noise quality probability pep pvalue qvalue value fdr significance fold ratio cv rsd sd stdev avg
    average median max maximum min minimum length coverage peptides spectral psms peak peaks area height intensity
    abundance selectivity goodness fitting fit similarity match parent precursor product adduct adducts isotope isotopes
    scan scans frequency freq success percent missing detected detection identifications description comment notes
    cas formula annotation unit units lod loq limit""".split()
)
ABOUT_SAMPLES = frozenset(
    f"""{SHARED_WORDS} group class label disease diagnosis status outcome case genotype strain diet treatment condition
    cohort site centre center age sex gender bmi weight height mass volume dilution factor amount dose day days week
    weeks month year years hour hours visit batch plate well vial position run injection replicate subject patient
    animal cage temperature ph osmolality frequency protein cells rt stage grade smoker""".split()
)
INJECTION = re.compile(
    r"\.(mzml|mzxml|raw|d|cdf|wiff2?|lcd|cnx)\b|(?<![a-z])(media|solvent|wash|buffer|std|pool)", re.I
)
COMPOUND = re.compile(
    r"\d:\d|^M\d+(\.\d+)?T\d|^(HMDB|LM[A-Z]{2})\d|^C\d{5}$|\d(m/z|@\d)|\d_\d+\.\d+n$"
    r"|(^|\|)([OPQ]\d[A-Z0-9]{3}|[A-NR-Z]\d[A-Z][A-Z0-9]{2}(\d[A-Z][A-Z0-9]{2})?)\d([;|-]|$)"
    r"|(?i:[a-z]{3}(ine?|ate|ose|ol|ide|one)\b(?<!control)(?<!plicate)(?<!saline)(?<!eline)(?<!protein)(?<!rain)"
    r"(?<!origin)(?<!protocol)| acid\b)"
)
# Two names are of one series if they share this many characters at one end.
SHARED_END = 4


def has_word(name: str, words: frozenset[str]) -> bool:
    return any(words_among([name], words))


def words_among(names: Sequence[str], words: frozenset[str]) -> Iterator[str]:
    return (word for name in names for word in map(str.lower, WORD.findall(name.replace("m/z", "mz"))) if word in words)


def pattern(name: str) -> str:
    """Replace each number in a name by 0, so that "mouse_1" and "mouse_12" give the same text."""
    return DIGITS.sub("0", name)


def outline(name: str) -> str:
    """Replace each number and each word in a name, so that "mouse_1" and "rat_12" give the same text."""
    return LETTERS.sub("a", pattern(name))


def is_injection(name: str) -> bool:
    return role_of(name) != "sample" or INJECTION.search(name) is not None


def in_series(names: Sequence[str], members: Flags) -> Flags:
    """The names that share their pattern, or one end, with another of the `members`."""
    keys = [
        {("pattern", pattern(name)), ("start", name[:SHARED_END]), ("end", name[-SHARED_END:])}
        if len(name) > SHARED_END
        else {("pattern", pattern(name))}
        for name in names
    ]
    counts = Counter(key for own, is_member in zip(keys, members, strict=True) if is_member for key in own)
    return np.array([any(counts[key] > own for key in found) for found, own in zip(keys, members, strict=True)], bool)
