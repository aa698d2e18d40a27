"""One small study, written as each program would export it."""

import io

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook
from openpyxl.styles import PatternFill

import imputekit as ik
from imputekit.io import FORMATS
from tests.tables import SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
NAN = np.nan
VALUES = [[10.5, 200], [NAN, 300], [12, NAN]]

TEXTS = {
    "mzmine": """row ID,row m/z,row retention time,neutral M mass,a.mzML Peak area,a.mzML Peak RT,b.mzML Peak area,c.mzML Peak area,
7,90.05,1.2,89.04,10.5,1.2,0,12,
3,106.05,2.3,,200,2.3,300,0,""",
    "mzmine full": """id,area,mz,rt,datafile:a.mzML:height,datafile:a.mzML:area,datafile:b.mzML:height,datafile:b.mzML:area,datafile:c.mzML:area
7,12,90.05,1.2,5,10.5,,,12
3,300,106.05,2.3,50,200,60,300,""",
    "msdial": """,,,,Class,x,x,y,NA,NA
,,,,Batch ID,1,1,2,Average,Stdev
Alignment ID,Average Rt(min),Average Mz,Metabolite name,MS/MS spectrum,a,b,c,x,x
0,1.2,90.05,Alanine,44:100,10.5,0,12,5.25,7.4
1,2.3,106.05,Unknown,,200,300,0,250,70.7""",
    "msdial without its top rows": """Alignment ID,Average Rt(min),Quant mass,Metabolite name,S/N average,EI spectrum,a,b,c
0,1.2,116,Alanine,20,44:100,10.5,0,12
1,2.3,204,Serine,30,57:100,200,300,0""",
    "msdial without the titles of its top rows": """,,,x,x,y,NA,NA
,,,1,1,2,Average,Stdev
Alignment ID,Metabolite name,Fill %,a,b,c,x,x
0,Alanine,0.6,10.5,0,12,5.25,7.4
1,Serine,0.6,200,300,0,250,70.7""",
    "msdial with unlabelled summaries": "Average Mz,Metabolite name,Fill %,a,b,c,x,y,x,y\n90,ala,1,10.5,0,12,5,12,7,0\n106,ser,1,200,300,0,250,0,70,0",
    "mzmine with short headings": "row ID,row m/z,row CCS,best ion,a,b,c\n7,90.05,,,10.5,0,12\n3,106.05,,,200,300,0",
    "long with another heading": "Animal,Metabolite,Area\na,x,10.5\na,y,200\nb,x,\nb,y,300\nc,x,12\nc,y,",
    "groups above the names": "Group,x,x,y\nSample,a,b,c\nala,10.5,,12\nser,200,300,",
    "unusual annotations": "Metabolite,Ret. Time,Mass error (ppm),a,b,c,Anova (p),Comment\nala,1.2,3,10.5,,12,0.1,\nser,2.3,1,200,300,,0.5,",
    "unusual metadata": "Sample,Tissue weight (mg),Inj_order,ala,ser\na,31,3,10.5,200\nb,29,1,,300\nc,30,2,12,",
    "xcms": """"","mz","mzmin","mzmax","rt","npeaks","KO","WT","a.CDF","b.CDF","c.CDF","isotopes","pcgroup"
"1",90.05,90,90.1,72,2,1,1,10.5,NA,12,"","4"
"2",106.05,106,106.1,138,3,2,0,200,300,NA,"[1][M]+","5\"""",
    "xcms diffreport": """name\tfold\ttstat\tpvalue\tmzmed\trtmed\tnpeaks\tKO\ta\tb\tc
1\tM90T72\t1.5\t2.2\t0.04\t90.05\t72\t2\t2\t10.5\t0\t12
2\tM106T138\t1.1\t0.2\t0.8\t106.05\t138\t2\t2\t200\t300\t0""",
    "workbench": """Metabolite_name\tRefMet_name\ta\tb\tc
Factors\t-\tdose:1 | sex:f\tdose:2 | sex:m\tdose:1 | sex:m
ala\tAlanine\t10.5\t\t12
ser\tSerine\t200\t300\t""",
    "mwtab": """#METABOLOMICS WORKBENCH STUDY_ID:ST0
VERSION   \t1
ST:STUDY_SUMMARY  \t"An open quote, and, commas
SUBJECT_SAMPLE_FACTORS  \tp1\ta\tdose:1\tAge=30; Batch=x
SUBJECT_SAMPLE_FACTORS  \tp2\tb\tdose:2\t
NMR_METABOLITE_DATA_START
Samples\ta\tb\tc
Factors\tdose:1\tdose:2\tdose:1
ala\t10.5\t\t12
ser\t200\t300
NMR_METABOLITE_DATA_END
METABOLITES_START
metabolite_name\tri
ser\t2
ala\t1
METABOLITES_END""",
    "maf": """database_identifier\tmetabolite_identification\tmass_to_charge\ttaxid\tRI\tsmallmolecule_abundance_sub\ta\tb\tc
CHEBI:1\tala\t90.05\t9606\t1100\t\t10.5\t\t12
\t\t106.05\t9606\t1300\t\t200\t300\t""",
    "biocrates": """#MetIDQ-7 Concentration [uM] All Plate(s);;;;;;;;
Plate Bar Code;Sample Type;Sample Identification;Well Position;Measurement Time;Ala;Ala Status;Ser;Ser Status
;;;;LOD (calc.) 1000001/1 [uM];2,5;;20;
;;;;LOD (calc.) 1000002/1 [uM];4;;0;
;;;;ULOQ [uM];;;400;
1000001-1;Sample;a;1;noon;10,5;Valid;200;Valid
1000002-1;Sample;b;2;noon;1,5;< LOD;300;Valid
1000002-1;QC Level 1;c;3;noon;12;Valid;> ULOQ;
#MetIDQ-7 Analyte Peak Area [area] All Plate(s);;;;;;;;
1000001-1;Sample;a;1;noon;1000;Valid;2000;Valid""",
    "compound discoverer": """Name,Calc. MW,RT [min],Area (Max.),Area: a.raw (F1),Area: b.raw (F2),Area: c.raw (F3),Group Area: x,Gap Fill Status: a.raw (F1),Gap Fill Status: b.raw (F2),Gap Fill Status: c.raw (F3)
Alanine,89.04,1.2,12,10.5,,12,11,0,0,32
,105.04,2.3,300,200,300,,250,0,0,0""",
    "metabolon": """,,,SAMPLE_NAME,a,b,c
,,,RUN DAY,1,1,2
BIOCHEMICAL,SUPER_PATHWAY,COMP_ID,Group   HMDB_ID,x,x,y
alanine,Amino acid,1126,HMDB1,10.5,,12
X - 11,,5,,200,300,""",
    "long": """Peptide,Replicate,Condition,Product Mz,Retention Time,Area
PG,a,x,281.3,1.1,10.5
PG,a,x,255.2,1.2,200
PG,b,x,281.3,1.3,#N/A
PG,b,x,255.2,1.4,300
PG,c,y,281.3,1.5,12""",
    "tidy": "sample,metabolite,uM\na,ala,10.5\na,ser,200\nb,ala,\nb,ser,300\nc,ala,12",
    "skyline pivoted": """Molecule Name,Precursor Mz,a Area,a Background,b Area,b Background,c Area,c Background
ala,90.05,10.5,1,#N/A,1,12,1
ser,106.05,200,2,300,2,0,2""",
    "masshunter": """Sample,,,ala Results,,Qualifier (90 -> 44) Results,ser Results,
,Data File,Type,RT,Area,Area,RT,Area
!,a,Sample,1.2,10.5,3,2.3,200
,b,Sample,1.2,,,2.3,300
,c,Sample,1.2,12,4,2.3,""",
    "masshunter by compound": """Compound Method,,a,,b,,c,
Name,Precursor Ion,Data File,Area,Data File,Area,Data File,Area
ala,90.05,a.d,10.5,b.d,,c.d,12
ser,106.05,a.d,200,b.d,300,c.d,""",
    "targetlynx": """Quantify Compound Summary Report\n\nCompound 1:  ala\n\n\t#\tName\tRT\tArea\tIS Area
1\t1\ta\t1.2\t10.5\t9\n2\t2\tb\t\t\t8\n3\t3\tc\t1.3\t12\t7\n\nCompound 2:  ser\n\n\t#\tName\tRT\tArea\tIS Area
1\t1\ta\t2.2\t200\t9\n2\t2\tb\t2.3\t300\t8\n3\t3\tc\t\t\t7""",
    "markerlynx": "Marker Report\n\nID,Ret. Time,m/z,Biotransformations,Included,a,b,c\n,1.2,90.05,,Yes,10.5,0,12\n,2.3,106.05,,Yes,200,300,0",
    "progenesis": """,,,,Normalised abundance,,,Raw abundance,,,
,,,,x,,y,x,,y,
Compound,m/z,Retention time (min),Maximum Abundance,a,b,c,a,b,c,Score
ala,90.05,1.2,13,11,0,13,10.5,0,12,40
ser,106.05,2.3,310,210,310,0,200,300,0,35""",
    "metaboscape": "FEATURE_ID,RT,PEPMASS,MaxIntensity,a,b,c\n7,72,90.05,12,10.5,0,12\n3,138,106.05,300,200,300,0",
    "lipidsearch": "#[a]:a.raw\nRej,LipidIon,Class,BaseRt,Rt[a],Rt[b],Rt[c],Area[a],Area[b],Area[c],Grade[a]\n0,ala,PC,1,1,1,1,10.5,0,12,A\n0,ser,PE,2,2,2,2,200,300,0,B",
    "elmaven": "label,metaGroupId,groupId,goodPeakCount,medMz,compound,expectedRtDiff,a,b,c\n,0,1,2,90.05,ala,-1,10.5,0,12\n,0,2,2,106.05,ser,-1,200,300,0",
    "asari": "id_number\tmz\trtime\tpeak_area\tcSelectivity\tsnr\ta\tb\tc\nF0\t90.05\t72\t23\t0.9\t5\t10.5\t0\t12\nF1\t106.05\t138\t510\t1\t9\t200\t300\t0",
    "openms": """#MAP\tid\tfilename\n#CONSENSUS\trt_cf\tmz_cf\tintensity_cf\trt_0\tintensity_0\trt_1\tintensity_1\trt_2\tintensity_2
MAP\t0\t/x/a.mzML\nMAP\t1\tb.mzML\nMAP\t2\tc.mzML
CONSENSUS\t72\t90.05\t11\t72\t10.5\tnan\tnan\t72\t12\nCONSENSUS\t138\t106.05\t250\t138\t200\t138\t300\tnan\tnan""",
    "peaks": """Peptide,Quality,m/z,Avg. Area,a m/z,a Area,b m/z,b Area,c m/z,c Area,Control Area
,5,90.05,11,90.05,10.5,-,-,90.05,12,11
,6,106.05,250,106.05,200,106.05,300,-,-,250""",
    "chenomx": "Profiled Data Type,mM,,,,\n,CAS Registry,Weight,a.cnx,b.cnx,c.cnx\npH,,,7.1,7,7.2\nAlanine,56-41-7,89.09,10.5,,12\nPhenylalanine,63-91-2,165.19,200,300,",
    "nightingale": ",,Alanine,Serine\nRemarks,Sample id,ala,ser\n,Unit,mM,mM\n,Success %,0.6,0.6\nx,a,10.5,200\nx,b,TAG,300\n,c,12,NDEF",
    "mztab": """MTD\tmzTab-version\t2.0.0-M\nMTD\tassay[1]\ta\nMTD\tassay[2]\tb\nMTD\tassay[3]\tc
MTD\tstudy_variable[1]\tx\nMTD\tstudy_variable[1]-assay_refs\tassay[1] | assay[3]
SMH\tSML_ID\tchemical_name\tabundance_assay[1]\tabundance_assay[2]\tabundance_assay[3]\tabundance_study_variable[1]
SML\t1\tala\t10.5\tnull\t12\t11\nSML\t2\tser\t200\t300\tnull\t200""",
    "olink": "NPX data,,,\nPanel,Inf,Inf,Inf\nAssay,IL8,IL6,Plate ID\nOlinkID,OID1,OID2,\na,10.5,200,P1\nb,,300,P1\nc,12,No Data,P1\nLOD,1,2,\nMissing Data freq.,0.3,0.3,",
    "maxquant": "Protein IDs\tPeptides\tPeptides a\tIntensity\tIntensity a\tIntensity b\tIntensity c\tLFQ intensity a\tLFQ intensity b\tLFQ intensity c\nP1\t4;2\t1\t9\t3\t3\t3\t10.5\t0\t12\nP2\t5\t2\t12\t4\t4\t4\t200\t300\t0",
    "fragpipe": "Protein ID\tEntry Name\tProtein Length\ta Spectral Count\ta Intensity\tb Intensity\tc Intensity\nP1\tA\t400\t2\t10.5\t0\t12\nP2\tB\t90\t3\t200\t300\t0",
    "diann": "Protein.Group\tProtein.Ids\tGenes\tFirst.Protein.Description\tD:\\x\\a.raw\tb.raw\tc.raw\nP1\tP1\tA\t\t10.5\t\t12\nP2\tP2\tB\t\t200\t300\t",
    "spectronaut": "PG.ProteinGroups,PG.Qvalue,[1] a.raw.PG.Quantity,[2] b.raw.PG.Quantity,[3] c.raw.PG.Quantity\nP1,0.01,10.5,Filtered,12\nP2,0.02,200,300,NaN",
    "spectronaut long": "R.FileName,PG.ProteinGroups,EG.PrecursorId,PG.Quantity\na,P1,x,10.5\na,P1,y,10.5\na,P2,z,200\nb,P2,z,300\nc,P1,x,12",
    "long under unknown headings": "Stoff,Probe,Area\nx,a,10.5\ny,a,200\nx,b,\ny,b,300\nx,c,12\ny,c,",
    "measures of an unknown program": "Metabolite,Kz,a_rt,a_height,a_area,b_rt,b_height,b_area,c_rt,c_height,c_area\nala,3,1,4,10.5,,,,1,5,12\nser,4,2,70,200,2,90,300,,,",
    "measures under each sample": ",a,,b,,c,\nCompound,RT,Area,RT,Area,RT,Area\nala,1,10.5,,,1,12\nser,2,200,2,300,,",
    "lines of NA on top": "NA,NA,NA,NA\nNA,NA,NA,NA\nCompound,a,b,c\nala,10.5,0,12\nser,200,300,0",
    "trimmed lines": "sample\tala\tser\na\t10.5\t200\nb\tNA\t300\nc\t12\nMean\t11",
    "excel errors": "sample,ala,ser\na,10.5,200\nb,#DIV/0!,300\nc,12,#VALUE!",
    "a code for gaps": "sample,ala,ser\na,10.5,200\nb,-99,300\nc,12,-99",
    "w4m": "dataMatrix\ta\tb\tc\nM90T72\t10.5\t0\t12\nM106T138\t200\t300\tNA",
    "annotated": "No,Compound,m/z,RT (min),a,b,c,Mean x,p-value\n1,ala,90.05,1.2,10.5,,12,11,0.2\n2,ser,106.05,2.3,200,300,,250,0.6",
}
ABUNDANCES = [["a", 10.5, 200], ["b", None, 300], ["c", 12, None]]
BOOKS = {
    "data and peak": {
        "Peak": [["Idx", "Name", "Label"], [2, "M2", "ser"], [1, "M1", "ala"]],
        "Data": [["Idx", "Height", "SampleID", "M1", "M2"], *([7, 170, *row] for row in ABUNDANCES)],
    },
    "xcalibur": {
        name: [
            ["Component Name", "Curve Index"],
            [name, "Linear"],
            ["Filename", "Area", "RT"],
            *([row[0], row[at] or "NF", at] for row in ABUNDANCES),
            ["Created By:"],
        ]
        for at, name in ((1, "ala"), (2, "ser"))
    },
    "metabolon sheets": {
        "Chemical Annotation": [["CHEM_ID", "CHEMICAL_NAME"], [50, "ser"], [35, "ala"]],
        "Sample Meta Data": [["PARENT_SAMPLE_NAME", "GROUP_NAME"], ["c", "y"], ["a", "x"], ["b", "x"]],
        "Batch-norm Imputed Data": [["PARENT_SAMPLE_NAME", 35, 50], ["a", 1, 1], ["b", 1, 1], ["c", 1, 1]],
        "Peak Area Data": [["PARENT_SAMPLE_NAME", 35, 50], *ABUNDANCES],
    },
}


def workbook(sheets):
    book, file = Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def read(kind, **options):
    return ik.read_table(TEXTS[kind].encode() if kind in TEXTS else workbook(BOOKS[kind]), **options)


@pytest.mark.parametrize("kind", [*TEXTS, *BOOKS])
def test_only_the_abundances_become_data(kind):
    study = read(kind)
    np.testing.assert_array_equal(study.data, VALUES)
    assert list(study.data.index) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("kind", "features", "side", "column", "metadata"),
    [
        ("mzmine", ["7", "3"], "features", "row m/z", [90.05, 106.05]),
        ("msdial", ["Alanine", "106.05@2.3"], "samples", "Batch ID", [1, 1, 2]),
        ("msdial", ["Alanine", "106.05@2.3"], "features", "Average x", [5.25, 250]),
        ("xcms diffreport", ["M90T72", "M106T138"], "features", "KO", [2, 2]),
        ("workbench", ["ala", "ser"], "samples", "sex", ["f", "m", "m"]),
        ("mwtab", ["ala", "ser"], "features", "ri", [1, 2]),
        ("biocrates", ["Ala", "Ser"], "samples", "role", ["sample", "sample", "qc"]),
        ("metabolon", ["alanine", "X - 11"], "samples", "Group", ["x", "x", "y"]),
        ("metabolon sheets", ["ala", "ser"], "samples", "GROUP_NAME", ["x", "x", "y"]),
        ("data and peak", ["M1", "M2"], "features", "Label", ["ala", "ser"]),
        ("long", ["PG (281.3)", "PG (255.2)"], "samples", "Condition", ["x", "x", "y"]),
        ("progenesis", ["ala", "ser"], "samples", "group", ["x", "x", "y"]),
        ("masshunter", ["ala", "ser"], "samples", "Type", ["Sample"] * 3),
        ("markerlynx", ["90.05@1.2", "106.05@2.3"], "features", "Included", ["Yes"] * 2),
        ("olink", ["IL8", "IL6"], "features", "LOD", [1, 2]),
        ("xcalibur", ["ala", "ser"], "features", "RT", [1, 2]),
        ("annotated", ["ala", "ser"], "features", "Mean x", [11, 250]),
    ],
)
def test_names_and_metadata(kind, features, side, column, metadata):
    study = read(kind)
    assert list(study.data) == features
    assert getattr(study, side)[column].tolist() == metadata


def test_another_quantity_can_be_chosen():
    assert read("mzmine full", quantity="height").data.to_numpy()[0].tolist() == [5, 50]
    assert read("biocrates", quantity="peak area").data.to_numpy().tolist() == [[1000, 2000]]
    with pytest.raises(ik.TableError, match=r"no quantity 'volume'\. It has 'Retention Time', 'Area'"):
        read("long", quantity="volume")
    with pytest.raises(ik.TableError, match=r"'x', 'y'\. To take 'x', pass quantity='x'.*quantity='y'"):
        ik.read_table(b"sample,lipid,x,y\na,p,1,2\na,q,3,4\nb,p,5,6\nb,q,7,8")
    with pytest.raises(ik.TableError, match="lacks the headings of an MS-DIAL"):
        read("w4m", format="msdial")


@pytest.mark.parametrize("key", sorted(set(FORMATS) & {*TEXTS, *BOOKS}))
def test_each_format_is_recognised_as_itself(key):
    assert read(key).notes[0].startswith(f"Read as {FORMATS[key][0]}")


def test_the_other_measures_are_offered_and_listed():
    assert read("progenesis", quantity="normalised").data.iloc[0].tolist() == [11, 210]
    assert read("maxquant", quantity="Intensity").data.iloc[0].tolist() == [3, 4]
    lines = read("measures of an unknown program").lines
    assert lines["name"][lines["role"] == "unused"].tolist()[:2] == ["a_rt", "a_height"]


def test_compound_discoverers_found_peaks_are_not_made_up():
    codes = [0, 1, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 4096]
    header = "Name," + ",".join(f"{kind}: a.raw (F1)" for kind in ("Area", "Gap Status", "Gap Fill Status"))
    content = "\n".join(
        [header, *(f"c{code},{code + 5},{'Full gap' if code > 1 else 'No gap'},{code}" for code in codes)]
    )

    def gaps(**options):
        row = ik.read_table(content.encode(), **options).data.iloc[0]
        return [code for code, value in zip(codes, row, strict=True) if np.isnan(value)]

    assert gaps(gap_filled="missing") == [4, 8, 16, 32, 256, 512, 1024]
    assert gaps(missing_status=["16", "32"]) == [16, 32]
    assert gaps(missing_status=["Full gap"]) == codes[2:]


def test_biocrates_colours_legend_limits_and_sums():
    rows = [
        ["Plate Bar Code", "Sample Bar Code", "Sample Type", "Measurement Time", "Ala", "Ser", "Ala/Ser"],
        [None, None, None, "Class", "Aminoacids", "Aminoacids", "Metabolism Indicators"],
        ["Color code:", None, None, "LOD (calc.) 1000001/1", 2, 0],
        ["Red:", None, "< LOD (Limit of Detection)", "LOD (from OP) 1000001/1", 5, 7],
        *(
            ["1000001-1", code, "Sample", "noon", ala, ser, ala / ser]
            for code, ala, ser in ((71, 1, 9), (72, 3, 6), (73, 4, 8))
        ),
    ]
    book, file = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell, colour in {"A4": "FF0000", "E5": "A28BA3", "F6": "FF0000", "E6": "B2D1DC"}.items():
        book.active[cell].fill = PatternFill("solid", fgColor=colour)
    book.save(file)
    study = ik.read_table(file.getvalue())
    np.testing.assert_array_equal(study.data.loc[["71", "72", "73"]], [[NAN, 9], [3, NAN], [4, 8]])
    assert study.below.equals(study.data.isna())
    assert study.limits.iloc[0].tolist() == [2, 7]
    assert "Ala/Ser" in study.samples


def test_leading_zeros_do_not_keep_names_apart():
    second = pd.DataFrame({"Sample": [2.0, 1, 10], "group": list("bac")})
    study = ik.read_table(b"Sample,x\n001,1.5\n002,2.5\n010,3.5", sample_metadata=second)
    assert study.samples["group"].tolist() == list("abc")


def test_repeats_in_a_long_table_are_never_averaged():
    rows = "sample,lipid,area\nQ,p,1\nQ,q,2\na,p,3\na,q,4\nQ,p,5\nQ,q,6"
    assert ik.read_table(rows.encode()).data.T.to_dict("list") == {"Q": [1, 2], "a": [3, 4], "Q (2)": [5, 6]}


def test_marks_and_each_plates_limits_reach_the_imputer():
    study = read("biocrates")
    assert (study.below.loc["b", "Ala"], study.above.loc["c", "Ser"], study.below.sum().sum()) == (True, True, 1)
    np.testing.assert_array_equal(study.limits, [[2.5, 20], [4, NAN], [4, NAN]])
    filled = ik.impute(study.filter()).data
    assert filled.loc["b", "Ala"] < 4
    assert filled.loc["c", "Ser"] > 400
    assert "above the upper limit" in ik.impute(study, "half_min").notes[-1]
    assert read("biocrates", missing_status=[]).data.loc["b", "Ala"] == 1.5


def test_limits_in_a_plain_table():
    study = ik.read_table(b"sample,ala,ser\nLOD,1,2\nLLOQ,3,\na,<LOD,<0.5\nb,< LLOQ,9\nc,8,> 90")
    np.testing.assert_array_equal(study.limits, [[1, 0.5], [3, 2], [1, 2]])
    assert study.upper_limits.loc["c", "ser"] == 90
    study.data = study.data.fillna({"ala": 5.0}).drop("b")
    assert ik.impute(study).study.below.sum().tolist() == [0, 1]


def test_gap_filled_cells_are_pointed_out_and_can_be_dropped():
    with pytest.warns(ik.ImputekitWarning, match="gap_filled='missing'"):
        read("compound discoverer")
    assert read("compound discoverer", gap_filled="missing").data["Alanine"].isna().tolist() == [False, True, True]


@pytest.mark.parametrize("method", ["half_min", "fifth_min", "min", "mean", "median"])
def test_values_that_were_imputed_before_are_recognised(method):
    table = pd.DataFrame(np.random.default_rng(0).lognormal(5, 1, (30, 8))).add_prefix("m").rename_axis("sample")
    gaps = (table.rank() <= 5) & (np.arange(8) < 4)
    content = ik.impute(table.mask(gaps), method).data.to_csv().encode()
    found = ik.read_table(content, gap_filled="missing").data.isna().to_numpy()
    assert found[gaps].all()
    assert found.sum() <= gaps.sum().sum() + 4
    for digits in (-2, -1, 0, 3):
        assert not any("imputed" in note for note in ik.read_table(table.round(digits).to_csv().encode()).notes)


def test_metadata_from_a_second_file_is_joined_by_name_and_mismatches_are_noted(tmp_path):
    (tmp_path / "meta.csv").write_text("class\tfile\nblank\tC.mzML\nx\ta.mzML\ny\tz.mzML\n")
    study = read(
        "w4m", sample_metadata=tmp_path / "meta.csv", feature_metadata=pd.DataFrame({"mz": [106]}, ["M106T138"])
    )
    assert study.samples.fillna("").to_dict("list") == {
        "class": ["x", "", "blank"],
        "role": ["sample", "sample", "blank"],
    }
    np.testing.assert_array_equal(study.features["mz"], [NAN, 106])
    assert "has no row for 1 sample: 'b'" in repr(study)
    assert "lacks, for 1 sample: 'z.mzML'" in repr(study)
    with pytest.raises(ik.TableError, match="was read from"):
        ik.impute(study, "min").save(tmp_path / "meta.csv")
    with pytest.raises(ik.TableError, match="No column of the sample metadata"):
        read("w4m", sample_metadata=b"id,x\nq,1")
    with pytest.raises(ik.TableError, match="several rows for 'a'"):
        read("w4m", sample_metadata=b"id,x\na,1\na,2")


@needs_shared
def test_real_exports_load_with_no_argument():
    expected = pd.read_csv(SHARED / "exports/expected.csv", index_col="file")
    # 1,051 cells with the status "< LOD", 7 other zeros, and 21 with no value since their calibration failed.
    expected.loc["biocrates_status.txt", "missing"] = 1079
    tables = {file: ik.read_table(SHARED / "exports" / file).data for file in expected.index}
    for file, data in tables.items():
        assert [*data.shape, data.isna().sum().sum()] == expected.loc[file].tolist()[:3], file
    for row in pd.read_csv(SHARED / "more-exports/expected.csv").dropna(subset="samples").itertuples():
        data = ik.read_table(SHARED / "more-exports" / row.file).data
        assert (*data.shape, data.isna().sum().sum()) == (row.samples, row.features, row.missing), row.file
    rows, columns = tables["metaboanalyst_rows.csv"], tables["metaboanalyst_columns.csv"]
    np.testing.assert_allclose(rows.loc[columns.index], columns, rtol=1e-5, atol=0.051)


def test_numbered_samples_are_joined_by_their_own_column():
    table = b"Sample,x\n1,1.5\n2,2.5\n3,3.5"
    for second in (
        b"order,Sample,group\n1,3,c\n2,1,a\n3,2,b",
        pd.DataFrame({"Sample": [3, 1, 2], "group": list("cab")}),
    ):
        assert ik.read_table(table, sample_metadata=second).samples["group"].tolist() == list("abc")
    with pytest.raises(ik.TableError, match="could be in 'order', 'tube'"):
        ik.read_table(table, sample_metadata=b"order,tube,group\n1,3,c\n2,1,a\n3,2,b")


def test_metadata_can_be_another_sheet_of_the_same_workbook():
    book = workbook(
        {"peaks": [["sample", "x", "y"], *ABUNDANCES], "design": [["sample", "diet"], *zip("cab", "zxy", strict=True)]}
    )
    assert ik.read_table(book, sample_metadata=book).samples.to_dict("list") == {"diet": list("xyz")}


def test_roles_are_found_in_names_without_false_alarms():
    roles = {"ProcBlank1": "blank", "QCpool1": "qc", "PooledSample1": "qc", "RT": "sample", "Std 3": "standard"}
    roles |= dict.fromkeys(("Sauvignon_Blanc_1", "CAL27", "Blanket"), "sample")
    content = "sample,x\n" + "".join(f"{name},2.5\n" for name in roles)
    assert ik.read_table(content.encode()).samples["role"].to_dict() == roles
