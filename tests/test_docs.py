"""The manual's code runs, its commands parse and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import frusta as fr
from frusta.cli.doctor import EXTRAS
from frusta.cli.main import parse_arguments

ROOT = Path(__file__).resolve().parent.parent
GALLERY = ROOT / "docs" / "gallery.md"
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?P<skip><!-- no-run -->\n+)?```(?P<language>\w*)\n(?P<code>.*?)^```$", re.M | re.S)
RUNNER = "import sys; exec(compile(sys.stdin.buffer.read(), sys.argv.pop(), 'exec'))"


def blocks(page, *languages):
    """Return (first line, code, whether to run it) for each fenced block in those languages."""
    text = page.read_text(encoding="utf-8")
    found = [block for block in BLOCK.finditer(text) if block["language"] in languages]
    return [(text.count("\n", 0, block.start("code")), block["code"], not block["skip"]) for block in found]


def over(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@over([page for page in PAGES if blocks(page, "python") and page != GALLERY])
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


def test_the_gallerys_scripts_draw_something(tmp_path):
    """They run as drafts, each after the page's first block alone."""
    command = [sys.executable, ROOT / "tools" / "make-pictures", "gallery-*", "--draft", "--folder", tmp_path]
    child = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=600)
    assert child.returncode == 0, child.stderr
    drafts = {file.name: np.array(Image.open(file).convert("L")) for file in tmp_path.iterdir()}
    assert len(drafts) == len(blocks(GALLERY, "python")) - 1
    assert [name for name, pixels in drafts.items() if pixels.std() < 5] == []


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
    for link in re.findall(r'(?:\]\(|src=")(?!\w+:)([^) "]+)[)"]', re.sub(r"`[^`\n]*`", "", prose(page))):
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
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []


def test_every_picture_is_shown():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [file.name for file in (ROOT / "docs" / "images").iterdir() if f"images/{file.name}" not in manual] == []


def test_the_manual_and_the_doctor_list_every_extra():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = set(project["optional-dependencies"]) - {"all", "bench", "dev"}
    page = (ROOT / "docs" / "getting-started.md").read_text(encoding="utf-8")
    assert [extra for extra in extras if f"`{extra}`" not in page] == []
    assert set(EXTRAS) == extras


def test_the_changelog_begins_with_this_version():
    assert re.search(r"^## (\d.*)", PAGES[1].read_text(encoding="utf-8"), re.M)[1] == fr.__version__
