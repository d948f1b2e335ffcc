"""Adding a result to the open project, in the groups and styles of the project that feedergis wrote with it."""

from __future__ import annotations

import itertools
import zipfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from qgis import core
from qgis.PyQt.QtXml import QDomDocument

from .sources import table_of

IS_RESULT, RANK = "feedergis/result", "feedergis/rank"
CHOSEN_TABLES = {"design.gpkg": ("routes", "stops"), "bus_network.gpkg": ("links",), "needs.gpkg": ("areas",)}
"""The layers that the dialogs ask for. They bear the result's name, so that a list of layers tells them apart."""

# QGIS holds only the C++ half of a post-processor.
_placers: list[Any] = []


def load_on_completion(package: Path, name: str, context: Any) -> None:
    """Processing adds the layers if the run was started from a dialog, and not if from a script's `run`."""
    with zipfile.ZipFile(package.with_suffix(".qgz")) as archive:
        saved = ElementTree.fromstring(archive.read(f"{package.stem}.qgs"))
    styles = {layer.findtext("id"): layer for layer in saved.iter("maplayer")}
    result = _Group(name, CHOSEN_TABLES.get(package.name, ()))
    entries = [(group, node) for group in saved.findall("layer-tree-group/layer-tree-group") for node in group]
    for rank, (group, node) in enumerate(entries):
        options = core.QgsVectorLayer.LayerOptions()
        options.loadDefaultStyle = False
        title, within = node.attrib["name"], node.attrib["source"].partition("|")[2]
        layer = core.QgsVectorLayer(f"{package}|{within}", title, "ogr", options)
        context.temporaryLayerStore().addMapLayer(layer)
        details = core.QgsProcessingContext.LayerDetails(title, context.project(), "OUTPUT")
        details.forceName = True
        _placers.append(_Placer(result, group.attrib, node.attrib, rank, _style(styles[node.get("id")])))
        details.setPostProcessor(_placers[-1])
        context.addLayerToLoadOnCompletion(layer.id(), details)


def _style(saved: ElementTree.Element) -> str:
    style = ElementTree.Element("qgis", version="3.22.0", styleCategories="Symbology|Labeling")
    style.set("labelsEnabled", saved.get("labelsEnabled", "0"))
    style.extend(part for part in saved if part.tag in ("renderer-v2", "labeling"))
    return ElementTree.tostring(style, encoding="unicode")


class _Group:
    """A result's group, which is made when its first layer arrives."""

    def __init__(self, name: str, chosen: tuple[str, ...]) -> None:
        self.name, self.chosen, self.node = name, chosen, None

    def within(self, root: Any) -> Any:
        if self.node is None:
            for other in root.findGroups():
                if other.customProperty(IS_RESULT):  # Two results drawn over each other cannot be read.
                    other.setItemVisibilityChecked(False)
                    other.setExpanded(False)
            names = (f"{self.name} {number}" if number > 1 else self.name for number in itertools.count(1))
            self.name = next(name for name in names if root.findGroup(name) is None)
            group = self.node = root.insertGroup(0, self.name)
            group.setCustomProperty(IS_RESULT, True)
        return self.node


class _Placer(core.QgsProcessingLayerPostProcessorInterface):
    """Styles a layer and moves it to its place. Layers arrive in no useful order, wherever Processing put them."""

    def __init__(self, result: _Group, group: dict[str, str], entry: dict[str, str], rank: int, style: str) -> None:
        """`group` and `entry` are the attributes of its group and of itself in the saved layer panel."""
        super().__init__()
        self.result, self.group, self.entry, self.rank, self.style = result, group, entry, rank, style

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        document = QDomDocument()
        document.setContent(self.style)
        layer.importNamedStyle(document)
        self.style = ""
        root = context.project().layerTreeRoot()
        first_node, result = root.findLayer(layer.id()), self.result.within(root)
        if table_of(layer) in self.result.chosen:
            layer.setName(f"{layer.name()} ({self.result.name})")
        group = result.findGroup(self.group["name"])
        if group is None:
            group = result.insertGroup(self._place(result), self.group["name"])
        self._arrange(group.insertLayer(self._place(group), layer), self.entry)
        self._arrange(group, self.group)
        if first_node is not None:
            first_node.parent().removeChildNode(first_node)
        layer.triggerRepaint()

    def _place(self, parent: Any) -> int:
        """QGIS adds a layer beside the selected one, so a group may hold a newcomer that has no rank."""
        ranks = [child.customProperty(RANK, -1) for child in parent.children()]
        return next((place for place, rank in enumerate(ranks) if rank > self.rank), len(ranks))

    def _arrange(self, node: Any, saved: dict[str, str]) -> None:
        node.setCustomProperty(RANK, self.rank)
        node.setItemVisibilityChecked(saved["checked"] == "Qt::Checked")
        node.setExpanded(False)  # The panel follows only a change.
        node.setExpanded(saved["expanded"] == "1")
