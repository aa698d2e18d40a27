"""The workbench's steps, in order."""

from imputekit.widgets._steps.check import CheckStep
from imputekit.widgets._steps.clean import CleanStep
from imputekit.widgets._steps.compare import CompareStep
from imputekit.widgets._steps.export import ExportStep
from imputekit.widgets._steps.load import LoadStep
from imputekit.widgets._steps.mechanism import MechanismStep
from imputekit.widgets._steps.missingness import MissingnessStep
from imputekit.widgets._steps.samples import SamplesStep
from imputekit.widgets._steps.step import Step
from imputekit.widgets._steps.testing import TestStep
from imputekit.widgets._steps.tune import TuneStep

ON_THE_PATH = (LoadStep, SamplesStep, CleanStep, MissingnessStep, CheckStep, TestStep, ExportStep)
STEPS: tuple[type[Step], ...] = (*ON_THE_PATH, MechanismStep, CompareStep, TuneStep)
# The pages that everyone goes through, each with the key of its first view.
PATH = {step.page: next(own.key for own in ON_THE_PATH if own.page == step.page) for step in ON_THE_PATH}
# The keys are those that earlier releases gave the steps. A page can also be opened by its title.
OTHER_NAMES = {page.lower(): key for page, key in PATH.items() if page.lower() != key}
