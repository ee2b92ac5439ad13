"""Materials for formats whose surfaces have only a colour."""

from frusta.formats.building.materials import PLAIN_COLOR, PLAIN_ROUGHNESS
from frusta.scene.assets.material import Material

#: Linear red, green and blue, and opacity.
Rgba = tuple[float, float, float, float]


class Palette:
    """Makes one material for each colour and name."""

    def __init__(self) -> None:
        self._materials: dict[tuple[Rgba | None, str], Material] = {}

    def material(self, color: Rgba | None, name: str = "") -> Material:
        """The material of that colour, or of the plain one. Both sides are drawn, as surfaces may be open."""
        if (key := (color, name)) not in self._materials:
            color = color or (*PLAIN_COLOR, 1.0)
            mode = "blend" if color[3] < 1 else "opaque"
            self._materials[key] = Material(
                color, roughness=PLAIN_ROUGHNESS, alpha_mode=mode, double_sided=True, name=name
            )
        return self._materials[key]
