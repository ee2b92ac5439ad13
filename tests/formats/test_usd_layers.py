"""USD's containers and composition, and which files a stage may open."""

import json
import sys

import pytest
from numpy.testing import assert_allclose
from pxr import Sdf

import frusta as fr
from frusta.cli.main import main
from frusta.formats import isolation
from support.readers import in_process, posed_bounds  # noqa: F401
from support.usd import load_usda, strip, usda, usdz

pytestmark = [pytest.mark.usefixtures("in_process"), pytest.mark.filterwarnings("error::frusta.FrustaWarning")]
ASSET = usda(strip(), 'defaultPrim = "strip"')


def write(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder / next(iter(files))


def packed(suffix, text, folder):
    if suffix in ("usd", "usda"):
        return text
    (layer := Sdf.Layer.CreateAnonymous()).ImportFromString(text.decode())
    layer.Export(str(folder / "crate.usdc"))
    crate = (folder / "crate.usdc").read_bytes()
    return crate if suffix == "usdc" else usdz({"a.usdc": crate})


@pytest.mark.parametrize("suffix", ["usda", "usdc", "usdz"])
def test_a_child_process_reads_it_into_metres_with_y_up(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(isolation, "can_start_python", lambda: True)
    data = packed(suffix, usda(f'def Xform "top" {{\n{strip()}}}', 'upAxis = "Z"'), tmp_path)
    model = fr.load(data)
    assert model.names[model.parents[model.names.index("strip")]] == "top"
    assert_allclose(model.bounds(), [(0, 0, -0.01), (0.02, 0, 0)], atol=1e-9)  # centimetres, unless it says otherwise


@pytest.mark.parametrize("suffix", ["usda", "usdc", "usdz"])
def test_a_file_that_is_empty_or_cut_short_is_refused(suffix, tmp_path):
    data = packed(suffix, ASSET, tmp_path).rstrip()
    for size in [0, *range(5, len(data) - 1, 37)]:
        with pytest.raises(fr.LoadError):
            fr.load(data[:size], format=suffix)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_as_windows_saves_it(encoding):
    assert fr.load(ASSET.decode().replace("\n", "\r\n").encode(encoding)).meshes[0].triangle_count == 4


def test_sublayers_references_payloads_and_packages(tmp_path):
    rise = "double3 xformOp:translate.timeSamples = {0: (0, 0, 0), 24: (0, 0, 4)}\n"
    rise += 'uniform token[] xformOpOrder = ["xformOp:translate"]'
    files = {
        "shot/main.usda": usda("", "metersPerUnit = 1\nsubLayers = [@./set/set.usda@ (offset = 24)]"),
        "shot/set/set.usda": usda(
            f'def "a" (references = @..\\..\\Assets\\a.usd@) {{\n{rise}\n}}\ndef "b" (payload = @b.usdz@) {{}}'
        ),
        "shot/set/b.usdz": usdz(
            {"b.usda": usda('def "b" (references = @in/c.usda@) {}', 'defaultPrim = "b"'), "in/c.usda": ASSET}
        ),
        "assets/a.usd": usda('def "a" (payload = @./geo.usd@) {}', 'defaultPrim = "a"'),
        "assets/geo.usd": packed("usdc", ASSET, tmp_path),
    }
    model = fr.load(write(tmp_path, files))
    assert (model.names, len(model.meshes)) == (["a", "b"], 1)
    assert posed_bounds(model, 1.5)[1, 2] == pytest.approx(2)


def test_value_clips(tmp_path):
    clips = "clips = {\ndictionary default = {\nasset[] assetPaths = [@./move.usda@]\n"
    clips += 'double2[] active = [(0, 0)]\nstring primPath = "/m"\n}\n}'
    move = usda('def "m" {\ndouble3 xformOp:translate.timeSamples = {0: (0, 0, 0), 24: (0, 0, 4)}\n}')
    order = 'double3 xformOp:translate\nuniform token[] xformOpOrder = ["xformOp:translate"]'
    path = write(
        tmp_path, {"upload/a.usda": usda(strip(order, metadata=clips)), "upload/move.usda": move, "move.usda": move}
    )
    assert posed_bounds(fr.load(path), 0.5)[0, 2] == pytest.approx(2)
    path.write_bytes(path.read_bytes().replace(b"@./", b"@../"))
    (tmp_path / "upload/move.usda").unlink()
    with pytest.raises(fr.LoadError, match="confine forbids"):
        fr.load(path, confine=True)


@pytest.mark.parametrize(
    ("body", "header"),
    [
        ('def "a" (references = @../private.usda@) {}', ""),
        ('def "a" (payload = @FOLDER/private.usda@) {}', ""),
        ("", "subLayers = [@../private.usda@]"),
        ('def "a" (references = @`"${UP}/private.usda"`@) {}', 'expressionVariables = {\nstring UP = ".."\n}'),
        ('def "a" (references = @../private.usdz[a.usda]@) {}', ""),
        (
            'def "a" (variants = {\nstring v = "x"\n}\nvariantSets = "v") {\nvariantSet "v" = {\n'
            '"x" (references = @../private.usda@) {}\n}\n}',
            "",
        ),
    ],
)
def test_confine_holds_for_every_kind_of_arc(body, header, tmp_path):
    layer = usda(body.replace("FOLDER", tmp_path.as_posix()), header)
    path = write(tmp_path, {"upload/a.usda": layer, "private.usda": ASSET, "private.usdz": usdz({"a.usda": ASSET})})
    assert len(fr.load(path).meshes) == 1
    with pytest.raises(fr.LoadError, match="confine forbids"):
        fr.load(path, confine=True)


def test_bytes_and_packages_reach_no_file(tmp_path):
    layer = usda(f'def "a" (references = @{write(tmp_path, {"private.usda": ASSET}).as_posix()}@) {{}}')
    for data in (layer, write(tmp_path, {"a.usdz": usdz({"a.usda": layer})})):
        with pytest.raises(fr.LoadError, match=r"nothing that can be drawn.*private\.usda"):
            fr.load(data)


@pytest.mark.parametrize(
    ("arc", "cause"),
    [
        ("@gone.usda@", "'gone.usda' was not found"),
        ("@omniverse://localhost/a.usd@", "never uses the network"),
        ("@a.usda@</b>", "(?i)cycle"),
        ("@a.usda@</nothing>", "@a.usda@</nothing>"),
    ],
)
def test_an_arc_that_leads_nowhere_is_a_warning(arc, cause, tmp_path):
    with pytest.warns(fr.FrustaWarning, match=cause):
        assert (
            len(fr.load(write(tmp_path, {"a.usda": usda(strip() + f'def "b" (references = {arc}) {{}}')})).meshes) == 1
        )


def test_a_referenced_layer_is_held_to_the_limits_and_must_be_whole(tmp_path):
    path = write(tmp_path, {"a.usda": usda('def "a" (references = @b.usda@) {}'), "b.usda": ASSET[:-20]})
    with pytest.raises(fr.LoadError, match=r"in 'b\.usda': it is damaged or cut short \(line \d+"):
        fr.load(path)
    with pytest.raises(fr.LoadError, match=r"LoadLimits\.file_bytes"):
        fr.load(path, limits=fr.LoadLimits(file_bytes=150))


def test_instances_of_instances_are_counted_before_they_are_made():
    levels = [f'class "level0" {{\n{strip()}}}\n']
    for level in range(1, 12):
        copies = "".join(
            f'def "c{k}" (references = </level{level - 1}>\ninstanceable = true) {{}}\n' for k in range(10)
        )
        levels.append(f'{"def" if level == 11 else "class"} "level{level}" {{\n{copies}}}\n')
    with pytest.raises(fr.LoadError, match=r"LoadLimits\.nodes"):
        load_usda("".join(levels))


@pytest.fixture
def shop(tmp_path):
    asset = """def Xform "toy" {
        def "body" (variants = {\nstring shape = "cube"\n}\nvariantSets = "shape") {
            variantSet "shape" = {
                "cube" {\ndef Cube "cube" {}\n}
                "strip" {\ndef "strip" (payload = @strip.usda@) {}\n}
                "lost" (references = @gone.usda@) {}
            }
        }
    }"""
    toys = "".join(f'def "{name}" (references = @toy.usda@</toy>\ninstanceable = true) {{}}\n' for name in "ab")
    return write(tmp_path, {"shop.usda": usda(toys), "toy.usda": usda(asset), "strip.usda": ASSET})


def test_variants_are_chosen_by_set_or_by_prim_even_inside_instances(shop):
    def drawn(**options):
        model = fr.load(shop, **options)
        assert model.variant_sets == {"shape": ["cube", "lost", "strip"]}
        return [name for name, parts in zip(model.names, model.parts, strict=True) if parts]

    assert drawn() == ["cube", "cube"]
    assert drawn(variants={"shape": "strip"}) == ["strip", "strip"]
    assert drawn(variants={"shape": "strip", "/a/body:shape": "cube"}) == ["cube", "strip"]
    with pytest.raises(fr.LoadError, match="no variant 'shape=ball'; its variant sets are: shape: cube, lost, strip"):
        drawn(variants={"shape": "ball"})
    with pytest.raises(TypeError, match="variants"):
        drawn(variants={"shape": 1})
    with pytest.raises(ValueError, match="no variant sets"):
        fr.load(b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", variants={"shape": "cube"})


def test_the_command_lists_and_selects_variants(shop, capsys):
    assert main(["info", str(shop), "--json", "--select", "shape=strip"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["counts"]["drawn_triangles"], report["variant_sets"][0]) == (8, "shape=cube")


def test_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pxr", None)
    with pytest.raises(fr.LoadError, match=r"frusta\[usd\]"):
        fr.load(ASSET)


def test_a_stage_with_references_opens_from_an_archive(tmp_path, monkeypatch):
    monkeypatch.setattr(isolation, "can_start_python", lambda: True)
    moved = 'double3 xformOp:translate = (0, 0, 4)\nuniform token[] xformOpOrder = ["xformOp:translate"]'
    stage = 'def "a" (references = @./part.usda@) {}\n'
    stage += f'def "b" (payload = @../props/crate.usdc@) {{\n{moved}\n}}'
    members = {"kit/set/part.usda": ASSET, "kit/set/stage.usda": usda(stage)}
    members["kit/props/crate.usdc"] = packed("usdc", ASSET, tmp_path)
    (path := tmp_path / "kit.zip").write_bytes(usdz(members))
    assert_allclose(fr.load(path, confine=True).bounds(), [(0, 0, 0), (2, 1, 4)])
