"""Levels of detail and spatial clusters of one mesh, built with NumPy alone."""

from frusta.lod.build import build_lod_tree
from frusta.lod.chunks import MeshChunk, split_vertices
from frusta.lod.cost import lod_pays_off
from frusta.lod.supplied import supplied_lod_tree
from frusta.lod.tree import CLUSTER, LEVEL, MAX_LEVELS, LodTree

__all__ = [
    "CLUSTER",
    "LEVEL",
    "MAX_LEVELS",
    "LodTree",
    "MeshChunk",
    "build_lod_tree",
    "lod_pays_off",
    "split_vertices",
    "supplied_lod_tree",
]
