"""A library's private members are used in one module, which is then all there is to check at an upgrade."""

import ast
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parent.parent / "engine" / "frusta"
# Library: the one module that may use its private members.
EXEMPT = {"wgpu": "gpu/internals.py", "cffi": "gpu/internals.py", "rendercanvas": "viewer/platform/internals.py"}
PRIVATE_MODULES = {"wgpu": r"wgpu\.backends", "cffi": "cffi"}
# Of named tuples and of IPython: public in spite of the underscore.
PUBLIC = {"_asdict", "_fields", "_make", "_replace", "_repr_mimebundle_"}


@pytest.fixture(scope="module", autouse=True)
def _forget_trees():
    yield
    nodes_of.cache_clear()  # or each later garbage collection walks them


def defined_in(source):
    """The attributes and methods with one leading underscore that some source code defines."""
    return set(re.findall(r"(?:\bself\.|\bdef |^    (?=\w+ =))(_[a-z]\w*)", source, re.MULTILINE))


@cache
def nodes_of(source):
    """The kinds of node that are looked at below. Every library asks for every file's."""
    kinds = ast.Attribute | ast.Call | ast.Import | ast.ImportFrom | ast.ClassDef
    return [node for node in ast.walk(ast.parse(source)) if isinstance(node, kinds)]


def accesses(source):
    """Yield (line, name) for each attribute of an object other than `self`, by a dot or by getattr and its like."""
    for node in nodes_of(source):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") not in ("self", "cls"):
            yield node.lineno, node.attr
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("getattr", "hasattr", "setattr"):
            yield node.lineno, getattr(node.args[1], "value", None)


@cache
def private_names(library):
    """All that the library defines, and those of them that the exempt module uses."""
    files = Path(find_spec(library).origin).parent.rglob("*.py")
    names = set().union(*(defined_in(path.read_text("utf-8")) for path in files)) - PUBLIC
    return names, names & {name for _, name in accesses((PACKAGE / EXEMPT[library]).read_text("utf-8"))}


def private_uses(source, library, path=None):
    """The lines that use one. A name that the file defines too is taken for its own, unless we are known to use it."""
    names, known = private_names(library)
    suspects = (names - defined_in(source)) | known
    for other, exempt in EXEMPT.items():
        if exempt == path != EXEMPT[library]:  # There, a name that two libraries have is the other's.
            suspects -= private_names(other)[0]
    lines = [line for line, name in accesses(source) if name in suspects]
    module = re.compile(rf"{library}\b.*\._|{PRIVATE_MODULES.get(library, '$')}")
    for node in nodes_of(source):
        if isinstance(node, ast.Import | ast.ImportFrom):
            dotted = [f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".") for alias in node.names]
            lines += [node.lineno for name in dotted if module.match(name)]
        elif isinstance(node, ast.Attribute) and module.match(f"{getattr(node.value, 'id', '')}.{node.attr}"):
            lines.append(node.lineno)
        elif isinstance(node, ast.ClassDef) and any(ast.unparse(base).endswith("RenderCanvas") for base in node.bases):
            lines += [node.lineno] * len(names & defined_in(ast.unparse(node)))
    return lines


@pytest.mark.parametrize("library", EXEMPT)
def test_one_module_alone_uses_a_librarys_private_members(library):
    sources = {path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
    uses = {path: lines for path, source in sources.items() if (lines := private_uses(source, library, path))}
    assert uses.pop(EXEMPT[library])
    assert uses == {}


@pytest.mark.parametrize(
    "source",
    [
        "buffer._map_state",
        "self._device = texture._device",
        "self._mapping._thread_event",
        "getattr(texture, '_device')",
        "from wgpu.backends.wgpu_native import extras",
        "wgpu.backends.auto",
        "from wgpu import _classes",
    ],
)
def test_each_kind_of_private_use_is_found(source):
    assert private_uses(source, "wgpu")


@pytest.mark.parametrize("body", ["def _rc_close(self): pass", "def handle(self): return self._window"])
def test_private_use_by_a_subclass_is_found(body):
    assert private_uses(f"class Mine(GlfwRenderCanvas):\n    {body}", "rendercanvas")
