"""The layout of the BOP benchmark for object poses. It counts in millimetres, and takes scene units for metres."""

import dataclasses
import io
import itertools
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from frusta.errors import FrustaWarning
from frusta.formats.atomic import write_atomically
from frusta.offline.annotations.annotation import Annotation
from frusta.offline.annotations.annotator import Annotator
from frusta.offline.annotations.objects import Grouping
from frusta.offline.folder import OVERWRITE, PATTERN
from frusta.offline.layouts.bop_models import MM, export_model
from frusta.offline.layouts.layout import Layout, Record, Records, with_color, write_json
from frusta.render.readback.frame import Frame

if TYPE_CHECKING:
    from frusta.offline.job_spec import JobSpec

_FRAMES_PER_SCENE = 1000  # as in BOP's own rendered sets
_INDEX_FILES = {"scene_camera.json": "camera", "scene_gt.json": "gt", "scene_gt_info.json": "info"}


class BopLayout(Layout):
    """An object's ``obj_id`` is its label, and those without one are left out."""

    opaque = True

    def __init__(self, spec: "JobSpec") -> None:
        super().__init__(spec)
        self._shapes: dict[int, tuple[int, list[float]]] = {}  # by label: the first frame with it, and its shape there

    @staticmethod
    def complete(
        formats: dict[str, str], given: Mapping[str, str], annotator: Annotator | None, polygons: bool
    ) -> tuple[dict[str, str], Annotator | None]:
        if "depth" in given and formats["depth"] != ".png":
            raise ValueError(f"the bop layout keeps depth as png, not {formats['depth']!r}")
        annotator = annotator or Annotator()
        annotator = dataclasses.replace(annotator, ignore=(*annotator.ignore, 0), poses=True, amodal=True)
        return with_color(formats, "bop") | {"depth": ".png"}, annotator

    def path(self, number: int, stem: str, kind: str, suffix: str) -> str:
        scene, image = divmod(number, _FRAMES_PER_SCENE)
        kind, _, index = kind.partition("/")
        name = f"{image:06}_{index}.png" if index else f"{image:06}{suffix}"
        return f"{_scene_folder(scene)}/{'rgb' if kind == 'color' else kind}/{name}"

    def planned(self, stems: Iterable[str]) -> Iterator[str]:
        yield from ("camera.json", "models/models_info.json", f"{PATTERN}models/obj_[0-9]*[0-9].ply")
        for folder in map(_scene_folder, range(-(-self._spec.count // _FRAMES_PER_SCENE))):
            yield from (f"{folder}/{name}" for name in _INDEX_FILES)
            yield from (f"{PATTERN}{folder}/{kind}/??????_??????.png" for kind in ("mask", "mask_visib"))

    def encode(self, frame: Frame, annotations: list[Annotation]) -> tuple[dict[str, bytes], Record]:
        if frame.camera.orthographic or not frame.camera.rectilinear:
            raise ValueError("the bop layout needs a perspective camera without distortion")
        pose = frame.camera.world_to_camera
        camera = {"cam_K": frame.intrinsics.ravel().tolist(), "depth_scale": MM / self._spec.depth_scale}
        camera |= {"cam_R_w2c": pose[:3, :3].ravel().tolist(), "cam_t_w2c": (pose[:3, 3] * MM).tolist()}
        files: dict[str, bytes] = {}
        poses, infos = [], []
        for index, each in enumerate(annotations):
            mask = each.amodal_mask
            assert each.pose is not None and mask is not None
            files |= {f"mask/{index:06}": _png(mask), f"mask_visib/{index:06}": _png(each.mask)}
            rotation, translation = each.pose[:3, :3].ravel().tolist(), (each.pose[:3, 3] * MM).tolist()
            poses.append({"cam_R_m2c": rotation, "cam_t_m2c": translation, "obj_id": each.label})
            infos.append(
                {
                    "bbox_obj": each.amodal_bbox,
                    "bbox_visib": each.bbox,
                    "px_count_all": each.amodal_area,
                    "px_count_valid": int(np.count_nonzero(frame.depth[mask])),
                    "px_count_visib": each.area,
                    "visib_fract": each.visible_fraction,
                }
            )
        return files, {"bop": {"camera": camera, "gt": poses, "info": infos}}

    def check(self, number: int, record: Record) -> None:
        for entry in record["objects"]:
            label, box = entry["category_id"], np.array(entry["box_3d"])
            shape = [*box.ravel(), np.sign(entry["scale"][0]) * np.ptp(box)]
            first, known = self._shapes.setdefault(label, (number, shape))
            if not np.allclose(shape, known, rtol=0, atol=1e-3 * np.ptp(box, axis=0).max()):
                raise ValueError(
                    f"{entry['name']!r} in frame {number} differs in size or shape from an object in frame {first} "
                    f"that also has label {label}, and BOP has one model for each. Give each its own, and {OVERWRITE}"
                )

    def write_index(self, folder: Path, records: Records, categories: Mapping[int, str]) -> None:
        firsts: dict[int, tuple[int, int]] = {}  # by label: a frame, and an id of such an object in it
        for scene, run in itertools.groupby(records(), lambda pair: pair[0] // _FRAMES_PER_SCENE):
            images = {}
            for number, record in run:
                self.check(number, record)
                images[number % _FRAMES_PER_SCENE] = record["bop"]
                for entry in record["objects"]:
                    firsts.setdefault(entry["category_id"], (number, entry["instance_id"]))
            for name, key in _INDEX_FILES.items():
                write_json(folder / _scene_folder(scene) / name, {image: each[key] for image, each in images.items()})
        if not firsts:
            message = "no frame shows an object with a label, and the bop layout leaves out those without"
            warnings.warn(message, FrustaWarning, stacklevel=2)
        self._write_models(folder / "models", firsts)

        _, record = next(records())
        camera, size = record["bop"]["camera"], {"width": record["camera"]["w"], "height": record["camera"]["h"]}
        fx, _, cx, _, fy, cy, *_ = camera["cam_K"]
        lens = {"cx": cx, "cy": cy, "fx": fx, "fy": fy, "depth_scale": camera["depth_scale"]}
        write_json(folder / "camera.json", lens | size)

    def _write_models(self, folder: Path, firsts: dict[int, tuple[int, int]]) -> None:
        """Write each label's model as it is in its first frame, which is set up again here but not drawn."""
        spec, infos = self._spec, {}
        assert spec.annotator is not None
        with spec.setting_up() as set_up:
            for label, (number, id_) in sorted(firsts.items()):
                layers = set_up(number).camera.layers
                grouping = Grouping(spec.scene, spec.annotator.group, spec.annotator.split, spec.annotator.ignore)
                found = grouping.objects(np.array([id_]), layers)
                if [each.label for each in found] != [label]:
                    raise ValueError(
                        f"frame {number} differs when it is set up again; seed its randomness from `number`"
                    )
                data, infos[label] = export_model(spec.scene.store, found[0])
                write_atomically(folder / f"obj_{label:06}.ply", data)
        write_json(folder / "models_info.json", infos)


def _scene_folder(scene: int) -> str:
    return f"train_pbr/{scene:06}"


def _png(mask: NDArray[np.bool_]) -> bytes:
    from PIL import Image

    Image.fromarray(mask * np.uint8(255)).save(file := io.BytesIO(), "PNG", compress_level=2)
    return file.getvalue()
