"""What sorts of thing a scene has, so that a frame can leave out the passes for the others."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Contents:
    """The facts about a scene that decide a frame's passes.

    Attributes
    ----------
    additive, soft
        Whether any material has the alpha mode "additive", and whether any has a `soft_distance`.
    margin_px
        How far points and lines reach beyond their vertices; 0 if there are none.
    shadow_catchers
        Whether any material is one.
    tinted
        Whether any instance has a colour of its own.
    backdrop
        Whether the environment is drawn behind everything.
    background_image
        Whether an image is, instead.
    ambient_occlusion, environment_shadows
        The scene's settings, if it has an environment.
    plane_slots
        How many section planes the shaders have room for; 0 if none is enabled.
    layered
        Whether to draw in the format that blending and glass need even without them, so that no pipeline changes.
    """

    blended: bool = False
    transmissive: bool = False
    shadow_catchers: bool = False
    margin_px: float = 0.0
    tinted: bool = False
    backdrop: bool = False
    background_image: bool = False
    ambient_occlusion: bool = False
    environment_shadows: bool = False
    additive: bool = False
    soft: bool = False
    plane_slots: int = 0
    splats: bool = False
    layered: bool = False
