"""Dead code elimination for WGSL: branches that constants rule out, and the functions that nothing then calls.

A driver does the same, but only after it has translated and inlined everything, which is most of its compile time.
"""

import re
from collections import Counter

_COMMENT = re.compile(r"//[^\n]*")
_CONSTANT = re.compile(r"^const ([A-Z_0-9]+): (?:bool|u32) = (true|false|\d+)u?;", re.MULTILINE)
# An `if` that starts a line, and tests one constant. Its block ends at the first brace with the same indent.
_BRANCH = re.compile(r"^( +)if (!?)([A-Z_0-9]+)(?: (>|==) (\d+)u)? \{\n(?:\1 .*\n|\n)*\1\}\n", re.MULTILINE)
_FUNCTION = re.compile(r"^(?<!@)fn (\w+)\((?:.*\}\n|.*\n(?: .*\n|\n)*\}\n)", re.MULTILINE)
_CAPITALS = re.compile(r"\b[A-Z][A-Z_0-9]*\b")
_CALL = re.compile(r"(\w+)\s*\(")


def prune(source: str) -> str:
    """Return assembled WGSL without dead code. It relies on our indentation, and keeps what it cannot read."""
    values = {name: int(text) if text.isdigit() else text == "true" for name, text in _CONSTANT.findall(source)}

    def branch(match: re.Match[str]) -> str:
        _, negated, name, comparison, number = match.groups()
        if name in values:
            value = values[name]
            taken = value > int(number) if comparison == ">" else value == int(number) if comparison else value
            if bool(taken) == bool(negated):
                return ""
        head, _, body = match[0].partition("\n")
        return f"{head}\n{_BRANCH.sub(branch, body)}"

    source = _BRANCH.sub(branch, _COMMENT.sub("", source))
    functions = {m[1]: m[0] for m in _FUNCTION.finditer(source) if not _has_attribute(source, m.start())}
    parts = [_FUNCTION.sub(lambda m: "" if m[1] in functions else m[0], source)]
    for part in parts:
        parts += [functions.pop(name) for name in _CALL.findall(part) if name in functions]
    source = "".join(parts)
    # Without the constants that nothing names, variants that differ only in those have the same text.
    named = Counter(_CAPITALS.findall(source))
    return _CONSTANT.sub(lambda match: match[0] if named[match[1]] > 1 else "", source)


def _has_attribute(source: str, line_start: int) -> bool:
    return source.startswith("@", source.rfind("\n", 0, max(line_start - 1, 0)) + 1) and source[line_start - 2] != ";"
