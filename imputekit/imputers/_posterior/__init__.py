"""The default method. docs/specification/posterior.md gives its equations, and names the function for each.

A gap is a missing cell. Except in imputer.py and scope.py, tables are p × n with features in rows, and their values are
in robust SDs from each feature's median.
"""
