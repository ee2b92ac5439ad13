"""Playing clips on all copies of a model together."""

from collections.abc import Iterable
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from frusta.scene.animation.keyframes import TRANSFORM_PATHS, WIDTHS, Animation, Pose, Track, blend
from frusta.scene.base.values import FLOAT32_MAX, Array, frozen
from frusta.scene.storage.changes import distinct, indices_of
from frusta.scene.storage.columns import grown, put
from frusta.scene.storage.edits import set_flag
from frusta.scene.storage.pools import RowPool
from frusta.scene.storage.rows import NONE, VISIBLE
from frusta.scene.storage.store import Store

REST, HELD = -1, -2  # in place of a clip: the model's own pose, and the pose at which a fade was interrupted
_CLOCK = [("clip", "i4"), ("time", "f8"), ("speed", "f8"), ("loop", "?"), ("playing", "?")]
# A cross-fade goes from the clip `before` to the clip `now`. It lasts `fade` seconds, of which `faded` have passed.
PLAYER = np.dtype(
    [("now", _CLOCK), ("before", _CLOCK), ("fade", "f8"), ("faded", "f8"), ("limits_written", "?")], align=True
)
_IDLE = np.array(((REST, 0, 1, True, False), (REST, 0, 1, True, False), 0, 0, False), PLAYER)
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
    players : (copies,) PLAYER rows
        What each copy is playing.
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
        self.players = np.empty(0, PLAYER)
        self.pending_values = np.empty((0, len(animation.targets.get("property", ()))))
        self.owners = [channel.owner for channel, _ in animation.properties]
        self.attached: dict[int, dict[tuple[str, int], Any]] = {}
        self._held: Pose = {}
        self._has_gaps = False
        self._schedule: _WriteSchedule | None = None

    def add(self, rows: Array, weights: Array) -> Array:
        """Add copies in the rest pose, given their node rows and weight rows, and return their numbers."""
        copies = indices_of(self.pool.take(len(rows))).astype(np.intp)
        top = self.pool.top
        self.rows, self.weights = grown(self.rows, top, NONE), grown(self.weights, top, NONE)
        self.players = grown(self.players, top, _IDLE)
        self.pending_values = grown(self.pending_values, top, np.nan)
        self._held = {path: grown(held, top) for path, held in self._held.items()}
        self.rows[copies], self.weights[copies] = rows, weights
        return copies

    def release(self, copies: Array) -> None:
        """Remove copies, whose numbers may then be used again."""
        self.rows[copies], self.weights[copies], self.players[copies] = NONE, NONE, _IDLE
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

    def start(
        self,
        store: Store,
        copies: Array,
        clip: int,
        times: Array | None,
        speeds: Array | None,
        loop: bool,
        fade: float = 0.0,
    ) -> None:
        """Put copies at a time of a clip: playing, or standing still if there are no `speeds`.

        Without `times`, a copy that is part of the way through this clip carries on, and any other begins it.
        """
        players = self.players[copies]
        now, before = players["now"], players["before"]
        duration = 0.0 if clip == REST else self.animation.durations[clip]
        resumes = np.zeros(len(copies), bool)
        if times is None:
            assert speeds is not None
            left = np.where(speeds < 0, now["time"], duration - now["time"])
            resumes = (now["clip"] == clip) & (loop | (left > 0))
            times = np.where(resumes, now["time"], np.where(speeds < 0, duration, 0.0))
        if fade:
            interrupted = ~resumes & (players["fade"] > 0)
            self._hold(copies[interrupted])
            before[~resumes] = now[~resumes]
            before["clip"][interrupted], before["playing"][interrupted] = HELD, False
        fresh_fade = ~resumes | (players["fade"] == np.inf)  # `stop` leaves an endless fade from the held pose
        players["fade"][fresh_fade], players["faded"][fresh_fade] = fade, 0
        now["clip"], now["loop"], now["playing"] = clip, loop, speeds is not None and clip != REST
        now["time"] = times % duration if loop and duration else np.clip(times, 0, duration)
        if speeds is not None:
            now["speed"] = speeds
            self._write_limits(store, copies[~players["limits_written"]])
            players["limits_written"] = True
        self.players[copies] = players
        self._write_pose(store, copies, animated=False)

    def stop(self, copies: Array) -> None:
        """Freeze copies as they stand, in the middle of a fade too."""
        fading = copies[self.players["fade"][copies] > 0]
        self._hold(fading)
        self.players["before"]["clip"][fading], self.players["faded"][fading] = HELD, 0
        self.players["fade"][fading] = np.inf
        self.players["now"]["playing"][copies] = self.players["before"]["playing"][copies] = False

    @property
    def moving(self) -> bool:
        """Whether any copy is playing or fading."""
        fade = self.players["fade"]
        return bool((self.players["now"]["playing"] | ((fade > 0) & (fade < np.inf))).any())

    def advance(self, store: Store, seconds: float) -> None:
        """Advance the clocks of the copies that are playing or fading, and write their poses."""
        players = self.players
        now, fading = players["now"], (players["fade"] > 0) & (players["fade"] < np.inf)
        steady = np.flatnonzero(now["playing"] & ~fading)
        self._tick(now, seconds)
        if fading.any():
            self._tick(players["before"], seconds)
            players["faded"][fading] += abs(seconds)
            done = fading & (players["faded"] >= players["fade"])
            players["fade"][done], players["before"]["playing"][done] = 0, False
            self._write_pose(store, np.flatnonzero(fading), animated=True)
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

    def _tick(self, clocks: Array, seconds: float) -> None:
        running = np.flatnonzero(clocks["playing"])
        steps, loop = clocks["speed"][running] * seconds, clocks["loop"][running]
        durations, times = self.animation.durations[clocks["clip"][running]], clocks["time"][running] + steps
        wrapped = times % np.where(durations > 0, durations, np.inf)
        clocks["time"][running] = np.clip(np.where(loop, wrapped, times), 0, durations)
        clocks["playing"][running] = loop | np.where(steps < 0, times > 0, (times < durations) | (steps == 0))

    def _write_pose(self, store: Store, copies: Array, animated: bool) -> None:
        targets, written = self.animation.targets, []
        for block in _blocks(len(copies), targets.values()):
            for path, values in self._pose(copies[block]).items():
                written.append((path, self._rows_of(path, copies[block], targets[path])))
                self._write(store, *written[-1], values)
        for log, rows in zip((store.changes.nodes, store.changes.weights), _written(written), strict=True):
            log.add_many(rows, animated=animated)

    def _pose(self, copies: Array) -> Pose:
        players = self.players[copies]
        pose = self.animation.sample(players["now"]["clip"], players["now"]["time"])
        if (mask := players["fade"] > 0).any():
            fading = slice(None) if mask.all() else mask
            players, copies = players[fading], copies[fading]
            origin = self.animation.sample(players["before"]["clip"], players["before"]["time"])
            held = players["before"]["clip"] == HELD
            for path, values in self._held.items():
                origin[path][held] = values[copies[held]]
            goal = {path: values[fading] for path, values in pose.items()}
            for path, values in blend(origin, goal, players["faded"] / players["fade"]).items():
                pose[path][fading] = values
        return pose

    def _hold(self, copies: Array) -> None:
        """Save the copies' present poses, for a fade to start from."""
        if len(copies):
            for path, values in self._pose(copies).items():
                if path not in self._held:
                    self._held[path] = np.zeros((len(self.players), *values.shape[1:]))
                self._held[path][copies] = values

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
        duplicate.pool, duplicate.players = self.pool.copy(), self.players.copy()
        duplicate.rows, duplicate.weights = self.rows.copy(), self.weights.copy()
        duplicate.pending_values, duplicate.attached = self.pending_values.copy(), dict(self.attached)
        duplicate._held = {path: held.copy() for path, held in self._held.items()}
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
