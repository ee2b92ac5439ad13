"""Annotations of a single frame."""

import numpy as np
import pytest

import frusta as fr
from frusta.offline.fingerprint import fingerprint
from support.figures import arm, cart, matrix, moved, posed_parts, turn

SIZE = (64, 48)
FRONT = fr.Camera.look_at((0, 0, 10), (0, 0, 0), ortho_height=12)  # four pixels a unit


@pytest.fixture(scope="module")
def renderer(device):
    with fr.Renderer(SIZE, device, antialias="none") as renderer:
        yield renderer


def annotate(renderer, scene, camera=FRONT, **options):
    frame = renderer.render(scene, camera, ("instance", "depth"))
    return fr.Annotator(**options).annotate(scene, frame, renderer), frame


def street():
    scene = fr.Scene(environment=None)
    scene.add_model(cart(), (-5, 3, 0), label=1, name="cart")
    room = scene.add_model(cart(), (0, 3, 0), name="room")
    room.find("wheel").label = 7
    scene.find("cart").find("wheel").scale = room.find("wheel").scale = 1
    scene.add_model(cart(), (4, 0, 0), parent=room, name="trailer")
    scene.add_instances(cart(), positions=[(-5, 0, 0), (0, 0, 0)], labels=[2, 3], name="carts")
    pallet = scene.add(name="pallet", position=(-5, -3, 0))
    scene.add(fr.Mesh.box(), parent=pallet, label=4, name="crate")
    scene.add_instances(fr.Mesh.box(), positions=[(2, 0, 0)], parent=pallet, name="tins")
    scene.add(fr.Mesh.box(), position=(5, -3, 0), name="sign")
    return scene


OBJECTS = {"cart": 1, "room": 0, "wheel": 7, "trailer": 0, "carts[0]": 2, "carts[1]": 3}
OBJECTS |= {"crate": 4, "tins[0]": 0, "sign": 0}


@pytest.mark.parametrize(
    ("options", "gone", "new"),
    [
        ({}, [], []),
        ({"group": "pallet"}, ["crate", "tins[0]"], [("pallet", 4)]),
        (
            {"group": ["room", "carts"]},
            ["wheel", "trailer", "carts[0]", "carts[1]", "room"],
            [("room", 7), ("carts", 2)],
        ),
        ({"group": [["sign", "crate"]]}, ["crate", "sign"], [("sign", 4)]),
        ({"split": ["cart"]}, ["cart"], [("body", 1), ("wheel", 1)]),
        ({"ignore": ["pallet", 3]}, ["crate", "tins[0]", "carts[1]"], []),
    ],
)
def test_what_counts_as_an_object(renderer, options, gone, new):
    annotations, frame = annotate(renderer, street(), **options)
    wanted = [pair for pair in OBJECTS.items() if pair[0] not in gone] + new
    assert sorted((each.name, each.label) for each in annotations) == sorted(wanted)
    for each in annotations:
        rows, columns = np.nonzero(mask := np.isin(frame.instance, each.ids))
        assert np.array_equal(each.mask, mask) and each.area == len(rows)
        assert each.bbox == (columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1)
    if "ignore" not in options:
        assert np.array_equal(sum(each.mask for each in annotations), frame.instance != 0)


def test_nodes_select_as_names_do_and_a_wrong_name_warns(renderer):
    scene = street()
    with pytest.warns(fr.FrustaWarning, match="'palet', but no node"):
        annotations, _ = annotate(renderer, scene, ignore=[*scene.roots[1:], "palet"])
    assert [(each.node, each.index, each.ids) for each in annotations] == [
        (scene.roots[0], None, scene.roots[0].drawn_ids().tolist())
    ]


@pytest.mark.parametrize("copy", [False, True])
@pytest.mark.parametrize("make", [cart, arm])
@pytest.mark.parametrize("scale", [(1, 0.5, 2), (-1, 1, 1)])
def test_pose_and_box_put_the_vertices_where_they_are(renderer, make, copy, scale):
    scene, model, position, rotation = fr.Scene(environment=None), make(), (1, -1, 0), turn((1, 2, 3), 50)
    parent = scene.add(position=(5e5, 0, 0), rotation=turn((0, 1, 0), 20))
    if copy:
        node = scene.add_instances(model, None, [(99, 0, 0), position], rotation, [scale] * 2, parent=parent)
    else:
        node = scene.add_model(model, position, rotation, scale, parent)
    pose = (0, 0.6) if model.clips else (None, 0)
    if model.clips:
        node.pose(*pose)
    camera = fr.Camera.look_at((5e5 + 2, 3, 12), (5e5, 0, 0))
    (found,), _ = annotate(renderer, scene, camera, poses=True)

    assert found.index == (1 if copy else None)
    assert np.allclose(found.pose, camera.world_to_camera @ parent.matrix @ matrix(position, rotation), atol=1e-5)
    assert np.allclose(found.scale, scale, atol=1e-5)
    points = np.concatenate([points for _, points, _ in posed_parts(model, *pose)]) * scale
    assert np.allclose(found.box_3d, [points.min(axis=0), points.max(axis=0)], atol=1e-5)
    assert np.allclose(found.corners[[0, 7]], moved(found.pose, found.box_3d))
    projected = found.corners @ camera.intrinsics(SIZE).T
    assert np.allclose(found.corners_px, projected[:, :2] / projected[:, 2:], atol=1e-5)


def test_the_visible_fraction_counts_what_is_hidden_and_what_is_cut_off(renderer):
    scene = fr.Scene(environment=None)
    behind = scene.add(fr.Mesh.box(4), name="behind")
    scene.add(fr.Mesh.box(4), position=(1, 0, 5), name="in front", parent=behind)
    scene.add(fr.Mesh.box(4), position=(-8, 0, 0), name="cut off")
    scene.add(fr.Mesh.box(1), position=(6, 4, 0), name="alone")
    annotations, _ = annotate(renderer, scene, amodal=True)
    assert [each.visible_fraction for each in annotations] == [0.25, 1, 0.5, 1]
    assert [each.amodal_bbox for each in annotations] == [
        (24, 16, 16, 16),
        (28, 16, 16, 16),
        (-8, 16, 16, 16),
        (54, 6, 4, 4),
    ]


LENSES = {
    "pinhole": fr.Camera.look_at((0, 2, 9), (0, 0, 0)),
    "orthographic": fr.Camera.look_at((1, 2, 9), (0, 0, 0), ortho_height=7),
    "fisheye": fr.Camera.look_at((0, 1, 5), (0, 0, 0), fov_y=120, lens="fisheye"),
}


@pytest.mark.parametrize("lens", LENSES)
def test_an_amodal_mask_is_the_object_drawn_alone(renderer, lens):
    rng, camera = np.random.default_rng(3), LENSES[lens]
    points = fr.Mesh(rng.uniform(-0.5, 0.5, (30, 3)), topology="points")
    holes = fr.Material(
        alpha_mode="mask", base_color_texture=fr.Texture(np.eye(2)[..., None] * np.ones(4), filter="nearest")
    )
    kinds = [(fr.Mesh.box(1.5), holes), (cart(), None), (arm(), None), (points, fr.Material(point_size=2))]
    spots = rng.uniform(-3, 3, (len(kinds), 3, 3))
    scene = fr.Scene(environment=None)
    for (source, material), positions in zip(kinds, spots, strict=True):
        scene.add_instances(source, material, positions)
    scene.add(fr.Mesh.plane(40), position=(0, -3, 0))
    before = fingerprint(scene)
    annotations, frame = annotate(renderer, scene, camera, amodal=True)
    assert fingerprint(scene) == before and renderer.size == SIZE
    assert np.array_equal(renderer.render(scene, camera, ("instance",)).instance, frame.instance)

    assert sum(each.amodal_mask.sum() > each.area for each in annotations) >= 5
    for each in annotations[:-1]:
        kind, alone = scene.roots.index(each.node), fr.Scene(environment=None)
        alone.add_instances(*kinds[kind], spots[kind, [each.index]])
        wanted = renderer.render(alone, camera, ("instance",)).instance != 0
        assert np.count_nonzero(each.amodal_mask != wanted) <= 1, each  # a cropped view may round an edge differently


def test_amodal_passes_follow_the_overlap_and_not_the_number_of_objects(renderer, monkeypatch):
    scene, sizes, render = fr.Scene(environment=None), [], renderer.render
    grid = [(x, y, 0) for x in range(-6, 7, 2) for y in range(-4, 5, 2)]
    scene.add_instances(fr.Mesh.box(), positions=grid)
    scene.add(fr.Mesh.box((14, 0.5, 1)), position=(0, 0, 2))
    scene.add(fr.Mesh.box((16, 12, 1)), position=(0, 0, -2), name="wall")
    monkeypatch.setattr(renderer, "render", lambda *given: sizes.append(renderer.size) or render(*given))
    annotations, _ = annotate(renderer, scene, amodal=True, ignore="wall")
    assert sorted(each.visible_fraction for each in annotations) == [0.5] * 7 + [1] * 29
    assert sorted(sizes[1:]) == [(64, 32), (64, 64)]


def test_keypoints_are_seen_hidden_or_outside(renderer):
    scene = fr.Scene(environment=None)
    scene.add(fr.Mesh.box(), position=(-4, 0, 0), scale=4, label=1)
    scene.add(fr.Mesh.box(), position=(-3, 1, 5))
    points = {"corner": (-0.5, -0.5, 0.5), "back": (0, 0, -0.5), "covered": (0.25, 0.25, 0.5), "far": (-9, 0, 0)}
    (box, other), _ = annotate(renderer, scene, keypoints={1: points})
    assert np.allclose(box.keypoints, [(7.5, 31.5, 2), (15.5, 23.5, 1), (19.5, 19.5, 1), (-128.5, 23.5, 0)])
    assert box.to_coco()["keypoints"] == pytest.approx([8, 32, 2, 16, 24, 1, 20, 20, 1, 0, 0, 0])
    assert box.to_coco()["num_keypoints"] == 3 and other.keypoints is None


@pytest.mark.parametrize("copy", [False, True])
def test_a_joint_is_a_keypoint_and_is_seen_within_its_depth(renderer, copy):
    scene, camera = fr.Scene(environment=None), LENSES["fisheye"].replace(fov_y=80)
    node = scene.add_instances(arm(), positions=[(0, -2, 0)]) if copy else scene.add_model(arm(), (0, -2, 0))
    node.pose("swing", 1)
    joints = {0: {"elbow": "elbow", "hand": "hand"}}
    (shallow,), _ = annotate(renderer, scene, camera, keypoints=joints)
    (deep,), _ = annotate(renderer, scene, camera, keypoints=joints, keypoint_depth=0.6)
    assert np.allclose(deep.keypoints[:, :2], camera.project([(0, 0, 0.5), (2, 0, 0.5)], SIZE)[:, :2])
    assert shallow.keypoints[0, 2] == 1 and deep.keypoints[:, 2].tolist() == [2, 2]
    with pytest.raises(ValueError, match="has no node 'knee'"):
        annotate(renderer, scene, camera, keypoints={0: {"knee": "knee"}})


def test_what_is_missing_is_named(renderer):
    scene = street()
    frame = renderer.render(scene, FRONT, ("instance",))
    with pytest.raises(ValueError, match="lacks depth"):
        fr.Annotator(keypoints={1: {"a": (0, 0, 0)}}).annotate(scene, frame)
    with pytest.raises(TypeError, match="renderer must be"):
        fr.Annotator(amodal=True).annotate(scene, frame)
    with pytest.raises(ValueError, match="another scene"):
        fr.Annotator(ignore=street().roots).annotate(scene, frame)
    scene.find("sign").remove()
    with pytest.raises(ValueError, match="before the scene changes"):
        fr.Annotator().annotate(scene, frame)
