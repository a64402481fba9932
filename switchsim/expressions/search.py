"""Searches along time by halving intervals, which miss no pulse however short it is."""

from collections.abc import Callable
from typing import Any

import numpy as np

from switchsim.arrays import Floats
from switchsim.expressions.bounds import bounds
from switchsim.expressions.tree import Expression, ExpressionError, evaluate

MAX_PIECES = 1_000_000
_MAX_UNPROVEN = 4096  # intervals that a search for a fault follows at once


def values_at(expression: Expression, name: str, points: Floats) -> Floats:
    """An expression of one name at each point, even if it is constant."""
    return np.broadcast_to(evaluate(expression, {name: points}), points.shape)


def first_outside(
    expression: Expression, name: str, span: tuple[float, float], allows: Callable[[Floats], Any]
) -> float | None:
    """The first point of a half-open span at which the value is not allowed, if one is found.

    `allows` must accept an interval of values. Where bounds stay too wide to decide, the earliest
    intervals are followed and the rest are only sampled.
    """
    left = np.array([span[0]])
    right = np.array([max(np.nextafter(span[1], -np.inf), span[0])])
    first = np.inf
    while left.size:
        points = np.concatenate([left, right])
        first = points[~allows(values_at(expression, name, points))].min(initial=first)
        low, high = bounds(expression, {name: (left, right)})
        middle = left + (right - left) / 2
        is_open = ~(allows(low) & allows(high)) & (left < first)
        halved = np.flatnonzero(is_open & (left < middle) & (middle < right))[:_MAX_UNPROVEN]
        left = np.column_stack([left[halved], middle[halved]]).ravel()
        right = np.column_stack([middle[halved], right[halved]]).ravel()
    return float(first) if first < np.inf else None


def refined(
    expression: Expression, name: str, edges: Floats, share: float, enough: float = np.inf
) -> Floats:
    """More edges, so that from each to the next it moves by at most this share of its range.

    It may jump at the given edges. Raises `ExpressionError` if that takes too many.
    It gives up in silence once it has `enough`.
    """
    left = edges[:-1]
    right = np.nextafter(edges[1:], -np.inf)
    found = [edges]
    count = len(edges)
    least = np.inf
    most = -np.inf
    while left.size and count < enough:
        ends = values_at(expression, name, np.array([left, right]))
        is_finite = np.isfinite(ends)
        least = ends.min(where=is_finite, initial=least)
        most = ends.max(where=is_finite, initial=most)
        low, high = bounds(expression, {name: (left, right)})
        with np.errstate(invalid="ignore", over="ignore"):
            is_flat = high - low <= share * (most - least)
        middle = left + (right - left) / 2
        halved = ~is_flat & is_finite.any(axis=0) & (left < middle) & (middle < right)
        found.append(middle[halved])
        count += int(halved.sum())
        if count > MAX_PIECES:
            raise ExpressionError(f"rises and falls too often to follow until {edges[-1]:g}")
        left = np.concatenate([left[halved], middle[halved]])
        right = np.concatenate([middle[halved], right[halved]])
    return np.sort(np.concatenate(found))
