"""The manual's examples run, and what it names exists."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from feedergis.cli.commands import app
from tests.remake import ROOT, command_flags, settings_page

PAGES = [ROOT / "README.md", ROOT / "maps" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8").replace("\\\n", " ")


def blocks(page, language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", text_of(ROOT / "docs" / page), re.DOTALL))


def run(commands):
    assert commands
    for command in commands:
        words = shlex.split(command)[1:]
        app(words, standalone_mode=False)
        assert any(Path(words[words.index("--out") + 1]).iterdir())


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("page", "printed"), [("python.md", "Length, km"), ("paper.md", "'optimal': True")])
def test_python_examples_run(page, printed, capsys):
    exec(blocks(page, "python"), {})
    assert printed in capsys.readouterr().out


@pytest.mark.parametrize("page", ["commands.md", "paper.md"])
def test_shell_examples_run(page):
    run(blocks(page, "sh").splitlines())


def test_the_qgis_walk_through_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path / "data" / "demo")
    with Path("study.toml").open("a", encoding="utf-8") as study:
        study.write('effort = "quick"\n')
    run(
        [
            "feedergis design study.toml --out out",
            *re.findall(r"^ +(feedergis .*)", text_of(ROOT / "docs" / "qgis.md"), re.M),
        ]
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_flags_and_links_exist(page):
    flags = command_flags()
    for command, rest in re.findall(r"feedergis (\w+) ([^`\n]*)", text_of(page)):
        assert command not in flags or set(re.findall(r"--[\w-]+", rest)) <= flags[command] | {"--help"}
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        headings = re.findall(r"^#+ (.*)", text_of(target), re.M) if anchor else []
        assert not anchor or anchor in {re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}


def test_the_settings_page_is_up_to_date():
    assert text_of(ROOT / "docs" / "settings.md") == settings_page(), "run python -m tests.remake"
