import io
import re
import sys

import numpy as np
import pytest
import wgpu
from PIL import Image

import frusta as fr
from frusta.cli import doctor, doctor_checks
from frusta.cli.main import main
from frusta.gpu import shaders


def test_doctor_lists_adapters_and_draws(capsys):
    assert main(["doctor"]) == 0
    report = capsys.readouterr().out
    assert all(words in report for words in ("adapter 0", "features", "max-buffer-size=", "test frame     ok"))


def test_with_no_adapter_it_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setattr(wgpu.gpu, "enumerate_adapters_sync", list)
    assert main(["doctor"]) == 1
    assert "mesa-vulkan-drivers" in capsys.readouterr().err


def test_a_path_that_the_outputs_encoding_lacks_is_escaped(monkeypatch):
    monkeypatch.setattr(wgpu.gpu, "enumerate_adapters_sync", list)
    monkeypatch.setenv("FRUSTA_CACHE", "箱")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(output := io.BytesIO(), "cp1252"))
    main(["doctor"])
    assert rb"\u7bb1" in output.getvalue()


def test_an_unknown_adapter_is_refused(capsys):
    assert main(["doctor", "--adapter", "abacus"]) == 1
    assert "abacus" in capsys.readouterr().err


def test_a_wrong_picture_fails(monkeypatch):
    render = fr.Renderer.render
    elsewhere = fr.Camera.look_at((0, 0, 4), (9, 0, 4))
    monkeypatch.setattr(fr.Renderer, "render", lambda self, scene, _, **more: render(self, scene, elsewhere, **more))
    with pytest.raises(fr.DeviceError, match="wrong shading, depth, id"):
        main(["doctor", "--debug"])


def verdicts(report):
    return dict(re.findall(r"^(\w[\w ]*?) +(ok|FAILED)", report, re.MULTILINE))


def test_the_check_passes_and_leaves_no_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    status, report = main(["doctor", "--check"]), capsys.readouterr().out
    assert (status, verdicts(report)) == (0, dict.fromkeys(doctor_checks.CHECKS, "ok")), report
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("check", "shader", "right", "wrong"),
    [
        # The first two are what FXC makes of `&=` on a bool.
        ("hiding", "gpu_scene/hierarchy.wgsl", "visible = visible &&", "visible = visible ||"),
        ("msaa", "passes/resolve.wgsl", "same = same &&", "same = same ||"),
        ("skins", "gpu_scene/palette.wgsl", "axes[2], offset)", "axes[2], 0.9 * offset)"),
        ("far away", "gpu_scene/relative.wgsl", "(world.translation_lo - view.eye_lo)", "vec3f()"),
    ],
)
def test_the_check_names_a_broken_shader_and_saves_pictures(tmp_path, monkeypatch, capsys, check, shader, right, wrong):
    read = shaders.read_shader
    assert right in read(shader)
    broken = read(shader).replace(right, wrong)
    monkeypatch.setattr(shaders, "read_shader", lambda name: broken if name == shader else read(name))
    monkeypatch.setattr(doctor, "CHECKS", {check: doctor_checks.CHECKS[check]})
    assert main(["doctor", "--check", "-o", str(tmp_path)]) == 1
    report, error = capsys.readouterr()
    assert verdicts(report) == {check: "FAILED"} and f"failed at {check};" in error
    pictures = re.findall(r"pixels\s+differ\s+\((.+)\)", report)
    assert pictures and all((np.asarray(Image.open(tmp_path / name)) == (255, 0, 0)).all(-1).any() for name in pictures)


def test_the_check_finds_missing_shadows_and_carries_on_after_an_error(tmp_path, monkeypatch, capsys):
    def refuse(renderer):
        raise fr.DeviceError("no such pipeline")

    add = fr.Scene.add
    monkeypatch.setattr(fr.Scene, "add", lambda *arguments, **more: add(*arguments, **more, casts_shadow=False))
    monkeypatch.setattr(doctor, "CHECKS", {"first": refuse, "shadows": doctor_checks.CHECKS["shadows"]})
    assert main(["doctor", "--check", "-o", str(tmp_path)]) == 1
    assert "FAILED: no such pipeline" in capsys.readouterr().out
    assert sorted(path.name for path in tmp_path.iterdir()) == ["shadows-a-point-light.png", "shadows-a-sun.png"]
