"""Levels of detail and spatial clusters of one mesh, built with NumPy alone."""

from frusta.lod.build import build_detail
from frusta.lod.chunks import Chunk, split_vertices
from frusta.lod.cost import pays
from frusta.lod.supplied import user_detail
from frusta.lod.tree import LEVEL, MAX_LEVELS, PIECE, Detail

__all__ = ["LEVEL", "MAX_LEVELS", "PIECE", "Chunk", "Detail", "build_detail", "pays", "split_vertices", "user_detail"]
