"""The distance from path-traced pictures, and what ambient occlusion costs.

FRUSTA_FIDELITY names a folder with ``cases.json`` and ``references/NAME.png``. A case has a "model" and an "env" (paths
from that folder), an "env_intensity", a "size" and the keywords of `Camera.look_at` as "camera". A reference is clipped
and sRGB-encoded, over black, with the model's coverage as alpha. The score is the mean FLIP error within that.
"""

import json
import os
import statistics
from pathlib import Path
from typing import Any

import numpy as np
from harness import ROOT, Bench, chosen, median_ms
from PIL import Image

import frusta as fr
from frusta.scene.base.colors import srgb_from_linear

CASES = Path(os.environ.get("FRUSTA_FIDELITY", ROOT.parent / "shared" / "fidelity"))
# Name: whether the environment is occluded and casts shadows, the samples, and the most that the mean error may be.
MODES = {"plain": (False, 1, None), "occluded": (True, 1, 0.17), "64 samples": (True, 64, 0.135)}


def run(bench: Bench) -> None:
    with fr.Renderer() as renderer:
        crease(bench, renderer)
        fidelity(bench, renderer)


def crease(bench: Bench, renderer: fr.Renderer) -> None:
    """Measure a white corner that fills the picture, under even light."""
    scene, white = fr.Scene(np.ones((8, 16, 3))), fr.Material(metallic=0, roughness=1)
    scene.add(fr.Mesh.box(), white, (0, -0.5, 0), scale=(40, 1, 40))
    scene.add(fr.Mesh.box(), white, (0, 10, -0.5), scale=(40, 20, 1))
    scene.add(fr.Mesh.sphere(), white, (0, 0.5, 0.6))
    camera = fr.Camera.look_at((0, 3, 3), (0, 0, 0))
    renderer.size = (160, 90) if bench.quick else (1280, 720)

    def frame_ms(occluded: bool) -> float:
        scene.ambient_occlusion = occluded
        return median_ms(lambda: renderer.render(scene, camera), 1)

    ratio = statistics.median(frame_ms(True) / frame_ms(False) for _ in range(bench.frames))
    bench.record("a full frame with ambient occlusion, over one without", ratio, "times", at_most=1.5)
    scene.ambient_occlusion = True
    light = renderer.render(scene, camera, ("hdr",)).hdr[..., :3]
    bench.record("a white crease under even light, off white by", 100 * np.abs(light - 1).max(), "%", at_most=10)


def fidelity(bench: Bench, renderer: fr.Renderer) -> None:
    if not (CASES / "cases.json").exists():
        return bench.note(f"skipped the path-traced cases: there is no {CASES / 'cases.json'}; set FRUSTA_FIDELITY")
    try:
        import flip_evaluator
    except ImportError:
        return bench.note("skipped the path-traced cases: pip install flip-evaluator")
    cases = json.loads((CASES / "cases.json").read_text(encoding="utf-8"))
    errors: dict[str, list[float]] = {mode: [] for mode in MODES}
    for name in chosen(bench.cases, cases)[: 1 if bench.quick else None]:
        reference = np.asarray(Image.open(CASES / "references" / f"{name}.png"), np.float32) / 255
        scene, camera = open_case(cases[name])
        renderer.size = cases[name]["size"]
        for mode, (occluded, samples, _) in MODES.items():
            scene.ambient_occlusion = scene.environment_shadows = occluded
            renderer.samples = min(samples, 2) if bench.quick else samples
            light = renderer.render(scene, camera, ("hdr",)).hdr
            picture = srgb_from_linear(np.clip(light[..., :3] * light[..., 3:], 0, 1)).astype(np.float32)
            flip = flip_evaluator.evaluate(reference[..., :3].copy(), picture, "LDR", applyMagma=False)[0]
            errors[mode].append(float(flip[reference[..., 3] > 0.5].mean()))
            bench.record(f"{name}: {mode}", errors[mode][-1], "FLIP")
            if bench.images:
                Path(bench.images).mkdir(parents=True, exist_ok=True)
                Image.fromarray(np.rint(255 * picture).astype(np.uint8)).save(Path(bench.images, f"{name} {mode}.png"))
    for mode, (*_, most) in MODES.items():
        bench.record(f"mean: {mode}", statistics.mean(errors[mode]), "FLIP", at_most=None if bench.cases else most)
    worst = max(np.subtract(errors["occluded"], errors["plain"]))
    return bench.record("the most that occlusion adds to a case's error", worst, "FLIP", at_most=0.01)


def open_case(case: dict[str, Any]) -> tuple[fr.Scene, fr.Camera]:
    scene = fr.Scene(CASES / case["env"], environment_intensity=case["env_intensity"])
    scene.add_model(fr.load(CASES / case["model"]))
    return scene, fr.Camera.look_at(**case["camera"])
