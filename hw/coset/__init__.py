"""The layered min-sum decoder for the cosets of one quasi-cyclic code."""
