"""Run by QGIS's own Python: open a result in every way that a user can, and report what QGIS made of it.

Usage: open_in_qgis.py FOLDER RENAMED_GEOPACKAGE PICTURE [OTHER_PROJECT ...]
"""

import json
import sys
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QSize


def describe(layer):
    renderer, context = layer.renderer().clone(), core.QgsRenderContext()
    context.expressionContext().appendScopes(core.QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    renderer.startRender(context, layer.fields())
    colours, kinds = [], []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        symbol = renderer.symbolForFeature(feature, context)
        colours.append(symbol.color().name() if symbol else None)
        keys = renderer.legendKeysForFeature(feature, context)
        kinds += [item.label() for item in renderer.legendSymbolItems() if item.ruleKey() in keys]
    renderer.stopRender(context)
    return {
        "valid": layer.isValid(),
        "file": layer.source().split("|")[0],
        "crs": layer.crs().authid(),
        "colours": colours,
        "kinds": kinds,
        "legend": [item.label() for item in renderer.legendSymbolItems()],
        "label": layer.labeling().settings().fieldName if layer.labelsEnabled() else None,
    }


def open_project(address):
    project = core.QgsProject.instance()
    assert project.read(address), project.error()
    groups = project.layerTreeRoot().findGroups()
    return {
        "title": project.title(),
        "groups": {group.name(): [node.name() for node in group.findLayers()] for group in groups},
        "shown": [layer.name() for layer in project.layerTreeRoot().checkedLayers()],
        "layers": {layer.name(): describe(layer) for layer in project.mapLayers().values()},
    }


def draw(path):
    project, settings = core.QgsProject.instance(), core.QgsMapSettings()
    settings.setLayers(project.layerTreeRoot().checkedLayers())
    settings.setDestinationCrs(project.crs())
    settings.setOutputSize(QSize(1100, 1100))
    settings.setExtent(project.viewSettings().defaultViewExtent())
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(path)


def print_layout(path):
    layout = core.QgsProject.instance().layoutManager().printLayouts()[0]
    settings = core.QgsLayoutExporter.ImageExportSettings()
    settings.dpi = 50.8
    assert core.QgsLayoutExporter(layout).exportToImage(path, settings) == core.QgsLayoutExporter.Success
    item, table = layout.itemById, layout.multiFrames()[0]
    model, extent = item("Legend").model(), item("Map").extent()
    return {
        "labels": [item(name).currentText() for name in ("Title", "Credit")],
        "linked": [item(name).linkedMap().id() for name in ("Legend", "Scale bar", "North arrow")],
        "arrow_is_missing": item("North arrow").isMissingImage(),
        "legend": [node.data(0) for layer in model.rootGroup().findLayers() for node in model.layerLegendNodes(layer)],
        "rows": [[str(cell) for cell in row] for row in table.contents()],
        "extent": [extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()],
    }


def main(folder, renamed, picture, *others):
    report = {
        "embedded": open_project(f"geopackage:{Path(folder, 'design.gpkg')}?projectName=design"),
        "project": open_project(str(Path(folder, "design.qgz"))),
    }
    draw(picture)
    report["layout"] = print_layout(str(Path(picture).with_name("layout.png")))
    tables = ("routes", "stops", "gaps", "grid", "coverage")
    report["alone"] = {name: describe(core.QgsVectorLayer(f"{renamed}|layername={name}")) for name in tables}
    for other in map(Path, others):
        report[other.parent.name] = open_project(str(other))
        draw(str(other.with_suffix(".png")))
    core.QgsProject.instance().clear()
    print(json.dumps(report))


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    main(*sys.argv[1:])
    application.exitQgis()
