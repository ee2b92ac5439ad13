"""Folders that the release 26985d7 wrote still resume, and still refuse a job that has changed."""

import dataclasses
import functools
import inspect
import json
import shutil
import sys

import numpy as np
import pytest

import frusta as fr
from frusta.offline.fingerprint_v1 import fingerprint_v1
from frusta.offline.job_spec import JobSpec
from support import released_jobs
from support.datasets import contents
from support.released_jobs import COMMANDS, FOLDERS, HASH_BYTECODE, JOBS, job, run_command

VALUES = released_jobs.captured_values()


def released_folder(name, tmp_path):
    folder = shutil.copytree(FOLDERS / name, tmp_path / name)
    if name in HASH_BYTECODE:
        digests = json.loads((FOLDERS / "by_python.json").read_bytes()).get(sys.implementation.cache_tag)
        if digests is None:
            pytest.skip("the release's digest of this Python's bytecode is not stored")
        manifest = json.loads((path := folder / ".frusta" / "job.json").read_bytes())
        manifest["settings"] |= digests[name]
        path.write_text(json.dumps(manifest), "utf-8")
    return folder


def stamps(folder):
    """When each frame's file was written."""
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.suffix in (".png", ".npy")}


@pytest.mark.parametrize("name", JOBS)
def test_a_job_draws_only_what_is_missing(name, tmp_path, device):
    folder = released_folder(name, tmp_path)
    (lost := min(folder.glob("color/*"))).unlink()
    before = stamps(folder)
    result = job(name).run(folder, device=device)
    assert (result.drawn, result.kept) == (1, len(job(name)) - 1)
    assert lost.exists()
    kept = {path: stamp for path, stamp in before.items() if path.stem != lost.stem}
    assert kept
    assert kept.items() <= stamps(folder).items()
    assert job(name).run(folder).drawn == 0


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_keeps_its_frames_unless_a_flag_differs(name, tmp_path, capsys):
    folder = released_folder(name, tmp_path)
    before = stamps(folder)
    assert run_command(name, folder, "--exposure", "4") == 1
    assert "was made with other settings" in capsys.readouterr().err
    assert run_command(name, folder) == 0
    assert stamps(folder) == before


@pytest.mark.parametrize("name", VALUES)
def test_each_kind_of_object_has_the_digest_that_the_release_gave_it(name):
    assert fingerprint_v1(VALUES[name]) == json.loads((FOLDERS / "digests.json").read_bytes())[name]


def test_resuming_migrates_the_manifest_and_changes_nothing_else(tmp_path, device):
    old, new = released_folder("models", tmp_path), tmp_path / "new"
    before = contents(old)
    assert job("models").run(old).drawn == 0
    job("models", expected_frames=120).run(new, device=device)
    after = contents(old)
    # The index gains only what keeps Nerfstudio from taking the orthographic frame for a perspective one.
    index = json.loads(before.pop("transforms.json"))
    assert json.loads(after.pop("transforms.json")) == index | {"camera_model": "MIXED"}
    assert [name for name in before | after if before.get(name) != after.get(name)] == [".frusta/job.json"]
    manifest, newer = (json.loads(files[".frusta/job.json"]) for files in (after, contents(new)))
    assert newer["settings"].pop("whole_models") and manifest == newer
    assert manifest["frusta_format"] == 2
    assert manifest["settings"]["quality"] == 80
    assert "culling" not in manifest["settings"]
    assert_refused(job("models", culling="none"), old, "culling was occlusion, not none")
    assert_refused(job("models", quality=92), old, "quality was 80, not 92")


def test_a_resumed_folder_goes_on_annotating_each_node_of_a_model(tmp_path, device):
    def entries(folder):
        listed = json.loads((folder / "coco.json").read_bytes())["annotations"]
        return [(entry["image_id"], entry["instance_id"], entry["name"], list(entry)) for entry in listed]

    folder = released_folder("models", tmp_path)
    before, names = entries(folder), (folder / "ids.json").read_bytes()
    for stem in ("front", "plan"):
        (folder / f"color/{stem}.png").unlink()
        assert job("models").run(folder, device=device).drawn == 1
        assert entries(folder) == before and (folder / "ids.json").read_bytes() == names
    job("models").run(folder, device=device, overwrite=True)
    assert all("instance_ids" in keys for *_, keys in entries(folder))


@pytest.mark.parametrize("twinned", [True, False])
def test_a_folder_of_a_model_that_is_now_read_differently_resumes(twinned, tmp_path, device):
    (tmp_path / "a.mtl").write_text("newmtl red\nKd 1 0 0\nnewmtl blue\nKd 0 0 1\n", "utf-8")
    faces = "usemtl red\nf 1 2 3\nusemtl blue\n" + ("f 3 2 1" if twinned else "f 4 2 1")
    (tmp_path / "a.obj").write_text(f"mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\n{faces}", "utf-8")
    scene, folder = fr.Scene(), tmp_path / "out"
    scene.add_model(fr.load(tmp_path / "a.obj"))
    resumed = fr.Job(scene, fr.turntable(scene, 2), size=(16, 16))
    resumed.run(folder, device=device)
    manifest = json.loads((path := folder / ".frusta" / "job.json").read_bytes())
    manifest["settings"] |= {"scene": "what the release made of the file", "shots": fingerprint_v1(resumed._spec.shots)}
    path.write_text(json.dumps(manifest | {"frusta_format": 1}), "utf-8")
    if not twinned:
        assert_refused(resumed, folder, "scene differs")
        return
    min(folder.glob("color/*")).unlink()
    with pytest.warns(fr.FrustaWarning, match="its scene cannot be compared"):
        result = resumed.run(folder, device=device)
    assert (result.drawn, result.kept) == (1, 1)


def test_a_manifest_of_a_later_format_is_refused(tmp_path):
    manifest = released_folder("still", tmp_path) / ".frusta" / "job.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_bytes()) | {"frusta_format": 3}), "utf-8")
    with pytest.raises(fr.FrustaError, match="this version cannot read"):
        job("still").run(tmp_path / "still")


def test_a_new_setting_of_jobs_counts_only_when_it_is_not_at_its_default(tmp_path, monkeypatch):
    """`exposures` stands for a setting that a later version hands to the renderer."""
    spec = dataclasses.make_dataclass("JobSpec", [("exposures", object, ())], bases=(JobSpec,), frozen=True)
    init = fr.Job.__init__

    def later_init(self, *arguments, exposures=(), **options):
        init(self, *arguments, **options)
        self._spec = spec(**vars(self._spec), exposures=exposures)

    added = inspect.signature(later_init).parameters["exposures"]
    later_init.__signature__ = inspect.Signature([*inspect.signature(init).parameters.values(), added])
    monkeypatch.setattr(fr.Job, "__init__", later_init)
    folder = released_folder("still", tmp_path)
    for _ in ("as released", "migrated"):
        assert_refused(job("still", exposures=[fr.Fog()]), folder, r"exposures was \[\], not .*")
        assert job("still").run(folder).drawn == 0


def drawn(scene, index):
    return scene.find("group").children[index]


SCENE_EDITS = [
    *((name, lambda scene: setattr(scene.find("box"), "position", (0, 0, 1))) for name in JOBS),
    ("still", lambda scene: setattr(scene.find("box"), "visible", True)),
    ("still", lambda scene: setattr(drawn(scene, 0).material, "sheen_roughness", 0.5)),
    ("still", lambda scene: drawn(scene, 0).mesh.update(colors="red")),
    ("still", lambda scene: drawn(scene, 3).material.base_color_texture.update(np.zeros((4, 4)))),
    ("still", lambda scene: drawn(scene, 4).material.params.update(glow=(1, 1, 1))),
    ("still", lambda scene: setattr(scene.lights[2], "outer_angle", 16)),
    ("still", lambda scene: setattr(scene, "environment", np.ones((2, 4, 3)))),
    ("still", lambda scene: setattr(scene, "fog", None)),
    ("models", lambda scene: scene.find("posed").pose("walk", 0.75)),
    ("models", lambda scene: setattr(scene.find("walker"), "speed", 2)),
    ("models", lambda scene: setattr(scene.find("rigid"), "variant", None)),
    ("models", lambda scene: scene.find("crowd").update(labels=3)),
]


def assert_refused(changed, folder, cause):
    before = contents(folder)
    with pytest.raises(fr.FrustaError, match=rf"was made with other settings \({cause}\)"):
        changed.run(folder)
    assert contents(folder) == before


@pytest.mark.parametrize(("name", "edit"), SCENE_EDITS)
def test_a_changed_scene_is_refused_before_and_after_migration(name, edit, tmp_path):
    edit(scene := JOBS[name][0]())
    folder = released_folder(name, tmp_path)
    assert_refused(job(name, scene), folder, "scene differs")
    job(name).run(folder)
    assert_refused(job(name, scene), folder, "scene differs")


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("still", {"shots": [camera.replace(focus=2) for camera in released_jobs.cameras()]}, "shots differs"),
        ("still", {"quality": 80}, "quality was 92, not 80"),
        ("models", {"antialias": "msaa"}, "antialias was none, not msaa"),
        ("callable", {"shots": functools.partial(released_jobs.Dolly(7), 0.5)}, "shots differs"),
        ("key", {"key": "v2"}, "shots differs"),
    ],
)
def test_other_changes_are_refused(name, changes, cause, tmp_path):
    assert_refused(job(name, **changes), released_folder(name, tmp_path), cause)


def test_a_changed_value_in_a_closure_is_refused(tmp_path):
    shot = released_jobs.capturing_shot()
    shot.__closure__[0].cell_contents["animated model"].materials[0].metallic = 1
    assert_refused(job("closure", shots=shot), released_folder("closure", tmp_path), "shots differs")
