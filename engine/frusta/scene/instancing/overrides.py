"""Materials and tints that are set on a placed model, and what they cover, so that they can be taken off again."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from frusta.scene.assets.material import Material


class Override(NamedTuple):
    """A value that was set on a node of a model."""

    stamp: int  # later ones cover earlier ones
    row: int
    value: Any


@dataclass
class Overrides:
    """All that is set on the nodes of one placed model. Nodes are known by their serial numbers."""

    #: By kind ("material", "color" or "variant") and node.
    settings: dict[tuple[str, int], Override] = field(default_factory=dict)
    #: The model's own material, for each node that a set one covers.
    own_materials: dict[int, Material] = field(default_factory=dict)
    count: int = 0

    def record(self, kind: str, serial: int, row: int, value: Any) -> None:
        """Note a setting as the latest."""
        self.count += 1
        self.settings[kind, serial] = Override(self.count, row, value)

    def materials(self) -> list[Material]:
        """The materials that are set, and those that they cover."""
        laid = [override.value for (kind, _), override in self.settings.items() if kind == "material"]
        return [*laid, *self.own_materials.values()]

    def copy(self) -> "Overrides":
        """An independent copy."""
        return Overrides(dict(self.settings), dict(self.own_materials), self.count)
