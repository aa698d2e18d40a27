"""The default engine. docs/posterior.md states the model.

Except in imputer.py and scope.py, tables are p × n, features in rows, in robust SDs from each feature's median.
"""
