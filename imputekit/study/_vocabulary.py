"""The names that labs give to the columns that describe samples and features."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Iterable
from functools import lru_cache


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# In order of preference, as spelled by `plain`.
GROUP = _words("group biogroup samplegroup groupname label class condition treatment phenotype factors")
RUN_ORDER = _words("runorder injectionorder injectorder injorder acquisitionorder order injection run")
SAMPLE_NAME = _words(
    "sample samples sampleid samplename subject subjectid patient patientid filename sampleno samplenumber"
)
FEATURE_NAME = _words(
    "feature features featureid featurename metabolite metabolites metabolitename compound compounds compoundname "
    "lipid lipids lipidname lipidspecies molecule moleculename analyte peak peakid datamatrix"
)
BATCH = _words("batch batchid plate platebarcode")
ROLE = _words("role type sampletype filetype")
ANY_NAME = _words("id name index idx no number")
SUMMARY = _words("total sum mean average median sd stdev rsd cv")
SAMPLE_METADATA = (
    *GROUP,
    *RUN_ORDER,
    *BATCH,
    *ROLE,
    *_words("qc wellposition samplevolume runnumber injectionnumber"),
    *_words("age sex gender bmi weight dose time timepoint day week visit replicate"),
)
FEATURE_METADATA = _words(
    "mz mzmed mzmin mzmax mass rt rtmed rtmin rtmax rts rtsec retentiontime retentiontimemin retentiontimes ri "
    "retentionindex charge ccs score lod loq lloq uloq rowid rowmz rowretentiontime averagemz averagertmin medmz "
    "medrt precursormz productmz exactmass neutralmass monoisotopicmass molecularweight mw calcmw ppm chemicalshift "
    "formula adduct pubchem pubchemid pubchemcid chemspider cas kegg keggid hmdb hmdbid chebi inchikey smiles compid "
    "chemid chemicalid pvalue qvalue fdr foldchange fc log2fc log2foldchange vip qcrsd qccv percmissing"
)
# As "µM", "ng/mL" and "nmol/mg". "mm" and "nm" are lengths, so the case matters.
CONCENTRATION_UNIT = re.compile(
    r"(?<![A-Za-z])(?:[mµμunp]M|(?i:[mµμunpf]?(?:mol|g) ?/ ?(?:[dmµμu]?l|[kmµμu]?g)|(?:milli|micro|nano)molar))"
    r"(?![A-Za-z])"
)
DIGIT = re.compile(r"\d")
LIMIT = re.compile(r"(l?lod|l?loq|uloq)(?![a-z0-9])", re.IGNORECASE)
# As "Mean control" and "QC_RSD (%)".
GROUP_SUMMARY = re.compile(
    r"^(mean|average|avg|median|stdev|rsd)[ _.:(]|[ _.](mean|average|avg|median|stdev|rsd)$", re.IGNORECASE
)
# One of these words marks a heading with no digit as metadata, as in "Mass error (ppm)" and "Tissue weight".
ABOUT_FEATURES_WORDS = frozenset(
    _words("mass ppm anova fold msi retention ret sortorder score comment comments remarks notes annotation charge")
)
ABOUT_SAMPLES_WORDS = frozenset(
    _words("weight dilution order age volume barcode mouse animal comment comments remarks")
)
# These head an annotation, but amid the samples they are more likely a sample.
SHORT_OR_SAMPLE = frozenset(_words("rt mw fc ri cas vip"))

# A saved table marks with these the metadata that its name alone would not give away.
SAMPLE_PREFIX = "sample: "
FEATURE_PREFIX = "feature: "
# And with this, after the heading of its names, that its zeros are values.
ZEROS_KEPT = " (zeros kept)"
_ABOUT_SAMPLES = frozenset((*SAMPLE_METADATA, *SAMPLE_NAME, *ANY_NAME, *SUMMARY))
_ABOUT_FEATURES = frozenset((*FEATURE_METADATA, *FEATURE_NAME, *ANY_NAME, *SUMMARY, "group", "class"))


def plain(name: object) -> str:
    """Simplify a heading for comparison.

    'Injection order' and 'injection_order' give the same text. So do 'Age (years)' and 'age', and 'Mouse ID' and
    'Sample ID'.
    """
    text = str(name).lower()
    if text.isalnum() and not text.endswith("id"):
        return text
    return _plain(text)


@lru_cache(maxsize=20_000)  # each format asks about the same headings
def _plain(text: str) -> str:
    text = re.sub(r"(?<=\w)\s+[(\[][^()\[\]\d]*[)\]]$", "", text)
    spelled = re.sub(r"[\W_]+", "", text)
    return "sampleid" if re.search(r"\b(mouse|rat|animal|donor|participant)[ _]?id$", text) else spelled


def describes_samples(heading: str) -> bool:
    """Whether a line with this name, among the features, is metadata."""
    return (
        heading.startswith(SAMPLE_PREFIX) or plain(heading) in _ABOUT_SAMPLES or _has_word(heading, ABOUT_SAMPLES_WORDS)
    )


def describes_features(heading: str) -> bool:
    """Whether a line with this name, among the samples, is metadata."""
    telling = LIMIT.match(heading) or GROUP_SUMMARY.search(heading) or _has_word(heading, ABOUT_FEATURES_WORDS)
    return heading.startswith(FEATURE_PREFIX) or plain(heading) in _ABOUT_FEATURES or bool(telling)


def _has_word(heading: str, words: frozenset[str]) -> bool:
    return not DIGIT.search(heading) and not words.isdisjoint(re.split(r"[^a-z]+", heading.lower()))


def find(columns: Iterable[Hashable], names: Collection[str]) -> Hashable | None:
    spelled = {plain(column): column for column in columns}
    return next((spelled[name] for name in names if name in spelled), None)
