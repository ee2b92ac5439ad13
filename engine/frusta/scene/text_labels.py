"""The handle on text in a scene, and the checks of its values."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frusta.errors import LimitError
from frusta.scene.base.colors import as_colors
from frusta.scene.base.values import Array, as_choice, as_flag, as_integers, as_rows, as_text, frozen, numeric
from frusta.scene.instancing.values import as_each, as_positions, as_selection
from frusta.scene.node import Node
from frusta.scene.scene_tree import SceneTree
from frusta.scene.storage.rows import HAS_ATTACHMENTS, NONE

_ANCHORS = {
    "-".join(filter(None, (row, column))) or "center": (x / 2, y / 2)
    for y, row in enumerate(("top", "", "bottom"))
    for x, column in enumerate(("left", "", "right"))
}
_MOST_PIXELS = 1 << 25
_Check = Callable[[Any, str, int], Any]


class TextLabels:
    """One or many labels, from `Scene.add_text`. `len` tells how many."""

    __slots__ = ("_group", "_scene", "_single")

    def __init__(self, scene: SceneTree, values: dict[str, Any]) -> None:
        self._scene, self._single = scene, isinstance(values["text"], str)
        texts, parents = _listed(values["text"]), _listed(values["parent"])
        positions = as_positions(values["position"], allow_single=True)
        count = next((len(given) for given in (texts, positions, parents) if len(given) != 1), 1)
        values = values | {"text": texts, "parent": parents}
        checked = self._checked(values, count, None)
        self._group = scene._text.add(count)
        self._write(self._rows(), checked)

    def update(self, index: Any = None, **values: Any) -> None:
        """Change any arguments of `Scene.add_text`: for all labels, or for a row, slice, mask or list of rows."""
        rows = self._rows()
        rows = rows[as_selection(index, len(rows))]
        self._write(rows, self._checked(values, len(rows), rows))

    @property
    def text(self) -> Any:
        """A string if one label was made from one, and else a tuple of strings."""
        texts = tuple(self._scene._text.texts[self._rows()])
        return texts[0] if self._single and len(texts) == 1 else texts

    @text.setter
    def text(self, value: Any) -> None:
        rows = self._rows()
        self._write(rows, self._checked({"text": value}, len(rows), rows))

    @property
    def position(self) -> Array:
        """A read-only copy, (3,) where `text` is a string and else (N, 3)."""
        positions = frozen(self._scene._text.rows["position"][self._rows()])
        return positions[0] if self._single and len(positions) == 1 else positions

    @position.setter
    def position(self, value: ArrayLike) -> None:
        self.update(position=value)

    @property
    def visible(self) -> bool:
        """Whether any of the labels is set to show."""
        return bool(self._scene._text.rows["visible"][self._rows()].any())

    @visible.setter
    def visible(self, value: Any) -> None:
        self.update(visible=value)

    @property
    def alive(self) -> bool:
        """False once the labels, or the nodes of them all, have been removed."""
        return self._group in self._scene._text.groups

    def remove(self) -> None:
        """Take the labels out of the scene."""
        self._rows()
        self._scene._text.remove(self._group)

    def __len__(self) -> int:
        return len(self._rows())

    def __repr__(self) -> str:
        return f"<TextLabels: {len(self)}>" if self.alive else "<TextLabels, removed>"

    def _rows(self) -> Array:
        if not self.alive:
            raise ValueError("these labels have been removed from their scene")
        return self._scene._text.groups[self._group]

    def _checked(self, values: dict[str, Any], count: int, rows: Array | None) -> dict[str, Any]:
        """Return the table's columns for `count` labels, which are new or in some rows."""
        from frusta.scene.text.fonts import warn_of_missing

        if unknown := values.keys() - {*_CHECKS, "parent"}:
            raise TypeError(f"labels have no {min(unknown)!r}; they have {', '.join(_CHECKS)} and parent")
        checked = {name: _CHECKS[name](value, name, count) for name, value in values.items() if name != "parent"}
        if "parent" in values:
            parents = _each(values["parent"], "parent", count)
            checked |= {"node": [self._scene._parent_row(parent) for parent in parents], "orphaned": False}
        if count and checked.keys() & {"text", "font", "size"}:
            table = self._scene._text
            columns = {"text": table.texts, "font": table.fonts, "size": table.rows["size"]}
            texts, fonts, sizes = (
                np.broadcast_to(checked[name] if name in checked else column[rows], count)
                for name, column in columns.items()
            )
            for text, size in zip(texts, sizes.tolist(), strict=True):
                if len(text) * max(size, 16) ** 2 > _MOST_PIXELS:
                    raise LimitError(f"a label of {len(text):,} characters at {size:g} pixels is too large to draw")
            for each in set(fonts):
                chosen = (text for text, own in zip(texts, fonts, strict=True) if own == each)
                warn_of_missing(chosen, each, stacklevel=4 if rows is None else 3)
        return checked

    def _write(self, rows: Array, checked: dict[str, Any]) -> None:
        if nodes := [node for node in checked.get("node", ()) if node != NONE]:
            self._scene.store.cpu_flags[nodes] |= HAS_ATTACHMENTS
        if len(rows):
            self._scene._text.write(rows, checked)


def _listed(value: Any) -> list[Any]:
    return [value] if isinstance(value, str | bytes | Node) or not np.iterable(value) else list(value)


def _each(value: Any, name: str, count: int) -> list[Any]:
    """Return a value that is given once, or once for each label, as a list."""
    values = _listed(value)
    if len(values) not in (1, count):
        raise ValueError(f"{name} has {len(values)} entries for {count} labels")
    return values


def _texts(value: Any, name: str, count: int) -> Array:
    return np.array([str(as_text(text, name)) for text in _each(value, name, count)], object)


def _fonts(value: Any, _name: str, _count: int) -> Array:
    from frusta.scene.text.fonts import as_fonts  # A scene without text does not load HarfBuzz.

    return np.fromiter([as_fonts(value)], object)


def _vectors(width: int) -> _Check:
    def check(value: Any, name: str, count: int) -> Array:
        array = numeric(value, name)
        array = array.reshape(-1, width) if array.shape in ((width,), (0,)) else array
        return as_rows(array, name, (width,), None if array.shape == (1, width) else count)

    return check


def _pixels(low: float, high: float) -> _Check:
    def check(value: Any, name: str, count: int) -> Array:
        sizes = as_each(value, name, count)
        if len(wrong := sizes[(sizes < low) | (sizes > high)]):
            raise ValueError(f"{name} must be from {low} to {high} pixels, got {wrong[0]}")
        return sizes

    return check


def _colors(value: Any, name: str, count: int) -> Array:
    return as_colors((0, 0, 0, 0) if value is None and name != "color" else value, name, count, 1.0)


def _flags(value: Any, name: str, count: int) -> Any:
    if isinstance(value, np.ndarray) and value.dtype == bool and value.shape == (count,):
        return value
    return [as_flag(flag, name) for flag in _each(value, name, count)]


def _anchors(value: Any, name: str, count: int) -> list[tuple[float, float]]:
    return [_ANCHORS[as_choice(anchor, name, tuple(_ANCHORS))] for anchor in _each(value, name, count)]


_CHECKS: dict[str, _Check] = {
    "text": _texts,
    "position": _vectors(3),
    "size": _pixels(1, 512),
    "color": _colors,
    "anchor": _anchors,
    "offset": _vectors(2),
    "outline": _colors,
    "outline_width": _pixels(0, 16),
    "backing": _colors,
    "font": _fonts,
    "occluded": _flags,
    "visible": _flags,
    "layers": lambda value, name, count: as_integers(as_each(value, name, count), name),
}
