import errno
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from pycocotools.coco import COCO

import frusta as fr
from frusta.offline.job_spec import threaded_map
from support.datasets import contents, job, make_shot, table


@pytest.fixture(scope="module")
def whole(tmp_path_factory, device):
    folder = tmp_path_factory.mktemp("whole")
    assert job().run(folder, device=device) == fr.JobResult(folder, drawn=6, kept=0)
    return folder


@pytest.mark.filterwarnings("ignore:__array__:DeprecationWarning")  # inside pycocotools
def test_coco_masks_equal_the_instance_output(whole):
    coco = COCO(whole / "coco.json")
    ids = json.loads((whole / "ids.json").read_text("utf-8"))
    assert {c["id"]: c["name"] for c in coco.cats.values()} == {0: "object", 3: "label 3", 5: "label 5", 9: "label 9"}
    assert len(coco.imgs) == 6
    for number, image in coco.imgs.items():
        assert Image.open(whole / image["file_name"]).size == (image["width"], image["height"]) == (48, 36)
        annotations = coco.imgToAnns[number]
        rebuilt = sum(coco.annToMask(entry).astype(int) * entry["instance_id"] for entry in annotations)
        assert np.array_equal(rebuilt, np.load(whole / "instance" / f"{number:06}.npy"))
        names = ids["names"] | ids["names_by_frame"].get(f"{number:06}", {})
        found = {names[str(entry["instance_id"])]: entry["category_id"] for entry in annotations}
        extra = {f"extra {number}": 9} if number % 2 else {}
        assert found == {"table": 0, 'the "box"': 3, "balls[0]": 5, "balls[1]": 5, **extra}


def test_the_written_cameras_lift_depth_onto_the_table(whole):
    document = json.loads((whole / "transforms.json").read_text("utf-8"))
    assert (document["w"], document["cx"], document["depth_unit_scale_factor"]) == (48, 24, 1)
    for entry, camera in zip(document["frames"], fr.load_cameras(whole), strict=True):
        depth, instance = (np.load(whole / entry[f"{name}_file_path"]) for name in ("depth", "instance"))
        rows, columns = np.nonzero(instance == table().find("table").id)
        assert abs(camera.unproject(np.column_stack([columns, rows, depth[rows, columns]]))[:, 1]).max() < 1e-3


def test_a_frame_depends_on_its_number_alone_and_the_scene_is_put_back(whole, device):
    scene = table()
    twice = fr.Job(scene, make_shot(), 6, size=(48, 36), outputs=("color", "depth", "instance"))
    for number, frame in zip([5, 2, 3, 2], twice.frames([5, 2, 3, 2], device=device), strict=True):
        assert np.array_equal(frame.color, Image.open(whole / "color" / f"{number:06}.png"))
    assert len(scene.roots) == 3 and np.array_equal(scene.find('the "box"').position, (0, 0.5, 0))


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_an_interrupted_job_carries_on(whole, tmp_path, device, monkeypatch, fault, overwrite):
    allowed, fsync = iter(range(13)), os.fsync

    def failing(descriptor):
        if next(allowed, None) is None:
            raise fault
        fsync(descriptor)

    with monkeypatch.context() as patch, pytest.raises(type(fault)):
        patch.setattr(os, "fsync", failing)
        job().run(tmp_path, device=device, overwrite=overwrite)
    written = {name: data for name, data in contents(tmp_path).items() if name != ".frusta/job.json"}
    assert written.items() < contents(whole).items() and "transforms.json" not in written
    (tmp_path / "color" / ".frusta-0.partial").write_text("left by a kill", "utf-8")
    result = job().run(tmp_path, device=device, overwrite=overwrite)
    assert result.kept >= 1 and result.drawn >= 3
    assert contents(tmp_path) == contents(whole)


def test_lost_or_cut_files_are_drawn_again(whole, tmp_path, device):
    job().run(tmp_path, device=device)
    (tmp_path / "depth" / "000001.npy").unlink()
    (tmp_path / "color" / "000004.png").write_bytes(b"")
    assert job().run(tmp_path, device=device).drawn == 2
    assert contents(tmp_path) == contents(whole)
    assert job().run(tmp_path, device=device).drawn == 0
    assert job().run(tmp_path, device=device, overwrite=True).drawn == 6


def test_other_settings_are_refused_and_overwrite_spares_the_users_files(tmp_path, device):
    job(2).run(tmp_path, device=device)
    (tmp_path / "color" / "notes.txt").write_text("mine", "utf-8")
    before = contents(tmp_path)
    moved = table()
    moved.find("table").position = (0, -1, 0)
    others = {
        r"size was \[48, 36\]": job(2, size=(32, 32)),
        "shots differs": job(2, lambda scene, number: fr.Camera.framing(scene)),
        "scene differs": fr.Job(moved, make_shot(), 2, size=(48, 36), outputs=("color", "depth", "instance")),
    }
    for cause, other in others.items():
        with pytest.raises(fr.FrustaError, match=f"{cause}.*--overwrite"):
            other.run(tmp_path, device=device)
    assert contents(tmp_path) == before
    job(1, outputs=("color",), formats={"color": "jpg"}).run(tmp_path, device=device, overwrite=True)
    visible = {name for name in contents(tmp_path) if not name.startswith(".")}
    assert visible == {"color/000000.jpg", "color/notes.txt", "transforms.json"}


def test_a_key_stands_for_the_function(tmp_path, device):
    job(1, key="v1").run(tmp_path, device=device)
    assert job(1, lambda scene, number: fr.Camera.framing(scene), key="v1").run(tmp_path, device=device).kept == 1


def test_files_from_elsewhere_are_not_replaced(tmp_path):
    (tmp_path / "transforms.json").write_text("mine", "utf-8")
    with pytest.raises(fr.FrustaError, match=r"already holds transforms\.json"):
        job().run(tmp_path)
    assert contents(tmp_path) == {"transforms.json": b"mine"}


def test_names_stay_inside_the_folder(tmp_path, device):
    out, names = tmp_path / "a" / "out", ["../../up", str(tmp_path / "absolute.png")]
    cameras = [fr.Camera.framing(table(), size=(16 + i, 12), name=name) for i, name in enumerate(names)]
    fr.Job(table(), cameras).run(out, device=device)
    assert [Image.open(out / "color" / name).width for name in ("up.png", "absolute.png")] == [16, 17]
    assert all(name.startswith("a/out/") for name in contents(tmp_path))

    # Nor does a damaged list of files reach outside it.
    (tmp_path / "keep").write_text("mine", "utf-8")
    (out / ".frusta" / "files.jsonl").write_text(f'"../../keep"\n{json.dumps(str(tmp_path / "keep"))}\n[\n', "utf-8")
    fr.Job(table(), cameras[:1]).run(out, device=device, overwrite=True)
    assert (tmp_path / "keep").exists()


def test_flow_leads_to_the_next_frame(device):
    def slide(scene, number):
        scene.find("table").position = (0.5 * number**2, 0, 0)
        return fr.Camera.look_at((0, 5, 0), (0, 0, 0), ortho_height=9)

    frames = job(3, slide, outputs=("flow",)).frames(device=device)
    assert np.allclose([frame.flow[10, 30] for frame in frames], [(2, 0), (6, 0), (0, 0)], atol=1e-3)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: job(None), "frames=N"),
        (lambda: job(outputs=("colour",)), "unknown output"),
        (lambda: job(formats={"depth": "jpg"}), "depth cannot be saved"),
        (lambda: job(formats={"normal": "exr"}), "not among the outputs"),
        (lambda: job(antialias="best"), "antialias"),
        (lambda: fr.Job(table(), []), "at least one camera"),
        (lambda: fr.Job(table(), "transforms.json"), "load_cameras"),
        (lambda: job().run("unused", workers=2, scheduler="x"), "only one"),
    ],
)
def test_wrong_arguments_fail_before_any_work(make, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        make()


def test_failures_name_their_frame(tmp_path, device):
    with pytest.raises(TypeError, match="frame 0 gave NoneType"):
        job(2, lambda scene, number: None).run(tmp_path / "a", device=device)
    with pytest.raises(ValueError, match=r"frame 0: depth .* overflows"):
        job(formats={"depth": "png"}, depth_scale=1e5).run(tmp_path / "b", device=device)
    assert job(1, formats={"depth": "png"}).run(tmp_path / "b", device=device).drawn == 1  # needs no overwrite


def test_slow_writing_holds_back_drawing():
    made = []
    for count, result in enumerate(
        threaded_map(lambda n: sum(range(20_000)) and n, (made.append(n) or n for n in range(50)))
    ):
        assert result == count and len(made) <= count + 3


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_use_after_fork_names_spawn():
    script = """
import os, frusta as fr
job = fr.Job(fr.Scene(environment=None), fr.Camera.look_at((0, 0, 1), (0, 0, 0)), size=(8, 8))
renderer = fr.Renderer(size=(8, 8))
if os.fork() == 0:
    for use in (lambda: list(job.frames()), lambda: renderer.render(fr.Scene())):
        try:
            use()
        except fr.DeviceError as error:
            print(error, flush=True)
    os._exit(0)
os.wait()
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120, check=True)
    assert result.stdout.count("spawn") == 2


def test_a_folder_keeps_the_expected_frames_that_it_was_begun_with(tmp_path, device):
    scene = fr.Scene(environment=None)
    scene.add_instances(fr.Mesh.sphere(), fr.Material(unlit=True), np.random.default_rng(0).uniform(-9, 9, (40, 3)))

    def first_frame(**options):
        cameras, overwrite = [fr.Camera.look_at((0, 0, 60), (0, 0, 0))] * 2, options.pop("overwrite", False)
        (tmp_path / "color/000000.png").unlink(missing_ok=True)
        fr.Job(scene, cameras, size=(48, 48), **options).run(tmp_path, device=device, overwrite=overwrite)
        settings = json.loads((tmp_path / ".frusta/job.json").read_bytes())["settings"]
        return settings.get("expected_frames"), (tmp_path / "color/000000.png").read_bytes()

    recorded, simplified = first_frame(expected_frames=120)
    assert recorded is None  # as in a folder that the release wrote
    assert first_frame() == (None, simplified)
    with pytest.raises(fr.FrustaError, match="expected_frames was 120, not 2"):
        first_frame(expected_frames=2)
    recorded, exact = first_frame(overwrite=True)
    assert recorded == 2 and exact != simplified
    assert first_frame() == (2, exact)
