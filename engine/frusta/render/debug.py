"""Switches that show the engine at work."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from frusta.scene.base.values import as_choice, as_flag, as_floats
from frusta.scene.camera import Camera

SHADINGS = (
    "lit",
    "instance",
    "level",
    "cluster",
    "wireframe",
    "normal",
    "depth",
    "base_color",
    "metallic",
    "roughness",
    "occlusion",
    "emissive",
    "alpha",
)


@dataclass(slots=True)
class DebugView:
    """`Renderer.debug`. These change the `color` output alone, except that a culling camera applies to all.

    Attributes
    ----------
    shading : str
        One of `SHADINGS`.
    culling_camera : Camera or None
        Cull for this camera instead, to look at what it keeps from elsewhere.
    bounds : bool
        Draw the box of everything that culling kept.
    pyramid_level : int or None
        Show a level of the depth pyramid in place of the picture.
    selection : sequence of int
        The ids to outline.
    grid : (height, spacing) or None
        Draw a ground grid.
    """

    shading: str = "lit"
    culling_camera: Camera | None = None
    bounds: bool = False
    pyramid_level: int | None = None
    selection: Sequence[int] = ()
    grid: tuple[float, float] | None = None

    @property
    def draws_guides(self) -> bool:
        """Whether anything is drawn among the surfaces."""
        return self.bounds or self.grid is not None or self.pyramid_level is not None

    def check(self) -> None:
        """Raise if a switch has a value that it cannot have."""
        as_choice(self.shading, "debug.shading", SHADINGS)
        as_flag(self.bounds, "debug.bounds")
        if not isinstance(self.culling_camera, Camera | None):
            raise TypeError(f"debug.culling_camera must be a Camera or None, not {type(self.culling_camera).__name__}")
        if self.pyramid_level is not None and not (isinstance(self.pyramid_level, int) and self.pyramid_level >= 0):
            raise ValueError(f"debug.pyramid_level must be None or a level from 0 up, got {self.pyramid_level!r}")
        if not isinstance(self.selection, Collection) or getattr(self.selection, "ndim", 1) != 1:
            raise TypeError(f"debug.selection must be a list of ids, not {type(self.selection).__name__}")
        if self.grid is not None and as_floats(self.grid, "debug.grid", (2,))[1] <= 0:
            raise ValueError(f"debug.grid must be None or (height, positive spacing), got {self.grid!r}")
