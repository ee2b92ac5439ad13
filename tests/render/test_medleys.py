"""Features in combination: every way to a picture of an edited scene gives the same one.

FRUSTA_MEDLEYS=0:100 tries the random mixes of those seeds in place of the few here.
"""

import os
import pickle
import time

import numpy as np
import pytest
from PIL import Image

import frusta as fr
from support.medley import FEATURES, SOLID, Medley
from support.targets import drawn

SIZE = (84, 42)
OUTPUTS = ("color", "depth", "instance")
# What makes a batch draw its cameras one by one.
UNBATCHED = ("labels", "cloud", "splats", "sections", "occlusion", "bloom", "effect")
BATCHED = tuple(name for name in FEATURES if name not in UNBATCHED)


def random_mix(seed):
    rng = np.random.default_rng(seed)
    features = tuple(name for name in (FEATURES if seed % 3 else BATCHED) if rng.random() < 0.5)
    return seed, features, ("none", "msaa", "fxaa", "taa")[seed % 4]


MIXES = [(0, BATCHED, "none"), (1, FEATURES, "none")]
# Each of these opens a device and compiles everything anew.
PREPARED_MIXES = [(2, ("characters", "particles", "lines", "labels", "splats"), "none")]
if seeds := os.environ.get("FRUSTA_MEDLEYS"):
    MIXES = PREPARED_MIXES = [random_mix(seed) for seed in range(*map(int, seeds.split(":")))]


def premultiplied(color):
    """Where alpha is next to nothing, the last bit of a sum moves the straight colour far."""
    return np.dstack([np.rint(color[..., :3] * (color[..., 3:] / 255)), color[..., 3]])


class Comparisons:
    """Collects what differs, and saves both pictures."""

    def __init__(self, folder):
        self.folder, self.faults, self.step = folder, [], 0

    def same(self, what, frame, wanted, pixels=0, levels=0, outputs=OUTPUTS):
        for name in outputs:
            atol, rtol = (levels, 0) if name == "color" else (0, 2e-3 * bool(levels) * (name == "depth"))
            pair = [premultiplied(each.color) if name == "color" and levels else each[name] for each in (frame, wanted)]
            differs = ~np.isclose(pair[0].astype(float), pair[1], rtol, atol)
            if (count := differs.reshape(*SIZE[::-1], -1).any(-1).sum()) > pixels:
                path = self.folder / f"{self.step}-{what}-{name}.png"
                Image.fromarray(np.hstack([frame.preview(name), wanted.preview(name)])).save(path)
                self.faults.append(f"{count} pixels differ in {path}")

    def rays(self, scene, camera, frame):
        y, x = np.mgrid[: SIZE[1], : SIZE[0]]
        hits = scene.raycast(*camera.ray(x, y, SIZE), layers=SOLID, back_faces=False)
        # The rasteriser snaps edges, and a lens takes the nearest texel of a pinhole's picture.
        if (count := (hits.id != frame.instance).sum()) > (8 if camera.rectilinear else 0.03 * x.size):
            self.faults.append(f"{count} rays meet something else at step {self.step}")


def over(mixes):
    return pytest.mark.parametrize(("seed", "features", "antialias"), mixes, ids=[str(mix[0]) for mix in mixes])


@over(MIXES)
def test_every_way_gives_the_same_picture(device, tmp_path, seed, features, antialias):
    def new(reproducible=True, **settings):
        return fr.Renderer(SIZE, device, antialias=antialias, reproducible=reproducible, **settings)

    medley, check = Medley(seed, features, (4e5, 30, -5e6) if seed % 5 == 1 else (0, 0, 0)), Comparisons(tmp_path)
    scene, few = medley.scene, 0.004 * SIZE[0] * SIZE[1]
    kept, unculled, tiled, live = new(), new(culling="none"), new(), new(reproducible=False)
    tiled.max_tile_px = 80 if antialias == "fxaa" else 64  # its tiles overlap by more
    camera = medley.camera(SIZE)
    # Shadow maps that are fitted otherwise have other edges, for each light.
    soft = few * (1 + 5 * len({"sun", "lamp", "sky"} & set(features)))
    for check.step in range(4):
        previous, camera = camera, camera if check.step % 2 else medley.camera(SIZE)
        print(check.step, features, [medley.edit() for _ in range(3 * bool(check.step))], camera)
        frame = kept.render(scene, camera, OUTPUTS)
        with new() as fresh:
            check.same("fresh", fresh.render(scene, camera, OUTPUTS), frame)
        # The reference draws in another order, which shows where two surfaces have exactly one depth.
        check.same("unculled", unculled.render(scene, camera, OUTPUTS), frame, pixels=3, levels=1)
        check.same("tiled", tiled.render(scene, camera, OUTPUTS), frame, few, levels=2)
        # A renderer that is not reproducible keeps more, but after a cut no earlier frame may show.
        turned = np.dot(camera.forward, previous.forward) < 0.9
        with new(reproducible=False) as fresh:
            pair = [each.render(scene, camera, OUTPUTS) for each in (live, fresh)]
        check.same("live", *pair, 3, 1, OUTPUTS[1:])
        if turned or antialias != "taa":
            check.same("live", *pair, soft, 2, OUTPUTS[:1])
        check.rays(scene, camera, live.render(scene, camera.replace(layers=SOLID), OUTPUTS))

        if check.step % 2:
            with new() as fresh:
                check.same("pickled", fresh.render(pickle.loads(pickle.dumps(scene)), camera, OUTPUTS), frame)
            snapshot = scene.snapshot()
            print("undone:", [medley.edit() for _ in range(5)])
            kept.render(scene, camera, OUTPUTS)
            scene.restore(snapshot)
            check.same("restored", kept.render(scene, camera, OUTPUTS), frame)

            cameras = [medley.camera(SIZE, lenses=False) for _ in range(2)]
            for index, member in enumerate(kept.render_batch(scene, cameras, OUTPUTS)):
                single = kept.render(scene, cameras[index], OUTPUTS)
                check.same(f"batch{index}", member, single, few, 2, OUTPUTS[1:])
                check.same(f"batch{index}", member, single, soft, 2, OUTPUTS[:1])
    assert len(np.unique(frame.instance)) > 2
    assert not check.faults, "\n".join(check.faults)


@over(PREPARED_MIXES)
def test_compiling_ahead_or_in_the_background_changes_no_picture(seed, features, antialias):
    medley = Medley(seed, features)
    scene, camera = medley.scene, medley.camera(SIZE, lenses=False)
    settings = {"antialias": "none" if antialias == "taa" else antialias, "lod_error": 0}
    with fr.Renderer(SIZE, compile_in_background=True, **settings) as renderer:
        renderer.prepare(scene, camera)
        compiled = renderer.compilations
        for step in range(4):
            print(step, features, [medley.edit() for _ in range(5 * bool(step))])
            picture, deadline = drawn(renderer, scene, camera, SIZE), time.monotonic() + 300
            assert step or (renderer.compilations == compiled and not renderer.compiling)
            while renderer.compiling:
                assert time.monotonic() < deadline
                time.sleep(0.05)
                picture = drawn(renderer, scene, camera, SIZE)
            with fr.Renderer(SIZE, renderer.device, **settings) as plain:
                differs = abs(picture.astype(int) - drawn(plain, scene, camera, SIZE)).max(axis=2) > 2
            assert differs.sum() <= 3
