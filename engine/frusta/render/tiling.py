"""Drawing an image in tiles."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from frusta.formats.outputs import OUTPUTS
from frusta.render.readback.pending import PendingFrame
from frusta.render.readback.reports import Report
from frusta.render.readback.stats import COUNTS, Stats
from frusta.render.readback.tiles import Tile
from frusta.render.request import FrameRequest
from frusta.render.state import RendererState


def draw_tiles(
    state: RendererState,
    whole: FrameRequest,
    tiles: list[Tile],
    pending: PendingFrame,
    samples: int,
    on_sample: Callable[[float], None] | None,
) -> None:
    """Submit an image's tiles. Glass can show any part of the image, so what is behind it is first drawn for all."""
    done, total = 0, len(tiles) * samples

    def stats(report: Report, counted: bool) -> Stats:
        # A tile that is drawn several times costs time for each, but what it holds is counted once.
        counts: dict[str, Any] = {} if counted else dict.fromkeys(COUNTS, 0)
        return replace(state.reports.wait(report), **counts)

    def draw(request: FrameRequest, tile: Tile, first: bool = False, counted: bool = True) -> bool:
        nonlocal done
        for sample in (request.cropped(tile, first) if len(tiles) > 1 else request).samples(samples):
            report, readbacks = state.run(sample)
            while state.settling:
                assert report is not None
                pending.add_tile(tile, readbacks, partial(stats, report, False))
                report, readbacks = state.run(replace(sample, first_tile=False))
            assert report is not None
            pending.add_tile(tile, readbacks, partial(stats, report, counted and bool(readbacks)))
            done += 1
            if on_sample and samples > 1:
                on_sample(done / total)
        return bool(readbacks)

    before, whole = whole.split_bloom()
    for light in before:
        report, readbacks = state.run(light)
        assert report is not None
        pending.add_tile(tiles[0], readbacks, partial(stats, report, False))
    behind = replace(whole, settings=replace(whole.settings, only_behind_glass=len(tiles) > 1))
    # Whether there is glass is known only once the scene is synced. Without any, this draws the tile as usual.
    if draw(behind, tiles[0], first=True):
        for tile in tiles[1:]:
            draw(whole, tile)
        return
    # Each colour output has its own picture behind the glass.
    later = [name for name in whole.outputs if OUTPUTS[name].color_format][1:]
    sweeps = [tuple(name for name in whole.outputs if name not in later), *((name,) for name in later)]
    total *= 2 * len(sweeps)
    for index, outputs in enumerate(sweeps):
        for tile in tiles if index else tiles[1:]:
            draw(replace(behind, outputs=outputs), tile, counted=False)
        for tile in tiles:
            draw(replace(whole, outputs=outputs), tile, counted=index == 0)
