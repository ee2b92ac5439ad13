"""Clips compiled into tables, from which many copies are sampled at once.

Between two keys a channel is a polynomial in the time t since the first or, for a linear rotation, the slerp
`start * cos(rate * t) + ahead * sin(rate * t)`. Both can be split at any time without changing the curve, so
channels with different keys are split onto one shared timeline and become columns of one table.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frusta.scene.animation.clips import Channel, Clip, PropertyChannel
from frusta.scene.base.values import Array
from frusta.scene.storage.columns import put
from frusta.scene.storage.rows import VISIBLE

WIDTHS = {"position": 3, "rotation": 4, "scale": 3, "weights": 1, "visible": 1, "property": 1}
TRANSFORM_PATHS = ("position", "rotation", "scale")
#: For each path, the (copies, targets, width) values of everything that some clip animates.
Pose = dict[str, Array]

_TABLE_LIMIT = 1 << 21  # numbers in a shared table; beyond it only channels with equal keys share
_INSTANT = 1e-9  # seconds; keys closer than this are a jump
# Files hold key times in float32, so the key meant for 0.1 s may lie just after it.
_KEY_TOLERANCE = 1 + 2.0**-23


@dataclass(frozen=True, eq=False)
class Track:
    """A table of curve coefficients, for channels that animate the same property and share a timeline."""

    path: str
    columns: Array  # indices into `Animation.targets[path]`
    times: Array
    terms: Array  # (terms, len(times) + 1, len(columns) * width); segment 0 lies before the first key
    slerp: bool
    constant: bool

    def sample(self, times: Array) -> Array:
        """The (len(times), len(columns), width) values."""
        segment = np.searchsorted(self.times, times * _KEY_TOLERANCE, side="right")
        elapsed = (times - self.times[np.maximum(segment - 1, 0)]).astype(self.terms.dtype)[:, None]
        if self.slerp:
            values, ahead, angle = self.terms.take(segment, axis=1)
            angle *= elapsed
            ahead *= np.sin(angle)
            values *= np.cos(angle, out=angle)
            values += ahead
        else:
            values = self.terms[-1].take(segment, axis=0)
            for term in self.terms[-2::-1]:
                values *= elapsed
                values += term.take(segment, axis=0)
        shaped: Array = values.reshape(len(times), len(self.columns), -1)
        return _unit(shaped) if self.path == "rotation" and not self.slerp else shaped


class Animation:
    """The compiled clips of one template.

    Attributes
    ----------
    targets : dict by path
        The template's rows, morph weights or places among the `properties` that any clip moves.
    rest : Pose
        Their values when no clip plays.
    properties : list
        For each attribute of a material, light or camera that is animated: one of its channels, and its places.
    """

    def __init__(self, clips: Sequence[Clip], nodes: Array, weights: Array, weights_of: dict[int, list[range]]) -> None:
        self.names = [clip.name for clip in clips]
        self.durations = np.array([clip.duration for clip in clips])
        self._channels: list[list[tuple[Channel, Sequence[int]]]] = []
        targets: dict[str, set[int]] = {path: set() for path in WIDTHS}
        properties: dict[object, tuple[PropertyChannel, range]] = {}
        numbers: list[float] = []
        for clip in clips:
            bound: list[tuple[Channel, Sequence[int]]] = []
            for key, channel in {_target_of(channel): channel for channel in clip.channels}.items():
                if isinstance(channel, PropertyChannel):
                    if key not in properties:
                        properties[key] = channel, range(len(numbers), len(numbers) + len(channel.rest))
                        numbers += channel.rest
                    bound.append((channel, properties[key][1]))
                elif channel.path == "weights":
                    bound += [
                        (channel, weight_rows[: channel.values.shape[-1]])
                        for weight_rows in weights_of.get(channel.node, ())
                    ]
                else:
                    bound.append((channel, [channel.node + 1]))
            for channel, places in bound:
                targets[channel.path].update(places)
            self._channels.append(bound)
        self.targets = {path: np.array(sorted(places)) for path, places in targets.items() if places}
        self.properties = list(properties.values())
        scalars = {"weights": weights, "visible": nodes["flags"] & VISIBLE != 0, "property": np.array(numbers)}
        self.rest: Pose = {
            path: (scalars[path][places, None] if path in scalars else nodes[path][places]).astype(np.float64)[None]
            for path, places in self.targets.items()
        }
        self._node_count = len(nodes)
        self._tracks: dict[int, list[Track]] = {}

    def tracks(self, clip: int) -> list[Track]:
        """The tables of a clip, made on first use."""
        if clip not in self._tracks:
            kinds: dict[tuple[str, bool, bool], list[tuple[Channel, Sequence[int]]]] = {}
            for channel, places in self._channels[clip]:
                cubic = channel.interpolation == "cubic"
                kinds.setdefault((channel.path, cubic, not cubic and _is_constant(channel.values)), []).append(
                    (channel, places)
                )
            self._tracks[clip] = [
                self._track(members, *kind) for kind, channels in kinds.items() for members in _timelines(channels)
            ]
        return self._tracks[clip]

    def _track(self, members: list[tuple[Channel, Sequence[int]]], path: str, cubic: bool, constant: bool) -> Track:
        times = np.zeros(1) if constant else np.unique(np.concatenate([channel.times for channel, _ in members]))
        slerp = path == "rotation" and not cubic
        terms_of = _slerp_terms if slerp else _polynomial_terms
        terms = np.concatenate(
            [terms_of(channel, times)[..., : len(at) * WIDTHS[path]] for channel, at in members], axis=-1
        )
        columns = np.searchsorted(self.targets[path], np.concatenate([places for _, places in members]))
        return Track(path, columns, times, terms.astype(np.float32) if slerp else terms, slerp, constant)

    def sample(self, clips: Array, times: Array, below: Pose | None = None) -> Pose:
        """The pose of each copy. What its clip does not move is as `below`, or else at rest; with clip -1 all is."""
        pose = {
            path: below[path].copy() if below else np.repeat(rest, len(clips), axis=0)
            for path, rest in self.rest.items()
        }
        for clip in np.unique(clips[clips >= 0]).tolist():
            chosen = np.flatnonzero(clips == clip)
            for track in self.tracks(clip):
                values, width = pose[track.path], WIDTHS[track.path]
                places = (chosen[:, None] * values.shape[1] + track.columns).ravel()
                put(values.reshape(-1, width), places, track.sample(times[chosen]).reshape(-1, width))
        return pose

    @cached_property
    def motion_limits(self) -> Array:
        """(rows, 2) bounds on each template row, under any blend of the clips: its position's length, and its scale.

        The first is 0 if no clip moves the position. The second is 0 for a row that no clip touches, and tiny for one
        that is moved or rotated but never scaled.
        """
        motion_limits = np.zeros((self._node_count, 2))
        for path, rows in self.targets.items():
            if path in TRANSFORM_PATHS:
                motion_limits[rows, 1] = np.maximum(motion_limits[rows, 1], 1e-30)
        for column, path, order in ((0, "position", 2), (1, "scale", np.inf)):
            if path in self.targets:
                motion_limits[self.targets[path], column] = np.linalg.norm(self.rest[path][0], order, axis=-1) + 1e-30
            for channel, places in (bound for clip in self._channels for bound in clip if bound[0].path == path):
                lengths = np.linalg.norm(channel.values, order, axis=-1)
                if channel.interpolation == "cubic":  # a Hermite segment stays within its Bezier points
                    longest_step = np.diff(channel.times).max(initial=0)
                    lengths = lengths[:, 1] + lengths[:, ::2].max(axis=1) * longest_step / 3
                motion_limits[places[0], column] = max(motion_limits[places[0], column], lengths.max() * (1 + 1e-6))
        return motion_limits


def blend(start: Pose, end: Pose, amounts: Array) -> Pose:
    """The poses that lie `amounts` of the way from `start` to `end`; rotations take the shorter way."""
    amount = amounts[:, None, None]
    pose = {}
    for path, a in start.items():
        b = end[path]
        if path == "rotation":
            a = a.astype(np.float32)  # as precise as the tracks, and its sines are several times faster
            ahead, angle = _slerp_basis(a, b.astype(np.float32))
            angle *= amount
            pose[path] = a * np.cos(angle) + ahead * np.sin(angle)
        else:
            pose[path] = a + (b - a) * amount
    return pose


def _target_of(channel: Channel) -> object:
    if isinstance(channel, PropertyChannel):
        return channel.node, channel.owner, channel.attribute
    return channel.node, channel.path


def _is_constant(values: Array) -> bool:
    """Whether keys differ by no more than rounding. Exporters write such keys for every joint's position and scale."""
    return bool(np.abs(values - values[0]).max() <= min(2e-6 * np.abs(values[0]).max(), 2e-5))


def _timelines(channels: list[tuple[Channel, Sequence[int]]]) -> list[list[tuple[Channel, Sequence[int]]]]:
    """Sort channels into groups that share a timeline: one group, unless its table would be too large."""
    alike: dict[bytes, list[tuple[Channel, Sequence[int]]]] = {}
    for member in channels:
        alike.setdefault(member[0].times.tobytes(), []).append(member)
    keys = len(np.unique(np.concatenate([members[0][0].times for members in alike.values()])))
    width = sum(channel.values.shape[-1] for channel, _ in channels)
    return [channels] if keys * width <= _TABLE_LIMIT else list(alike.values())


def _locate(channel: Channel, times: Array) -> tuple[Array, Array, Array, Array]:
    """For each segment of a shared timeline: the channel's keys round it, 1 / their distance, and time elapsed."""
    own = channel.times
    following = np.concatenate([[0], np.searchsorted(own, times, side="right")])
    key, following = np.maximum(following - 1, 0), np.minimum(following, len(own) - 1)
    span = own[following] - own[key]
    rate = (span > _INSTANT) / np.maximum(span, _INSTANT) * (channel.interpolation != "step")
    return key, following, rate[:, None], (np.concatenate([times[:1], times]) - own[key])[:, None]


def _polynomial_terms(channel: Channel, times: Array) -> Array:
    key, following, rate, t = _locate(channel, times)
    values = channel.values
    if channel.interpolation != "cubic":
        slope = (values[following] - values[key]) * rate
        return np.stack([values[key] + slope * t, slope])
    value, slope = values[key, 1], (values[following, 1] - values[key, 1]) * rate
    leaving, arriving = values[key, 2] * (rate > 0), values[following, 0] * (rate > 0)
    square, cube = (3 * slope - 2 * leaving - arriving) * rate, (leaving + arriving - 2 * slope) * rate**2
    return np.stack(
        [
            value + t * (leaving + t * (square + t * cube)),
            leaving + t * (2 * square + 3 * t * cube),
            square + 3 * t * cube,
            cube,
        ]
    )


def _slerp_terms(channel: Channel, times: Array) -> Array:
    key, following, rate, t = _locate(channel, times)
    values = _unit(channel.values.copy())
    start = values[key]
    ahead, angle = _slerp_basis(start, values[following])
    speed = angle * rate
    cos, sin = np.cos(speed * t), np.sin(speed * t)
    return np.stack([start * cos + ahead * sin, ahead * cos - start * sin, np.repeat(speed, 4, axis=1)])


def _slerp_basis(start: Array, end: Array) -> tuple[Array, Array]:
    """The unit quaternion at right angles to `start` on the shorter arc to `end`, and that arc's angle."""
    cos = np.einsum("...i,...i->...", start, end)[..., None]
    ahead = end - start * cos
    sin = np.sqrt(np.einsum("...i,...i->...", ahead, ahead))[..., None]
    return ahead / np.copysign(np.maximum(sin, 1e-18), cos), np.arctan2(sin, np.abs(cos))


def _unit(quaternions: Array) -> Array:
    """Normalise in place; a zero quaternion becomes no rotation."""
    lengths = np.sqrt(np.einsum("...i,...i->...", quaternions, quaternions))
    if (empty := lengths < 1e-12).any():
        quaternions[empty], lengths[empty] = (0, 0, 0, 1), 1
    quaternions /= lengths[..., None]
    return quaternions
