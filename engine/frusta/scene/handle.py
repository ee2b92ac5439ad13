"""The base of the public handles."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    # The one import in this package that points upwards: a scene returns nodes, and a node returns its scene.
    from frusta.scene.scene import Scene


class Handle:
    """A reference to a node, by its row and serial number, that can tell when the row has passed to another node.

    It holds no other state, so it survives `Scene.restore` and pickling along with its scene.
    """

    __slots__ = ("__weakref__", "_row", "_scene", "_serial", "_store")

    def __init__(self, scene: "Scene", row: int) -> None:
        self._scene, self._store, self._row = scene, scene.store, row
        self._serial: int = scene.store.serials.item(row)

    @property
    def alive(self) -> bool:
        """False once the object, or a node above it, has been removed."""
        return bool(self._store.serials.item(self._row) == self._serial)

    @property
    def scene(self) -> "Scene":
        """The scene that it belongs to."""
        return self._scene

    def _live_row(self) -> int:
        if self._store.serials.item(self._row) != self._serial:
            raise ValueError(f"this {type(self).__name__} object has been removed from its scene")
        return self._row

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Handle) and other._store is self._store and other._serial == self._serial

    def __hash__(self) -> int:
        return self._serial

    def __repr__(self) -> str:
        if not self.alive:
            return f"<{type(self).__name__}, removed>"
        return f"<{type(self).__name__} {self._store.names[self._row]!r}, id {self._store.ids[self._row]}>"
