"""A job's arguments, and the drawing and encoding of its frames. On a cluster, every worker gets a copy."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from frusta.formats.cameras import describe_camera
from frusta.formats.encode import encode_output, flatten
from frusta.offline.annotations.annotator import Annotated, Annotator, annotate_frame
from frusta.offline.batching import FinishedFrame, FrameBatches
from frusta.offline.folder import OVERWRITE
from frusta.offline.layouts.bop import BopLayout
from frusta.offline.layouts.layout import Layout
from frusta.offline.layouts.yolo import YoloLayout
from frusta.offline.shots import Shot, ShotCaller
from frusta.render.readback.flow import Moment
from frusta.render.readback.frame import Frame
from frusta.render.readback.pending import PendingFrame
from frusta.render.renderer import Renderer
from frusta.scene.base.undo import Journal
from frusta.scene.camera import Camera, Size
from frusta.scene.scene import Scene

DEFAULT_SIZE = (1280, 720)
Shots = Sequence[Camera] | Callable[[Scene, int], Camera | Shot]
LAYOUTS: dict[str, type[Layout]] = {"frusta": Layout, "bop": BopLayout, "yolo": YoloLayout}
Item = TypeVar("Item")
Result = TypeVar("Result")


class DrawnFrame(NamedTuple):
    """A rendered frame with its number, before it is encoded into files."""

    number: int
    frame: Frame
    shot: Shot
    annotated: Annotated | None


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
    annotator: Annotator | None
    layout: str
    polygons: bool
    whole_models: bool  # False for a folder that was begun when each node of a model was an object
    journal: Journal = field(default_factory=Journal, compare=False)  # of the function's edits; not a setting

    @property
    def folders(self) -> dict[str, str]:
        """The suffix of the files in each folder of a dataset."""
        previews = {f"{output}_preview": ".png" for output in self.formats if self.previews and output != "color"}
        return self.formats | previews

    @property
    def annotator_in_use(self) -> Annotator | None:
        """The job's own annotator, or else the one that comes with the instance output."""
        return self.annotator or (Annotator(split=not self.whole_models) if "instance" in self.formats else None)

    def open_layout(self) -> Layout:
        """Return the layout of its folder."""
        return LAYOUTS[self.layout](self)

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

    @contextmanager
    def setting_up(self) -> Iterator[Callable[[int], Shot]]:
        """Give a function that puts the scene into a frame's state. Whatever that changes is undone afterwards."""
        shots = self.shots
        if not callable(shots):
            yield lambda number: Shot(shots[number])
            return
        caller = ShotCaller(self.scene, shots, self.journal)
        try:
            yield caller.set_up
        finally:
            caller.put_back()

    def draw(self, renderer: Renderer, numbers: Sequence[int]) -> Generator[DrawnFrame, None, None]:
        """Yield the numbered frames in order."""
        annotator, edits_scene = self.annotator_in_use, callable(self.shots)
        outputs = tuple(dict.fromkeys([*self.formats, *(annotator.outputs if annotator else ())]))
        # Annotations are read from the scene, so it has to wait for the picture before it changes.
        in_flight = 1 if annotator and (edits_scene or annotator.amodal) else 2
        waiting: deque[tuple[int, Shot, PendingFrame | FinishedFrame]] = deque()
        cameras, batched = ((), ()) if callable(self.shots) else (self.shots, numbers)
        batches = FrameBatches(renderer, self.scene, cameras, self._size_of, batched, outputs)

        def collect() -> DrawnFrame:
            number, shot, pending = waiting.popleft()
            frame = pending.result()
            annotated = annotate_frame(annotator, self.scene, frame, renderer) if annotator else None
            return DrawnFrame(number, frame, shot, annotated)

        with self.setting_up() as set_up:
            for number in numbers:
                flow_to: Moment | Camera | None = None
                if "flow" in outputs:
                    following = set_up(min(number + 1, self.count - 1)).camera
                    flow_to = Moment(self.scene, following) if edits_scene else following
                shot = set_up(number)
                renderer.size = self._size_of(shot.camera)
                pending = batches.take(number) or renderer.submit(self.scene, shot.camera, outputs, flow_to=flow_to)
                waiting.append((number, shot, pending))
                if len(waiting) == in_flight:
                    yield collect()
            while waiting:
                yield collect()

    def encode(self, drawn: DrawnFrame) -> EncodedFrame:
        """Turn a frame into the bytes of its files. Safe in any thread."""
        frame, layout = drawn.frame, self.open_layout()
        record: dict[str, Any] = {"camera": describe_camera(frame.camera, frame.size)}
        record |= {"fields": drawn.shot.fields} if drawn.shot.fields else {}
        try:
            files, more = layout.encode(frame, drawn.annotated.annotations if drawn.annotated else [])
            files |= {folder: self._encode_output(frame, folder, layout.opaque) for folder in self.folders}
            record |= more | self._describe_objects(drawn)
        except ValueError as error:
            advice = f"That changes the job, so if the folder has frames, {OVERWRITE} too"
            raise ValueError(f"frame {drawn.number}: {error}. {advice}") from error
        return EncodedFrame(drawn.number, files, record)

    def _size_of(self, camera: Camera) -> Size:
        return self.size or camera.size or DEFAULT_SIZE

    def _encode_output(self, frame: Frame, folder: str, opaque: bool) -> bytes:
        output, suffix = folder.removesuffix("_preview"), self.folders[folder]
        if opaque and (output, suffix) == ("color", ".png"):
            return encode_output(output, flatten(frame.color), suffix)
        options: dict[str, Any] = {"depth_scale": self.depth_scale, "quality": self.quality}
        return frame.encode(suffix, output, preview=folder != output, **options)

    def _describe_objects(self, drawn: DrawnFrame) -> dict[str, Any]:
        by_id = drawn.shot.object_fields or {}
        if drawn.annotated is None:
            return {"lost object fields": True} if by_id else {}
        annotations, names, unmatched = drawn.annotated
        entries = [annotation.to_coco(self.polygons) for annotation in annotations]
        for entry in entries:
            if fields := {name: value for id_ in entry["instance_ids"] for name, value in by_id.get(id_, {}).items()}:
                entry["fields"] = fields
            if not self.whole_models:
                del entry["instance_ids"]
        return {"objects": entries, "names": names} | ({"unmatched": unmatched} if unmatched else {})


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
