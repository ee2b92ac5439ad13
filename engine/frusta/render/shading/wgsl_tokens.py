"""Just enough of WGSL's syntax to inspect a user's source: comments and tokens."""

import re
from functools import lru_cache
from itertools import pairwise

TOKEN = re.compile(r"\d[\w.]*|\w+|\S")
_OUTSIDE_COMMENT, _INSIDE_COMMENT = re.compile(r"//[^\r\n]*|/\*"), re.compile(r"/\*|\*/")


def blank_comments(source: str) -> tuple[str, bool]:
    """Return the source with spaces for its comments, which may nest, and whether all of them are closed.

    Line breaks stay. The result ends where a comment that is never closed begins.
    """
    kept, depth, start, at = [], 0, 0, 0
    while match := (_INSIDE_COMMENT if depth else _OUTSIDE_COMMENT).search(source, at):
        if not depth:
            kept.append(source[at : match.start()])
            start = match.start()
        depth += {"/*": 1, "*/": -1}.get(match[0], 0)
        at = match.end()
        if not depth:
            kept.append(re.sub(r"[^\n]", " ", source[start:at]))
    return "".join(kept) + ("" if depth else source[at:]), not depth


@lru_cache(maxsize=256)  # every edit of a material's parameters asks again
def accessed_members(source: str) -> frozenset[str]:
    """Return the names that follow a dot in the code."""
    return frozenset(name for dot, name in pairwise(TOKEN.findall(blank_comments(source)[0])) if dot == ".")
