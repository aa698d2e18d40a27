"""Mechanism-aware imputation: classify why cells are missing, then fill each kind by its own method."""

from __future__ import annotations

import numpy as np
from sklearn.base import clone

from imputekit._core import Floats, Note, RandomState, check_choice, check_share, check_whole
from imputekit.imputers._base import Imputer, check_options, fit_part
from imputekit.imputers._method import Estimate, Traits
from imputekit.imputers._registry import REGISTRY, configure, make_imputer
from imputekit.missingness import PROFILES, classify_mechanisms


class MechanismAwareImputer(Imputer):
    """Estimate the table's mixed missingness, impose it on complete data, and train a forest to tell MNAR from MCAR.

    All missing cells of one feature get the same probability, in `result.p_censored`.

    Parameters
    ----------
    mcar_method, mnar_method : str or Imputer
        What fills each kind of cell. The paper pairs "bpca", "missforest" or "iterative_nsknn" with "single",
        "nsknn" or "qrilc".
    blend : bool
        Weigh the two methods by the probability, instead of taking one.
    threshold : float
        The probability above which a cell goes to `mnar_method`.
    order_by : {"missing", "abundance"}
        How features are lined up when imposed and real missing shares are compared. The paper uses abundance,
        and then finds no censoring unless it is confined to the faintest features.
    n_estimators : int
        Trees in the classifier.
    n_repeats : int
        Repeats of the grid search.
    log : "auto" or bool
        "auto" takes logs of each feature whose values are all positive.
    random_state : int, optional
        The seed. Without one, each fit can differ.
    n_jobs : int, optional
        Threads that tune the classifier; -1 uses every core. It is also passed to the two methods.
    fill_empty_features : bool
        Whether a feature that had no value in `fit` gets the table's lowest value. By default it stays NaN.

    Attributes
    ----------
    alpha_ : float
        The estimated share of features that lose low values, as in `imputekit.missingness.mixed`.
    beta_ : float
        The estimated share of those that are "low" and not "medium".
    gamma_ : float
        The estimated share of its values that a low feature loses.
    distances_ : DataFrame
        Every `alpha`, `beta` and `gamma` of the grid with its `distance` from the table's own missing shares, the best
        first.

    References
    ----------
    Dekermanjian, Shaddox, Nandy, Ghosh and Kechris (2022). Mechanism-aware imputation: a two-step approach in
    handling missing values in metabolomics. BMC Bioinformatics 23, 179.

    Examples
    --------
    >>> import imputekit as ik
    >>> masked = ik.missingness.mixed(np.random.default_rng(0).lognormal(np.arange(60), 1, (50, 60)))
    >>> MechanismAwareImputer("median", "half_min", random_state=0).fit(masked.data).alpha_
    0.3
    """

    def __init__(
        self,
        mcar_method: str | Imputer = "missforest",
        mnar_method: str | Imputer = "single",
        *,
        blend: bool = False,
        threshold: float = 0.5,
        order_by: str = "missing",
        n_estimators: int = 300,
        n_repeats: int = 10,
        log: str | bool = "auto",
        random_state: RandomState = None,
        n_jobs: int | None = -1,
        fill_empty_features: bool = False,
    ) -> None:
        self.mcar_method = mcar_method
        self.mnar_method = mnar_method
        self.blend = blend
        self.threshold = threshold
        self.order_by = order_by
        self.n_estimators = n_estimators
        self.n_repeats = n_repeats
        self.log = log
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.fill_empty_features = fill_empty_features

    def _traits(self) -> Traits:
        # The two methods get the values as given, since a rule such as half_min applies to those.
        return Traits(missing_values="low", logs="own")

    def _check_options(self) -> None:
        check_choice("blend", self.blend, (True, False))
        check_share("threshold", self.threshold)
        check_choice("order_by", self.order_by, PROFILES)
        check_whole("n_estimators", self.n_estimators)
        check_whole("n_repeats", self.n_repeats)
        for name in ("mcar_method", "mnar_method"):
            check_options(self._parent(name))

    def _parent(self, name: str) -> Imputer:
        method = getattr(self, name)
        if not isinstance(method, Imputer):
            check_choice(name, method, REGISTRY)
        parent = clone(method) if isinstance(method, Imputer) else make_imputer(method)
        return configure(parent, {"replace_outliers": False, "n_jobs": self.n_jobs})

    def _fit(self, values: Floats) -> None:
        parents = map(self._parent, ("mcar_method", "mnar_method"))
        self._parts = tuple(fit_part(parent, values, self._seed, may_log=self.log_) for parent in parents)
        table = self._prepared.scale.to(values)
        mechanisms = classify_mechanisms(
            table, self.order_by, self.n_estimators, self.n_repeats, self._seed, self.n_jobs
        )
        self.distances_, self._p_mnar = mechanisms.distances, mechanisms.p_mnar
        self.alpha_, self.beta_, self.gamma_ = map(float, self.distances_.iloc[0, :3])

    def _estimate(self, values: Floats) -> Estimate:
        random, censored = (parent.complete(values, None) for parent in self._parts)
        weight = self._p_mnar if self.blend else (self._p_mnar > self.threshold).astype(float)
        filled = (1 - weight) * random.values + weight * censored.values
        if self.log_:
            positive = (random.values > 0) & (censored.values > 0)
            geometric = np.abs(random.values) ** (1 - weight) * np.abs(censored.values) ** weight
            filled = np.where(positive, geometric, filled)
        fallback = (random.fallback & (weight < 1)) | (censored.fallback & (weight > 0))
        return Estimate(filled, fallback=fallback, p_censored=np.broadcast_to(self._p_mnar, values.shape))

    def _notes(self) -> list[Note]:
        if self.group_imputers_:
            return []
        return [
            Note(
                "mai-estimates",
                f"The pattern of missing values was estimated as α = {self.alpha_}, β = {self.beta_} and γ = "
                f"{self.gamma_}.",
                alpha=self.alpha_,
                beta=self.beta_,
                gamma=self.gamma_,
            ),
        ]
