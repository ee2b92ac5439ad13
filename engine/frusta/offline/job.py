"""Sequences and datasets: many frames of one scene, in one process or on a cluster."""

import dataclasses
import inspect
import io
import os
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from frusta.formats.encode import check_format, suffix_for
from frusta.formats.video import preview_sequence, save_video
from frusta.offline.annotations.annotator import Annotator
from frusta.offline.cluster import draw_on_cluster
from frusta.offline.dataset import Dataset
from frusta.offline.folder import OutputFolder
from frusta.offline.job_settings import JobSettings, for_manifest, stems_of
from frusta.offline.job_spec import LAYOUTS, DrawnFrame, JobSpec, Shots, threaded_map
from frusta.offline.main_guard import brief_if_unguarded, leave_if_importing_main
from frusta.offline.progress import build_bar, with_progress
from frusta.offline.source import open_scene
from frusta.render.options import ANTIALIAS, CULLING, MOST_EXPECTED_FRAMES, MOST_SAMPLES
from frusta.render.readback.frame import Frame
from frusta.scene.base.values import as_choice, as_flag, as_integer, as_iterator, as_number, as_text
from frusta.scene.camera import Camera, Size
from frusta.scene.camera_poses import image_size
from frusta.scene.scene import Scene

_MOST_FRAMES = 10_000_000  # the list of their files is held in memory
_UNRECORDED_EXPECTED_FRAMES = 120  # what the frames of a folder were drawn with if its manifest names no figure


@dataclass(frozen=True)
class JobResult:
    """How many frames a run drew, and how many it kept from an earlier one."""

    folder: Path
    drawn: int
    kept: int


class Job:
    """Many frames of one scene. Each depends on its number alone, so any process can draw any of them.

    Parameters
    ----------
    scene : Scene, or a model file, scene script or built-in name
    shots : cameras, or ``shot(scene, number) -> Camera or Shot``
        The function may change the scene, and any model, material, mesh, texture or light: all are put back before
        every call. Seed any randomness from `number`. For a cluster it must be picklable.
    frames
        How many frames the function has.
    size
        By default each camera's own, else 1280×720.
    outputs
        As for `Renderer.render`. ``"flow"`` leads to the next frame, and is zero in the last.
    formats
        File types by output, such as ``{"color": "jpg", "depth": "png"}``. By default PNG for colour, else NPY.
    previews
        Also write a colour-mapped picture of each data output.
    depth_scale, quality
        As for `Frame.save`.
    categories
        COCO's category names by label.
    antialias, culling, lod_error, samples
        As for `Renderer`.
    expected_frames
        As for `Renderer`. By default the job's number of frames, or the figure that a resumed folder was begun with.
    key
        Stands for the function when a folder's settings are compared. By default its code and the values that it
        refers to do, so that a changed function cannot add to an old folder.
    annotator : Annotator, optional
        What counts as an object, and what coco.json holds of each. The `instance` output brings the default one.
    layout : {"frusta", "bop", "yolo"}
        Where the files go. The last two add the outputs, annotations and files that their toolkits read.
    polygons
        Store visible masks as polygons, in coco.json and in YOLO's labels.
    """

    def __init__(
        self,
        scene: Scene | str | os.PathLike[str],
        shots: Shots,
        frames: int | None = None,
        *,
        size: Size | None = None,
        outputs: Sequence[str] = ("color",),
        formats: Mapping[str, str] | None = None,
        previews: bool = False,
        depth_scale: float = 1000.0,
        quality: int = 92,
        categories: Mapping[int, str] | None = None,
        antialias: str = "msaa",
        culling: str = "occlusion",
        lod_error: float | None = None,
        expected_frames: int | None = None,
        key: str | None = None,
        samples: int = 1,
        annotator: Annotator | None = None,
        layout: str = "frusta",
        polygons: bool = False,
    ) -> None:
        if not isinstance(scene, Scene | str | os.PathLike):
            raise TypeError(f"scene must be a Scene, a path or a built-in name, not {type(scene).__name__}")
        shots, count = _checked_shots(shots, frames)
        suffixes = _checked_formats(outputs, _as_mapping(formats, "formats"))
        if not isinstance(annotator, Annotator | None):
            raise TypeError(f"annotator must be an Annotator or None, not {type(annotator).__name__}")
        layout, polygons = as_choice(layout, "layout", tuple(LAYOUTS)), as_flag(polygons, "polygons")
        annotator = annotator or (Annotator() if polygons else None)
        suffixes, annotator = LAYOUTS[layout].complete(suffixes, formats or {}, annotator, polygons)
        depth_scale, quality = as_number(depth_scale, "depth_scale"), as_integer(quality, "quality")
        for output, suffix in suffixes.items():
            check_format(output, suffix, depth_scale=depth_scale, quality=quality)
        self._categories = {
            as_integer(k, "a label"): as_text(v, "a category") for k, v in _as_mapping(categories, "categories").items()
        }
        self._key = None if key is None else as_text(key, "key")
        self._inherited = ("whole_models", *(("expected_frames",) if expected_frames is None else ()))
        self._spec = JobSpec(
            shots=shots,
            count=count,
            size=None if size is None else image_size(size),
            formats=suffixes,
            previews=as_flag(previews, "previews"),
            depth_scale=depth_scale,
            quality=quality,
            antialias=as_choice(antialias, "antialias", ANTIALIAS),
            culling=as_choice(culling, "culling", CULLING),
            lod_error=None if lod_error is None else as_number(lod_error, "lod_error", 0),
            expected_frames=count if expected_frames is None else _checked_expected(expected_frames),
            samples=as_integer(samples, "samples", 1, MOST_SAMPLES),
            annotator=annotator,
            layout=layout,
            polygons=polygons,
            whole_models=annotator is not None or "instance" in suffixes,
            scene=scene if isinstance(scene, Scene) else open_scene(scene),
        )

    @property
    def _unannotated(self) -> JobSpec:
        """The job without what only its folder needs."""
        return dataclasses.replace(self._spec, annotator=None, layout="frusta", polygons=False)

    def __len__(self) -> int:
        return self._spec.count

    def frames(
        self, numbers: Sequence[int] | None = None, *, device: Any = None, adapter: Any = None
    ) -> Iterator[Frame]:
        """Draw all frames, or the numbered ones, in this process, and write nothing."""
        chosen: Sequence[int] = range(len(self))
        if numbers is not None:
            chosen = [as_integer(number, "a frame", 0, len(self) - 1) for number in as_iterator(numbers, "numbers")]
        return (drawn.frame for drawn in _draw(self._unannotated, chosen, device, adapter, progress=False))

    @brief_if_unguarded
    def run(
        self,
        folder: str | os.PathLike[str],
        *,
        workers: int | None = None,
        scheduler: Any = None,
        overwrite: bool = False,
        progress: bool | None = None,
        device: Any = None,
        adapter: Any = None,
    ) -> JobResult:
        """Write the dataset, or whatever an earlier run left missing. That run may have had fewer frames.

        Parameters
        ----------
        workers
            Draw in this many processes of a local Dask cluster.
        scheduler : address or dask.distributed.Client
            Draw on an existing cluster. The files are still written here.
        overwrite
            Replace a folder's finished or different job, instead of keeping or refusing it.
        progress
            Show a progress bar. By default only on a terminal.
        device, adapter
            As for `Renderer`. On a cluster, `adapter` is an index or part of a name, for every worker.

        Raises
        ------
        FrustaError
            If the folder was made with other settings, holds files of the same names from elsewhere, or is being
            written by another job.
        """
        remote = _is_remote(workers, scheduler, device)
        overwrite, progress = (
            as_flag(overwrite, "overwrite"),
            None if progress is None else as_flag(progress, "progress"),
        )
        output = OutputFolder(folder)
        with output.exclusive(), ExitStack() as stack:
            settings = JobSettings(self._spec, self._key)
            dataset = Dataset(output, self._spec, stems_of(self._spec))
            spec = self._claim(output, settings, dataset.files(), overwrite)
            missing = dataset.missing()
            kept = len(self) - len(missing)
            if missing and remote:
                encoded = draw_on_cluster(spec, missing, workers, scheduler, adapter, output.path)
                stored = threaded_map(dataset.store, stack.enter_context(closing(encoded)))
            elif missing:
                stack.callback(settings.note_drawing)
                drawn = stack.enter_context(closing(_draw(spec, missing, device, adapter, progress)))
                stored = threaded_map(lambda frame: dataset.store(spec.encode(frame)), drawn)
            if missing:
                with closing(stored):
                    for _ in with_progress(stored, len(self), done=kept, show=progress):
                        pass
            dataset.write_index(self._categories)
            output.finish()
        return JobResult(output.path, len(missing), kept)

    @brief_if_unguarded
    def save_video(
        self,
        path: str | os.PathLike[str],
        fps: float = 30.0,
        *,
        workers: int | None = None,
        scheduler: Any = None,
        progress: bool | None = None,
        device: Any = None,
        adapter: Any = None,
    ) -> Path:
        """Write the colour, or else a preview of the first output, as .mp4 or .gif. The keywords are `run`'s.

        Depth, position and flow have one colour scale for the whole video.
        """
        shown = "color" if "color" in self._spec.formats else next(iter(self._spec.formats))
        source: Generator[object, None, None]
        if _is_remote(workers, scheduler, device):
            spec = dataclasses.replace(
                self._unannotated, formats=dict.fromkeys(self._spec.formats, ".npy"), previews=False
            )
            source = encoded = draw_on_cluster(spec, range(len(self)), workers, scheduler, adapter, Path(path))
            arrays = (np.load(io.BytesIO(item.files[shown])) for item in encoded)
        else:
            source = drawn = _draw(self._unannotated, range(len(self)), device, adapter, progress)
            arrays = (item.frame[shown] for item in drawn)
        pictures = preview_sequence(shown, with_progress(arrays, len(self), show=progress), Path(path).parent)
        with closing(source), closing(pictures):
            return save_video(path, pictures, fps)

    def _claim(self, folder: OutputFolder, settings: JobSettings, files: Iterable[str], overwrite: bool) -> JobSpec:
        """Take a folder for this job and return what to draw into it, or raise if it holds another."""
        # A setting's default is that of Job's parameter of the same name.
        parameters = inspect.signature(Job).parameters
        defaults = {name: item.default for name, item in parameters.items() if item.default is not item.empty}
        defaults |= {"expected_frames": _UNRECORDED_EXPECTED_FRAMES, "whole_models": False}
        claimed = folder.claim(
            settings.values,
            files,
            overwrite=overwrite,
            defaults={name: for_manifest(value) for name, value in defaults.items() if name in settings.values},
            as_stored=partial(settings.as_stored, may_grow=not overwrite),
            outdated=settings.outdated,
            inherited=self._inherited,
        )
        expected_frames, whole_models = _checked_expected(claimed["expected_frames"]), bool(claimed["whole_models"])
        return dataclasses.replace(self._spec, expected_frames=expected_frames, whole_models=whole_models)


def _draw(
    spec: JobSpec, numbers: Sequence[int], device: Any, adapter: Any, progress: bool | None
) -> Generator[DrawnFrame, None, None]:
    with spec.open_renderer(device, adapter) as renderer, build_bar(progress) as renderer.on_build:
        yield from spec.draw(renderer, numbers)


def _is_remote(workers: int | None, scheduler: Any, device: Any) -> bool:
    if workers is not None:
        as_integer(workers, "workers", 1, 1024)
        leave_if_importing_main()
    given = [name for name, v in (("workers", workers), ("scheduler", scheduler), ("device", device)) if v is not None]
    if len(given) > 1:
        raise ValueError(f"give only one of {' and '.join(given)}")
    return workers is not None or scheduler is not None


def _as_mapping(value: Mapping[Any, str] | None, name: str) -> Mapping[Any, str]:
    if not isinstance(value, Mapping | None):
        raise TypeError(f"{name} must be a dict, not {type(value).__name__}")
    return value or {}


def _checked_expected(frames: int) -> int:
    return as_integer(frames, "expected_frames", 1, MOST_EXPECTED_FRAMES)


def _checked_shots(shots: Shots, frames: int | None) -> tuple[Shots, int]:
    if callable(shots):
        if frames is None:
            raise TypeError("a job with a function needs frames=N")
        return shots, as_integer(frames, "frames", 1, _MOST_FRAMES)
    cameras = (shots,) if isinstance(shots, Camera) else tuple(as_iterator(shots, "shots"))
    if not all(isinstance(camera, Camera) for camera in cameras):
        raise TypeError("shots must be Cameras or a function; load_cameras reads them from a file")
    if not cameras:
        raise ValueError("a job needs at least one camera")
    if frames is not None and as_integer(frames, "frames") != len(cameras):
        raise ValueError(f"frames is {frames}, but there are {len(cameras)} cameras")
    return cameras, len(cameras)


def _checked_formats(outputs: Sequence[str], formats: Mapping[str, str]) -> dict[str, str]:
    given = [outputs] if isinstance(outputs, str) else as_iterator(outputs, "outputs")
    names = [as_text(output, "an output") for output in given]
    if not names:
        raise ValueError("a job needs at least one output")
    if stray := [str(name) for name in formats if name not in names]:
        raise ValueError(f"formats names {', '.join(stray)}, which is not among the outputs")
    return {name: suffix_for(name, formats) for name in names}
