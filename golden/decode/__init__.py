"""Floating-point and bit-exact decoders."""
