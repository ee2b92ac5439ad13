"""Annotated datasets: COCO's fields, and the BOP and YOLO layouts."""

import json

import numpy as np
import pytest
import trimesh
import yaml
from PIL import Image
from pycocotools import mask as coco_mask
from pycocotools.coco import COCO

import frusta as fr
from support.datasets import contents
from support.figures import cart, turn

pytestmark = pytest.mark.filterwarnings("ignore:__array__:DeprecationWarning")  # inside pycocotools
FRONT = fr.Camera.look_at((0, 0, 10), (0, 0, 0), ortho_height=12)  # four pixels a unit
QUICK = {"size": (64, 48), "antialias": "none"}


def read(path):
    return json.loads(path.read_bytes())


def test_a_placed_model_is_one_annotation(tmp_path, device):
    scene = fr.Scene(environment=None)
    node = scene.add_model(cart(), scale=4, label=1)
    fr.Job(scene, FRONT, outputs=("instance",), **QUICK).run(tmp_path, device=device)
    coco, instance = COCO(tmp_path / "coco.json"), np.load(tmp_path / "instance/000000.npy")
    (entry,) = coco.anns.values()
    assert (entry["name"], entry["category_id"], entry["instance_ids"]) == ("cart", 1, node.drawn_ids().tolist())
    assert np.array_equal(coco.annToMask(entry), instance != 0)
    assert list(read(tmp_path / "ids.json")["names"].values()) == ["wheel", "body"]


def two_boxes():
    """A box of 16 pixels, with one of 8 in front of its middle."""
    scene = fr.Scene(environment=None)
    scene.add(fr.Mesh.box(4), label=1, name="large")
    scene.add_instances(fr.Mesh.box(2), positions=[(0, 0, 5)], labels=3, name="small")
    return scene


def test_coco_holds_polygons_amodal_masks_keypoints_and_the_users_fields(tmp_path, device):
    def shot(scene, number):
        fields = {scene.find("large"): {"mass": np.float32(2)}, scene.find("small").ids[0]: {"row": 0}}
        return fr.Shot(FRONT, {"w": np.arange(2) + number}, fields)

    annotator = fr.Annotator(poses=True, amodal=True, keypoints={1: {"corner": (2, 2, 2)}}, ignore="absent")
    with pytest.warns(fr.FrustaWarning, match="'absent'"):
        fr.Job(two_boxes(), shot, 2, annotator=annotator, polygons=True, **QUICK).run(tmp_path, device=device)
    coco = COCO(tmp_path / "coco.json")
    large, small = coco.imgToAnns[1]
    assert coco.imgs[1]["fields"] == read(tmp_path / "transforms.json")["frames"][1]["fields"] == {"w": [1, 2]}
    assert (large["fields"], small["fields"]) == ({"mass": 2}, {"row": 0})
    assert small["segmentation"] == [[28, 20, 36, 20, 36, 28, 28, 28]]
    assert coco.annToMask(large).sum() == large["area"] == 192 and large["visible_fraction"] == 0.75
    assert coco_mask.area(large["amodal_segmentation"]) == 256
    assert large["keypoints"] == [40, 16, 2] and coco.cats[1]["keypoints"] == ["corner"]
    assert large["pose"] == [[1, 0, 0, 0], [0, -1, 0, 0], [0, 0, -1, 10], [0, 0, 0, 1]]
    assert large["box_3d"] == [[-2] * 3, [2] * 3] and large["corners_px"][7] == [40, 16]
    assert not (tmp_path / "instance").exists()
    with pytest.raises(fr.FrustaError, match=r"\(annotator differs\)"):
        fr.Job(two_boxes(), shot, 2, annotator=fr.Annotator(), polygons=True, **QUICK).run(tmp_path)


def test_fields_that_cannot_be_stored_are_refused(tmp_path, device):
    for value in (object(), np.nan, 1j):
        with pytest.raises((TypeError, ValueError), match="fields must fit into JSON"):
            fr.Shot(FRONT, {"a": value})
    job = fr.Job(two_boxes(), lambda scene, number: fr.Shot(FRONT, None, {1: {"a": 1}}), 1, **QUICK)
    with pytest.raises(ValueError, match="add an annotator"):
        job.run(tmp_path, device=device)


@pytest.mark.parametrize(
    ("options", "line"),
    [
        ({}, [3, 0.5, 0.5, 1 / 8, 1 / 6]),
        ({"polygons": True}, [3, *np.divide([28, 20, 36, 20, 36, 28, 28, 28], [64, 48] * 4)]),
        (
            {"annotator": fr.Annotator(keypoints={1: dict.fromkeys("ab", (0, 0, 0)), 3: {"corner": (1, 1, 1)}})},
            [3, 0.5, 0.5, 1 / 8, 1 / 6, 36 / 64, 20 / 48, 2, 0, 0, 0],
        ),
    ],
)
def test_yolo_labels(options, line, tmp_path, device):
    name = 'a: "b" \\ #é😀\n'
    cameras = [FRONT, FRONT.replace(layers=0)]
    fr.Job(two_boxes(), cameras, layout="yolo", categories={3: name}, **options, **QUICK).run(tmp_path, device=device)
    index = yaml.safe_load((tmp_path / "data.yaml").read_bytes())
    assert index["names"] == {0: "label 0", 1: "label 1", 2: "label 2", 3: name}
    assert index.get("kpt_shape") == ([2, 3] if "annotator" in options else None)
    assert Image.open(tmp_path / index["train"] / "000000.png").mode == "RGB"
    _, small = (tmp_path / "labels/000000.txt").read_text("utf-8").splitlines()
    assert np.allclose(np.array(small.split(), float), line, atol=1e-6)
    assert (tmp_path / "labels/000001.txt").read_bytes() == b""


def bop_job(frames=3, scale=lambda number: 0.1, **options):
    scene, model = fr.Scene(environment=None), cart()
    scene.add(fr.Mesh.plane(2), position=(0, -0.1, 0))
    scene.add_instances(fr.Mesh.box(0.1), fr.Material("blue"), [(0, 0, 0.2), (0.33, 0, 0)], labels=2)

    def shot(scene, number):
        scene.add_model(model, (0, 0, -0.1), turn((1, 2, 0), 40 * number), scale(number), label=5)
        return fr.Camera.look_at((0, 0.2, 0.6), (0, 0, 0))

    return fr.Job(scene, shot, frames, layout="bop", depth_scale=1e4, **QUICK, **options)


def test_bop_models_at_their_poses_give_the_masks_and_the_depth(tmp_path, device, monkeypatch):
    monkeypatch.setattr("frusta.offline.layouts.bop._FRAMES_PER_SCENE", 2)
    bop_job().run(tmp_path, device=device)
    infos, folder = read(tmp_path / "models/models_info.json"), tmp_path / "train_pbr/000001"
    sizes = {f"{key}_{axis}": value for key, value in (("min", -50), ("size", 100)) for axis in "xyz"}
    assert list(infos) == ["2", "5"] and infos["2"] == pytest.approx({"diameter": 100 * 3**0.5, **sizes})
    camera, poses, counts = (read(folder / f"scene_{name}.json")["0"] for name in ("camera", "gt", "gt_info"))
    assert [pose["obj_id"] for pose in poses] == [2, 2, 5]
    assert read(tmp_path / "camera.json")["cx"] == camera["cam_K"][2] == 31.5
    depth_mm = np.asarray(Image.open(folder / "depth/000000.png")) * camera["depth_scale"]

    # As BOP's own scripts do it: each model alone, in an image three times as wide and high.
    wide = np.reshape(camera["cam_K"], (3, 3)) + np.outer((64, 48, 0), (0, 0, 1))
    with fr.Renderer((192, 144), device, antialias="none") as renderer:
        for index, (pose, count) in enumerate(zip(poses, counts, strict=True)):
            mesh = trimesh.load(tmp_path / f"models/obj_{pose['obj_id']:06}.ply", process=False)
            (alone := fr.Scene(environment=None)).add(fr.Mesh(mesh.vertices, mesh.faces))
            extrinsics = np.column_stack([np.reshape(pose["cam_R_m2c"], (3, 3)), pose["cam_t_m2c"]])
            whole = renderer.render(alone, fr.Camera.from_opencv(wide, extrinsics, (192, 144), 1), ("depth",)).depth
            own = whole[48:96, 64:128]
            mask, seen = (
                np.asarray(Image.open(folder / f"{kind}/000000_{index:06}.png")) for kind in ("mask", "mask_visib")
            )
            assert np.array_equal(mask, 255 * (own != 0))
            assert np.array_equal(seen, 255 * ((own != 0) & (abs(own - depth_mm) < 0.1)))
            rows, columns = np.nonzero(whole)
            assert count["bbox_obj"] == [columns.min() - 64, rows.min() - 48, np.ptp(columns) + 1, np.ptp(rows) + 1]
            assert (count["px_count_all"], count["px_count_valid"]) == (len(rows), np.count_nonzero(mask))
            assert count["visib_fract"] == np.count_nonzero(seen) / len(rows)
            assert pose["obj_id"] == 5 or (mesh.visual.vertex_colors == (0, 0, 255, 255)).all()
    assert [count["visib_fract"] < 1 for count in counts] == [False, True, True]


def test_a_bop_folder_grows_resumes_and_is_replaced_whole(tmp_path, device):
    bop_job(2, expected_frames=3).run(tmp_path / "a", device=device)
    (tmp_path / "a/train_pbr/000000/mask/000001_000002.png").unlink()
    (tmp_path / "a/models/obj_000005.ply").unlink()
    assert bop_job().run(tmp_path / "a", device=device).kept == 1
    bop_job().run(tmp_path / "b", device=device)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    (tmp_path / "a/models/mine.ply").write_text("mine", "utf-8")
    fr.Job(two_boxes(), FRONT, **QUICK).run(tmp_path / "a", device=device, overwrite=True)
    left = {path.relative_to(tmp_path / "a").as_posix() for path in (tmp_path / "a").glob("[!.]*/*")}
    assert left == {"color/000000.png", "models/mine.ply"}


def test_bop_refuses_what_it_cannot_describe(tmp_path, device):
    with pytest.raises(ValueError, match=r"differs in size or shape.*label 5"):
        bop_job(scale=lambda number: 0.1 + number / 100).run(tmp_path / "a", device=device)
    with pytest.raises(ValueError, match="needs a perspective camera"):
        fr.Job(two_boxes(), FRONT, layout="bop", **QUICK).run(tmp_path / "b", device=device)
    with pytest.raises(ValueError, match="keeps depth as png"):
        bop_job(outputs=("depth",), formats={"depth": "npy"})
    (tmp_path / "c/models").mkdir(parents=True)
    (tmp_path / "c/models/obj_000002.ply").write_text("mine", "utf-8")
    with pytest.raises(fr.FrustaError, match=r"already holds models/obj_000002\.ply"):
        bop_job().run(tmp_path / "c", device=device)


def test_the_diameter_of_a_large_model_is_its_longest_distance():
    from frusta.offline.layouts.bop_models import _diameter

    points = fr.Mesh.sphere(1, 128).positions.astype(float) * (3, 2.9, 1)
    assert _diameter(points @ np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]) == pytest.approx(6, 2e-3)
