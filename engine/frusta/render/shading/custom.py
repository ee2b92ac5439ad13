"""A user's WGSL surface function: checked on its own, then renamed so that it cannot clash with the engine's code."""

import re

import wgpu

from frusta.errors import FrustaError
from frusta.gpu.context import Gpu
from frusta.gpu.shaders import assemble
from frusta.render.shading.layouts import FLOAT_TYPES, SHADING_INCLUDES
from frusta.render.shading.material_data import DetailLayout
from frusta.render.shading.variants import MaterialVariant
from frusta.render.shading.wgsl_tokens import TOKEN, blank_comments

SIGNATURE = "fn surface(base: Surface, at: SurfaceInput, params: Params) -> Surface"
PREFIX = "user_"
# What `Surface(...)` takes, in order. Released programs depend on it, so new members are never added.
_POSITIONAL = {
    "base_color": "vec4f", "normal": "vec3f", "metallic": "f32", "roughness": "f32", "occlusion": "f32",
    "emissive": "vec3f", "ior": "f32", "specular": "f32", "specular_color": "vec3f", "clearcoat": "f32",
    "clearcoat_roughness": "f32", "clearcoat_normal": "vec3f", "sheen_color": "vec3f", "sheen_roughness": "f32",
    "transmission": "f32", "thickness": "f32", "absorption": "vec3f",
}  # fmt: skip
_DECLARING = ("fn", "const", "struct", "alias")
_REFUSED = {
    "override": "override is not allowed; use const, or params",
    "#": "WGSL has no preprocessor",
    "\0": "the source holds a NUL character",
}


class ShaderError(FrustaError, ValueError):
    """A surface or vertex function or an effect does not compile. `line` counts from 1 in the source as given."""

    def __init__(self, message: str, line: int = 1) -> None:
        super().__init__(message)
        self.line = line


def surface_code(gpu: Gpu, variant: MaterialVariant, details: DetailLayout, material_name: str) -> str:
    """Return the include "custom_surface", or raise ShaderError."""
    if variant.surface is None:
        return "fn customize(s: Surface, f: Fragment) -> Surface { return s; }\n"
    owner = f"the surface function of material {material_name!r}" if material_name else "a surface function"
    source = UserSource(variant.surface, owner, SIGNATURE, 'set base_color.a and use alpha_mode="mask"')
    params = params_struct(variant)
    if source.positional:
        members = ", ".join(f"{member}: {kind}" for member, kind in _POSITIONAL.items())
        params += f"struct {PREFIX}Surface {{ {members} }}\n"
    renamed = source.renamed(*["Surface"] * source.positional)
    _check(gpu, source, renamed, params, variant)
    one_line = " " + " ".join(renamed.split())  # `assemble` and `prune` match whole lines, and so leave it alone
    values = (f"material_detail(f, {details.params[name]}u).{'xyzw'[:size]}" for name, size in variant.params)
    given, result, custom = "s", "return made;", ", f.custom" * ("custom" in variant.needs)
    if source.positional:
        given = f"{PREFIX}Surface({', '.join(f's.{member}' for member in _POSITIONAL)})"
        result = (
            f"var whole = s; {' '.join(f'whole.{member} = made.{member};' for member in _POSITIONAL)} return whole;"
        )
    return f"""{params}
fn customize(s: Surface, f: Fragment) -> Surface {{
    let at = SurfaceInput(world_position(f), f.normal, f.to_eye, f.uv, f.uv1, f.color, f.pixel, f.front{custom});
    let made = {PREFIX}surface({given}, at, Params({", ".join(values)}));
    {result}
}}
{one_line}
"""


def params_struct(variant: MaterialVariant) -> str:
    """Return the line that declares Params."""
    fields = [f"{name}: {FLOAT_TYPES[size]}" for name, size in variant.params] or ["none: f32"]
    return f"struct Params {{ {', '.join(fields)} }}\n"


def input_members(variant: MaterialVariant) -> dict[str, str]:
    """Return the include that adds `custom` to SurfaceInput. Released programs may construct one without it."""
    return {"surface_input_custom": "custom: vec4f,\n" * ("custom" in variant.needs)}


class UserSource:
    """The source of a user's function. Every edit keeps its lines, so that errors can point at the user's own."""

    def __init__(self, text: str, owner: str, signature: str, instead_of_discard: str, prefix: str = PREFIX) -> None:
        self._lines = re.split(r"\r\n|\r|\n", text)
        self._owner, self._signature, self._prefix = owner, signature, prefix
        self._entry = signature.removeprefix("fn ").partition("(")[0]
        self._refused = {**_REFUSED, "discard": f"discard is not allowed; {instead_of_discard}"}
        self._code, closed = blank_comments("\n".join(self._lines))
        if not closed:
            raise self.error(self._line_at(len(self._code)), "this comment is never closed")
        self.entry_line = 1
        aliases = re.findall(r"\balias\s+(\w+)\s*=\s*Surface\b", self._code)
        #: Whether it builds a Surface from arguments. It then gets a struct of its own, with just those members.
        self.positional = bool(re.search(rf"\b({'|'.join(['Surface', *aliases])})\s*\(\s*[^\s)]", self._code))

    def error(self, line: int, cause: str) -> ShaderError:
        """Return the error for a line, which it quotes."""
        line = min(max(line, 1), len(self._lines))
        return ShaderError(f"{self._owner}, line {line}: {cause}\n    {self._lines[line - 1].strip()}", line)

    def next_return(self, line: int) -> int:
        """Return the line of the first `return` at or after a line."""
        lines = (self._line_at(match.start()) for match in re.finditer(r"\breturn\b", self._code))
        return next((found for found in lines if found >= line), line)

    def _line_at(self, offset: int) -> int:
        return self._code.count("\n", 0, offset) + 1

    def renamed(self, *also: str) -> str:
        """Return the code with a prefix on everything that it declares at the top level, and `also` on some names."""
        tokens = list(TOKEN.finditer(self._code))
        words = [token[0] for token in tokens] + [""]
        declared, members, depth, in_struct = set(), set(), 0, False
        for index, token in enumerate(tokens):
            word, after = token[0], words[index + 1]
            if word in self._refused:
                raise self.error(self._line_at(token.start()), self._refused[word])
            depth += (word == "{") - (word == "}")
            if depth == 0 and (word == "var" or (word == "@" and after != "must_use")):
                cause = "only fn, const, struct and alias are allowed at the top level; pass values in params"
                raise self.error(self._line_at(token.start()), cause)
            if depth == 0 and word in _DECLARING:
                declared.add(after)
                in_struct = word == "struct"
                if after == self._entry:
                    self.entry_line = self._line_at(token.start())
            if words[index - 1] in (".", "@") or (in_struct and depth == 1 and after == ":"):
                members.add(token.start())
        if self._entry not in declared:
            raise self.error(1, f"the source must define `{self._signature}`")
        declared = {name for name in declared if name.isidentifier()} | set(also)
        return TOKEN.sub(lambda m: self._prefix * (m[0] in declared and m.start() not in members) + m[0], self._code)

    def check(self, gpu: Gpu, prelude: str, renamed: str, stage: str = "fragment") -> None:
        """Compile the renamed code after a prelude, whose first line declares Params, or raise ShaderError."""
        try:
            gpu.device.create_shader_module(label=self._entry, code=prelude + renamed)
        except UnicodeError as error:
            raise self.error(1, "the source is not valid Unicode") from error
        except wgpu.GPUValidationError as error:
            if "device is lost" in str(error).lower():
                raise
            line, cause = _diagnosis(str(error), self._prefix)
            if line == 1:
                raise self.error(self.entry_line, f"a name in params cannot be used: {cause}") from None
            if line > prelude.count("\n"):
                line -= prelude.count("\n")
                if "`return`" in cause:  # the compiler marks where the value was made
                    line, cause = self.next_return(line), "the value returned is not of the declared type"
                raise self.error(line, cause) from None
            if "stage" in cause:
                raise self.error(self.entry_line, f"it uses an operation that a {stage} shader may not") from None
            raise self.error(self.entry_line, f"expected `{self._signature}`: {cause}") from None


def _check(gpu: Gpu, source: UserSource, renamed: str, params: str, variant: MaterialVariant) -> None:
    """Compile the function with nothing but what it may use, so that what passes is valid in every pipeline."""
    samplers = "".join(f"fn sample_{t.slot}(uv: vec2f) -> vec4f {{ return vec4f(); }}\n" for t in variant.textures)
    kind = f"{PREFIX}Surface" if source.positional else "Surface"
    call = f"let s: {kind} = {PREFIX}surface({kind}(), SurfaceInput(), Params());"
    types = assemble("shading/surface_types.wgsl", includes=SHADING_INCLUDES | input_members(variant))
    prelude = f"{params}{types}{samplers}@fragment fn check_surface() {{ {call} }}\n"
    source.check(gpu, prelude, renamed)


def _diagnosis(message: str, prefix: str) -> tuple[int, str]:
    """Return the line and the cause from a report of wgpu's compiler."""
    marked = re.findall(r"^\s*(\d+) │.*\n\s*│[ │╭]*\^", message, re.MULTILINE)
    first = re.search(r"┌─ .*:(\d+):\d+", message)
    line = int(marked[-1]) if marked else int(first[1]) if first else 0
    heading = re.search(r"(?:parsing|validation) error: (.*)", message)
    notes = re.findall(r"^\s*= (.*)", message, re.MULTILINE)
    cause = "; ".join([heading[1], *notes]) if heading else " ".join(message.split())
    cause = re.sub(rf"\b{prefix}|(?:Function|Expression|Entry point) [^;]* is invalid; ", "", cause)
    return line, cause
