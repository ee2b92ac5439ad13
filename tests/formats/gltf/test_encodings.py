"""The encodings of one model give the same picture."""

import sys

import numpy as np
import pytest

import frusta as fr
from support.gltf import ball


@pytest.fixture(scope="module")
def draw(device):
    with fr.Renderer(size=(96, 96), device=device, antialias="none", culling="none", lod_error=0) as renderer:

        def draw(model, camera=None):
            scene = fr.Scene()
            scene.add_light(fr.DirectionalLight(direction=(-1, -1, -1), intensity=3, shadows=False))
            scene.add_model(model)
            camera = camera or fr.Camera.framing(scene)
            return renderer.render(scene, camera).color.astype(int), camera

        yield draw


def assert_alike(picture, reference, share):
    covered = reference[..., 3] > 0
    assert covered.mean() > 0.03
    assert reference[covered][:, :3].std() > 10
    assert (np.abs(picture - reference).max(axis=2) > 8).sum() <= share * covered.sum()


@pytest.mark.parametrize("encoding", ["plain", "draco", "meshopt", "quantised"])
def test_a_generated_model(draw, tmp_path, encoding):
    reference, camera = draw(fr.load(ball("plain").save(tmp_path / "plain.gltf")))
    for source in (ball(encoding).glb(), ball(encoding).text().encode()):
        assert_alike(draw(fr.load(source), camera)[0], reference, 0.005)


@pytest.mark.parametrize("name", ["Duck", "CesiumMilkTruck", "CesiumMan"])
def test_a_public_sample(draw, samples, name):
    folders = [f"glTF{kind}" for kind in ("-Binary", "", "-Embedded", "-Draco", "-Meshopt", "-Quantized")]
    first, *others = (path for folder in folders for path in (samples / "gltf" / name / folder).glob("*.gl*"))
    reference, camera = draw(fr.load(first))
    assert others
    for path in others:
        assert_alike(draw(fr.load(path), camera)[0], reference, 0.05)


@pytest.mark.parametrize(("encoding", "module"), [("draco", "DracoPy"), ("meshopt", "meshopt")])
def test_a_missing_decoder_names_its_extra(monkeypatch, encoding, module):
    file = ball(encoding)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(fr.LoadError, match=rf"pip install 'frusta\[{encoding}\]'"):
        file.load()


def test_optional_draco_falls_back_on_the_plain_data(monkeypatch):
    file = ball("plain")
    packing = {"bufferView": file.view(b"DRACO"), "attributes": {"POSITION": 0}}
    file.json["meshes"][0]["primitives"][0]["extensions"] = {"KHR_draco_mesh_compression": packing}
    monkeypatch.setitem(sys.modules, "DracoPy", None)
    assert np.array_equal(file.load().meshes[0].positions, ball("plain").load().meshes[0].positions)


@pytest.mark.filterwarnings("ignore:.*the extension")
def test_every_public_gltf_sample_loads(samples):
    paths = [path for path in (samples / "gltf").rglob("*") if path.suffix in (".gltf", ".glb")]
    assert paths
    for path in paths:
        model = fr.load(path)
        assert model.meshes, path
        assert all("the extension" in message for message in model.skipped), path
