"""Where the genes of a wiring diagram stand, and how its edges bend to pass between them."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.optimize import quadratic_assignment

from switchsim.arrays import Floats

Link = tuple[int, int]  # from one gene to another, by their numbers

_MAX_ON_RING = 8
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_STARTS = 30  # of the search for the shortest edges
_MAX_SWAPPED = 16  # genes; swapping pairs finds shorter edges, but is slow for more
_CURVE_POINTS = 120
# How far the control point of an edge stands aside, as a share of the edge's length.
_BENDS = np.arange(-8, 9) * 0.06
_LEAST_BEND_OF_PAIR = 0.2
_CLEARANCE = 0.1  # inches between an edge and a gene that it passes
_END_GAP = 0.13  # inches between the ends of two edges at one gene
_COST_OF_TOUCHING = 60.0  # a gene, relative to a bend of 1
_COST_OF_CROWDING = 1.5  # another edge's end


def positions(count: int, links: Sequence[Link], spacing: float) -> Floats:
    """[gene, 2], about `spacing` apart and evenly spread, with linked genes near each other."""
    sites = _sites(count)
    if count < 2:
        return sites
    distances = np.linalg.norm(sites[:, None] - sites, axis=-1)
    sites *= spacing / distances[distances > 0].min()
    if count <= 3:
        return sites
    linked = np.zeros((count, count))
    for source, target in links:
        linked[source, target] = 1
        linked[target, source] = 1
    generator = np.random.default_rng(0)
    if count <= _MAX_SWAPPED:
        search = partial(quadratic_assignment, method="2opt", options={"rng": generator})
    else:
        search = partial(quadratic_assignment, options={"P0": "randomized", "rng": generator})
    tries = [search(linked, distances**2) for _ in range(_STARTS)]
    return np.asarray(sites[min(tries, key=lambda found: found.fun).col_ind])


def _sites(count: int) -> Floats:
    """A ring for a few genes. More fill a disc as a sunflower's seeds do, so few are in line."""
    index = np.arange(count, dtype=float)
    if count <= _MAX_ON_RING:
        angles: Floats = math.pi * (1 - 2 * index / count)
        radii: Floats = np.ones(count)
    else:
        angles = _GOLDEN_ANGLE * index
        radii = np.sqrt(index + 0.5)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def gaps(points: Floats, centres: Floats, half_sizes: Floats) -> Floats:
    """[point, gene]: how far each point lies outside each gene's box, whose ends are round."""
    radii = half_sizes[:, 1]
    offsets = np.abs(points[:, None] - centres)
    beyond_middle = np.maximum(offsets[..., 0] - (half_sizes[:, 0] - radii), 0)
    return np.asarray(np.hypot(beyond_middle, offsets[..., 1]) - radii)


def routes(
    links: Sequence[Link], centres: Floats, half_sizes: Floats, margin: float
) -> list[Floats]:
    """A curve for each link, as [point, 2], which stops `margin` short of its two genes."""
    both_ways = set(links) & {(target, source) for source, target in links}
    ends: list[list[Floats]] = [[] for _ in centres]
    found = {}
    # The edges of a pair have the fewest bends to choose from, so they choose first.
    for source, target in sorted(links, key=lambda link: link not in both_ways):
        is_pair = (source, target) in both_ways
        bends = _BENDS[_BENDS >= _LEAST_BEND_OF_PAIR] if is_pair else _BENDS
        choices = []
        for bend in bends:
            curve = _curve(centres[source], centres[target], bend)
            outside = gaps(curve, centres, half_sizes)
            curve = curve[outside[:, [source, target]].min(axis=1) > margin]
            nearest = np.delete(outside.min(axis=0), [source, target])
            touching = np.maximum(_CLEARANCE - nearest, 0).sum()
            crowding = _crowding(curve[0], ends[source]) + _crowding(curve[-1], ends[target])
            cost = abs(bend) + _COST_OF_TOUCHING * touching + _COST_OF_CROWDING * crowding
            choices.append((cost, curve))
        _, curve = min(choices, key=lambda choice: choice[0])
        ends[source].append(curve[0])
        ends[target].append(curve[-1])
        found[source, target] = curve
    return [found[link] for link in links]


def _curve(start: Floats, end: Floats, bend: float) -> Floats:
    """A parabola, which a positive bend takes to the left."""
    along = end - start
    control = (start + end) / 2 + bend * np.array([-along[1], along[0]])
    share = np.linspace(0, 1, _CURVE_POINTS)[:, None]
    return np.asarray((1 - share) ** 2 * start + 2 * share * (1 - share) * control + share**2 * end)


def _crowding(point: Floats, others: Sequence[Floats]) -> float:
    return sum(max(1 - math.dist(point, other) / _END_GAP, 0) for other in others)


def loop(centre: Floats, half_size: Floats, others: Floats, radius: float, margin: float) -> Floats:
    """The curve of a gene that regulates itself, on the side farthest from these points."""
    turn = np.linspace(0, 2 * math.pi, _CURVE_POINTS, endpoint=False)
    circle = np.column_stack([np.cos(turn), np.sin(turn)])
    # The loop's centre lies just outside the box.
    to_round_end = np.sign(circle[:, :1].round(9)) * [half_size[0] - half_size[1], 0]
    middles = centre + to_round_end + (half_size[1] + radius) * circle
    room = np.linalg.norm(middles[:, None] - others, axis=-1).min(axis=1, initial=math.inf)
    best = int(room.argmax())
    from_the_box = np.roll(circle, _CURVE_POINTS // 2 - best, axis=0)
    curve = middles[best] + radius * from_the_box
    return np.asarray(curve[gaps(curve, centre[None], half_size[None])[:, 0] > margin])
