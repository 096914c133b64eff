"""Sums of rotated words of bits, which is all that encoding and syndromes need."""
