"""The programs whose wide tables need only their headings explained."""

from __future__ import annotations

from dataclasses import replace

from imputekit.io._cells import Sheet
from imputekit.io._formats.plain import Export
from imputekit.io._layout import Layout
from imputekit.io._source import Source

FOLDER_AND_ENDING = r"(?i)^.*[\\/]|\.(raw|d|wiff2?|mzml|mzxml|dia|htrms|cnx)$"

MASSHUNTER = Export(
    ("datafile acqdatetime", "area resp finalconc calcconc height"),
    names="datafile name",
    quantities="area resp finalconc calcconc height",
    samples_in="rows",
)
MARKERLYNX = Export(
    ("rettime", "included saturated biotransformationsadducts biotransformations"),
    names="id primaryid",
    annotations="(primary)?id|rettime|mz|mass|biotransformations.*|included|saturated",
)
PROGENESIS = Export(
    ("compound", "mz", "retentiontime retentiontimemin"),
    names="compound",
    annotations="neutralmass|chromatographicpeakwidth|identifications|anova|qvalue|maxfoldchange|(high|low)estmean|"
    "isotope.*|maximumabundance|minimumcv|accepted.*|adducts|.*score|masserror|retentiontimeerror|compoundlink",
    has_spans=True,
)
METABOSCAPE = Export(
    ("featureid bucketlabel", "pepmass mzmeas sigmascore maxintensity mmeas rt"),
    names="bucketlabel featureid",
    annotations="featureid|bucketlabel|pepmass|m(z)?meas|sigmascore|m?sigma|maxintensity|ccs(å.*)?|mob1k0|δ.*|msms.*|aq|"
    "ions|flags|include|annotations?.*|boxplot|namemetaboscape|molecularformula|sharedname|kegg|cas|qcrsd.*",
)
LIPIDSEARCH = Export(
    ("lipidmolec lipidion lipidid lipidgroup", "class classkey"),
    names="lipidion lipidmolec lipidid lipidgroup",
    quantities="mainarea area orgarea",
)
EL_MAVEN = Export(
    ("metagroupid", "goodpeakcount", "medmz"),
    names="compound",
    annotations="label|(meta)?groupid|goodpeakcount|med(mz|rt)|maxquality|adductname|isotopelabel|note|compound(id)?|"
    "formula|category|database|expectedrtdiff|ppmdiff|parent|ms2eventcount|.*score|frag(fraction|match|num).*|ticmatched|dotproduct.*",
)
ASARI = Export(
    ("idnumber", "rtime", "cselectivity goodnessfitting parentmasstrackid"),
    names="idnumber",
    annotations="idnumber|mz|rtime.*|parentmasstrackid|peakarea|cselectivity|goodnessfitting|snr|detectioncounts",
)
PEAKS = Export(
    ("peptide accession", "quality significance significance10lgp", "avgarea sampleprofile groupprofile avgmass"),
    names="peptide accession",
    quantities="normalizedarea area",
)
CHENOMX = Export(
    ("hmdbaccessionnumber casregistry keggcompoundid", "author weight smiles chebiid pubchemcompound"),
    annotations="weight|author|chebiid|casregistry|hmdbaccessionnumber|keggcompoundid|pubchem.*|inchi.*",
    metadata="magnetfrequency|comments|ph|ph(uncertainty|source)|profiled.*|exportdate",
    tidy=FOLDER_AND_ENDING,
)
MAXQUANT = Export(
    ("proteinids majorityproteinids leadingrazorprotein", "peptidecountsall peptides numberofproteins proteins"),
    names="proteinids sequence",
    quantities="lfqintensity reporterintensitycorrected reporterintensity intensity",
)
FRAGPIPE = Export(
    ("proteinid", "entryname", "proteinprobability proteinlength peptidesequence"),
    names="modifiedsequence peptidesequence proteinid",
    quantities="maxlfqintensity intensity razorintensity totalintensity",
)
DIANN = Export(
    ("proteingroup", "genes", "proteinids proteinnames firstproteindescription"),
    names="precursorid proteingroup",
    annotations="protein(group|ids|names)|genes|firstproteindescription|proteotypic|(stripped|modified)sequence|"
    "precursor(charge|id)|n(proteotypic)?sequences",
    tidy=FOLDER_AND_ENDING,
)
SPECTRONAUT = Export(
    ("pgproteingroups pgproteinaccessions pggenes egprecursorid pepstrippedsequence",),
    names="egprecursorid pepstrippedsequence pgproteingroups pgproteinaccessions pggenes",
    quantities="pgquantity egtotalquantity pepquantity",
    tidy=r"(?i)^\[\d+\] |\.(raw|d|wiff2?|htrms)$",
)


def read_masshunter(sheet: Sheet, source: Source) -> Layout | None:
    """Read a MassHunter table, which has either a row for each sample or a row for each compound."""
    is_by_compound = sheet.cells[0, 0].text == "Compound Method"
    export = replace(MASSHUNTER, signs=(MASSHUNTER.signs[1],), names="name", samples_in="columns")
    return (export if is_by_compound else MASSHUNTER).read(sheet, source)
