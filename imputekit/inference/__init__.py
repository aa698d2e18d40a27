"""Which features differ between samples, and how far that rests on the gaps."""

from imputekit.inference._differential import Analysis, analyse, differential, study_for
from imputekit.inference._filled import test_filled
from imputekit.inference._findings import DEPENDS, FLIPS, HOLDS, NO_FINDING, check_findings
from imputekit.inference._model_frame import ModelFrame, covariates_of, may_be_codes, model_frame_of
from imputekit.inference._preparation import prepare
from imputekit.inference._question import Contrasts, Covariates, Question
from imputekit.inference._readable import LARGEST, NOT_SIGNIFICANT, SIGNIFICANT, UNSTABLE, readable, stated_decimals
from imputekit.inference._sensitivity import USUAL_WAYS, Fillings, Sensitivity, sensitivity
from imputekit.inference._wording import joined, method_in_words, way_in_words

__all__: list[str] = []
