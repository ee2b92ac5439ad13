"""Text labels: where they are drawn, what hides them, and what their edits cost."""

import pickle
import sys

import numpy as np
import pytest
from PIL import Image

import frusta as fr
from frusta.offline.fingerprint import fingerprint
from support.clutter import bare_scene, unlit

SIZE = (96, 64)
# A unit is a pixel, and the origin is the picture's centre.
FLAT = fr.Camera.look_at((0, 0, 50), (0, 0, 0), ortho_height=64, near=1, far=99)
PERSPECTIVE = fr.Camera.look_at((0, 0, 5), (0, 0, 0))


@pytest.fixture
def renderer(device):
    return fr.Renderer(SIZE, device, antialias="none")


def scene_with(*arguments, **keywords):
    scene = bare_scene()
    scene.add_text(*arguments, **keywords)
    return scene


def box_of(mask):
    rows, columns = np.nonzero(mask)
    return np.array([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1])


def test_a_letter_has_the_size_that_its_font_gives_it(any_device):
    """Roboto's capitals are 1456 units high, of 2048 to the em."""
    color = fr.Renderer(SIZE, any_device).render(scene_with("H", size=45), PERSPECTIVE).color
    left, top, right, bottom = box_of(color[..., 0] > 127)
    assert bottom - top == round(45 * 1456 / 2048)
    assert abs(left + right - 96) <= 2


@pytest.mark.parametrize(
    "settings", [{"antialias": mode} for mode in ("msaa", "fxaa", "ssaa", "taa")] + [{"samples": 3}], ids=str
)
def test_antialiasing_and_tiles_do_not_touch_labels(device, renderer, settings):
    scene = scene_with(["Größe µm", "Жук\nΩμέγα"], [(-0.4, 1.1, 0), (0.73, -0.6, 0)], backing="navy")
    expected = renderer.render(scene, PERSPECTIVE).color
    assert (expected[..., 0] > 200).sum() > 100
    other = fr.Renderer(SIZE, device, **settings)
    for other.max_tile_px in (4096, 80):
        np.testing.assert_array_equal(other.render(scene, PERSPECTIVE).color, expected)


def test_draw_and_batches_show_what_render_does(device, renderer):
    scene = scene_with("Score 12", (5, 7, 0))
    expected = renderer.render(scene, FLAT).color
    np.testing.assert_array_equal(renderer.render_batch(scene, [FLAT, FLAT]).color, [expected] * 2)
    target = device.create_texture(size=(128, 80, 1), format="rgba8unorm", usage="RENDER_ATTACHMENT|COPY_SRC")
    renderer.draw(scene, FLAT, target, viewport=(20, 10, *SIZE))
    drawn = device.queue.read_texture({"texture": target}, {"bytes_per_row": 512}, target.size)
    np.testing.assert_array_equal(np.frombuffer(drawn, np.uint8).reshape(80, 128, 4)[10:74, 20:116], expected)


def test_anchor_offset_and_colours(renderer):
    def plate(**keywords):
        scene = scene_with("Hi", size=20, backing="#0000ff", color="#ff8000", outline="#00ff00", **keywords)
        color = renderer.render(scene, FLAT).color[..., :3]
        assert {(0, 0, 255), (255, 128, 0), (0, 255, 0)} <= set(map(tuple, color.reshape(-1, 3).tolist()))
        return box_of(color.any(axis=-1)) + np.array([6, 2, -6, -2])  # less the backing's margin

    assert plate(anchor="top-left")[:2].tolist() == [48, 32]
    assert plate(anchor="bottom-right", offset=(3, -4))[2:].tolist() == [51, 28]


def test_over_a_transparent_background_letters_keep_their_colour(renderer):
    scene = fr.Scene()
    scene.add_text("soft", size=30, color="#ffffff", outline=None)
    color = renderer.render(scene, FLAT).color
    assert len(np.unique(color[..., 3])) > 20
    assert (color[color[..., 3] > 0, :3] == 255).all()


@pytest.mark.parametrize("antialias", ["none", "msaa", "ssaa"])
def test_what_is_in_front_hides_a_label_unless_it_is_not_occluded(device, antialias):
    renderer, scene = fr.Renderer(SIZE, device, antialias=antialias), bare_scene()
    label = scene.add_text("WWWWW")
    whole = renderer.render(scene, PERSPECTIVE).color
    wall = scene.add(fr.Mesh.box((4, 4, 0.2)), unlit(0, 0, 0, 1), (2, 0, -0.1))
    np.testing.assert_array_equal(renderer.render(scene, PERSPECTIVE).color, whole)  # it lies on the wall
    wall.position = 2, 0, 0.5
    half = renderer.render(scene, PERSPECTIVE).color
    np.testing.assert_array_equal(half[:, :48], whole[:, :48])
    assert whole[:, 48:, 0].any() and not half[:, 48:, 0].any()
    label.update(occluded=False)
    np.testing.assert_array_equal(renderer.render(scene, PERSPECTIVE).color, whole)


@pytest.mark.parametrize("order", [1, -1])
def test_the_nearer_of_two_labels_is_on_top(renderer, order):
    scene = scene_with("o", [(0, 0, 1), (0, 0, -1)][::order], backing=["red", "blue"][::order], outline=None)
    color = renderer.render(scene, PERSPECTIVE).color.astype(int)
    assert (color[..., 0] > color[..., 2]).any() and (color[..., 0] >= color[..., 2] - 128).all()
    assert not renderer.render(scene_with("behind", (0, 0, 9)), PERSPECTIVE).color[..., 0].any()


def test_planes_that_are_fitted_to_the_scene_clip_no_label(renderer):
    scene = scene_with(["near", "far"], [(0, 15, 40), (0, -15, -400)])
    scene.add(fr.Mesh.box(), unlit(0, 0, 0, 1))
    fitted, given = (renderer.render(scene, c).color[..., 0] for c in (FLAT.replace(near=None, far=None), FLAT))
    assert fitted[:32].any() and fitted[32:].any() and given[:32].any() and not given[32:].any()


def test_a_label_moves_hides_and_goes_with_its_node(renderer):
    scene, far = bare_scene(), np.array([4e6, 0, 7e6])
    camera = fr.Camera.look_at(np.add(far, (0, 0, 50)), far, ortho_height=64, near=1, far=99)
    root = scene.add(position=far, scale=2)
    nodes = [scene.add(parent=root, position=(x, 0, 0)) for x in (-10, 10)]
    labels = scene.add_text(["a", "b"], (0, 5, 0), nodes)

    def check(*expected):
        reference = scene_with([text for text, _ in expected], [(x, 10, 0) for _, x in expected])
        np.testing.assert_array_equal(renderer.render(scene, camera).color, renderer.render(reference, FLAT).color)

    check(("a", -20), ("b", 20))
    nodes[0].position, nodes[1].visible = (-3, 0, 0), False
    check(("a", -6))
    nodes[1].visible = True
    nodes[0].remove()
    scene.add()  # takes over its row
    check(("b", 20))
    labels.update(1, layers=2)
    assert not renderer.render(scene, camera.replace(layers=1)).color[..., 0].any()
    root.remove()
    assert not labels.alive
    check()


def test_labels_are_in_the_colour_alone(renderer):
    scene = bare_scene()
    node, outputs = scene.add(fr.Mesh.box(30)), ("hdr", "depth", "instance", "label")
    before = renderer.render(scene, FLAT, outputs)
    scene.add_text("on top", (0, 0, 30), backing="red")
    after = renderer.render(scene, FLAT, ("color", *outputs))
    assert all(np.array_equal(before[name], after[name]) for name in outputs)
    assert after.color[32, 48, 0] > 0 or after.color[32, 47, 0] > 0
    assert renderer.pick(48, 32).id == node.id


@pytest.mark.parametrize("lens", ["fisheye", "equirectangular"])
def test_through_a_lens_a_label_is_unbent_and_where_its_point_is(renderer, lens):
    camera, scene = PERSPECTIVE.replace(lens=lens, fov_y=170), bare_scene()
    node = scene.add(position=(4, 1, 3))
    label = scene.add_text("Lens", parent=node)
    x, y, _ = camera.project(node.position, SIZE)
    expected = renderer.render(scene_with("Lens", (x - 48, 32 - y, 0)), FLAT).color
    np.testing.assert_array_equal(renderer.render(scene, camera).color, expected)
    scene.add(fr.Mesh.sphere(2), unlit(0, 0, 0, 1, double_sided=True), camera.eye)
    assert not renderer.render(scene, camera).color[..., 0].any()
    label.update(occluded=False)
    np.testing.assert_array_equal(renderer.render(scene, camera).color, expected)


def test_edited_labels_look_like_new_ones(renderer):
    rng, scene, groups = np.random.default_rng(1), bare_scene(), []
    for _ in range(25):
        texts = [str(rng.integers(10 ** rng.integers(1, 6))) * rng.integers(3) for _ in range(rng.integers(1, 12))]
        groups.append(scene.add_text(texts, rng.uniform(-30, 30, (len(texts), 3))))
        groups[rng.integers(len(groups))].update(0, text=texts[0], size=rng.integers(8, 20))
        if rng.random() < 0.4:
            groups.pop(rng.integers(len(groups))).remove()
        edited = renderer.render(scene, FLAT).color
    np.testing.assert_array_equal(edited, renderer.render(pickle.loads(pickle.dumps(scene)), FLAT).color)


def test_a_frame_and_a_new_score_cost_the_same_among_few_labels_and_many(renderer):
    def cost(count):
        scene, calls = bare_scene(), []
        for _ in range(count // 10):
            labels = scene.add_text(list("0123456789"), parent=scene.add())
        for score in ("12", "21", "12"):
            calls.clear()
            sys.setprofile(lambda frame, *_: calls.append("frusta" in frame.f_code.co_filename))
            try:
                labels.update(3, text=score)
                frame = renderer.render(scene, FLAT)
            finally:
                sys.setprofile(None)
        return sum(calls), frame.stats.uploaded_bytes

    few, many = cost(10), cost(1000)
    assert many[0] < 1.1 * few[0]
    assert many[1] == few[1] < 1000


def test_a_snapshot_restores_labels_and_the_fingerprint_follows_them(renderer):
    scene = bare_scene()
    empty, label = fingerprint(scene), scene.add_text("one", parent=scene.add())
    saved, digest, expected = scene.snapshot(), fingerprint(scene), renderer.render(scene, FLAT).color
    assert fingerprint(scene.copy()) == digest != empty
    edits = [
        {"text": "two"},
        {"size": 20},
        {"color": "red"},
        {"position": (9, 0, 0)},
        {"parent": None, "offset": (1, 0)},
    ]
    for edit in [*(lambda values=values: label.update(**values) for values in edits), label.remove]:
        revision = scene.revision
        edit()
        assert fingerprint(scene) != digest and scene.revision > revision
        assert not np.array_equal(renderer.render(scene, FLAT).color, expected)
        later = scene.add_text(["x", "y"])
        renderer.render(scene, FLAT)
        scene.restore(saved)
        assert (fingerprint(scene), label.text, later.alive) == (digest, "one", False)
        np.testing.assert_array_equal(renderer.render(scene, FLAT).color, expected)


def test_a_job_can_set_a_labels_text_for_each_frame(renderer, tmp_path):
    scene = bare_scene()
    label = scene.add_text("start")

    def each(scene, index):
        if index != 1:
            label.text = f"frame {index}"
        return FLAT

    fr.Job(scene, each, 3, size=SIZE).run(tmp_path)
    for file, text in zip(sorted(tmp_path.rglob("*.png")), ("frame 0", "start", "frame 2"), strict=True):
        np.testing.assert_array_equal(Image.open(file), renderer.render(scene_with(text), FLAT).color)
