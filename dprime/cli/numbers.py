"""Argument types for numbers."""

import argparse
import math
from decimal import Decimal, InvalidOperation

_MAX_STEPS = 10_000


def count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    value = _number(text)
    if value != int(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(value)


def number(text: str) -> float:
    return float(_number(text))


def _number(text: str) -> Decimal:
    try:
        if math.isfinite(value := Decimal(text)) and (not value or value.adjusted() > -100):
            return value
    except (InvalidOperation, ValueError):
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")


def decibels(text: str) -> list[float]:
    points = []
    for part in text.split(","):
        match [_number(word) for word in part.split(":")]:
            case [point]:
                points.append(float(point))
            case [first, last, step] if step and 0 <= (last - first) / step < _MAX_STEPS:
                points += [float(first + index * step) for index in range(int((last - first) / step) + 1)]
            case _:
                raise argparse.ArgumentTypeError(
                    f"{part!r} is not FIRST:LAST:STEP, with fewer than {_MAX_STEPS:,} steps that lead to LAST"
                )
    return points


def rates(text: str) -> list[float]:
    values = [number(word) for word in text.split(",")]
    if not all(0 < rate < 1 for rate in values):
        raise argparse.ArgumentTypeError("an error rate must lie between 0 and 1")
    return values
