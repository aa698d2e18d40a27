"""How to read each chart, in one line. The widgets and the report show these."""

GUIDES = {
    "missingness": "Orange cells are missing. Stripes down the table are features, and stripes across it are samples.",
    "abundance": "Each dot is a feature. If the faint ones on the left miss more, suspect detection limits.",
    "by": "Each dot is a sample, and orange is the mean. A difference can pass for an effect after filling.",
    "censoring": "Missing cells only. Orange was probably below detection, and blue was probably lost at random.",
    "feature": "Samples from low to high. Grey was observed; the others were filled, with 90% intervals if known.",
    "detection": "The chance that a value of this size goes missing. A step is a limit; the floor is random loss.",
    "pca": "Each line runs from where a point was to where it is after filling. Complete features can mask a bad fill.",
    "histogram": "Orange at the far left, or in a spike, is made up. The outermost bars hold all that lies beyond.",
    "shape": "Each dot is a feature. Off the diagonal, filling has changed the shape of its distribution.",
    "fills": "Too low or high for why the value is missing, as posterior sees that. So posterior has an edge here.",
    "run_order": "Each point is an injection. A slope or a step is drift or a batch effect. Filling keeps it.",
    "normalisation_signal": (
        "Each point is an injection, in the order of the run. A slope or a step before normalising is drift or a batch "
        "effect. Afterwards the points should lie flat."
    ),
    "normalisation_rsd": (
        "The pooled QCs are one material, so their relative standard deviation (RSD) is noise. Each dot is a feature, "
        "and those under the diagonal have become more precise."
    ),
    "normalisation_pca": (
        "Each point is an injection, and similar ones lie close together. After normalising, the batches should "
        "overlap, and the QCs should form a tight cluster."
    ),
    "volcano": "Each point is a feature, and higher is surer. Blue findings do not rest on gaps; the others may.",
    "groups": "Each point is a sample. Hollow ones were filled for this picture, with 90% intervals if known.",
    "ranking": "Lower is better, and tied methods cannot be told apart. The notes say what the error rests on.",
    "error_curve": "Lower is better. Blue: this λ, ± one standard error. Grey: other λ tried. Diamond: best so far.",
    "weights": "Each dot is a sample. A larger λ gives values far from the median less say in the fit.",
    "held_out": "Known cells, hidden and then predicted. Near the diagonal is good. Orange: the chosen feature.",
}
