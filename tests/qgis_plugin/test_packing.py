import ast
import configparser
import json
import re
import sys
import zipfile

import pytest
import typer.main

from feedergis.cli.commands import app
from feedergis.cli.commands.qgis import qgis_plugin
from feedergis.errors import FeederError
from feedergis.qgis_plugin import dialogs
from feedergis.study.settings import Study


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    path = tmp_path_factory.mktemp("zip") / "new folder" / "feedergis.zip"
    qgis_plugin(path)
    with zipfile.ZipFile(path) as archive:
        assert {name.split("/")[0] for name in archive.namelist()} == {"feedergis_qgis"}
        return {name.split("/")[1]: archive.read(name).decode() for name in archive.namelist()}


@pytest.fixture(scope="module")
def parameters(files):
    algorithms = json.loads(files["declaration.json"])["algorithms"]
    return {each["name"]: {declared["name"]: declared for declared in each["parameters"]} for each in algorithms}


def test_the_zip_is_a_processing_plugin_for_qgis_3_22_to_4_that_knows_this_python(files):
    metadata = configparser.ConfigParser()
    metadata.read_string(files["metadata.txt"])
    general = metadata["general"]
    assert (general["qgisMinimumVersion"], general["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert general.getboolean("hasProcessingProvider") and general["icon"] in files
    assert json.loads(files["declaration.json"])["python"] == sys.executable


def test_its_code_is_python_3_7_and_imports_only_what_qgis_has(files):
    for name, text in files.items():
        if name.endswith(".py"):
            nodes = list(ast.walk(ast.parse(text, feature_version=(3, 7))))
            imported = [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
            imported += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
            assert {module.split(".")[0] for module in imported} <= {*sys.stdlib_module_names, "qgis", "processing"}
            assert not re.search(r"removeprefix|removesuffix|is_relative_to|missing_ok|strict=|shell=", text), name


def test_design_has_every_setting_with_its_help_and_few_up_front(parameters):
    design = parameters["design"]
    for name, field in Study.model_fields.items():
        assert name in dialogs.HELP or field.description[:12] in design[name]["help"], name
    main = [name for name, declared in design.items() if not declared["advanced"]]
    assert main[:3] == ["objective", "max_buses", "route_shape"] and len(main) <= 14
    assert {"population_column", "gtfs"} <= set(main)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("max_buses", {"kind": "integer", "minimum": 1}),
        ("coverage_target", {"kind": "number", "minimum": 0, "maximum": 1}),
        ("peak_hour_share", {"kind": "number", "minimum": 0, "maximum": 1}),
        ("max_km", {"kind": "number", "minimum": 0}),
        ("seed", {"kind": "integer", "maximum": 2**31 - 1}),
        ("traffic_side", {"kind": "choice", "choices": ["left", "right"]}),
        ("decimal", {"kind": "text"}),
        ("period", {"kind": "text", "default": "07:00-09:00"}),
        ("clock_face", {"kind": "yes or no", "default": "no"}),
        ("must_serve", {"kind": "layer", "shapes": ["any"]}),
        ("closed_area", {"kind": "layer", "shapes": ["polygons"]}),
        ("destinations_column", {"kind": "column", "of": "destinations"}),
    ],
)
def test_a_settings_kind_and_limits_come_from_its_declaration(parameters, name, expected):
    assert expected.items() <= parameters["design"][name].items()


def test_the_dialogs_and_the_commands_have_the_same_flags(parameters):
    commands = typer.main.get_command(app).commands
    for name in ("design", "evaluate", "check", "compare", "needs", "ridership"):
        flags = {flag.name for flag in commands[name].params} - {"out", "study_file", "help_all"}
        assert set(parameters[name]) - set(dialogs.OWN) <= flags
        assert flags - set(Study.model_fields) <= set(parameters[name])
    assert set(dialogs.OWN).isdisjoint(Study.model_fields)
    assert {*dialogs.LAYERS, *dialogs.FILES, *dialogs.COLUMNS, *dialogs.HELP} <= set(Study.model_fields)
    assert list(parameters["compare"]) == ["first", "second", "names"]


def test_a_name_that_qgis_would_not_install_is_refused(tmp_path):
    with pytest.raises(FeederError, match="only from a zip"):
        qgis_plugin(tmp_path / "plugin")
    assert not any(tmp_path.iterdir())
