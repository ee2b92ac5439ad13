"""The part of a handle that poses and plays a placed model."""

from typing import Any

import numpy as np

from frusta.scene.animated_properties import apply_properties
from frusta.scene.animation.animator import REST, Animator
from frusta.scene.animation.keyframes import Animation
from frusta.scene.base.values import Array, as_flag, as_integer, as_number
from frusta.scene.handle import Handle
from frusta.scene.instancing.articulated import ArticulatedGroup
from frusta.scene.instancing.values import as_each, as_selection


class Playback(Handle):
    """The animation controls of a `Node`. They work on what `add_model` returns, and on `Instances` of a model.

    On `Instances`, `index` picks copies, `time` and `speed` may be arrays, and the attributes have one entry a copy.
    """

    __slots__ = ()

    @property
    def clips(self) -> list[str]:
        """The names of the model's clips; empty for anything else."""
        animation = self._animation()
        return list(animation.names) if animation else []

    @property
    def durations(self) -> list[float]:
        """The length of each clip in seconds."""
        animation = self._animation()
        return animation.durations.tolist() if animation else []

    @property
    def clip(self) -> Any:
        """The index of the current clip. At rest it is None, or -1 in an array."""
        clip = self._clock("clip", REST)
        return None if isinstance(clip, int) and clip == REST else clip

    @property
    def time(self) -> Any:
        """Seconds into the current clip."""
        return self._clock("time", 0.0)

    @property
    def playing(self) -> Any:
        """Whether `Scene.advance` moves it on. A clip that does not loop stops at its end."""
        return self._clock("playing", False)

    @property
    def speed(self) -> Any:
        """Clip seconds for each second; negative plays backwards."""
        return self._clock("speed", 1.0)

    @speed.setter
    def speed(self, value: Any) -> None:
        self._clip_number(None)
        animator, copies = self._copies()
        speeds = as_each(value, "speed", len(copies))
        if animator:
            animator.players["now"]["speed"][copies] = speeds

    def pose(self, clip: str | int | None = 0, time: Any = 0.0, *, loop: bool = False, index: Any = None) -> None:
        """Stand still at a time of a clip, given by name or index; None is the rest pose.

        A time beyond the clip gives its nearest end, or wraps round if `loop`.
        """
        number, (animator, copies) = self._clip_number(clip), self._copies(index)
        times, loop = as_each(time, "time", len(copies)).astype(np.float64), as_flag(loop, "loop")
        if animator:
            animator.start(self._store, copies, number, times, None, loop)
            apply_properties(self._scene, animator)

    def play(
        self,
        clip: str | int | None = 0,
        *,
        time: Any = None,
        speed: Any = 1.0,
        loop: bool = True,
        fade: float = 0.0,
        index: Any = None,
    ) -> None:
        """Play a clip as `Scene.advance` passes time, blending in from the present pose over `fade` seconds.

        Without a `time`, a clip that is under way carries on and any other starts from its beginning, so this may be
        called in every frame. With the clip None it fades to the rest pose.
        """
        number, (animator, copies) = self._clip_number(clip), self._copies(index)
        loop, fade = as_flag(loop, "loop"), as_number(fade, "fade", 0)
        if animator and time is None and len(copies) == 1 and type(speed) in (int, float):
            current, _, *options = animator.players["now"].item(copies[0])
            if (current, *options) == (number, speed, loop, True):  # the same call again, as games make in every frame
                return
        times = None if time is None else as_each(time, "time", len(copies)).astype(np.float64)
        speeds = as_each(speed, "speed", len(copies)).astype(np.float64)
        if animator:
            animator.start(self._store, copies, number, times, speeds, loop, fade)
            apply_properties(self._scene, animator)

    def stop(self, *, index: Any = None) -> None:
        """Keep the present pose. `play` carries on from it."""
        animator, copies = self._copies(index)
        if animator:
            animator.stop(copies)

    def _animation(self) -> Animation | None:
        row = self._live_row()
        source = (
            group
            if isinstance(group := self._store.groups.get(row), ArticulatedGroup)
            else self._store.placements.get(row)
        )
        return source.template.animation if source and source.template else None

    def _copies(self, index: Any = None) -> tuple[Animator | None, Array]:
        store, row = self._store, self._live_row()
        if isinstance(group := store.groups.get(row), ArticulatedGroup):
            animator, copies = store.animators.get(group.template), group.copies
        elif (placement := store.placements.get(row)) and placement.template:
            animator, copies = store.animators[placement.template], np.array([placement.copy])
        else:
            return None, np.empty(0, np.intp)
        return animator, copies[as_selection(index, len(copies))]

    def _clock(self, field: str, idle: Any) -> Any:
        animator, copies = self._copies()
        group = self._store.groups.get(self._row)
        if group is None:
            return animator.players["now"][field].item(copies[0]) if animator else idle
        return animator.players["now"][field][copies] if animator else np.full(group.count, idle)

    def _clip_number(self, clip: str | int | None) -> int:
        names = self.clips
        if not names:
            raise ValueError(f"{self!r} has no animation clips; they belong to what add_model or add_instances returns")
        if clip is None:
            return REST
        if not isinstance(clip, str):
            return as_integer(clip, "the clip's index", -len(names), len(names) - 1) % len(names)
        if clip not in names:
            raise ValueError(f"there is no clip named {clip!r}; the model has {', '.join(map(repr, names))}")
        return names.index(clip)
