"""What a layer parameter stands for: features to copy, a file to pass on, or a result of feedergis."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import Any

from qgis import core

from .copying import Features
from .errors import RunError
from .parameters import NUMBERS
from .record import WITNESSES

DESIGN = "design.gpkg"
OSM_SUFFIXES = (".pbf", ".osm")


def file_of(layer: Any) -> Path | None:
    path = core.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path).absolute() if path else None


def table_of(layer: Any) -> Any:
    return core.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("layerName")


def project_layers(context: Any) -> list[Any]:
    return list(context.project().mapLayers().values()) if context.project() else []


def layer_of(value: Any, context: Any) -> Any:
    """The layer that a value names, or None if it is the path of a file that the project does not hold."""
    if isinstance(value, core.QgsMapLayer):
        return value
    if isinstance(value, core.QgsProcessingFeatureSourceDefinition):
        text = value.source.valueAsString(context.expressionContext())[0]
        return core.QgsProcessingUtils.mapLayerFromString(text, context)
    if not isinstance(value, str):
        return None
    if path_of(value) is None:
        return core.QgsProcessingUtils.mapLayerFromString(value, context)
    layer = core.QgsProcessingUtils.mapLayerFromString(value, context, False)
    return layer if layer in project_layers(context) else None


def path_of(value: Any) -> Path | None:
    # A database's address can be too long to be asked about as a path.
    with contextlib.suppress(OSError, ValueError, RuntimeError):
        if isinstance(value, str) and Path(value).expanduser().exists():
            return Path(value).expanduser().absolute()
    return None


def source_of(definition: Any, value: Any, context: Any) -> Features | str:
    """The features of a vector layer. Anything else is text for feedergis, which reads more kinds of file than QGIS."""
    layer, name = layer_of(value, context), definition.name()
    if layer is None:
        if path_of(value) is not None:
            return str(path_of(value))
        if isinstance(value, str) and NUMBERS.fullmatch(value):
            return value
        raise RunError(
            f"{name}: there is no layer or file '{value}'. Choose a layer of the project, or check the path."
        )
    if not layer.isValid():
        raise RunError(f"{name}: the layer “{layer.name()}” is unavailable. Repair its data source.")
    if not isinstance(layer, core.QgsVectorLayer):
        return _raster_file(name, layer)
    file = file_of(layer)
    whole = not (layer.subsetString() or isinstance(value, core.QgsProcessingFeatureSourceDefinition))
    if whole and file is not None and file.suffix.lower() in OSM_SUFFIXES and name == "streets":
        return str(file)  # QGIS's view of it has no nodes, and so no junctions or turn restrictions.
    return features_of(definition, value, context)


def features_of(definition: Any, value: Any, context: Any) -> Features:
    source = core.QgsProcessingParameters.parameterAsSource(definition, {definition.name(): value}, context)
    if source is None:
        raise RunError(f"{definition.name()}: '{value}' is not a vector layer. Choose a layer of the project.")
    layer = layer_of(value, context)
    whole = not isinstance(value, core.QgsProcessingFeatureSourceDefinition)
    expected = source.featureCount() if whole and layer is not None and layer.providerType() == "ogr" else -1
    return Features(source.sourceName(), source, layer is not None and layer.isModified(), expected)


def _raster_file(name: str, layer: Any) -> str:
    file = file_of(layer)
    cure = "Save it with Export > Save As, as a GeoTIFF, and choose that."
    if layer.providerType() != "gdal" or file is None or not file.is_file() or table_of(layer):
        raise RunError(f"{name}: the layer “{layer.name()}” is not a raster file of its own. {cure}")
    if layer.crs() != layer.dataProvider().crs():
        raise RunError(f"{name}: the CRS of “{layer.name()}” was set in QGIS, and its file states another. {cure}")
    return str(file)


def extent_of(definition: Any, value: Any, context: Any) -> Features:
    """The rectangle in its own CRS, or in degrees if it has none."""
    given = {definition.name(): value}
    box = core.QgsProcessingParameters.parameterAsExtent(definition, given, context)
    crs = core.QgsProcessingParameters.parameterAsExtentCrs(definition, given, context)
    if box.isEmpty():
        raise RunError(f"extent cannot be '{value}'. Give xmin,xmax,ymin,ymax [EPSG:code], or use the map canvas.")
    layer, feature = core.QgsVectorLayer("Polygon?crs=EPSG:4326", "map extent", "memory"), core.QgsFeature()
    if crs.isValid():
        layer.setCrs(crs)
    feature.setGeometry(core.QgsGeometry.fromRect(box))
    layer.dataProvider().addFeature(feature)
    return _whole(layer, context)


def package_of(value: Any, context: Any) -> Path | None:
    """The file behind a layer, or the design in a result's folder. It need not be a result."""
    layer = layer_of(value, context)
    path = path_of(value) if layer is None else file_of(layer)
    if path is not None and path.is_dir():
        return next((path / name for name in WITNESSES if (path / name).is_file()), path)
    return path


def is_design(package: Path | None) -> bool:
    return package is not None and package.name == DESIGN and package.with_name("summary.json").is_file()


def result_layers(package: Path, table: str, context: Any) -> list[Any]:
    """The project's layers on one table of a result, with any that have unsaved edits first."""
    layers = [
        layer
        for layer in project_layers(context)
        if layer.providerType() == "ogr" and table_of(layer) == table and file_of(layer) == package
    ]
    return sorted(layers, key=lambda layer: not layer.isModified())


def stops_of(package: Path, context: Any) -> Features | None:
    """A result's stops: as they stand in the project, or else in its file. None if it has none."""
    layers = result_layers(package, "stops", context) or [core.QgsVectorLayer(f"{package}|layername=stops", "stops")]
    # Not by featureCount, which can fail while another layer of the file is being edited.
    return _whole(layers[0], context) if next(layers[0].getFeatures(), None) is not None else None


def _whole(layer: Any, context: Any) -> Features:
    if layer not in project_layers(context):
        context.temporaryLayerStore().addMapLayer(layer)
    return Features(
        layer.name(), core.QgsProcessingFeatureSource(layer, context), layer.isModified(), layer.featureCount()
    )
