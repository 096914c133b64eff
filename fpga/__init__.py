"""Boards, builds, reports, the serial link and its host driver."""
