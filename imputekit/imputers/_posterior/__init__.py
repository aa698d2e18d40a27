"""The default engine. docs/posterior.md states the model.

Inside this package tables are p × n, features in rows, in robust SDs from each feature's median.
"""
