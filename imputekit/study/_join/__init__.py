"""Joining ion modes or panels of the same samples, or batches of the same features."""
