"""The picture of docs/examples/platformer.py."""

import importlib
import sys
from pathlib import Path

import numpy as np

import frusta as fr


def draw_leap() -> np.ndarray:
    """Play up to the first leap, and draw that frame."""
    import pygame  # an extra, which the other pictures do without

    sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "docs" / "examples"))
    game, screen = importlib.import_module("platformer").Game(), pygame.Surface((800, 450), 0, 32)
    for frame in range(38):
        game.advance(1 / 30, ahead=frame < 26, right=-(frame > 20), run=True, jump=frame == 32, turn=-0.4 * (frame < 9))
    with fr.PygameHost(antialias="ssaa") as host:
        game.draw(host, screen)
    return pygame.surfarray.array3d(screen).swapaxes(0, 1)
