"""The inputs of a run, kept beside its result so that a later run can use them again. Needs nothing of QGIS."""

from __future__ import annotations

import hashlib
import json
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from .errors import RunError

RECORD = "inputs.json"
FORMAT_VERSION = 1
WITNESSES = {
    "design.gpkg": "summary.json",
    "bus_network.gpkg": "bus_network.png",
    "needs.gpkg": "needs.json",
    "ridership.gpkg": "ridership.json",
}
"""For each GeoPackage, a file of the same run that QGIS never edits. It shows if the result was since replaced."""


def inputs_folder(package: Path) -> Path:
    return package.with_name(f"{package.stem}_inputs")


@dataclass
class Inputs:
    study: Path | None = None
    values: dict[str, str] = field(default_factory=dict)
    """Settings as they are typed on the command line. A file that was given as such is its full path."""
    copies: dict[str, Path] = field(default_factory=dict)
    """Settings that were given as layers, and the files that those were copied to."""

    @classmethod
    def of(cls, package: Path) -> Inputs | None:
        """The inputs of the result in this GeoPackage, if the plugin made it."""
        folder = inputs_folder(package)
        if package.name not in WITNESSES or not (folder / RECORD).is_file():
            return None
        try:
            saved = json.loads((folder / RECORD).read_text(encoding="utf-8"))
            if saved["format_version"] > FORMAT_VERSION:
                raise RunError(f"{folder / RECORD} is from a later feedergis. Upgrade feedergis and its plugin.")
            if saved["result"] != _fingerprint(package):
                return None
            copies = {name: folder / Path(file).name for name, file in saved["copies"].items()}
            return cls(Path(saved["study"]) if saved["study"] else None, dict(saved["values"]), copies)
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise RunError(
                f"{folder / RECORD} cannot be read ({error}). Choose a study file, or delete it and give the inputs."
            ) from None

    def __contains__(self, name: str) -> bool:
        return name in self.values or name in self.copies

    def drop(self, name: str) -> None:
        """Forget an input, and the settings that pick a part of its file."""
        self.copies.pop(name, None)
        for key in (name, f"{name}_layer", f"{name}_where"):
            self.values.pop(key, None)

    def gather(self, package: Path) -> None:
        """Bring the copies that an earlier result holds to this one, which then outlives it."""
        for name, file in self.copies.items():
            if not file.is_file():
                raise RunError(f"{file} is gone. It was the earlier run's {name}, so choose that layer again.")
            if file.parent != inputs_folder(package):
                self.copies[name] = Path(shutil.copyfile(file, inputs_folder(package) / file.name))

    def write(self, package: Path) -> None:
        saved = {
            "format_version": FORMAT_VERSION,
            "result": _fingerprint(package),
            "study": self.study and str(self.study),
            "values": self.values,
            "copies": {name: file.name for name, file in self.copies.items()},
        }
        (inputs_folder(package) / RECORD).write_text(json.dumps(saved, indent=2) + "\n", encoding="utf-8")


def _fingerprint(package: Path) -> str | None:
    witness = package.with_name(WITNESSES[package.name])
    return hashlib.sha256(witness.read_bytes()).hexdigest() if witness.is_file() else None
