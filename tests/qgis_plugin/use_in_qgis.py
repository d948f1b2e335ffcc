"""Run by QGIS's own Python: use the installed plugin as a planner would, and report what happened.

Usage: use_in_qgis.py WORK_FOLDER STAND_IN_ENVIRONMENT. The folder holds a town's files and a design.
"""

import json
import os
import shutil
import sys
import time
from pathlib import Path

from qgis import core, utils
from qgis.PyQt.QtCore import QObject

WORK, STAND_IN = Path(sys.argv[1]), sys.argv[2]
X, Y = 532_000, 3_949_000
application = core.QgsApplication([], True)
application.initQgis()
PLUGINS = [f"{application.pkgDataPath()}/python/plugins", f"{application.qgisSettingsDirPath()}/python/plugins"]
sys.path += PLUGINS

import processing  # noqa: E402
from processing.core.ProcessingConfig import ProcessingConfig  # noqa: E402
from processing.gui.AlgorithmDialog import AlgorithmDialog  # noqa: E402

project, report = core.QgsProject.instance(), {}


class Feedback(core.QgsProcessingFeedback):
    def __init__(self, cancel_on=None):
        super().__init__()
        self.said = {"info": [], "warnings": [], "errors": [], "doing": [], "progress": [], "command": None}
        self.cancel_on = cancel_on
        self.progressChanged.connect(self.said["progress"].append)

    def pushInfo(self, text):
        self.said["info"].append(text)

    def pushWarning(self, text):
        self.said["warnings"].append(text)

    def reportError(self, text, fatalError=False):
        self.said["errors"].append(text)

    def pushCommandInfo(self, text):
        self.said["command"] = text

    def setProgressText(self, text):
        self.said["doing"].append(text)
        if text == self.cancel_on:
            self.cancel()


def run(name, algorithm, cancel_on=None, **parameters):
    feedback = Feedback(cancel_on)
    parameters.setdefault("OUTPUT", str(WORK / name))
    try:
        outcome = {"results": processing.runAndLoadResults(f"feedergis:{algorithm}", parameters, feedback=feedback)}
    except core.QgsProcessingException as error:
        outcome = {"error": str(error)}
    report[name] = {**outcome, **feedback.said, "panel": "results" in outcome and panel()}


def shown(name, algorithm, **parameters):
    """What the stand-in was started with. It keeps the copied layers in a folder of that name."""
    (WORK / name).mkdir()
    os.environ["STAND_IN_KEEPS"] = str(WORK / name)
    run(name, algorithm, title="show", OUTPUT=str(WORK / "never"), **parameters)
    for line in report[name]["info"]:
        if line.startswith("shown "):
            report[name].update(json.loads(line[6:]))


def panel():
    select(project.layerTreeRoot(), 0, 0)

    def describe(node):
        layer = node.layer()
        legend = [item.label() for item in layer.renderer().legendSymbolItems()]
        return {"valid": layer.isValid(), "shown": node.isVisible(), "legend": legend, "labels": layer.labelsEnabled()}

    return {
        result.name(): {
            group.name(): {node.name(): describe(node) for node in group.findLayers()} for group in result.findGroups()
        }
        for result in project.layerTreeRoot().findGroups()
        if result.findGroups()
    }


def memory(name, uri, *rows):
    layer = core.QgsVectorLayer(uri, name, "memory")
    layer.dataProvider().addFeatures([feature(layer, *row) for row in rows])
    return project.addMapLayer(layer)


def feature(layer, wkt, *values):
    made, shape = core.QgsFeature(layer.fields()), core.QgsGeometry.fromWkt(wkt)
    shape.translate(X, Y)
    made.setGeometry(shape)
    made.setAttributes(list(values))
    return made


def named(name):
    (layer,) = project.mapLayersByName(name)
    return layer


def use(python):
    ProcessingConfig.settings["FEEDERGIS_PYTHON"].value = python


def select(parent, first, last):
    """As QGIS's window does, add each layer beside the selected one, which may be in the group being filled."""
    inside_a_result = parent.parent() is not None and parent.parent().customProperty("feedergis/result")
    place = parent if inside_a_result else project.layerTreeRoot()
    bridge = project.layerTreeRegistryBridge()
    bridge.setLayerInsertionPoint(bridge.InsertionPoint(place, 0))


def the_towns_layers():
    """A selection from a memory layer, a filtered file, and a file with unsaved edits."""
    districts = memory(
        "محله ها",
        "Polygon?crs=EPSG:32639&field=name:string",
        ("POLYGON((0 0, 1200 0, 1200 1200, 0 1200, 0 0))", "ours"),
        ("POLYGON((1200 0, 3000 0, 3000 1200, 1200 1200, 1200 0))", "theirs"),
    )
    districts.selectByExpression("name = 'ours'")
    stations = project.addMapLayer(core.QgsVectorLayer(str(WORK / "stations.gpkg"), "Stations of the town"))
    stations.setSubsetString("name != 'Closed'")
    people = project.addMapLayer(core.QgsVectorLayer(str(WORK / "people.gpkg"), "Census"))
    people.startEditing()
    people.changeAttributeValue(1, people.fields().indexOf("heads"), 5000)
    people.addFeature(feature(people, "POINT(1000 300)", "Autogenerate", 700))
    people.deleteFeature(2)
    return {
        "boundary": core.QgsProcessingFeatureSourceDefinition(districts.id(), True),
        "streets": str(WORK / "grid.osm"),
        "stations": stations.id(),
        "population": people,
        "population_column": "heads",
    }


def in_the_dialog(algorithm, **parameters):
    """Press Run, which works in another thread, and wait."""
    dialog, ended = AlgorithmDialog(application.processingRegistry().createAlgorithmById(algorithm)), []
    dialog.setParameters(parameters)
    dialog.algorithmFinished.connect(lambda ok, results: ended.append({"ok": ok, "results": results}))
    dialog.runAlgorithm()
    deadline = time.monotonic() + 800
    while not ended and time.monotonic() < deadline:
        application.processEvents()
        time.sleep(0.05)
    log = next(child for child in dialog.findChildren(QObject) if child.objectName() == "txtLog")
    return {**ended[0], "log": log.toPlainText(), "panel": panel()}


def real_runs(inputs):
    run("checked", "check", **inputs)
    # The layers change after the check, which must not change what a run with its inputs gets.
    inputs["population"].rollBack()
    routes, stops = named("Routes"), named("Stops")
    routes.startEditing()
    routes.changeGeometry(1, feature(routes, "LINESTRING(0 0, 800 0, 800 400, 0 400, 0 0)").geometry())
    stops.startEditing()
    stops.deleteFeatures(stops.allFeatureIds()[1:])
    added = feature(stops, "POINT(800 200)", *[None] * len(stops.fields()))
    added["route_id"], added["name"] = "R1", "بازار"
    stops.addFeature(added)
    report["dragged"] = in_the_dialog("feedergis:evaluate", routes=routes.id(), OUTPUT=str(WORK / "طرح ۱"))
    report["still edited"] = routes.isModified() and stops.isModified()
    pair = {"first": routes, "second": str(WORK / "طرح ۱ 2"), "names": "Design,Edited"}
    run("difference", "compare", **pair, OUTPUT="TEMPORARY_OUTPUT")
    flood = memory("Flood", "Polygon?crs=EPSG:32639", ("POLYGON((-100 500, 900 500, 900 600, -100 600, -100 500))",))
    checked = named("Streets that buses can use (checked)")
    run("needed", "needs", earlier=checked, closed_area=flood, area_km2=0.5)
    run("ridden", "ridership", earlier=checked, gtfs=str(WORK / "feed.zip"))


def stand_in_runs(inputs):
    use(STAND_IN)
    routes = named("Routes")
    dialog = AlgorithmDialog(application.processingRegistry().createAlgorithmById("feedergis:design"))
    untouched = {name: value for name, value in dialog.createProcessingParameters().items() if name != "OUTPUT"}
    del untouched["title"], untouched["extent"]
    shown("untouched", "design", **untouched, extent=f"{X},{X + 900},{Y},{Y + 600} [EPSG:32639]")
    trips = memory("Trips", "None?field=from:string&field=to:string&field=trips:double", ("", "۱", "A, B", 1.234))
    shown("study", "design", study=str(WORK / "study.toml"), od=trips, boundary=inputs["boundary"], meet_trains=False)
    shown("number", "design", earlier=routes, population_total=9000, place="Tehran", clock_face=True, objective=1)
    raster = project.addMapLayer(core.QgsRasterLayer(str(WORK / "طرح ۱" / "demand.tif"), "People"))
    shown("kept", "design", keep_routes=routes, population_raster=raster)
    shown("again", "design", earlier=named("Streets that buses can use (checked)"), stations=inputs["stations"])
    areas, typed = named("Areas, by rank (needed)"), json.loads((WORK / "typed.json").read_text("utf-8"))
    areas.selectByExpression("rank = 1")
    first = core.QgsProcessingFeatureSourceDefinition(areas.id(), True)
    dialog.setParameters({**typed, "destinations": inputs["population"].id(), "destinations_column": "heads"})
    filled = {
        name: value for name, value in dialog.createProcessingParameters().items() if name not in ("OUTPUT", "title")
    }
    shown("an area", "design", **{**filled, "boundary": first, "earlier": areas})
    counts = memory("Counts", "None?field=stop_id:string&field=on:integer", ("", "X", 40))
    shown("counted", "ridership", earlier=named("Boardings"), counts=counts, counts_column="on")
    blanks = [None] * (len(routes.fields()) - 2)
    routes.addFeature(feature(routes, "LINESTRING(0 0, 400 0, 400 400, 0 0)", None, "New", *blanks))
    routes.changeAttributeValue(1, routes.fields().indexOf("headway_min"), 7)
    shown("headway", "evaluate", routes=routes)
    shown("one headway", "evaluate", routes=routes, headway_min=6)

    before = sorted(path.name for path in (WORK / "طرح ۱ 2").iterdir())
    project.layerTreeRoot().removeChildNode(project.layerTreeRoot().findGroup("طرح ۱ 2"))
    application.processEvents()
    run("cancelled", "design", "Designing routes", earlier=routes, title="hang", OUTPUT=str(WORK / "طرح ۱ 2"))
    report["cancelled"]["unchanged"] = before == sorted(path.name for path in (WORK / "طرح ۱ 2").iterdir())
    run("refused", "design", earlier=routes, title="refuse")
    named("محله ها").removeSelection()
    run("nothing selected", "check", boundary=inputs["boundary"])
    run("two districts", "check", boundary=inputs["boundary"], extent="1,2,3,4")
    run("misspelt", "design", earlier=routes, max_bus=3)
    run("no district", "design")
    run("not a result", "compare", first=routes, second=inputs["population"])
    foreign = shutil.copytree(WORK / "طرح ۱ 2", WORK / "foreign", ignore=shutil.ignore_patterns("*_inputs"))
    run("from the terminal", "evaluate", routes=f"{foreign}/design.gpkg|layername=routes")
    use(str(WORK / "no such python"))
    run("no python", "design", earlier=routes)


def main():
    utils.plugin_paths = PLUGINS
    utils.updateAvailablePlugins()
    assert utils.loadPlugin("feedergis_qgis") and utils.startProcessingPlugin("feedergis_qgis")
    ProcessingConfig.initialize()
    # As QGIS's own launchers do on Windows and macOS.
    os.environ.update(PYTHONHOME="/qgis", PYTHONPATH="/qgis", PROJ_LIB="/qgis", PROJ_DATA="/qgis", GDAL_DATA="/qgis")
    assert project.read(str(WORK / "طرح ۱" / "design.qgz"))
    project.layerTreeRoot().addedChildren.connect(select)
    inputs = the_towns_layers()
    real_runs(inputs)
    stand_in_runs(inputs)
    utils.plugins["feedergis_qgis"].unload()
    report["unloaded"] = application.processingRegistry().providerById("feedergis") is None
    (WORK / "report.json").write_text(json.dumps(report, default=str), encoding="utf-8")
    project.clear()


main()
os._exit(0)  # QGIS 3.22 can crash while Python takes its objects apart.
