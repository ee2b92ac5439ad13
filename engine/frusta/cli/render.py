"""`frusta render`: a picture, a video, a dataset, or thumbnails of a folder."""

import argparse
import dataclasses
import os
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import wgpu

from frusta.cli.main import describe, report
from frusta.cli.point_options import add_point_arguments, point_options
from frusta.cli.render_cameras import choose_cameras
from frusta.cli.render_look import LOOK_FLAGS, OCCLUSION_FLAGS, add_ground, apply_look
from frusta.cli.render_options import add_flags
from frusta.cli.source import add_scene_arguments, load_options
from frusta.formats.atomic import write_atomically
from frusta.formats.encode import check_format, suffix_for
from frusta.formats.outputs import OUTPUTS
from frusta.formats.video import VIDEO_SUFFIXES
from frusta.gpu.device import open_device
from frusta.offline.annotations.annotator import Annotator
from frusta.offline.fingerprint import fingerprint
from frusta.offline.job import Job
from frusta.offline.job_spec import DEFAULT_SIZE
from frusta.offline.progress import build_bar, sample_bar
from frusta.offline.source import builtin_names, open_scene
from frusta.offline.thumbnails import Drawer, write_thumbnails
from frusta.render.readback.frame import Frame
from frusta.render.renderer import Renderer
from frusta.scene.camera import Camera
from frusta.scene.scene import Scene
from frusta.scene.storage.rows import NONE

_IMAGE_SUFFIXES = OUTPUTS["color"].suffixes + OUTPUTS["hdr"].suffixes[1:]
_THUMBNAIL_SIZE = (256, 256)
# A software rasteriser draws about this much in the time that it takes to compile the culling kernels.
_MOST_UNCULLED_INSTANCES, _MOST_UNCULLED_PRIMITIVES = 64, 8_000_000
# The device is opened while a model of this size is read.
_SLOW_FILE_BYTES = 1 << 24
_SEQUENCE_FLAGS = ("turntable", "views", "path", "frames", "animate", "scheduler")
_ANNOTATOR_FLAGS = ("poses", "amodal", "split_models", "group", "ignore")
_CONFLICTS = {
    "eye": ("camera", "cameras", "views", "path"),
    "target": ("camera", "cameras", "views", "path"),
    "camera": ("views", "path"),
    "path": ("turntable", "views"),
    "frames": ("turntable", "views", "path"),
    "fov": ("ortho_height",),
    "lens": ("ortho_height",),
    "distortion": ("ortho_height",),
}
# What a thumbnail depends on, besides its model.
_THUMBNAIL_FLAGS = (
    *("size", "quality", "eye", "target", "camera_up", "fov", "ortho_height", "near", "far", "layers", "camera", "up"),
    *("time", "clip", "environment", "shadows", "variant", "antialias", "lod_error", *LOOK_FLAGS),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add SCENE and the flags."""
    parser.usage = "%(prog)s SCENE -o PATH [options]"
    parser.add_argument("scene", metavar="SCENE", help="a model file, a scene script, a built-in scene or a folder")
    add_flags(parser)
    add_point_arguments(parser)
    add_scene_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Render what the flags ask for. The kind of result follows from the path after -o."""
    for flag, others in _CONFLICTS.items():
        if getattr(args, flag) is not None:
            _forbid(args, others, f"does not go with --{flag}")
    if args.frames and args.cameras and args.camera is None:
        args.usage_error("--frames does not go with --cameras, which sets the number of frames; use --animate")
    if args.fov is not None and (args.fov > 360 if args.lens else args.fov >= 180):
        args.usage_error("--fov must be below 180, or with --lens fisheye at most 360")
    if args.lens == "equirectangular":
        _forbid(args, ("fov", "distortion"), "does not go with --lens equirectangular")
    if not args.output:
        args.usage_error("-o needs a path")
    path = Path(args.output)
    is_folder = args.output.endswith(("/", os.sep)) or not path.suffix or path.is_dir()
    if not is_folder and path.suffix.lower() not in (*_IMAGE_SUFFIXES, *VIDEO_SUFFIXES):
        kinds = ", ".join((*_IMAGE_SUFFIXES, *VIDEO_SUFFIXES))
        args.usage_error(f"cannot write {path.suffix!r} files; use {kinds}, or end a folder's name with /")
    args.outputs = args.outputs or (("hdr",) if not is_folder and path.suffix.lower() == ".exr" else ("color",))
    if stray := [output for output in args.format if output not in args.outputs]:
        args.usage_error(f"--format names {', '.join(stray)}, which is not among --outputs")

    of_models = os.path.isdir(args.scene) and args.scene not in builtin_names()
    if of_models or not is_folder:
        _forbid(args, (*_ANNOTATOR_FLAGS, "layout", "polygons"), "needs one scene, and a folder after -o")
    if of_models:
        if not is_folder:
            args.usage_error("a folder of models needs a folder after -o, for its thumbnails")
        return _thumbnails(args, Path(args.scene), path)
    if is_folder or path.suffix.lower() in VIDEO_SUFFIXES:
        return _sequence(args, path, is_folder)
    return _still(args, path)


def _forbid(args: argparse.Namespace, flags: tuple[str, ...], reason: str) -> None:
    """Exit with a usage error if any of these flags was given."""
    for flag in flags:
        if getattr(args, flag) not in (None, False):
            args.usage_error(f"--{flag.replace('_', '-')} {reason}")


def _open(args: argparse.Namespace, spec: str | Path, for_dataset: bool = False) -> Scene:
    scene = open_scene(spec, for_dataset=for_dataset, **load_options(args), **point_options(args))
    apply_look(scene, args)
    return scene


@contextmanager
def _renderer(
    args: argparse.Namespace, size: tuple[int, int], device: wgpu.GPUDevice | None = None
) -> Iterator[Renderer]:
    """Open a renderer that will draw each scene once."""
    settings = device, None if device else args.adapter, args.antialias, args.culling, args.lod_error
    with (
        Renderer(size, *settings, reproducible=True, expected_frames=1, samples=args.samples) as renderer,
        build_bar(args.progress) as renderer.on_build,
    ):
        yield renderer


def _still_camera(scene: Scene, args: argparse.Namespace) -> Camera:
    cameras, count = choose_cameras(scene, args, sequence=False)
    if count > 1 or callable(cameras):
        args.usage_error(f"{args.cameras} holds {count} cameras: choose one with --camera, or write a folder or video")
    assert not callable(cameras)
    add_ground(scene, args)
    return cameras[0]


def _still(args: argparse.Namespace, path: Path) -> int:
    """Write one image, with a file beside it for each further output."""
    _forbid(args, (*_SEQUENCE_FLAGS, "workers"), "needs a folder, .mp4 or .gif after -o")
    files = _still_files(args, path)
    options: dict[str, Any] = {"depth_scale": args.depth_scale, "quality": args.quality}
    for file, (output, preview) in files.items():
        check_format("color" if preview else output, file.suffix, **options)
    with ThreadPoolExecutor(1) as pool:
        is_large = os.path.isfile(args.scene) and os.path.getsize(args.scene) > _SLOW_FILE_BYTES
        device = pool.submit(open_device, args.adapter) if is_large else None
        scene = _open(args, args.scene)
        camera = _still_camera(scene, args)
    with _renderer(args, args.size or camera.size or DEFAULT_SIZE, device.result() if device else None) as renderer:
        if args.culling == "occlusion" and not (
            args.stats or args.lod_error or args.samples > 1 or _repays_culling(scene)
        ):
            renderer.culling = "none"
        with sample_bar(args.progress) as renderer.on_sample:
            frame = renderer.render(scene, camera, args.outputs)
    # Everything is encoded first, so that a refusal leaves no half of a set.
    encoded = {
        file: frame.encode(file.suffix, output, preview=preview, **options) for file, (output, preview) in files.items()
    }
    for file, data in encoded.items():
        write_atomically(file, data)
    if args.stats:
        _print_stats(frame)
    return 0


def _repays_culling(scene: Scene) -> bool:
    """Return whether one picture of a scene might save more by culling than compiling the kernels for it costs."""
    store = scene.store
    if (
        store.live_instances > _MOST_UNCULLED_INSTANCES
        or scene.environment_shadows
        or scene.light_rows()["shadows"].any()
    ):
        return True
    owners = store.shape["node"][: store.slot_count]
    meshes = [store.mesh_registry[index] for index in store.nodes["mesh"][owners[owners != NONE]].tolist()]
    primitives = sum(mesh.triangle_count or len(mesh.positions) for mesh in meshes)
    return primitives > _MOST_UNCULLED_PRIMITIVES or any(mesh.levels for mesh in meshes)


def _still_files(args: argparse.Namespace, path: Path) -> dict[Path, tuple[str, bool]]:
    """Return each file to write, with its output and whether it is a preview: out.png, out.depth.npy and so on."""
    suffix = path.suffix.lower()
    fitting = [output for output in args.outputs if suffix in OUTPUTS[output].suffixes]
    main = next((output for output in ("color", "hdr") if output in fitting), (fitting or args.outputs)[0])
    if not fitting and suffix == ".exr":
        args.usage_error("an .exr file holds linear colour: use --outputs hdr")
    files = {path: (main, not fitting)}
    for output in args.outputs:
        kind = suffix_for(output, args.format)
        kind = ".exr" if suffix == ".exr" and output not in args.format and output != "color" else kind
        if output != main or not fitting or (output in args.format and kind != suffix):
            files[beside := path.with_name(f"{path.stem}.{output}{kind}")] = output, False
            if output == main and not fitting:
                report(f"warning: {path} is a preview of {output}; its values are in {beside}")
        if args.previews and output != "color":
            files[path.with_name(f"{path.stem}.{output}_preview.png")] = output, True
    return files


def _print_stats(frame: Frame) -> None:
    figures = dataclasses.asdict(frame.stats)
    figures |= {f"gpu_ms {name}": ms for name, ms in (figures.pop("gpu_ms") or {}).items()}
    for name, figure in figures.items():
        if name != "index":
            print(f"{name:<24}{figure:>14.2f}" if isinstance(figure, float) else f"{name:<24}{figure!s:>14}")


def _sequence(args: argparse.Namespace, path: Path, is_folder: bool) -> int:
    """Write a dataset folder or a video."""
    if not is_folder and (len(args.outputs) > 1 or args.format or args.previews):
        args.usage_error("a video shows one output; write a folder for several, or for --format and --previews")
    index = (path / "transforms.json").resolve()
    if is_folder and args.cameras and Path(args.cameras).resolve() in (index, index.parent) and index.exists():
        args.usage_error("the dataset's transforms.json would replace the camera file; choose another folder")
    scene = _open(args, args.scene, for_dataset=is_folder)
    shots, count = choose_cameras(scene, args, sequence=True, video=not is_folder)
    add_ground(scene, args)
    annotations = _annotation_options(scene, args)
    shared = ("size", "outputs", "previews", "depth_scale", "quality", "antialias", "culling", "lod_error", "samples")
    job = Job(scene, shots, count, formats=args.format, **{name: getattr(args, name) for name in shared}, **annotations)
    where = {name: getattr(args, name) for name in ("workers", "scheduler", "progress", "adapter")}
    start = time.perf_counter()
    if is_folder:
        count = job.run(path, overwrite=args.overwrite, **where).drawn
    else:
        job.save_video(path, args.fps, **where)
    if args.stats:
        print(f"{count} frames drawn and {len(job) - count} kept in {time.perf_counter() - start:.1f} s")
    return 0


def _annotation_options(scene: Scene, args: argparse.Namespace) -> dict[str, Any]:
    """Return the flags for annotations as `Job`'s keywords."""
    if args.layout == "bop" and not scene.store.appearance["label"].any():
        for label, model in enumerate(scene.models, 1):  # BOP leaves out what has no label, and a model file has none
            model.label = label
    annotator = None
    if any(getattr(args, flag) for flag in _ANNOTATOR_FLAGS):
        annotator = Annotator(args.group or (), args.split_models, args.ignore or (), args.poses, args.amodal)
    return {"annotator": annotator, "layout": args.layout or "frusta", "polygons": args.polygons}


def _thumbnails(args: argparse.Namespace, models: Path, destination: Path) -> int:
    """Write an image of each model in a folder."""
    _forbid(args, ("scheduler",), "does not apply to a folder of models, which its workers may not see; use --workers")
    _forbid(args, (*_SEQUENCE_FLAGS, "cameras", "previews"), "does not apply to a folder of models")
    if args.outputs != ("color",):
        args.usage_error("thumbnails are colour only")
    args.size = args.size or _THUMBNAIL_SIZE
    look = Scene()
    apply_look(look, argparse.Namespace(**{**vars(args), "variant": None}))  # reports a wrong flag only once
    suffix = suffix_for("color", args.format)
    settings = {name: getattr(args, name) for name in _THUMBNAIL_FLAGS} | {"format": suffix}
    # Left out at their defaults, so that folders from before these flags still match.
    settings |= {"shadow_catcher": True} if args.shadow_catcher else {}
    later = ("lens", "distortion", "unit", "file_unit", "select")
    settings |= {name: value for name in later if (value := getattr(args, name))}
    if look.background_image:
        settings["background_image"] = fingerprint(look.background_image)
    if args.section:
        settings["section"] = fingerprint(look.section_planes)
    if args.effect:
        settings["effect"] = [fingerprint(effect.source) for effect in look.effects]
    settings |= {name: value for name in (*OCCLUSION_FLAGS, "bloom") if (value := getattr(args, name)) is not None}
    settings |= {name: repr(look) for name, look in point_options(args).items()}
    settings |= {"samples": args.samples} if args.samples > 1 else {}

    def skip(model: Path, error: Exception) -> None:
        report(f"skipped {model}: {describe(error).removeprefix(f'{model}: ')}")

    flags = {name: value for name, value in vars(args).items() if not callable(value)}
    drawer = partial(_thumbnail_drawer, flags | ({"progress": False} if args.workers else {}), suffix)
    options = {name: flags[name] for name in ("adapter", "workers", "overwrite", "progress")}
    result = write_thumbnails(models, destination, drawer, suffix, settings, on_failure=skip, **options)
    if args.stats:
        print(f"{result.drawn} thumbnails drawn, {result.kept} kept and {len(result.failed)} failed")
    if result.failed:
        report(f"error: {len(result.failed)} of {result.drawn + result.kept + len(result.failed)} models failed")
    return 1 if result.failed else 0


@contextmanager
def _thumbnail_drawer(flags: dict[str, Any], suffix: str, adapter: Any) -> Iterator[Drawer]:
    args = argparse.Namespace(**flags | {"adapter": adapter})
    with _renderer(args, args.size) as renderer:

        def draw(model: Path) -> bytes:
            scene = _open(args, model)
            if not scene.store.live_instances:
                raise ValueError("it has nothing to draw")
            return renderer.render(scene, _still_camera(scene, args)).encode(suffix, quality=args.quality)

        yield draw
