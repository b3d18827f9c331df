"""Which body is hit first: a tournament among heats of neighbouring bodies.

A body's *key* is the time of its next hit, with its index in place of the last bits. A match is
then one minimum, with no branch. Where two keys agree in all other bits, the exact times decide,
and of equal times the body on the left, as in the plain engine.

A collision changes the times of two neighbours. As a rule they are in one heat, so that one path to
the root is played again.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from md.events.books import ONE
from md.events.world import unsigned
from pistoncore.compiled.jit import kernel, routine
from pistoncore.compiled.lanes import loader, smallest, where
from pistoncore.model.chain import Floats

_HEAT = unsigned(16)
_load = loader(int(_HEAT))
# An index in the last bits of infinity would make a NaN.
_NEVER = 2.0**1023


class Tree(NamedTuple):
    """Node i has the lesser key of 2i and 2i + 1. The second half are the winners of the heats."""

    due: Floats  # each body's next hit
    keys: Floats  # as many as a power of two
    nodes: Floats


def rounds(bodies: int) -> int:
    """Return the number of rounds after the heats."""
    return ((bodies - 1) // int(_HEAT)).bit_length()


def empty_tree(bodies: int) -> Tree:
    """Return a tree in which nothing is due."""
    heats = 1 << rounds(bodies)
    return Tree(np.empty(bodies), np.full(heats * int(_HEAT), math.inf), np.empty(2 * heats))


@kernel
def _bits(key: float) -> Any:
    return np.float64(key).view(np.uint64)


@kernel
def _labelled(tree: Tree, time: float, label: int) -> float:
    return np.uint64(_bits(time) & ~unsigned(len(tree.keys) - 1) | label).view(np.float64)


@kernel
def body_of(tree: Tree, key: float) -> int:
    """Return the index that ``key`` carries."""
    return _bits(key) & unsigned(len(tree.keys) - 1)


@kernel
def span(tree: Tree, key: float) -> tuple[float, float]:
    """Return the least and the greatest of the times and keys that ``key`` cannot be told from."""
    return _labelled(tree, key, unsigned(0)), _labelled(tree, key, unsigned(len(tree.keys) - 1))


@kernel
def set_due(tree: Tree, body: int, due: float) -> float:
    """Give ``body`` a new time, which is not negative, and return its key."""
    tree.due[body] = due
    tree.keys[body] = key = _labelled(tree, min(due, _NEVER), body)
    return key


@kernel
def _node(tree: Tree, body: int) -> int:
    return unsigned(len(tree.nodes) >> 1) + body // _HEAT


@kernel
def _heat(tree: Tree, body: int, absent: int) -> float:
    """Return the least key in the heat of ``body``, but for the lanes that are ``absent``."""
    return smallest(where(absent, math.inf, _load(tree.keys, body - body % _HEAT)))


@kernel
def _climb(tree: Tree, body: int, key: float) -> None:
    """Take the winning ``key`` of the heat of ``body`` through each round."""
    node = _node(tree, body)
    while node > ONE:
        tree.nodes[node] = key
        key, node = min(key, tree.nodes[node ^ ONE]), node >> ONE
    tree.nodes[1] = key


@kernel
def rebuild(tree: Tree) -> None:
    """Play every heat and round."""
    heats = len(tree.nodes) >> 1
    for heat in range(heats):
        tree.nodes[heats + heat] = _heat(tree, unsigned(heat) * _HEAT, unsigned(0))
    for node in range(heats - 1, 0, -1):
        tree.nodes[node] = min(tree.nodes[2 * node], tree.nodes[2 * node + 1])


@kernel
def rivals(tree: Tree, body: int, beside: int) -> tuple[float, float]:
    """Return the least other key in the heat of two neighbours, and in the whole tree.

    If they are in different heats, ``beside`` is among the others.
    """
    absent = ONE << (body % _HEAT) | ONE << (body % _HEAT + beside - body) % unsigned(64)
    in_heat = least = _heat(tree, body, absent)
    node = _node(tree, body)
    while node > ONE:
        least, node = min(least, tree.nodes[node ^ ONE]), node >> ONE
    return in_heat, least


@kernel
def replay(
    tree: Tree, bodies: tuple[int, int], due: tuple[float, float], others: tuple[float, float]
) -> float:
    """Give two neighbours new times, and return the least key; ``others`` are their rivals."""
    body, beside = bodies
    key, key_beside = set_due(tree, body, due[0]), set_due(tree, beside, due[1])
    if body // _HEAT == beside // _HEAT:
        key = min(key, key_beside)
        _climb(tree, body, min(key, others[0]))
        return min(key, others[1])
    _climb(tree, beside, _heat(tree, beside, unsigned(0)))
    _climb(tree, body, min(key, others[0]))
    return tree.nodes[1]


@routine
def break_tie(tree: Tree) -> int:
    """Return the body that is hit first, by the exact times of all that could be."""
    first, bound = body_of(tree, tree.nodes[1]), span(tree, tree.nodes[1])[1]
    node, heats = ONE, unsigned(len(tree.nodes) >> 1)
    while node:
        if tree.nodes[node] <= bound:
            if node < heats:
                node += node
                continue
            for body in range((node - heats) * _HEAT, (node - heats + ONE) * _HEAT):
                if tree.keys[body] <= bound and tree.due[body] < tree.due[first]:
                    first = body
        while node & ONE:
            node >>= ONE
        node += unsigned(node > 0)
    return first
