"""The part of a handle that poses and plays a placed model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from frusta.scene.animated_properties import apply_properties
from frusta.scene.animation.animator import Animator, LayerKey
from frusta.scene.animation.clips import clip_number
from frusta.scene.animation.layers import IDLE, REST, Cue
from frusta.scene.base.values import Array, as_flag, as_number, as_text
from frusta.scene.handle import Handle
from frusta.scene.instancing.articulated import ArticulatedGroup
from frusta.scene.instancing.template import Template
from frusta.scene.instancing.values import as_each, as_selection

#: A clip's name or index, None for the rest pose, or a blend: the weight of each of some clips.
Clips = str | int | Mapping[Any, Any] | None


class Playback(Handle):
    """The animation controls of a `Node`. They work on what `add_model` returns, and on `Instances` of a model.

    On `Instances`, `index` picks copies, `time` and `speed` may be arrays, and the attributes have one entry a copy.
    """

    __slots__ = ()

    @property
    def _layer_key(self) -> LayerKey:
        return None

    @property
    def clips(self) -> list[str]:
        """The names of the model's clips; empty for anything else."""
        template = self._template()
        return list(template.animation.names) if template else []

    @property
    def durations(self) -> list[float]:
        """The length of each clip in seconds."""
        template = self._template()
        return template.animation.durations.tolist() if template else []

    @property
    def clip(self) -> Any:
        """The index of the current clip, or of a blend's heaviest. At rest it is None, or -1 in an array."""
        clip = self._state("now", "clip")
        return None if isinstance(clip, int) and clip == REST else clip

    @property
    def time(self) -> Any:
        """Seconds into the current clip."""
        return self._state("now", "time")

    @property
    def playing(self) -> Any:
        """Whether `Scene.advance` moves it on. A clip that does not loop stops at its end."""
        return self._state("now", "playing")

    @property
    def finished(self) -> Any:
        """Whether a clip that does not loop has played to its end."""
        return self._state("now", "finished")

    @property
    def speed(self) -> Any:
        """Clip seconds for each second; negative plays backwards."""
        return self._state("now", "speed")

    @speed.setter
    def speed(self, value: Any) -> None:
        self._clip_number(None)
        animator, copies = self._copies()
        speeds = as_each(value, "speed", len(copies))
        if animator:
            animator.layers[self._layer_key].players["now"]["speed"][copies] = speeds

    def pose(self, clip: Clips = 0, time: Any = 0.0, *, loop: bool = False, index: Any = None) -> None:
        """Stand still at a time of a clip, given by name or index, or of a blend; None is the rest pose.

        A time beyond the clip gives its nearest end, or wraps round if `loop`.
        """
        animator, copies = self._copies(index)
        clips, times = self._as_clips(clip, len(copies)), as_each(time, "time", len(copies)).astype(np.float64)
        self._start(animator, copies, Cue(clips, times, None, as_flag(loop, "loop")))

    def play(
        self,
        clip: Clips = 0,
        *,
        time: Any = None,
        speed: Any = 1.0,
        loop: bool = True,
        fade: float = 0.0,
        index: Any = None,
    ) -> None:
        """Play a clip as `Scene.advance` passes time, blending in from the present pose over `fade` seconds.

        Without a `time`, a clip that is under way carries on and any other starts from its beginning. This may be
        called in every frame: a finished clip then stays at its end, and starts again only if the calls have paused
        for a whole `advance`. With the clip None it fades to the rest pose.

        A dict such as `{"walk": 1, "run": 3}` plays a weighted blend, with the clips' cycles in step. New weights for
        the same clips show from the next `advance`.
        """
        loop, fade = as_flag(loop, "loop"), as_number(fade, "fade", 0)
        placement = self._store.placements.get(self._live_row())
        if placement and placement.template and time is None and index is None and isinstance(speed, (int, float)):
            layer = self._store.animators[placement.template].layers.get(self._layer_key)
            if layer and layer.carry_on(placement.copy, self._as_clips(clip, 1), speed, loop):
                return
        animator, copies = self._copies(index)
        clips = self._as_clips(clip, len(copies))
        times = None if time is None else as_each(time, "time", len(copies)).astype(np.float64)
        speeds = as_each(speed, "speed", len(copies)).astype(np.float64)
        self._start(animator, copies, Cue(clips, times, speeds, loop, fade))

    def stop(self, *, index: Any = None) -> None:
        """Keep the present pose. `play` carries on from it."""
        animator, copies = self._copies(index)
        if animator:
            animator.stop(self._layer_key, copies)

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) and isinstance(other, Playback) and other._layer_key == self._layer_key

    __hash__ = Handle.__hash__

    def _start(self, animator: Animator | None, copies: Array, cue: Cue) -> None:
        if animator:
            animator.start(self._store, self._layer_key, copies, cue)
            apply_properties(self._scene, animator)

    def _template(self) -> Template | None:
        row = self._live_row()
        group = self._store.groups.get(row)
        source = group if isinstance(group, ArticulatedGroup) else self._store.placements.get(row)
        return source.template if source else None

    def _copies(self, index: Any = None) -> tuple[Animator | None, Array]:
        store, row, key = self._store, self._live_row(), self._layer_key
        if isinstance(group := store.groups.get(row), ArticulatedGroup):
            template, copies = group.template, group.copies
        elif (placement := store.placements.get(row)) and placement.template:
            template, copies = placement.template, np.array([placement.copy])
        else:
            return None, np.empty(0, np.intp)
        animator = store.animators.get(template)
        if animator and key is not None and key not in animator.layers:
            animator.add_layer(key, template.mask_below(key))
        return animator, copies[as_selection(index, len(copies))]

    def _state(self, *fields: str) -> Any:
        """A field of the copies' players: one value for a placed model, or an array for `Instances`."""
        animator, copies = self._copies()
        column = animator.layers[self._layer_key].players if animator else IDLE
        for field in fields:
            column = column[field]
        group = self._store.groups.get(self._row)
        if group is None:
            return column.item(copies[0]) if animator else column.item()
        return column[copies] if animator else np.full(group.count, column)

    def _as_clips(self, clip: Clips, count: int) -> int | dict[int, Any]:
        """A clip's number, or a blend's weights. Those are plain numbers for one copy, and may be arrays for more."""
        if isinstance(clip, (str, int)) or not isinstance(clip, Mapping):
            return self._clip_number(clip)
        weights = {self._clip_number(key): _as_weight(value, count) for key, value in clip.items()}
        if not weights or REST in weights or len(weights) < len(clip):
            raise ValueError("a blend must name at least one clip, and each only once")
        total = sum(weights.values())
        if not (total if isinstance(total, float) else np.all(total)):
            raise ValueError("the weights of a blend must not be all zero")
        return {number: weight / total for number, weight in weights.items()} if len(weights) > 1 else min(weights)

    def _clip_number(self, clip: str | int | None) -> int:
        template = self._template()
        if not template or not (names := template.animation.names):
            raise ValueError(f"{self!r} has no animation clips; they belong to what add_model or add_instances returns")
        return REST if clip is None else clip_number(clip, names)


class AnimationLayer(Playback):
    """Playback for part of a model, over what the whole plays, from `Node.animation_layer`.

    What the layer's clip does not move shows from underneath, and `play(None)` takes the layer off.
    """

    __slots__ = ("_rows",)

    def __init__(self, model: Playback, joints: tuple[str, ...]) -> None:
        model._clip_number(None)
        super().__init__(model._scene, model._row)
        template = self._template()
        assert template is not None
        names, rows = template.names[1 : template.named_count].tolist(), set()
        for joint in joints:
            if as_text(joint, "a joint's name") not in names:
                raise ValueError(f"{model!r} has no node named {joint!r}")
            rows.add(names.index(joint) + 1)
        self._rows = tuple(sorted(rows)) or (0,)

    @property
    def _layer_key(self) -> LayerKey:
        return self._rows

    @property
    def weight(self) -> Any:
        """How much the layer counts against what is underneath, from 0 to 1. It starts at 1."""
        return self._state("weight")

    @weight.setter
    def weight(self, value: Any) -> None:
        animator, copies = self._copies()
        weights = as_each(value, "weight", len(copies))
        if ((weights < 0) | (weights > 1)).any():
            raise ValueError("weight must be between 0 and 1")
        if animator:
            layer = animator.layers[self._rows]
            changed = copies[(layer.players["weight"][copies] != weights) & layer.active[copies]]
            layer.players["weight"][copies] = weights
            animator.write_pose(self._store, changed, animated=False)
            apply_properties(self._scene, animator)


def _as_weight(value: Any, count: int) -> Any:
    if isinstance(value, (int, float)):
        return as_number(value, "a clip's weight", 0)
    weights = as_each(value, "a clip's weight", count).astype(np.float64)
    if (weights < 0).any():
        raise ValueError(f"a clip's weight must be at least 0, got {weights.min():g}")
    return weights.item() if count == 1 else weights
