"""Irregular nested codes: an optimised H₀, and H₁ = F·H₀ mod 2 for a sparse F."""

from dprime.golden.design.irregular.search import design_irregular

__all__ = ["design_irregular"]
