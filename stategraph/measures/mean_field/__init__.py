"""Measures by the mean field, for populations too large to count."""

from stategraph.measures.mean_field.approximation import MeanField

__all__ = ["MeanField"]
