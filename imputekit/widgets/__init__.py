"""Jupyter widgets. They need no network."""

from imputekit.widgets._heatmap import MissingnessHeatmap
from imputekit.widgets._tuner import KernelTuner

__all__ = ["KernelTuner", "MissingnessHeatmap"]
