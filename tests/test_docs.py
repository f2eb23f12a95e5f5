"""The docs' python and sh snippets run. Those marked console install things: see scripts/."""

import itertools
import re
import shlex
import shutil
from pathlib import Path

import pytest

from devices import write_microphone
from helpers import ROOT, SHORT_SPEECH, run_command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(language):
    found = [
        pytest.param(text, id=f"{page.stem}-{i}")
        for page in PAGES
        for i, text in enumerate(re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S))
    ]
    assert found
    return found


@pytest.mark.parametrize("source", snippets("python"))
def test_python_snippet(source):
    assert "assert " in source
    exec(source, {})


@pytest.mark.parametrize("lines", snippets("sh"))
def test_shell_snippet(lines, hardware):
    shutil.copy(SHORT_SPEECH, "speech.wav")
    write_microphone(5)
    for line in lines.splitlines():
        line = re.sub(r"driver=\w+", f"driver=jscctest,path={Path.cwd()}/air --seconds 1", line)
        line = line.replace("tx --audio", "tx --audio microphone").replace(
            "rx --audio", "rx --audio loudspeaker"
        )
        program, *arguments = shlex.split(line)
        assert program == "jscc"
        assert run_command(*arguments, env=hardware).stdout
        for flag, name in itertools.pairwise(arguments):
            if flag in ("--out", "--plot", "--csv"):
                assert list(Path().glob(name + "*"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()
