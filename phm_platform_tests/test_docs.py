"""The manual: its examples run, its links lead somewhere, and its reference pages are current."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from docs import generate
from phm_platform.cli import main
from phm_platform.settings import Settings

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").rglob("*.md"))]


# The `demo` fixture stands for the first, and the second has a test of its own.
NOT_REPEATED = (["demo"], ["ui"])


def name_of(page):
    return str(page.relative_to(CHECKOUT).with_suffix("")).removeprefix("docs/")


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(), re.DOTALL | re.MULTILINE)


def phm_commands(script):
    """The arguments of each `phm` command of a shell block. A quoted one may span lines."""
    for command in re.findall(r'^phm ((?:[^"\n\\]|\\\n|"[^"]*")*)', script, re.MULTILINE):
        arguments = shlex.split(command.replace("\\\n", " "), comments=True)
        if arguments[:1] not in NOT_REPEATED:
            yield arguments


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(language != "text" for language, _ in blocks(page))],
    ids=name_of,
)
def test_the_examples_run(page, demo, tmp_path, monkeypatch):
    home = tmp_path / "phm-home"
    if any(language == "sh" for language, _ in blocks(page)):
        shutil.copytree(demo.folder, home, symlinks=True)
    else:
        home.symlink_to(demo.folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PHM_HOME", str(home))
    namespace = {"__name__": "example"}
    for language, code in blocks(page):
        assert language in ("python", "sql", "sh", "toml", "text", "json")
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "sql":
            demo.rows(code)
        elif language == "toml":
            Settings.model_validate(tomllib.loads(code))
        elif language == "sh":
            for arguments in phm_commands(code):
                assert main(arguments) == 0, arguments


def test_the_notebook_runs_and_is_kept_without_outputs(demo, monkeypatch):
    monkeypatch.setenv("PHM_HOME", str(demo.folder))
    cells = json.loads((CHECKOUT / "docs" / "tour.ipynb").read_text())["cells"]
    namespace = {"__name__": "tour"}
    for cell in cells:
        if cell["cell_type"] == "code":
            assert cell["outputs"] == []
            exec(compile("".join(cell["source"]), cell["id"], "exec"), namespace)
    assert namespace["engines"]["alarm"][0]


def test_commands_that_need_the_readers_files_have_the_flags_shown():
    flags = {
        name: {word for each in command.params for word in each.opts + each.secondary_opts}
        for name, command in generate.all_commands()
    }
    scripts = [code for page in PAGES for language, code in blocks(page) if language == "text"]
    for arguments in (each for script in scripts for each in phm_commands(script)):
        names = [" ".join(["phm", *arguments[:n_words]]) for n_words in (2, 1)]
        name = next((each for each in names if each in flags), None)
        assert name, arguments
        assert {word for word in arguments if word.startswith("--")} <= flags[name], arguments


@pytest.mark.parametrize("path", sorted(CHECKOUT.glob("sql/examples/*")), ids=lambda p: p.stem)
def test_the_example_queries_run(path, demo):
    assert len(demo.frame(path.read_text()).columns) > 1


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text()
    assert [
        page.name for page in PAGES[1:] if f"({page.relative_to(CHECKOUT)})" not in readme
    ] == []


def test_every_picture_is_shown():
    manual = "".join(page.read_text() for page in PAGES)
    pictures = (CHECKOUT / "docs" / "images").iterdir()
    assert [each.name for each in pictures if f"images/{each.name})" not in manual] == []


def test_the_reference_pages_are_current():
    # In a process of its own, as `make docs` is: other tests leave traces in the modules.
    program = (
        "from docs.generate import pages\n"
        "print(*(page.name for page, text in pages().items() if page.read_text() != text))"
    )
    stale = subprocess.check_output(
        [sys.executable, "-c", program], cwd=CHECKOUT, text=True
    ).split()
    assert stale == [], "run `make docs`"
