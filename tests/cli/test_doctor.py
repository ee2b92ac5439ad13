import io
import sys

import pytest
import wgpu

import frusta as fr
from frusta.cli.main import main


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
