"""A real study that ships with the package, and simulated ones whose truth is known."""

from imputekit.datasets._example import load_example
from imputekit.datasets._simulation import Simulation, simulate_kernel_paper
from imputekit.datasets._teaching import simulate_teaching_study

__all__ = ["Simulation", "load_example", "simulate_kernel_paper", "simulate_teaching_study"]
