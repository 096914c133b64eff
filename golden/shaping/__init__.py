"""Power-constrained links: the check-matrix view, nested lattice codes and 4-PAM."""

from dprime.golden.shaping.baselines import BicmLink, MlcLink
from dprime.golden.shaping.check_matrix import CheckMatrix
from dprime.golden.shaping.link import ShapedLink
from dprime.golden.shaping.nested import NestedCode
from dprime.golden.shaping.shapes import shape

__all__ = ["BicmLink", "CheckMatrix", "MlcLink", "NestedCode", "ShapedLink", "shape"]
