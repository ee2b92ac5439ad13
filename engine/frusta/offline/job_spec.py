"""A job's arguments, and the drawing and encoding of its frames. On a cluster, every worker gets a copy."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from frusta.formats.cameras import describe_camera
from frusta.formats.coco import segments
from frusta.offline.folder import OVERWRITE
from frusta.offline.shots import ShotCaller
from frusta.render.readback.flow import Moment
from frusta.render.readback.frame import Frame
from frusta.render.readback.pending import PendingFrame
from frusta.render.renderer import Renderer
from frusta.scene.base.undo import Journal
from frusta.scene.camera import Camera, Size
from frusta.scene.scene import Scene
from frusta.scene.storage.rows import NONE

DEFAULT_SIZE = (1280, 720)
Shots = Sequence[Camera] | Callable[[Scene, int], Camera]
Item = TypeVar("Item")
Result = TypeVar("Result")


class DrawnFrame(NamedTuple):
    """A rendered frame with its number, before it is encoded into files."""

    number: int
    frame: Frame
    objects: dict[int, dict[str, Any]] | None  # by id, the COCO fields that are not in the picture


class EncodedFrame(NamedTuple):
    """A frame as the bytes of its files, by output folder, with its entry for the dataset's index files."""

    number: int
    files: dict[str, bytes]
    record: dict[str, Any]


@dataclass(frozen=True)
class JobSpec:
    """A job's validated arguments. A folder's manifest stores every field that is not at `Job`'s default."""

    scene: Scene
    shots: Shots
    count: int
    size: Size | None
    formats: dict[str, str]  # output -> suffix
    previews: bool
    depth_scale: float
    quality: int
    antialias: str
    culling: str
    lod_error: float | None
    expected_frames: int
    samples: int
    journal: Journal = field(default_factory=Journal, compare=False)  # of the function's edits; not a setting

    @property
    def folders(self) -> dict[str, str]:
        """The suffix of the files in each folder of a dataset."""
        previews = {f"{output}_preview": ".png" for output in self.formats if self.previews and output != "color"}
        return self.formats | previews

    def open_renderer(self, device: Any = None, adapter: Any = None) -> Renderer:
        """Return a new renderer whose frames do not depend on what it drew before."""
        size = self.size or DEFAULT_SIZE
        return Renderer(
            size,
            device,
            adapter,
            self.antialias,
            self.culling,
            self.lod_error,
            reproducible=True,
            expected_frames=self.expected_frames,
            samples=self.samples,
        )

    def draw(self, renderer: Renderer, numbers: Iterable[int]) -> Generator[DrawnFrame, None, None]:
        """Yield the numbered frames in order. Whatever the job's function changes is undone afterwards."""
        outputs = tuple(self.formats)
        edits_scene, caller = callable(self.shots), None
        set_up: Callable[[int], Camera]
        if callable(self.shots):
            caller = ShotCaller(self.scene, self.shots, self.journal)
            set_up = caller.set_up
        else:
            set_up = self.shots.__getitem__
        # Names are looked up by the ids in the picture, so the scene has to wait for it before it changes.
        in_flight = 1 if edits_scene and "instance" in outputs else 2
        waiting: deque[tuple[int, PendingFrame]] = deque()

        def collect() -> DrawnFrame:
            number, pending = waiting.popleft()
            frame = pending.result()
            return DrawnFrame(number, frame, _objects(self.scene, frame.instance) if "instance" in outputs else None)

        try:
            for number in numbers:
                flow_to: Moment | Camera | None = None
                if "flow" in outputs:
                    following = set_up(min(number + 1, self.count - 1))
                    flow_to = Moment(self.scene, following) if edits_scene else following
                camera = set_up(number)
                renderer.size = self.size or camera.size or DEFAULT_SIZE
                waiting.append((number, renderer.submit(self.scene, camera, outputs, flow_to=flow_to)))
                if len(waiting) == in_flight:
                    yield collect()
            while waiting:
                yield collect()
        finally:
            if caller is not None:
                caller.put_back()

    def encode(self, drawn: DrawnFrame) -> EncodedFrame:
        """Turn a frame into the bytes of its files. Safe in any thread."""
        frame, files = drawn.frame, {}
        for folder, suffix in self.folders.items():
            output = folder.removesuffix("_preview")
            try:
                files[folder] = frame.encode(
                    suffix, output, depth_scale=self.depth_scale, quality=self.quality, preview=folder != output
                )
            except ValueError as error:
                advice = f"That changes the job, so if the folder has frames, {OVERWRITE} too"
                raise ValueError(f"frame {drawn.number}: {error}. {advice}") from error
        record: dict[str, Any] = {"camera": describe_camera(frame.camera, frame.size)}
        if (known := drawn.objects) is not None:
            record["objects"] = [entry | known[entry["instance_id"]] for entry in segments(frame.instance)]
        return EncodedFrame(drawn.number, files, record)


def _objects(scene: Scene, instance: NDArray[np.uint32]) -> dict[int, dict[str, Any]]:
    """Return the COCO category and the name of each id in an `instance` output."""
    flat, store = instance.ravel(), scene.store
    ids = np.unique(np.append(flat[:-1][flat[:-1] != flat[1:]], flat[-1]))
    appearance = store.appearance[: store.slot_count]
    appearance = appearance[np.isin(appearance["id"], ids) & (store.shape["node"][: store.slot_count] != NONE)]
    names = scene.names(ids)
    pairs = zip(appearance["id"].tolist(), appearance["label"].tolist(), strict=True)
    return {id_: {"category_id": label, "name": names.get(id_, "")} for id_, label in pairs}


def threaded_map(
    action: Callable[[Item], Result], items: Iterable[Item], threads: int = 2
) -> Generator[Result, None, None]:
    """Like `map`, with `action` running in threads while the next items are made, and only a few held at a time."""
    waiting: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads, "frusta-write") as pool:
        for item in items:
            waiting.append(pool.submit(action, item))
            while waiting and (len(waiting) > threads or waiting[0].done()):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
