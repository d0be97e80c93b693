"""The keys of a study file that tunes a user's function."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, Self, cast

from policysearch.blackbox.bounds import Bounds
from policysearch.blackbox.call import Simulator
from policysearch.blackbox.call_log import CALLS
from policysearch.blackbox.function_source import FunctionSource, source_digest
from policysearch.blackbox.problem import FunctionProblem, SimulatorSettings
from policysearch.blackbox.region import FunctionConstraint
from policysearch.errors import InputError
from policysearch.files.text import path_from, relative_path
from policysearch.studies.study_file import Study


class FunctionStudy(Study):
    simulator: SimulatorSettings = cast(SimulatorSettings, None)  # either a file or a flag has it
    _function: FunctionSource | None = None  # loaded once, and shared by a sweep's studies
    _conditions: Sequence[FunctionConstraint] = ()

    own_files: ClassVar = (CALLS,)
    runs_side_by_side: ClassVar = False  # so that its calls can be watched for shared files

    def _read_files(self, folder: Path) -> None:
        super()._read_files(folder)
        if not self.simulator:
            return
        file, _, name = map(str.strip, self.simulator.function.rpartition(":"))
        if not (file and name):
            raise InputError("simulator.function: write it as 'file.py:name' or 'module:name'")
        if file.endswith(".py"):
            path = relative_path(folder, file).resolve()
            if not path.is_file():
                raise InputError(f"simulator.function: there is no file {path}; check the path")
            self.simulator.function = f"{path}:{name}"
            self.simulator.source_digest = source_digest(path)

    def _start_keys(self, document: dict[str, Any]) -> dict[str, Any]:
        if "parameters" not in document:
            raise InputError("the key 'parameters' is missing; add it")
        return {"parameters": document["parameters"]}

    def _complete(self) -> None:
        super()._complete()
        self._function = FunctionSource(self.simulator.function)

    def calling(self, function: Simulator, conditions: Sequence[FunctionConstraint] = ()) -> Self:
        """Return the study, with a function from Python in place of the one that it names.

        `conditions` are its constraints that are functions too.
        """
        self._function = FunctionSource(self.simulator.function, function)
        self._conditions = conditions
        bounds = Bounds(self.simulator.bounds)
        self.simulator.function_constraints = [x.fingerprint(bounds) for x in conditions] or None
        return self

    def problem(self, optimum: bool | None = None) -> FunctionProblem:
        source = self._function or FunctionSource(self.simulator.function)
        return FunctionProblem(self.simulator, self, source, self._conditions)

    def variations(self) -> dict[str, Self]:
        return {"simulator": self}

    def identity(self, document: dict[str, Any]) -> dict[str, Any]:
        simulator = {k: value for k, value in document["simulator"].items() if k != "timeout_s"}
        simulator["function"] = simulator["function"].rpartition(":")[2]
        return document | {"simulator": simulator | {"order": list(simulator["bounds"])}}

    def document(self, folder: Path) -> dict[str, Any]:
        document = super().document(folder)
        file, _, name = self.simulator.function.rpartition(":")
        if file.endswith(".py"):
            document["simulator"]["function"] = f"{path_from(folder, file)}:{name}"
        return document
