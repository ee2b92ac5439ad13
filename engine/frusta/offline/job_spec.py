"""A job's arguments, and the drawing and encoding of its frames. On a cluster, every worker gets a copy."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from frusta.formats.cameras import describe_camera
from frusta.formats.coco import segments
from frusta.render.readback.flow import Moment
from frusta.render.readback.frame import Frame
from frusta.render.readback.pending import PendingFrame
from frusta.render.renderer import Renderer
from frusta.scene.camera import Camera, Size
from frusta.scene.scene import Scene
from frusta.scene.snapshot import Snapshot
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
        """Yield the numbered frames in order. Whatever the job's function changes in the scene is undone afterwards."""
        outputs = tuple(self.formats)
        edits_scene = callable(self.shots)
        start = self.scene.snapshot() if edits_scene else None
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
                    following = self._set_up(min(number + 1, self.count - 1), start)
                    flow_to = Moment(self.scene, following) if edits_scene else following
                camera = self._set_up(number, start)
                renderer.size = self.size or camera.size or DEFAULT_SIZE
                waiting.append((number, renderer.submit(self.scene, camera, outputs, flow_to=flow_to)))
                if len(waiting) == in_flight:
                    yield collect()
            while waiting:
                yield collect()
        finally:
            if start is not None:
                self.scene.restore(start)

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
                raise ValueError(f"frame {drawn.number}: {error}") from error
        record: dict[str, Any] = {"camera": describe_camera(frame.camera, frame.size)}
        if (known := drawn.objects) is not None:
            record["objects"] = [entry | known[entry["instance_id"]] for entry in segments(frame.instance)]
        return EncodedFrame(drawn.number, files, record)

    def _set_up(self, number: int, start: Snapshot | None) -> Camera:
        """Put the scene into a frame's state, and return the frame's camera."""
        if not callable(self.shots):
            return self.shots[number]
        assert start is not None
        self.scene.restore(start)
        try:
            camera = self.shots(self.scene, number)
        except Exception as error:
            error.add_note(f"while setting up frame {number}")
            raise
        if not isinstance(camera, Camera):
            raise TypeError(f"the job's function must return a Camera, but frame {number} gave {type(camera).__name__}")
        return camera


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
