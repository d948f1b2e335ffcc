"""The QGIS plugin, a front end like `cli`. `installed` runs in QGIS's own Python, and the rest packs it."""
