"""The methods, as scikit-learn transformers. `imputekit.methods()` lists them by key."""

from imputekit.imputers import _catalogue  # it fills the registry
from imputekit.imputers._auto import AutoImputer, Choice, choice_of, joint_evidence
from imputekit.imputers._base import Fitted, Imputer, fit_table, fitted_of, has_draws, uses_limits
from imputekit.imputers._bayesmetab import BayesMetabImputer
from imputekit.imputers._censored import QRILCImputer, SingleImputer
from imputekit.imputers._censoring import OF_SAMPLES, CensoringInputs, blanks_of, read_censoring
from imputekit.imputers._completion import CompletedTable
from imputekit.imputers._constant import ConstantImputer
from imputekit.imputers._feature_groups import FeatureGroupImputer
from imputekit.imputers._gsimp import GSimpImputer
from imputekit.imputers._kernel import ROBUSTNESS_GRID, KernelImputer, check_robustness, search_space
from imputekit.imputers._knn import KNNImputer
from imputekit.imputers._lowrank.cross_validation import NO_FOLD, Curve
from imputekit.imputers._lowrank.estimator import best_setting
from imputekit.imputers._lowrank.kernel_terms import kernel_weights
from imputekit.imputers._lowrank.rank_search import is_falling
from imputekit.imputers._mai import MechanismAwareImputer
from imputekit.imputers._mice import MICEImputer
from imputekit.imputers._missforest import MissForestImputer, NestedForests
from imputekit.imputers._neighbours import IterativeNoSkipKNNImputer, NoSkipKNNImputer, SelectedKNNImputer
from imputekit.imputers._pca import BPCAImputer, EMPCAImputer, PPCAImputer, fill_by_ppca, principal_axes
from imputekit.imputers._posterior.evidence import limits_misfit
from imputekit.imputers._posterior.imputer import PosteriorImputer, gap_pattern_of
from imputekit.imputers._registry import (
    AUTO,
    DEFAULT_METHOD,
    GAPS,
    OWN_WORK,
    REGISTRY,
    USE_DEFAULT,
    as_imputer,
    configure,
    key_of,
    make_imputer,
    methods,
    title_of,
)
from imputekit.imputers._rmimae import RmiMAEImputer
from imputekit.imputers._uncertainty import JoinedUncertainty, Uncertainty

__all__ = [
    "AutoImputer",
    "BPCAImputer",
    "BayesMetabImputer",
    "ConstantImputer",
    "EMPCAImputer",
    "GSimpImputer",
    "Imputer",
    "IterativeNoSkipKNNImputer",
    "KNNImputer",
    "KernelImputer",
    "MICEImputer",
    "MechanismAwareImputer",
    "MissForestImputer",
    "NoSkipKNNImputer",
    "PPCAImputer",
    "PosteriorImputer",
    "QRILCImputer",
    "RmiMAEImputer",
    "SelectedKNNImputer",
    "SingleImputer",
]


def __dir__() -> list[str]:
    return __all__
