"""docs/examples/platformer.py, played by a script."""

import importlib
from pathlib import Path

import numpy as np
import pygame
import pytest

import frusta as fr

EXAMPLES = Path(__file__).resolve().parent.parent / "docs" / "examples"
SIZE, DT = (320, 180), 1 / 30


@pytest.fixture
def platformer(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    return importlib.import_module("platformer")


def play(game, seconds, **controls):
    for _ in range(round(seconds / DT)):
        game.advance(DT, **controls)


def clip_of(game):
    return game.hero.clips[game.hero.clip]


def go_to(game, spot, leap_from=None):
    """Run to a point, and jump once it is as near as `leap_from`."""
    for _ in range(200):
        x, _, z = np.subtract(spot, game.hero.position)
        if (left := np.hypot(x, z)) < 0.3 and game.grounded:
            return
        jump = leap_from is not None and left < leap_from and game.hero.position[1] < spot[1] - 0.1
        x, z = np.array([x, z]) - 0.2 * game.velocity[::2]
        game.advance(DT, right=x, ahead=-z, run=True, jump=jump)
    raise AssertionError(f"the hero is at {game.hero.position} and does not get to {spot}")


def test_it_is_short():
    assert len((EXAMPLES / "platformer.py").read_text("utf-8").splitlines()) < 300


def test_the_hero_walks_runs_jumps_and_stops_at_walls(platformer):
    game = platformer.Game()
    play(game, 0.2)
    assert (clip_of(game), game.hero.position[1]) == ("idle", pytest.approx(0, abs=1e-6))
    play(game, 0.7, right=1)
    assert (clip_of(game), len(game.dust)) == ("walk", 0)
    assert game.velocity[0] == pytest.approx(platformer.WALK, rel=0.01) and game.hero.forward[0] > 0.99
    play(game, 0.8, right=-1, run=True)
    assert clip_of(game) == "run" and len(game.dust) > 0

    heights = []
    for frame in range(30):
        game.advance(DT, jump=not frame)
        heights.append(game.hero.position[1])
        assert clip_of(game) == "jump" or frame > 20
    assert max(heights) == pytest.approx(platformer.JUMP**2 / 2 / platformer.GRAVITY, abs=0.01) and game.grounded

    game.hero.position = (-5, 0, 4)
    play(game, 1.5, right=-1, run=True)  # into the long wall, whose face is at x = -7.1
    assert game.hero.position[0] == pytest.approx(-7.1 + platformer.RADIUS, abs=0.1)
    game.yaw = -90
    play(game, DT)
    assert game.camera.eye[0] > -7.1 and game.boom < 1

    game.hero.position = (20, 0, 0)
    play(game, 2.5)
    np.testing.assert_allclose(game.hero.position, platformer.START, atol=1e-6)


def test_all_gems_can_be_won_and_nothing_compiles(platformer):
    game, screen = platformer.Game(), pygame.Surface(SIZE, 0, 32)
    with fr.PygameHost(size=SIZE, antialias="fxaa") as host:

        def look():
            game.draw(host, screen)
            return pygame.surfarray.array3d(screen).swapaxes(0, 1).astype(int)

        def at(picture, point):
            x, y, _ = game.camera.project(point, SIZE)
            return picture[int(y), int(x)]

        host.prepare(game.scene, game.camera)
        compiled, picture = host.renderer.compilations, look()
        red, green, blue = at(picture, np.add(game.hero.position, (0, 1.15, 0)))
        assert red > 1.5 * green > 1.5 * blue, "the fox's head"
        lit, shadowed = (at(picture, np.add(game.hero.position, (x, 0, -0.35))) for x in (-0.55, 0.55))
        assert lit[1] > 1.3 * shadowed[1] and lit[1] > lit[0] > lit[2], "the turf, and the fox's shadow on it"
        (y, x) = np.argwhere((picture[:50, 270:] > (200, -1, -1)).all(-1) & (picture[:50, 270:, 1] < 60)).mean(0)
        assert host.renderer.pick(270 + x, y).object.parent is game.hero, "the marker on the minimap"
        game.scene.bloom, gem = 0.01, game.gem_spots[1] + (0.4, 0, 0)
        assert at(picture, gem)[0] > at(look(), gem)[0] + 8, "the glow beside a gem"
        game.scene.bloom = 0.8

        for spot in platformer.GEM_SPOTS[1::-1] + platformer.GEM_SPOTS[2:3]:
            go_to(game, spot)
            look()
        dusty, game.dust.visible = look(), False
        assert (dusty - look())[..., 2].max() > 30
        game.dust.visible = True
        for top, (width, _, _) in platformer.BLOCKS[1:7]:
            go_to(game, top, leap_from=width / 2 + 2.9)
            picture = look()
        play(game, 0.5)
        assert (game.score, len(game.gems), game.cheer.text) == (9, 0, "All of them!")
        assert (look() == (255, 215, 0)).all(-1).sum() > 20, "the label"
        assert host.renderer.compilations == compiled and host.renderer.stats.compilations == 0
