"""GIF and MP4 from a stream of pictures."""

import itertools
import os
import pickle
import tempfile
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from frusta.errors import FrustaError
from frusta.formats.atomic import atomic_file
from frusta.formats.encode import flatten, import_extra
from frusta.formats.outputs import OUTPUTS
from frusta.formats.previews import LIMITS_OF
from frusta.scene.base.pygame_values import is_pygame, surface_pixels
from frusta.scene.base.values import as_iterator, as_number

VIDEO_SUFFIXES = (".mp4", ".gif")
RgbImage = NDArray[np.uint8]


def save_video(path: str | os.PathLike[str], frames: Iterable[Any], fps: float = 30.0) -> Path:
    """Write an .mp4 or .gif file, atomically, and return the path.

    Parameters
    ----------
    frames
        Frames, pygame surfaces or (H, W, 3 or 4) uint8 arrays, all of one size. What is transparent is laid over white.
        Frames, or (H, W, 3 or 4) uint8 arrays, all of one size. What is transparent is laid over white.
        Frames without colour show their first output, all on one colour scale.
        MP4 takes them one at a time, and needs the `video` extra. A GIF is held in memory until it is whole.
    fps
        Frames a second. A GIF plays at 50 at most.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in VIDEO_SUFFIXES:
        raise ValueError(f"a video is saved as .mp4 or .gif, not {path.suffix!r}")
    fps = as_number(fps, f"fps for {suffix}", 0.01, 50 if suffix == ".gif" else 1000)
    av = import_extra("av", "video", "writing MP4") if suffix == ".mp4" else None
    pictures = _pictures(_previews(frames, path.parent))
    with atomic_file(path) as file:
        first = next(pictures, None)
        if first is None:
            raise ValueError("a video needs at least one frame")
        if av is None:
            _write_gif(file, itertools.chain([first], pictures), fps)
        else:
            _write_mp4(av, Path(file.name), itertools.chain([first], pictures), first.shape, fps)
    return path


def preview_sequence(output: str, arrays: Iterable[NDArray[Any]], scratch: Path) -> Generator[RgbImage, None, None]:
    """Yield the previews of one output of many frames, on one colour scale.

    Where that scale depends on the values, they wait in a temporary file in the folder `scratch` until all are known.
    """
    preview: Callable[..., RgbImage] = OUTPUTS[output].preview
    if preview not in LIMITS_OF:
        yield from map(preview, arrays)
        return
    with tempfile.TemporaryFile(dir=scratch) as spool:
        each, sizes = [], []
        for array in arrays:
            sizes.append(spool.write(zlib.compress(pickle.dumps(array), 1)))
            if (own := LIMITS_OF[preview](array)) is not None:
                each.append(own)
        limits = np.array([np.min(each, axis=0)[0], np.max(each, axis=0)[1]]) if each else None
        spool.seek(0)
        for size in sizes:
            yield preview(pickle.loads(zlib.decompress(spool.read(size))), limits)


def _previews(frames: Iterable[Any], scratch: Path) -> Iterator[Any]:
    def shown(frame: Any) -> str | None:
        outputs = getattr(frame, "outputs", None)
        return outputs[0] if outputs and "color" not in outputs else None

    for output, run in itertools.groupby(as_iterator(frames, "frames"), shown):
        if output is None:
            yield from (frame.preview() if hasattr(frame, "preview") else frame for frame in run)
        else:
            yield from preview_sequence(output, (frame[output] for frame in run), scratch)


def _pictures(frames: Iterable[Any]) -> Iterator[RgbImage]:
    size = None
    for index, frame in enumerate(frames):
        if is_pygame(frame, "Surface"):
            frame = surface_pixels(frame)
        picture = np.asarray(frame)
        if picture.dtype != np.uint8 or picture.shape[2:] not in ((3,), (4,)) or not picture.size:
            raise ValueError(f"frame {index} must be (H, W, 3 or 4) uint8, got {picture.shape} {picture.dtype}")
        size = size or picture.shape[:2]
        if picture.shape[:2] != size:
            raise ValueError(f"frame {index} is {picture.shape[1]}×{picture.shape[0]}, the first {size[1]}×{size[0]}")
        yield flatten(picture) if picture.shape[2] == 4 else np.ascontiguousarray(picture)


def _write_gif(file: BinaryIO, pictures: Iterable[RgbImage], fps: float) -> None:
    from PIL import Image

    images = [Image.fromarray(picture).quantize() for picture in pictures]
    # GIF counts hundredths of a second. Rounding the running time, not each step, keeps the total right.
    durations_ms = (np.diff(np.rint(np.arange(len(images) + 1) * 100 / fps)) * 10).astype(int).tolist()
    images[0].save(file, "GIF", save_all=True, append_images=images[1:], duration=durations_ms, loop=0)


def _write_mp4(av: Any, path: Path, pictures: Iterable[RgbImage], shape: tuple[int, ...], fps: float) -> None:
    height, width = shape[:2]
    try:
        # With the index first, it plays while it loads. FFmpeg moves the index by opening the file again, by name.
        with av.open(f"file:{path}", "w", format="mp4", container_options={"movflags": "+faststart"}) as container:
            rate = Fraction(float(fps)).limit_denominator(1001)
            stream = container.add_stream("libx264", rate=rate, options={"crf": "18"})
            stream.width, stream.height = width, height
            # Halved chroma plays everywhere but needs even sides. Odd ones keep their size at full chroma.
            stream.pix_fmt = "yuv444p" if width % 2 or height % 2 else "yuv420p"
            # BT.709 matrix and primaries with sRGB's curve. Untagged, players guess from the size.
            context = stream.codec_context
            context.colorspace, context.color_primaries, context.color_trc, context.color_range = 1, 1, 13, 1
            for index, picture in enumerate(pictures):
                frame = av.VideoFrame.from_ndarray(picture, format="rgb24")
                frame = frame.reformat(format=stream.pix_fmt, dst_colorspace="ITU709", dst_color_range="MPEG")
                frame.pts, frame.time_base = index, 1 / rate
                container.mux(stream.encode(frame))
            container.mux(stream.encode())
    except av.FFmpegError as error:
        raise FrustaError(f"could not write a {width}×{height} MP4: {error}") from error
