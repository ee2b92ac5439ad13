"""One layer of animation: what each copy of a model plays on it, and the pose that this gives."""

from collections.abc import Callable, Mapping
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from frusta.scene.animation.keyframes import Animation, Pose, blend
from frusta.scene.base.values import Array
from frusta.scene.storage.columns import grown

REST, HELD = -1, -2  # in place of a clip: the pose underneath, and the pose at which a fade was interrupted
# In a blend, `clip` is the heaviest of the clips and `time` is its time. The others are at the same fraction of theirs,
# and `rate` scales `speed` so that the cycle takes the weighted mean of the durations.
_CLOCK = [
    *(("clip", "i4"), ("time", "f8"), ("speed", "f8"), ("loop", "?"), ("playing", "?")),
    *(("finished", "?"), ("blended", "?"), ("rate", "f8")),
]
# A cross-fade goes from the clock `before` to the clock `now`. It lasts `fade` seconds, of which `faded` have passed.
# `steps` counts the advances since the last cue, up to 2: with fewer, the game is calling `play` in every frame.
_FADE = [("fade", "f8"), ("faded", "f8"), ("weight", "f8")]
PLAYER = np.dtype([("now", _CLOCK), ("before", _CLOCK), *_FADE, ("limits_written", "?"), ("steps", "u1")], align=True)
_AT_REST = (REST, 0, 1, True, False, False, False, 1)
IDLE = np.array((_AT_REST, _AT_REST, 0, 0, 1, False, 0), PLAYER)


class Mask(NamedTuple):
    """The part of a model that a layer moves."""

    size: int  # in nodes
    targets: dict[str, Array]  # by path, whether each of `Animation.targets` lies in it


class Cue(NamedTuple):
    """What `play` or `pose` asks for. Each array has an entry for every copy, or one for all."""

    clips: int | Mapping[int, Any]  # one clip, or a blend's weights, which sum to 1
    times: Array | None  # None to carry on
    speeds: Array | None  # None to stand still
    loop: bool
    fade: float = 0.0


class LayerState:
    """The clocks of all copies of a model on one layer.

    Attributes
    ----------
    mask : Mask or None
        None for the base layer.
    players : (copies,) PLAYER rows
    shares : dict
        For "now" and "before", the (copies, clips) weights of the clocks that are `blended`; -1 for a clip that is
        not named. It is empty until something is blended.
    """

    def __init__(self, animation: Animation, mask: Mask | None = None) -> None:
        self.mask, self.players = mask, np.empty(0, PLAYER)
        self.shares: dict[str, Array] = {}
        self._animation = animation
        self._durations = np.append(animation.durations, [0, 0])  # REST and HELD index the zeros
        self._held: Pose = {}

    def reserve(self, count: int) -> None:
        """Make room for `count` copies."""
        self.players = grown(self.players, count, IDLE)
        self.shares = {side: grown(shares, len(self.players)) for side, shares in self.shares.items()}
        self._held = {path: grown(held, len(self.players)) for path, held in self._held.items()}

    @property
    def active(self) -> Array:
        """Whether the layer changes each copy's pose."""
        active: Array = (self.players["now"]["clip"] != REST) | (self.players["fade"] > 0)
        return active

    @property
    def fading(self) -> Array:
        """Whether each copy is in a fade that has not been stopped."""
        fading: Array = (self.players["fade"] > 0) & (self.players["fade"] < np.inf)
        return fading

    def start(self, copies: Array, cue: Cue, pose_below: Callable[[Array], Pose | None]) -> Array:
        """Follow a cue, and return the copies whose pose must be written before the next step."""
        players = self.players[copies]
        now, before = players["now"], players["before"]
        shares, clips, rates = self._blend(cue.clips, len(copies))
        durations, times = self._durations[clips], cue.times
        resumes = finished = np.zeros(len(copies), bool)
        if times is None:
            assert cue.speeds is not None
            same, related = self._compare(copies, now, cue.clips)
            times = now["time"] * (durations / np.maximum(self._durations[now["clip"]], 1e-30))
            at_end = np.where(cue.speeds < 0, times <= 0, times >= durations) & (not cue.loop) & (clips != REST)
            finished = same & at_end & now["finished"] & (players["steps"] < 2)
            carries_on = finished | (related & ~at_end)
            times, resumes = np.where(carries_on, times, np.where(cue.speeds < 0, durations, 0.0)), carries_on & same
        if cue.fade:
            interrupted = ~resumes & (players["fade"] > 0)
            self._hold(copies[interrupted], pose_below)
            before[~resumes] = now[~resumes]
            if self.shares:
                self.shares["before"][copies[~resumes]] = self.shares["now"][copies[~resumes]]
            before["clip"][interrupted] = HELD
            before["playing"][interrupted] = before["blended"][interrupted] = False
        fresh_fade = ~resumes | (players["fade"] == np.inf)  # `stop` leaves an endless fade from the held pose
        players["fade"][fresh_fade], players["faded"][fresh_fade] = cue.fade, 0
        unchanged = ~fresh_fade & (now["playing"] | (finished & ~now["blended"]))
        now["clip"], now["loop"], now["finished"], now["rate"] = clips, cue.loop, finished, rates
        now["blended"], now["playing"] = shares is not None, (cue.speeds is not None) & (clips != REST) & ~finished
        now["time"] = np.clip(times % np.where(durations > 0, durations, np.inf) if cue.loop else times, 0, durations)
        if cue.speeds is not None:
            now["speed"] = cue.speeds
        if shares is not None:
            self.shares["now"][copies] = shares
        players["steps"] = 0
        self.players[copies] = players
        changed: Array = copies[~unchanged]
        return changed

    def carry_on(self, copy: int, clips: int | Mapping[int, float], speed: float, loop: bool) -> bool:
        """The fast way to `start` one copy on what it plays, as games do in every frame. False if that is not so."""
        clip, time, *options, playing, finished, blended, _ = self.players["now"].item(copy)
        steps = self.players["steps"]
        if options != [speed, loop] or (not playing and (self.players["fade"][copy] == np.inf or steps.item(copy) > 1)):
            return False
        steps[copy] = 0
        if isinstance(clips, int):
            stays = playing or (finished and (time > 0) == (speed > 0)) or (clip == REST and self.mask is not None)
            return bool(clips == clip and not blended and stays)
        if not (blended and playing):
            return False
        shares, durations = self.shares["now"][copy], self._durations
        timed = {number: weight for number, weight in sorted(clips.items()) if durations.item(number) and weight}
        if not timed or (shares >= 0).nonzero()[0].tolist() != sorted(clips):
            return False
        lead = max(timed, key=timed.__getitem__)
        cycle = sum(weight * durations.item(number) for number, weight in timed.items()) / sum(timed.values())
        time *= durations.item(lead) / (durations.item(clip) or np.inf)
        self.players["now"][copy] = lead, time, speed, loop, True, False, True, durations.item(lead) / cycle
        for number, weight in clips.items():
            shares[number] = weight
        return True

    def _blend(self, clips: int | Mapping[int, Any], count: int) -> tuple[Array | None, Array, Array | float]:
        """The rows for `shares` if it is a blend, and each copy's `clip` and `rate`."""
        if isinstance(clips, int):
            return None, np.full(count, clips), 1.0
        durations = self._animation.durations
        self.shares = self.shares or {side: np.zeros((len(self.players), len(durations))) for side in ("now", "before")}
        shares = np.full((count, len(durations)), -1.0)
        for number, weights in clips.items():
            shares[:, number] = weights
        timed = np.maximum(shares, 0) * (durations > 0)  # a still pose has no say in the pace
        total = timed.sum(axis=1)
        leads = np.where(total > 0, timed.argmax(axis=1), shares.argmax(axis=1))
        rates = np.divide(durations[leads] * total, timed @ durations, out=np.ones(count), where=total > 0)
        return shares, leads, rates

    def _compare(self, copies: Array, now: Array, clips: int | Mapping[int, Any]) -> tuple[Array, Array]:
        """Whether each copy is on exactly these clips, and whether it is on any of them."""
        numbers = [clips] if isinstance(clips, int) else list(clips)
        related = (now["clip"][:, None] == numbers).any(axis=1)
        same = related & (len(numbers) == 1)
        if (blended := now["blended"]).any() and clips != REST:
            named = self.shares["now"][copies[blended]] >= 0
            common = named[:, numbers].sum(axis=1)
            same[blended], related[blended] = (common == len(numbers)) & (common == named.sum(axis=1)), common > 0
        return same, related

    def stop(self, copies: Array, pose_below: Callable[[Array], Pose | None]) -> None:
        """Freeze copies as they stand, in the middle of a fade too."""
        players = self.players
        fading = copies[players["fade"][copies] > 0]
        self._hold(fading, pose_below)
        players["before"]["clip"][fading], players["before"]["blended"][fading] = HELD, False
        players["faded"][fading], players["fade"][fading] = 0, np.inf
        players["now"]["playing"][copies] = players["before"]["playing"][copies] = False

    def advance(self, seconds: float) -> tuple[Array, Array]:
        """Advance the clocks. Return whether each copy was playing, and whether it was fading."""
        players, fading = self.players, self.fading
        playing = players["now"]["playing"].copy()
        players["steps"] += players["steps"] < 2
        self._tick(players["now"], seconds)
        if fading.any():
            self._tick(players["before"], seconds)
            players["faded"][fading] += abs(seconds)
            done = fading & (players["faded"] >= players["fade"])
            players["fade"][done], players["before"]["playing"][done] = 0, False
        return playing, fading

    def _tick(self, clocks: Array, seconds: float) -> None:
        running = np.flatnonzero(clocks["playing"])
        steps, loop = clocks["speed"][running] * seconds, clocks["loop"][running]
        if self.shares:
            steps *= clocks["rate"][running]
        durations, times = self._durations[clocks["clip"][running]], clocks["time"][running] + steps
        wrapped = times % np.where(durations > 0, durations, np.inf)
        clocks["time"][running] = np.clip(np.where(loop, wrapped, times), 0, durations)
        ended = running[~(loop | np.where(steps < 0, times > 0, (times < durations) | (steps == 0)))]
        clocks["playing"][ended], clocks["finished"][ended] = False, True

    def pose(self, copies: Array, below: Pose | None) -> Pose:
        """The copies' poses on this layer, unmasked. What its clips do not move is as `below`, or else at rest."""
        players = self.players[copies]
        pose = self._sample("now", players["now"], copies, below)
        if (mask := players["fade"] > 0).any():
            fading = slice(None) if mask.all() else mask
            players, copies = players[fading], copies[fading]
            origin = self._sample("before", players["before"], copies, below and _take(below, fading))
            held = players["before"]["clip"] == HELD
            for path, values in self._held.items():
                origin[path][held] = values[copies[held]]
            _put(pose, fading, blend(origin, _take(pose, fading), players["faded"] / players["fade"]))
        return pose

    def lay_over(self, pose: Pose, copies: Array) -> None:
        """Apply this layer to the copies' `pose`, in place, within its mask and by their weights."""
        assert self.mask is not None
        if len(active := np.flatnonzero(self.active[copies])):
            below, weights = _take(pose, active), self.players["weight"][copies[active]]
            own = self.pose(copies[active], below)
            for path, values in (own if (weights == 1).all() else blend(below, own, weights)).items():
                pose[path][active] = np.where(self.mask.targets[path][:, None], values, below[path])

    def _sample(self, side: str, clocks: Array, copies: Array, below: Pose | None) -> Pose:
        blended, sample = clocks["blended"], self._animation.sample
        pose = sample(np.where(blended, REST, clocks["clip"]), clocks["time"], below)
        if not blended.any():
            return pose
        shares = np.maximum(self.shares[side][copies], 0) * blended[:, None]
        phases, total = clocks["time"] / np.maximum(self._durations[clocks["clip"]], 1e-30), np.zeros(len(copies))
        for clip in np.flatnonzero(shares.any(axis=0)).tolist():
            users = np.flatnonzero(shares[:, clip])
            rows = slice(None) if len(users) == len(copies) else users
            part = sample(np.full(len(users), clip), phases[rows] * self._durations[clip], below and _take(below, rows))
            first = not total[rows].any()
            total[rows] += shares[rows, clip]
            _put(pose, rows, part if first else blend(_take(pose, rows), part, shares[rows, clip] / total[rows]))
        return pose

    def _hold(self, copies: Array, pose_below: Callable[[Array], Pose | None]) -> None:
        """Save the copies' present poses, for a fade to start from."""
        if len(copies):
            for path, values in self.pose(copies, pose_below(copies)).items():
                if path not in self._held:
                    self._held[path] = np.zeros((len(self.players), *values.shape[1:]))
                self._held[path][copies] = values

    def copy(self) -> "LayerState":
        """An independent copy that shares the clips."""
        duplicate = copy(self)
        duplicate.players = self.players.copy()
        duplicate.shares = {side: shares.copy() for side, shares in self.shares.items()}
        duplicate._held = {path: held.copy() for path, held in self._held.items()}
        return duplicate


def _take(pose: Pose, rows: Array | slice) -> Pose:
    return {path: values[rows] for path, values in pose.items()}


def _put(pose: Pose, rows: Array | slice, part: Pose) -> None:
    for path, values in part.items():
        pose[path][rows] = values
