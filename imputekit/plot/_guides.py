"""How to read each chart. The widgets and the report show these."""

GUIDES = {
    "missingness": (
        "Orange cells are missing values. A vertical stripe is a feature that is often missing, and a horizontal "
        "stripe is a sample that lacks many features."
    ),
    "abundance": (
        "Each dot is a feature. If the least abundant features, on the left, are missing most often, a detection "
        "limit is the likely cause."
    ),
    "by": (
        "Each dot is a sample's share of missing values, and orange marks the mean. If the shares differ, imputation "
        "can create a difference that looks like a real effect."
    ),
    "censoring": (
        "Only missing values are coloured. Orange values probably lay below the detection limit, and blue values were "
        "probably lost at random."
    ),
    "feature": (
        "The samples are sorted from low to high. Grey dashes were measured. The others were imputed, and have 90% "
        "intervals if the method gives them."
    ),
    "detection": (
        "The curve is the chance that a value of this size is missing. A step shows a detection limit, and the level "
        "to its right is the rate of random loss."
    ),
    "pca": (
        "A line joins each point's position before imputation (hollow) and after it (filled). Larger points have more "
        "imputed values. Short lines mean that imputation changed little, which does not show that it was right."
    ),
    "histogram": (
        "The solid orange bars are the imputed values. A narrow spike, or a heap far to the left, is an artefact of "
        "the method. The outermost bars include all values beyond them."
    ),
    "shape": (
        "Each dot is a feature. If a dot lies far from the diagonal, imputation has changed the shape of that "
        "feature's distribution."
    ),
    "fills": (
        "The bars are imputed values, and the line is the observed values. Bars left of 0 lie below the lowest value "
        "that was measured, as values under a detection limit should."
    ),
    "run_order": (
        "Each point is an injection. A slope shows drift, and a step shows a batch effect. Imputation removes neither."
    ),
    "normalisation_signal": (
        "Each point is an injection. If they are in the order of the run, a slope or a step before normalising is "
        "drift or a batch effect. Afterwards the points should lie flat."
    ),
    "normalisation_rsd": (
        "The pooled QCs are one material, so their relative standard deviation (RSD) is noise. Each dot is a feature, "
        "and those under the diagonal have become more precise."
    ),
    "normalisation_pca": (
        "Each point is an injection, and similar ones lie close together. After normalising, the batches should "
        "overlap, and the QCs should form a tight cluster."
    ),
    "volcano": (
        "Each point is a feature, and higher points have stronger evidence of a change. Blue findings do not depend "
        "on the missing values. The other coloured findings may depend on them."
    ),
    "named_volcano": (
        "Each point is a compound. Points further from zero changed more, and higher points have stronger evidence. "
        "Points on or above the dashed line are significant. The strongest findings are named where there is room."
    ),
    "groups": (
        "Each point is a sample. Hollow points were imputed for this picture, and have 90% intervals if the method "
        "gives them."
    ),
    "ranking": (
        "A lower error is better. Methods that are marked as tied cannot be told apart on this table. The notes say "
        "how the error was measured."
    ),
    "ranking_limits": (
        "On real missing values, no ranking can be checked from the table alone. On 13 tables from other labs, this "
        "comparison picked a near-best method for 7."
    ),
    "error_curve": (
        "A lower error is better. The thick line is the chosen λ, with a band of one standard error. The diamond marks "
        "the best setting so far."
    ),
    "weights": ("Each dot is a sample. With a larger λ, values far from the median have less weight in the fit."),
    "held_out": (
        "Each dot is a measured value that was hidden and then predicted. Good predictions lie near the diagonal. "
        "Triangles mark the chosen feature, and outliers lie at the left and right edges."
    ),
}
