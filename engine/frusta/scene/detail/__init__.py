"""Levels of detail and spatial clusters of one mesh, built with NumPy alone."""

from frusta.scene.detail.build import build_detail
from frusta.scene.detail.chunks import Chunk, split_vertices
from frusta.scene.detail.cost import pays
from frusta.scene.detail.supplied import user_detail
from frusta.scene.detail.tree import LEVEL, MAX_LEVELS, PIECE, Detail

__all__ = ["LEVEL", "MAX_LEVELS", "PIECE", "Chunk", "Detail", "build_detail", "pays", "split_vertices", "user_detail"]
