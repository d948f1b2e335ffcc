"""QGIS's constants. Version 3.36 moved them into `Qgis`, and builds on Qt 6 want their scoped names."""

from qgis import core

if hasattr(core.Qgis, "ProcessingParameterFlag"):
    _source, _number = core.Qgis.ProcessingSourceType, core.Qgis.ProcessingNumberParameterType
    ADVANCED = core.Qgis.ProcessingParameterFlag.Advanced
    UNCHECKED_GEOMETRY = core.Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
    _prefix = ""
else:
    _source, _number = core.QgsProcessing, core.QgsProcessingParameterNumber
    ADVANCED = core.QgsProcessingParameterDefinition.FlagAdvanced
    UNCHECKED_GEOMETRY = core.QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks
    _prefix = "Type"

NUMBERS = {"integer": _number.Integer, "number": _number.Double}
SHAPES = {
    shape: getattr(_source, _prefix + name)
    for shape, name in (
        ("points", "VectorPoint"),
        ("lines", "VectorLine"),
        ("polygons", "VectorPolygon"),
        ("any", "Vector"),
    )
}
ADD_LAYER = core.QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
