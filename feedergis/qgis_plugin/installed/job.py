"""From the dialog's values to a feedergis command."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from . import copying, sources
from .copying import Features
from .errors import RunError
from .parameters import NUMBERS
from .record import Inputs, inputs_folder

LAYER_KINDS = ("layer", "table", "routes", "raster")
DISTRICT = ("boundary", "place")
NO_DISTRICT = "There is no district. Choose a polygon layer, an extent or a study file."


class Job:
    """Gather it in QGIS's main thread, which owns the layers. `arguments` may then be called in any thread."""

    def __init__(self, algorithm: Any, values: Mapping[str, Any], context: Any, feedback: Any) -> None:
        self.command = algorithm.name()
        self.declared = {declared["name"]: declared for declared in algorithm.declared["parameters"]}
        self.settings = algorithm.declared["settings"]
        """The kind of every setting, whether this algorithm shows it or not."""
        self.inputs = Inputs()
        self.layers: dict[str, dict[str, Features]] = {}
        """For each input that is still to be copied, its layers."""
        self.options: dict[str, str] = {}
        """What belongs to this command alone, and is not kept for the next."""
        self.held: set[str] = set()
        """Settings that are kept for the next run but not passed to this one."""
        self.results: dict[str, Path] = {}
        """The GeoPackages of the results that parameters point to."""
        for name, value in values.items():
            if self.declared[name]["kind"] in ("routes", "result"):
                self._find_result(name, value, context, feedback)
        if self.command != "compare":
            self._inherit(values, feedback)
        for name, value in values.items():
            self._take(self.declared[name], algorithm.parameterDefinition(name), value, context)
        if self.command != "compare":
            self._add_stops(algorithm.parameterDefinition("stops"), values.get("stops"), context)
            self._settle(values)

    def _find_result(self, name: str, value: Any, context: Any, feedback: Any) -> None:
        package, label = sources.package_of(value, context), self.declared[name]["label"]
        if package is not None and (sources.is_design(package) or name == "earlier"):
            self.results[name] = package
        elif self.declared[name]["kind"] == "result":
            raise RunError(f"“{label}” is not from a result. Choose the Routes layer of a design or an evaluation.")
        if self.command == "compare":
            for table in ("routes", "stops"):
                for layer in sources.result_layers(self.results[name], table, context):
                    if layer.isModified():
                        feedback.pushWarning(
                            f"“{layer.name()}” has unsaved edits, which this comparison leaves out. "
                            "To include them, run Evaluate on it and compare that result."
                        )

    def _inherit(self, values: Mapping[str, Any], feedback: Any) -> None:
        """Start from a study file, or from the inputs of an earlier result. What is given now overrides either."""
        if "study" in values:
            if "earlier" in values:
                raise RunError("Both a study file and an earlier result are given. Clear one of them.")
            self.inputs.study = Path(values["study"])
            return
        package = self.results.get("earlier") or next(iter(self.results.values()), None)
        if package is None:
            return
        earlier = Inputs.of(package)
        given = {self.declared[name].get("sets", name) for name in values}
        if earlier is None:
            if "earlier" in values or given.isdisjoint(DISTRICT):
                raise RunError(
                    f"{package} was not made with this plugin, so its inputs are not known. "
                    "Choose the study file that it was made from, or give its inputs."
                )
            return
        for name in given.union(DISTRICT if given.intersection(DISTRICT) else ()):
            earlier.drop(name)
        if "keep_routes" in given:
            earlier.drop("keep_route_ids")
        if not given.isdisjoint(("routes", "keep_routes")):
            for name in ("timetable", "routes_layer"):  # They were about the earlier routes' file.
                earlier.drop(name)
        total = earlier.values.get("population", "")
        is_density = values.get("population_is_density", earlier.values.get("population_is_density")) == "yes"
        if given.intersection(DISTRICT) and NUMBERS.fullmatch(total) and not is_density:
            feedback.pushWarning(
                f"The earlier result's {total} people are now spread over the district given here. "
                "If it is another district, set population_total to its own."
            )
        self.inputs = earlier
        kept = [f"study = {earlier.study}"] if earlier.study else []
        kept += [f"{name} = {value}" for name, value in {**earlier.values, **earlier.copies}.items()]
        feedback.pushInfo("\n  ".join([f"What is left blank is as it was for {package.parent}:", *kept]))

    def _take(self, declared: Mapping[str, Any], definition: Any, value: Any, context: Any) -> None:
        name = declared.get("sets", declared["name"])
        if name in ("study", "stops") or declared["kind"] == "result":
            return
        if declared["kind"] == "extent":
            value = sources.extent_of(definition, value, context)
        elif declared["kind"] in LAYER_KINDS:
            value = sources.source_of(definition, value, context)
        if isinstance(value, Features):
            self.layers[name] = {"routes" if declared["kind"] == "routes" else name: value}
        else:
            (self.inputs.values if name in self.settings else self.options)[name] = value

    def _add_stops(self, definition: Any, chosen: Any, context: Any) -> None:
        """The routes of a result bring its stops along, unless others were chosen."""
        for name, layers in self.layers.items():
            stops = sources.stops_of(self.results[name], context) if name in self.results else None
            if stops is not None:
                layers["stops"] = stops
        if chosen is not None:
            if "routes" not in self.layers:
                raise RunError("Stops can be chosen only with a layer of routes. Add the routes to the project first.")
            self.layers["routes"]["stops"] = sources.features_of(definition, chosen, context)

    def _settle(self, values: Mapping[str, Any]) -> None:
        inputs = self.inputs
        if inputs.study is None:
            if not any(name in inputs or name in self.layers for name in DISTRICT):
                raise RunError(NO_DISTRICT)
            for name, declared in self.declared.items():
                if "suggested" in declared:
                    inputs.values.setdefault(name, declared["suggested"])
        else:
            for where in (f"{name}_where" for name in self.layers):
                if where in self.settings:
                    inputs.values.setdefault(where, "")  # The study's is for the study's file.
        for layers in self.layers.values():
            for features in layers.values():
                features.keeps_fid = "fid" in inputs.values.values()
        # Passed on, the earlier run's headway would override each route's own. It is only for routes that have none.
        own_headways = "routes" in self.layers or "routes" in self.results
        if own_headways and "headway_min" in inputs and "headway_min" not in values:
            self.held.add("headway_min")
            if "routes" in self.layers:
                self.layers["routes"]["routes"].blanks = {"headway_min": float(inputs.values["headway_min"])}

    def arguments(self, package: Path, feedback: Any, is_cancelled: Callable[[], bool]) -> list[str]:
        """Copy the layers to beside the GeoPackage that is to be written, and give the command's arguments."""
        out = f"--out={package.parent}"
        if self.command == "compare":
            pair = (str(self.results[name].parent) for name in ("first", "second"))
            return [self.command, *pair, *self._flags(self.options), out]
        inputs_folder(package).mkdir()
        self.inputs.gather(package)
        for name, layers in self.layers.items():
            file = self._copy(name, layers, inputs_folder(package), feedback, is_cancelled)
            if name in self.settings:
                self.inputs.copies[name] = file
            else:
                self.options[name] = str(file)
        passed = {name: value for name, value in self.inputs.values.items() if name not in self.held}
        for name, file in self.inputs.copies.items():
            passed[name] = str(file)
            if f"{name}_layer" in self.settings and (self.inputs.study or f"{name}_layer" in passed):
                passed[f"{name}_layer"] = name
        own_routes = "routes" if self.command == "evaluate" else "keep_routes"
        if own_routes in (*self.layers, *self.inputs.copies) and (self.inputs.study or "routes_layer" in passed):
            passed["routes_layer"] = "routes"
        study = [str(self.inputs.study)] if self.inputs.study else []
        return [self.command, *study, *self._flags({**passed, **self.options}), out]

    def _flags(self, values: Mapping[str, str]) -> Iterator[str]:
        for name, value in values.items():
            kind, flag = self.settings.get(name) or self.declared.get(name, {}).get("kind"), name.replace("_", "-")
            if kind not in ("yes or no", "tick"):
                yield f"--{flag}={value}"
            elif value == "yes":
                yield f"--{flag}"
            elif kind != "tick":
                yield f"--no-{flag}"

    def _copy(
        self, name: str, layers: Mapping[str, Features], folder: Path, feedback: Any, is_cancelled: Callable[[], bool]
    ) -> Path:
        first = next(iter(layers.values()))
        if self.declared[name]["kind"] == "table" or not first.has_geometry:
            file = folder / copying.file_name(name, first.name, ".csv")
            counts = [copying.write_table(first, file, is_cancelled)]
        else:
            file = folder / copying.file_name(name, first.name, ".gpkg")
            counts = copying.write_package(layers, file, is_cancelled)
        if not counts[0]:
            raise RunError(
                f"{name}: the layer “{first.name}” gives no features. Check its filter, and its selection if "
                "“Selected features only” is ticked."
            )
        for number, (table, features) in enumerate(list(layers.items())[: len(counts)]):
            edits = ", with its unsaved edits" if features.edited else ""
            feedback.pushInfo(f"{table}: {counts[number]:,} from “{features.name}”{edits}.")
            if counts[number] < features.expected:  # QGIS ends a read that fails as if the layer had ended.
                feedback.pushWarning(
                    f"QGIS gave only {counts[number]:,} of the {features.expected:,} features of “{features.name}”. "
                    "Save any edits, open the project again, and run again."
                )
        return file
