"""The flags of `frusta render`."""

import argparse
import math
import re
from collections.abc import Callable, Sequence

from frusta.formats.outputs import OUTPUTS, public_outputs
from frusta.render.options import ANTIALIAS, CULLING, MOST_SAMPLES
from frusta.scene.base.colors import as_color
from frusta.scene.lens import LENSES
from frusta.scene.section_planes import SectionPlane
from frusta.scene.settings import TONE_MAPPINGS


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add every flag but those that say how a model is read."""
    switch = argparse.BooleanOptionalAction
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", required=True, metavar="PATH", help="an image, an .mp4 or .gif, or a folder for a dataset")
    add("--size", type=_size, metavar="WxH", help="default: the camera's own, else 1280x720 (thumbnails: 256x256)")
    add("--outputs", type=_outputs, metavar="A,B", help=f"any of {', '.join(public_outputs())} (default: color)")
    add("--format", type=_formats, default={}, metavar="A=EXT,B=EXT", help="file types, such as color=jpg,depth=png")
    add("--depth-scale", type=_positive, default=1000.0, metavar="N", help="steps per unit in a depth PNG (1000)")
    add("--quality", type=_integer(1, 100), default=92, metavar="N", help="of JPEG and WebP, 1 to 100 (92)")
    add("--previews", action="store_true", help="also write a colour-mapped picture of each data output")
    add("--stats", action="store_true", help="print counts and timings")

    add = parser.add_argument_group("camera (default: the scene's own, else one that frames it)").add_argument
    add("--eye", type=_vector, metavar="X,Y,Z", help="where the camera is")
    add("--target", type=_vector, metavar="X,Y,Z", help="what it looks at (default: the scene's centre)")
    add("--camera-up", type=_vector, metavar="X,Y,Z", help="the direction that is up in the picture (0,1,0)")
    add("--fov", type=_positive, metavar="DEG", help="vertical field of view (45)")
    add("--lens", choices=LENSES[1:], help="a fisheye's --fov can reach 360 (180); equirectangular is a panorama")
    add("--distortion", type=_numbers, metavar="K1,K2,...", help="OpenCV's coefficients for the lens")
    add("--ortho-height", type=_positive, metavar="H", help="an orthographic view, this many units high")
    add("--near", type=_number, metavar="D", help="near clip distance")
    add("--far", type=_positive, metavar="D", help="far clip distance")
    add("--layers", type=_integer(0, 0xFFFFFFFF), metavar="MASK", help="draw only these layers")
    add("--camera", metavar="NAME", help="one of the scene's cameras, or of --cameras, by name or index")

    group = parser.add_argument_group("sequences")
    add = group.add_mutually_exclusive_group().add_argument
    add("--turntable", type=_integer(1), metavar="N", help="N frames of one turn")
    add("--views", type=_integer(1), metavar="N", help="N views spread over a sphere")
    add("--cameras", metavar="FILE", help="the cameras of a transforms.json, a COLMAP model or a glTF file")
    add = group.add_argument
    add("--ignore-distortion", action="store_true", help="leave out the distortion that --cameras gives")
    add("--path", type=_integer(1), metavar="N", help="N frames of a smooth flight through --cameras or the scene's")
    add("--time", type=_number, metavar="T", help="seconds into the animation")
    add("--clip", metavar="NAME", help="the clip, by name or index; a video or folder gets all of it, unless --time")
    add("--frames", type=_integer(1), metavar="N", help="N frames of the animation, from --time on")
    add("--animate", action="store_true", help="let time run while the camera moves")
    add("--fps", type=_positive, default=30.0, metavar="N", help="frames a second (30)")

    add = parser.add_argument_group("look (default: the scene's own)").add_argument
    add("--background", type=_color, metavar="COLOR", help="#rrggbb, a CSS name, transparent, or linear R,G,B[,A]")
    add("--background-image", metavar="FILE", help="a photograph that covers the background")
    add("--environment", metavar="NAME", help="studio, sky, a .hdr or .exr file or none")
    add("--environment-intensity", type=_non_negative, metavar="X", help="a factor on its light")
    add("--environment-rotation", type=_number, metavar="DEG", help="its turn about Y")
    add("--backdrop", action=switch, help="show the environment behind the scene")
    add("--exposure", type=_non_negative, metavar="X", help="a factor on all light")
    add("--tone-mapping", choices=TONE_MAPPINGS)
    add("--bloom", type=_non_negative, metavar="X", help="the share, 0 to 1, of the light beyond white that glows")
    add("--effect", action="append", metavar="FILE", help="a WGSL effect on the finished picture; can be repeated")
    add(
        "--section",
        type=_section,
        action="append",
        metavar="PLANE",
        help="cut away x>1.5, y<0 or the like, or the side of X,Y,Z:NX,NY,NZ that the normal points to; "
        "then :COLOR or :open for its caps; can be repeated; none for no planes",
    )
    add("--shadows", action=switch, help="on: directional lights cast shadows; off: no light does")
    add("--shadow-catcher", action="store_true", help="put a ground under the scene that shows only its shadows")
    add("--ambient-occlusion", action=switch, help="nearby surfaces block the environment's light")
    add("--environment-shadows", action=switch, help="the environment's sun casts shadows; with --samples, all of it")
    add(
        "--samples",
        type=_integer(1, MOST_SAMPLES),
        default=1,
        metavar="N",
        help="add up N frames for the best picture, such as 64; also turns on the two flags above",
    )
    add("--variant", metavar="NAME", help="one of the model's material variants")
    add("--antialias", choices=ANTIALIAS, default="msaa")
    add("--culling", choices=CULLING, default="occlusion")
    add("--lod-error", type=_non_negative, metavar="PX", help="how far simplified surfaces may stray; 0 is exact")

    add = parser.add_argument_group("annotations of a dataset").add_argument
    add("--layout", choices=("frusta", "bop", "yolo"), help="where the files go, for the toolkit that reads them")
    add("--poses", action="store_true", help="each object's pose in the camera's frame, and its 3D box")
    add("--amodal", action="store_true", help="each object's mask if nothing hid it, and its visible fraction")
    add("--polygons", action="store_true", help="masks as polygons")
    add("--split-models", action="store_true", help="each node of a model is an object, as in a room")
    add("--group", action="append", metavar="NAME", help="this node is one object with all below it; can be repeated")
    add("--ignore", action="append", metavar="NAME", help="this node gets no annotation; can be repeated")

    group = parser.add_argument_group("long jobs")
    add = group.add_mutually_exclusive_group().add_argument
    add("--workers", type=_integer(1), metavar="N", help="draw in N processes of a local Dask cluster")
    add("--scheduler", metavar="ADDRESS", help="draw on an existing Dask cluster")
    group.add_argument("--overwrite", action="store_true", help="replace the folder's finished or different job")
    group.add_argument("--progress", action=switch, help="show a progress bar (default: on a terminal)")


def _number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number, not {text!r}")


def _numbers(text: str) -> list[float]:
    return list(map(_number, text.split(",")))


def _non_negative(text: str) -> float:
    if (value := _number(text)) < 0:
        raise argparse.ArgumentTypeError(f"expected 0 or more, not {text!r}")
    return value


def _positive(text: str) -> float:
    if (value := _number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"expected a number above 0, not {text!r}")
    return value


def _integer(low: int, high: int = 100_000_000) -> Callable[[str], int]:
    def integer(text: str) -> int:
        value = int(text, 0 if text.lower().startswith(("0x", "0b")) else 10)
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"expected {low} to {high}, not {text!r}")
        return value

    return integer


def _vector(text: str) -> tuple[float, ...]:
    if text.count(",") != 2:
        raise argparse.ArgumentTypeError(f"expected X,Y,Z, not {text!r}")
    return tuple(map(_number, text.split(",")))


def _section(text: str) -> SectionPlane | None:
    if text == "none":
        return None
    first, *rest = text.split(":")
    if match := re.fullmatch(r"\s*([xyz])\s*([<>])(.+)", first.lower()):
        axis = [float(name == match[1]) for name in "xyz"]
        point = [part and _number(match[3]) for part in axis]
        normal: Sequence[float] = axis if match[2] == ">" else [0 - part for part in axis]
    elif rest:
        point, normal = list(_vector(first)), _vector(rest.pop(0))
    else:
        raise argparse.ArgumentTypeError(f"expected a side such as 'y>1.5', or X,Y,Z:NX,NY,NZ, not {text!r}")
    if not any(normal):
        raise argparse.ArgumentTypeError(f"the normal of {text!r} must not be zero")
    cap = ":".join(rest)
    return SectionPlane(point, normal, cap != "open" and (_color(cap) if rest else True))


def _size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"0*([1-9]\d*)[xX×]0*([1-9]\d*)", text)):
        raise argparse.ArgumentTypeError(f"expected WIDTHxHEIGHT such as 1280x720, not {text!r}")
    return int(match[1]), int(match[2])


def _color(text: str) -> tuple[float, ...]:
    try:
        return as_color([_number(part) for part in text.split(",")] if "," in text and "(" not in text else text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _outputs(text: str) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(name.strip() for name in text.split(",")))
    for name in names:
        if name not in public_outputs():
            raise argparse.ArgumentTypeError(f"unknown output {name!r}; choose from {', '.join(public_outputs())}")
    return names


def _formats(text: str) -> dict[str, str]:
    formats = {}
    for pair in text.split(","):
        output, _, kind = pair.rpartition("=")
        (output,) = _outputs(output or "color")
        formats[output] = "." + kind.lower().lstrip(".")
        if formats[output] not in OUTPUTS[output].suffixes:
            raise argparse.ArgumentTypeError(
                f"{output} is saved as {', '.join(OUTPUTS[output].suffixes)}, not {kind!r}"
            )
    return formats
