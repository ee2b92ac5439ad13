"""The manual's code runs, its commands parse and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from frusta.cli.main import parse_arguments

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?P<skip><!-- no-run -->\n+)?```(?P<language>\w*)\n(?P<code>.*?)^```$", re.M | re.S)
RUNNER = "import sys; exec(compile(sys.stdin.buffer.read(), sys.argv.pop(), 'exec'))"


def blocks(page, *languages):
    """Return (first line, code, whether to run it) for each fenced block in those languages."""
    text = page.read_text(encoding="utf-8")
    found = [block for block in BLOCK.finditer(text) if block["language"] in languages]
    return [(text.count("\n", 0, block.start("code")), block["code"], not block["skip"]) for block in found]


def over(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@over([page for page in PAGES if blocks(page, "python")])
def test_snippets_run(page, tmp_path):
    """A page's blocks share one namespace, in an empty folder. Those marked no-run are only compiled."""
    script = ""
    for line, code, run in blocks(page, "python"):
        compile("\n" * line + code, str(page), "exec")
        if run:
            script += "\n" * (line - script.count("\n")) + code  # so that tracebacks give the page's line numbers
    command = [sys.executable, "-c", RUNNER, str(page)]
    child = subprocess.run(command, input=script, cwd=tmp_path, capture_output=True, encoding="utf-8", timeout=600)
    assert child.returncode == 0, child.stderr


@over(PAGES)
def test_commands_parse(page):
    for _, code, _ in blocks(page, "sh", "bash", "console"):
        for arguments in re.findall(r"^(?:\$ )?(?:\w+=\S+ )*(?:frusta|tools/run) (.*)", code.replace("\\\n", ""), re.M):
            if "[" not in arguments:  # brackets mark a synopsis
                assert callable(parse_arguments(shlex.split(re.split(r" [|>] ", arguments)[0], comments=True)).run)


@over(PAGES)
def test_links_lead_somewhere(page):
    def prose(path):
        return BLOCK.sub("", path.read_text(encoding="utf-8"))

    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^) ]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists():
            broken.append(link)
        elif anchor and target.suffix == ".md":
            headings = re.findall(r"^#+ (.*)", prose(target), re.M)
            if anchor not in {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}:
                broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
