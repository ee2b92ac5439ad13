"""Playing clips on all copies of a model together."""

from collections.abc import Iterable
from copy import copy
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from frusta.scene.animation.keyframes import TRANSFORM_PATHS, WIDTHS, Animation, Pose, Track
from frusta.scene.animation.layers import IDLE, Cue, LayerState, Mask
from frusta.scene.base.values import FLOAT32_MAX, Array, frozen
from frusta.scene.storage.changes import distinct, indices_of
from frusta.scene.storage.columns import grown, put
from frusta.scene.storage.edits import set_flag
from frusta.scene.storage.pools import RowPool
from frusta.scene.storage.rows import NONE, VISIBLE
from frusta.scene.storage.store import Store

#: The template rows from which a layer's mask reaches down, in order; None for the base layer.
LayerKey = tuple[int, ...] | None
_BLOCK = 1 << 13  # joints sampled at a time, so that the temporaries stay in cache


class _WriteSchedule(NamedTuple):
    """The rows that a step of playback writes. It is reused while the same copies play the same clips."""

    key: bytes
    steps: list[tuple[Track, Array, Array]]  # a track, the copies that it is sampled for, and the rows it writes
    node_rows: Array
    weight_rows: Array


class Animator:
    """The playback state of all copies of one template in a scene. It writes their poses into the store.

    Attributes
    ----------
    rows, weights : (copies, N) arrays
        Each copy's rows in the store's nodes and morph weights, in the template's order.
    layers : dict by LayerKey
        What each copy is playing, from the base upwards. A smaller mask lies over a larger one.
    pending_values : (copies, N) array
        The numbers for `Animation.properties` that `apply_properties` has yet to assign, and NaN elsewhere.
    owners : list
        The owner of each of those properties. A copy of a scene shares the clips, but has materials of its own.
    attached : dict by copy
        By ("light", node), that light; by ("camera", node), that camera's number among the copy's.
    """

    def __init__(self, animation: Animation, node_count: int, weight_count: int) -> None:
        self.animation = animation
        self.pool = RowPool()
        # NONE marks what the user has since removed.
        self.rows = np.empty((0, node_count), np.intp)
        self.weights = np.empty((0, weight_count), np.intp)
        self.layers: dict[LayerKey, LayerState] = {None: LayerState(animation)}
        self.pending_values = np.empty((0, len(animation.targets.get("property", ()))))
        self.owners = [channel.owner for channel, _ in animation.properties]
        self.attached: dict[int, dict[tuple[str, int], Any]] = {}
        self._has_gaps = False
        self._schedule: _WriteSchedule | None = None

    def add(self, rows: Array, weights: Array) -> Array:
        """Add copies in the rest pose, given their node rows and weight rows, and return their numbers."""
        copies = indices_of(self.pool.take(len(rows))).astype(np.intp)
        top = self.pool.top
        self.rows, self.weights = grown(self.rows, top, NONE), grown(self.weights, top, NONE)
        self.pending_values = grown(self.pending_values, top, np.nan)
        for layer in self.layers.values():
            layer.reserve(top)
        self.rows[copies], self.weights[copies] = rows, weights
        return copies

    def release(self, copies: Array) -> None:
        """Remove copies, whose numbers may then be used again."""
        self.rows[copies], self.weights[copies] = NONE, NONE
        for layer in self.layers.values():
            layer.players[copies] = IDLE
        self.pool.give(copies)
        for number in copies.tolist() if self.attached else ():
            self.attached.pop(number, None)
        self._schedule = None

    def forget(self, rows: Array) -> None:
        """Stop writing to node rows that were removed from a copy."""
        self.rows[np.isin(self.rows, rows)] = NONE
        self._has_gaps, self._schedule = True, None

    def forget_weights(self, weights: Array) -> None:
        """Stop writing to morph weights that were removed from a copy."""
        self.weights[np.isin(self.weights, weights)] = NONE
        self._has_gaps, self._schedule = True, None

    def is_exactly(self, number: int, rows: Array) -> bool:
        """Whether `rows` are those of one copy, no more and no fewer."""
        return np.array_equal(np.sort(self.rows[number]), np.sort(rows))

    def add_layer(self, key: tuple[int, ...], mask: Mask) -> None:
        """Add a layer on which nothing plays yet."""
        layer = LayerState(self.animation, mask)
        layer.reserve(len(self.layers[None].players))
        layers = [*self.layers.items(), (key, layer)]
        self.layers = dict(sorted(layers, key=lambda item: (-item[1].mask.size, item[0]) if item[1].mask else ()))

    def start(self, store: Store, key: LayerKey, copies: Array, cue: Cue) -> None:
        """Put copies at a time of a clip or a blend, on one layer."""
        changed = self.layers[key].start(copies, cue, partial(self._pose_below, key))
        if cue.speeds is not None:
            written = self.layers[None].players["limits_written"]
            self._write_limits(store, copies[~written[copies]])
            written[copies] = True
        self.write_pose(store, changed, animated=False)

    def stop(self, key: LayerKey, copies: Array) -> None:
        """Freeze one layer of some copies."""
        self.layers[key].stop(copies, partial(self._pose_below, key))

    @property
    def moving(self) -> bool:
        """Whether any copy is playing or fading."""
        return any((layer.players["now"]["playing"] | layer.fading).any() for layer in self.layers.values())

    def advance(self, store: Store, seconds: float) -> None:
        """Advance the clocks of the copies that are playing or fading, and write their poses."""
        base, *above = self.layers.values()
        now, (playing, mixed) = base.players["now"], base.advance(seconds)
        if base.shares:
            mixed |= playing & now["blended"]
        for layer in above:
            mixed |= np.logical_or(*layer.advance(seconds)) | (playing & layer.active)
        if mixed.any():
            self.write_pose(store, np.flatnonzero(mixed), animated=True)
        steady = np.flatnonzero(playing & ~mixed)
        schedule, times = self._schedule_for(steady, now["clip"][steady]), now["time"]
        for track, copies, rows in schedule.steps:
            self._write(store, track.path, rows, track.sample(times[copies]))
        store.changes.nodes.add_sorted(schedule.node_rows, animated=True)
        store.changes.weights.add_sorted(schedule.weight_rows, animated=True)

    def _schedule_for(self, copies: Array, clips: Array) -> _WriteSchedule:
        """The writes that a step of these copies needs. Constant tracks are left out, as `start` has written them."""
        key = copies.tobytes() + clips.tobytes()
        if self._schedule is None or self._schedule.key != key:
            steps = []
            for clip in np.unique(clips).tolist():
                players = copies[clips == clip]
                for track in self.animation.tracks(clip):
                    places = self.animation.targets[track.path][track.columns]
                    for block in () if track.constant else _blocks(len(players), [places]):
                        steps.append((track, players[block], self._rows_of(track.path, players[block], places)))
            self._schedule = _WriteSchedule(key, steps, *_written([(track.path, rows) for track, _, rows in steps]))
        return self._schedule

    def write_pose(self, store: Store, copies: Array, animated: bool) -> None:
        """Write all that any clip moves of some copies. `animated` marks a step of playback."""
        targets, written = self.animation.targets, []
        for block in _blocks(len(copies), targets.values()):
            for path, values in self._pose(copies[block], len(self.layers)).items():
                written.append((path, self._rows_of(path, copies[block], targets[path])))
                self._write(store, *written[-1], values)
        for log, rows in zip((store.changes.nodes, store.changes.weights), _written(written), strict=True):
            log.add_many(rows, animated=animated)

    def _pose(self, copies: Array, layer_count: int) -> Pose:
        base, *above = list(self.layers.values())[:layer_count]
        pose = base.pose(copies, None)
        for layer in above:
            layer.lay_over(pose, copies)
        return pose

    def _pose_below(self, key: LayerKey, copies: Array) -> Pose | None:
        return None if key is None else self._pose(copies, list(self.layers).index(key))

    def _rows_of(self, path: str, copies: Array, places: Array) -> Array:
        table = {"weights": self.weights, "property": self.pending_values}.get(path, self.rows)
        entries: Array = (copies[:, None] * table.shape[1] + places).ravel()
        return entries if path == "property" else table.ravel().take(entries)

    def _write(self, store: Store, path: str, rows: Array, values: Array) -> None:
        values = values.reshape(-1, WIDTHS[path])
        if self._has_gaps:
            rows, values = rows[rows != NONE], values[rows != NONE]
        if path == "weights":
            store.weights[rows] = values[:, 0].clip(-FLOAT32_MAX, FLOAT32_MAX)
            return
        if path == "property":
            self.pending_values.put(rows, values)
            return
        if path == "visible":
            for on in (False, True):
                set_flag(store, rows[(values[:, 0] > 0.5) == on], VISIBLE, on)
            return
        put(store.nodes[path], rows, values)
        if path == "scale" and not store.has_mirrors and values.min(initial=0) < 0:
            store.has_mirrors = bool((values.prod(axis=1) < 0).any())

    def _write_limits(self, store: Store, copies: Array) -> None:
        """Record how far the clips can move each node, so that `LooseBounds` need not follow every step."""
        rows = self.rows[copies]
        motion_limits = self.animation.motion_limits.clip(0, FLOAT32_MAX)
        store.motion_limits[rows[rows != NONE]] = np.broadcast_to(motion_limits, (*rows.shape, 2))[rows != NONE]

    def copy(self) -> "Animator":
        """An independent copy that shares the clips."""
        duplicate = copy(self)
        duplicate.pool, duplicate.layers = self.pool.copy(), {key: layer.copy() for key, layer in self.layers.items()}
        duplicate.rows, duplicate.weights = self.rows.copy(), self.weights.copy()
        duplicate.pending_values, duplicate.attached = self.pending_values.copy(), dict(self.attached)
        return duplicate


def _blocks(copies: int, targets: Iterable[Array]) -> list[slice]:
    step = max(_BLOCK // max(map(len, targets), default=1), 1)
    return [slice(start, start + step) for start in range(0, copies, step)]


def _written(writes: list[tuple[str, Array]]) -> tuple[Array, Array]:
    """The sorted node rows and weight rows among some writes."""
    nodes, weights = (
        distinct(np.concatenate([np.empty(0, np.uint32), *chosen], dtype=np.uint32, casting="unsafe"))
        for chosen in ([rows for path, rows in writes if path in paths] for paths in (TRANSFORM_PATHS, ("weights",)))
    )
    return frozen(nodes[nodes != NONE], np.intp), frozen(weights[weights != NONE], np.intp)
