"""Applies the "look" flags of `frusta render` to a scene: background, environment, exposure, shadows and variant."""

import argparse
import re
from pathlib import Path

import numpy as np

from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.effects import EFFECT_INPUTS, Effect
from frusta.scene.lights import DirectionalLight
from frusta.scene.scene import Scene

LOOK_FLAGS = ("background", "environment_intensity", "environment_rotation", "backdrop", "exposure", "tone_mapping")
# Several samples turn these on, unless their own flags say otherwise.
OCCLUSION_FLAGS = ("ambient_occlusion", "environment_shadows")
_EFFECT_REACH_PX = 64
# In diagonals of the scene: room for the shadows of a sun 15° above the horizon.
_GROUND_SIDE = 8


def apply_look(scene: Scene, args: argparse.Namespace) -> None:
    """Override the scene's settings with the flags that were given."""
    for name in LOOK_FLAGS:
        if (value := getattr(args, name)) is not None:
            setattr(scene, name, value)
    for name in OCCLUSION_FLAGS:
        if (value := getattr(args, name)) is not None or args.samples > 1:
            setattr(scene, name, value is not False)
    if args.environment is not None:
        scene.environment = None if args.environment == "none" else args.environment
    if args.background_image is not None:
        scene.background_image = args.background_image
    if args.bloom is not None:
        scene.bloom = args.bloom
    if args.effect:
        scene.effects = [_read_effect(Path(path)) for path in args.effect]
    if args.section:
        scene.section_planes = list(filter(None, args.section))
    for light in scene.lights:
        if args.shadows is False or (args.shadows and isinstance(light, DirectionalLight)):
            light.shadows = args.shadows
    if args.variant is not None:
        roots = [root for root in scene.roots if args.variant in root.variants]
        if not roots:
            names = ", ".join(repr(name) for root in scene.roots for name in root.variants)
            raise ValueError(f"there is no variant {args.variant!r}; the scene has {names or 'none'}")
        for root in roots:
            root.variant = args.variant


def add_ground(scene: Scene, args: argparse.Namespace) -> None:
    """Add the shadow catcher, if it was asked for. Cameras must be chosen first, or they would frame it too."""
    if not args.shadow_catcher:
        return
    # The built-in environments have no sun, so they cast shadows only with samples.
    casts = scene.environment_shadows and (args.samples > 1 or scene.environment_image is not None)
    blocked = scene.environment is not None and (scene.ambient_occlusion or casts)
    if not (blocked or any(light.shadows for light in scene.lights)):
        remedy = "--shadows" if scene.environment is None else "--samples, --ambient-occlusion or --shadows"
        raise ValueError(f"--shadow-catcher has nothing to catch: add {remedy}")
    low, high = scene.bounds()
    (x, _, z), diagonal = (low + high) / 2, float(np.linalg.norm(high - low)) or 1.0
    # A little lower, so that it does not tie in depth with a flat base.
    position, material = (x, low[1] - 1e-4 * diagonal, z), Material(shadow_catcher=True)
    scene.add(Mesh.plane(), material, position, scale=_GROUND_SIDE * diagonal, name="ground", casts_shadow=False)


def _read_effect(path: Path) -> Effect:
    try:
        source = path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise ValueError(f"cannot read the effect {path}: {getattr(error, 'strerror', None) or error}") from error
    needs = tuple(name for name in EFFECT_INPUTS if re.search(rf"\b{name}_at\b", source))
    return Effect(source, reach_px=_EFFECT_REACH_PX, needs=needs, name=path.name)
