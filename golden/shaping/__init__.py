"""Power-constrained links: the check-matrix view, nested lattice codes and 4-PAM."""

from dprime.golden.shaping.check_matrix import CheckMatrix
from dprime.golden.shaping.nested import NestedCode
from dprime.golden.shaping.shapes import Shape, shape

__all__ = ["CheckMatrix", "NestedCode", "Shape", "shape"]
