"""The data that a scene owns, apart from the methods that hand out nodes."""

from collections.abc import Callable

from frusta.scene.assets.material import Material
from frusta.scene.camera import Camera
from frusta.scene.debug_lines import DebugLines
from frusta.scene.instancing.graph import SceneGraph
from frusta.scene.light_set import LightSet
from frusta.scene.settings import Settings
from frusta.scene.text.table import TextTable


class SceneState(Settings):
    """The attributes of a `Scene` that a snapshot saves."""

    def __init__(self) -> None:
        super().__init__()
        self.store = SceneGraph()
        self.debug = DebugLines(self.store)
        self.time = 0.0
        self.on_advance: list[Callable[..., object]] = []
        self.cameras: list[Camera] = []
        self.camera: Camera | None = None
        #: The cameras that came with each placed model, by the row of its root. They leave with it.
        self._model_cameras: dict[int, tuple[Camera, ...]] = {}
        self._default_material = Material()
        self._lights = LightSet()
        self._text = TextTable()

    def _all_materials(self) -> list[Material]:
        """The materials that are drawn, and those that a variant or a later copy may bring in."""
        parts = {*self.store.variant_parts.values()}
        spare = [material for part in parts for material in (part.material, *part.variants.values())]
        spare += [material for overrides in self.store.overrides.values() for material in overrides.materials()]
        return list(dict.fromkeys([*filter(None, self.store.materials), *spare, self._default_material]))
