"""The manual's examples run, and what it names exists."""

import inspect
import json
import re
import shlex
import shutil
from pathlib import Path

import osmium
import pytest
import shapely

import feedergis as fg
from feedergis.cli.commands import app
from feedergis.study import bundled
from tests.remake import ROOT, command_flags, settings_page

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "maps" / "README.md", *sorted(DOCS.rglob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8").replace("\\\n", " ")


def blocks(page, language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", text_of(DOCS / page), re.DOTALL))


def run(pages):
    commands = [line for page in pages for line in blocks(page, "sh").splitlines() if line]
    assert commands
    for command in commands:
        words = shlex.split(command)[1:]
        app(words, standalone_mode=False)
        out = Path(words[words.index("--out") + 1])
        assert out.is_file() or any(out.iterdir())


@pytest.fixture
def tiny_demo(town, tmp_path, monkeypatch):
    """A checkout's data, with a town of nine blocks under the names that the demo's study file gives."""
    demo = tmp_path / "data" / "demo"
    shutil.copytree(ROOT / "data" / "example21", tmp_path / "data" / "example21")
    demo.mkdir()
    shutil.copy(ROOT / "data" / "demo" / "study.toml", demo)
    grid = town.grid(3)
    with osmium.SimpleWriter(str(demo / "streets.osm.pbf")) as writer:
        for element in osmium.FileProcessor(str(grid.streets)):
            writer.add(element)
    district = town.layer([shapely.box(0, 0, 1200, 1200)], population=[20_000]).to_crs(4326)
    district[["geometry"]].to_file(demo / "boundary.geojson")
    district.to_file(demo / "population.geojson")
    (demo / "stations.csv").write_text("id,name,lon,lat\nSW,South West,{},{}\n".format(*town.lonlat(100, 20)))
    monkeypatch.setattr(bundled, "_data", lambda: tmp_path / "data")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("page", "printed"), [("reference/python.md", "Length, km"), ("background/paper.md", "'optimal': True")]
)
def test_python_examples_run(tiny_demo, page, printed, capsys):
    exec(blocks(page, "python"), {})
    assert printed in capsys.readouterr().out


@pytest.mark.slow
def test_the_papers_command_runs(tiny_demo):
    run(["background/paper.md"])


def test_the_guide_runs_from_start_to_end(tiny_demo, hasty, unpainted):
    *pages, last = re.findall(r"\]\((guide/.*?)\)", text_of(DOCS / "index.md"))
    study = blocks(pages[0], "toml")
    Path("study.toml").write_text(study, encoding="utf-8")
    run(pages)
    Path("study.toml").write_text(study + blocks(last, "toml"), encoding="utf-8")
    unpainted.undo()
    run([last])
    summary = fg.load_result("out/final").summary
    assert summary["shape"]["route_shape"] == "simple"
    assert summary["week"]["currency"] == "EUR"


def test_the_guide_stays_short():
    assert sum(len(text_of(page).split()) for page in (DOCS / "guide").glob("*.md")) < 11_000


def test_pages_that_the_code_names_exist():
    sources = [path for folder in ("feedergis", "benchmarks") for path in (ROOT / folder).rglob("*.py")]
    named = {page for path in sources for page in re.findall(r"docs/[\w/-]+\.md", text_of(path))}
    assert named
    assert not {page for page in named if not (ROOT / page).is_file()}


def commands_in(text):
    """Each command in code, with its flags. In prose, a word after feedergis is just a word."""
    fenced = re.findall(r"```(?:sh|text)\n(.*?)```", text, re.DOTALL)
    prose = re.sub(r"```.*?```", "", text, flags=re.DOTALL)
    code = "\n".join([*fenced, *re.findall(r"`([^`]*)`", prose), *re.findall(r"^ {3,}(feedergis .*)", prose, re.M)])
    found = re.findall(r"(?:^|/|&& )feedergis ([a-z][\w-]*)([^\n&]*)", code, re.M)
    return [(command, set(re.findall(r"--[\w-]+", rest))) for command, rest in found]


def test_a_misspelt_command_would_be_caught():
    text = "Run `feedergis desing --out x`, as feedergis says.\n```sh\n.venv/bin/feedergis demo --ot y\n```"
    assert commands_in(text) == [("demo", {"--ot"}), ("desing", {"--out"})]


@pytest.fixture(scope="module")
def flags():
    return command_flags()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_flags_and_links_exist(page, flags):
    for command, given in commands_in(text_of(page)):
        assert command in flags
        assert given <= flags[command] | {"--help"}
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        headings = re.findall(r"^#+ (.*)", text_of(target), re.M) if anchor else []
        assert not anchor or anchor in {re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}


def test_the_settings_page_is_up_to_date():
    assert text_of(DOCS / "settings.md") == settings_page(), "run python -m tests.remake"


def public_routines():
    for name in fg.__all__:
        thing = getattr(fg, name)
        members = [getattr(thing, member) for member in vars(thing) if not member.startswith(("_", "model_"))]
        yield from [thing] if inspect.isfunction(thing) else filter(inspect.isroutine, members)


@pytest.mark.parametrize(
    "routine", list(public_routines()), ids=lambda routine: getattr(routine, "__qualname__", "property")
)
def test_help_explains_every_argument_and_what_comes_back(routine):
    text = inspect.getdoc(routine)
    assert text
    if callable(routine):
        signature = inspect.signature(routine)
        for name in set(signature.parameters) - {"self"}:
            assert re.search(rf"^(\w+, )*\**{name}(, \w+)*$", text, re.M), name
        assert signature.return_annotation == "None" or "Returns\n-------" in text


def test_the_help_of_a_study_has_every_setting():
    assert all(
        f"\n{name}\n    {field.description}" in fg.Study.__doc__ for name, field in fg.Study.model_fields.items()
    )


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.name)
def test_notebooks_show_their_results(path):
    cells = [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert all(cell["execution_count"] for cell in cells)
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(output["output_type"] == "error" or output.get("name") == "stderr" for output in outputs)
