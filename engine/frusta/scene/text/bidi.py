"""The order in which a line of left-to-right and right-to-left text is shown.

This is Unicode's bidirectional algorithm (UAX #9) without explicit embeddings and isolates. Comments name its rules.
"""

import re
import unicodedata
from collections.abc import Sequence
from itertools import groupby

# A letter for each class, so that rules are regular expressions. Any other class is the neutral "n".
_LETTERS = {"L": "L", "R": "R", "AL": "A", "EN": "1", "AN": "2", "ES": "+", "ET": "$", "CS": ",", "NSM": "m", "BN": "m"}
_OPENING = {")": "(", "]": "[", "}": "{"}
_AS_STRONG = str.maketrans("12", "RR")


def embedding_levels(line: str) -> list[int]:
    """Return each character's level, which is odd where it runs right to left."""
    kinds = "".join(_LETTERS.get(unicodedata.bidirectional(character), "n") for character in line)
    if not re.search("[RA2]", kinds):
        return [0] * len(line)
    base = "R" if re.match("[^L]*[RA]", kinds) else "L"  # P2, P3
    kinds = re.sub("([^m])m+", lambda run: run[1] * len(run[0]), base + kinds)  # W1
    kinds = re.sub("A[^LR]*", lambda run: run[0].replace("1", "2").replace("A", "R"), kinds)  # W2, W3
    kinds = re.sub("(?<=2),(?=2)", "2", re.sub("(?<=1)[+,](?=1)", "1", kinds))  # W4
    kinds = re.sub("[$1]+", lambda run: "1" * len(run[0]) if "1" in run[0] else run[0], kinds)  # W5
    kinds = re.sub("L[^R]*", lambda run: run[0].replace("1", "L"), re.sub("[+,$]", "n", kinds))  # W6, W7
    kinds = _with_brackets(kinds, " " + line, base)
    strong = kinds.translate(_AS_STRONG) + base

    def between(run: re.Match[str]) -> str:
        before, after = strong[run.start() - 1], strong[run.end()]
        return (before if before == after else base) * len(run[0])

    return [1 if kind == "R" else 0 if kind == base else 2 for kind in re.sub("n+", between, kinds)[1:]]  # N1 to I2


def visual_order(levels: Sequence[int]) -> list[int]:
    """Return the indices of runs with these levels, from left to right (L2)."""
    order = list(range(len(levels)))
    for least in (2, 1):
        groups = groupby(order, [level >= least for level in levels].__getitem__)
        order = [index for turned, group in groups for index in list(group)[:: -1 if turned else 1]]
    return order


def _with_brackets(kinds: str, line: str, base: str) -> str:
    """Give both brackets of a pair one direction (N0)."""
    pairs, opened = [], list[int]()
    for index, character in enumerate(line):
        if character in _OPENING.values():
            opened.append(index)
        elif opened and _OPENING.get(character) == line[opened[-1]]:
            pairs.append((opened.pop(), index))
    for start, end in sorted(pairs):
        strong = kinds.translate(_AS_STRONG)
        if inside := set(strong[start:end]) - {"n"}:
            kind = base if base in inside else strong[:start].rstrip("n")[-1]
            kinds = kinds[:start] + kind + kinds[start + 1 : end] + kind + kinds[end + 1 :]
    return kinds
