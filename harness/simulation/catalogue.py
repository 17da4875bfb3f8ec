"""ANDES's PSS/E reader, and what its models accept."""

import io
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from andes.core.param import ExtParam, IdxParam, NumParam
from andes.io import psse

from harness.grid.case import Tables
from harness.simulation.system import System, model_classes, quiet


@cache
def dyr_layouts() -> dict[str, list[str]]:
    """For each dyr model that ANDES reads, the values that it expects after the bus and ID."""
    text = Path(psse.__file__).with_name("psse-dyr.yaml").read_text(encoding="utf-8")
    return {
        name: entry["inputs"][2:]
        for name, entry in yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)).items()
    }


def model_names() -> list[str]:
    return [name for name in model_classes() if name != "FfrInverter"]


@cache
def parameter_kinds(model: str) -> dict[str, str]:
    """``number``, ``link`` (to another device) or ``other``, for each column of a model's table."""

    def kind(parameter: Any) -> str:
        if isinstance(parameter, NumParam) and parameter.vtype is float:
            return "number"
        return "link" if isinstance(parameter, IdxParam) else "other"

    with quiet():
        parameters = model_classes()[model](system=None, config=None).params
    return {name: kind(p) for name, p in parameters.items() if not isinstance(p, ExtParam)}


class _RecordingSystem(System):
    def __init__(self) -> None:
        super().__init__(model_classes(), 100, 60)
        self.tables: Tables = defaultdict(list)

    def add(self, model_name: str, param_dict: dict[str, Any]) -> Any:
        row = {key: value.item() if hasattr(value, "item") else value for key, value in param_dict.items()}
        row["idx"] = super().add(model_name, param_dict)
        self.tables[model_name].append({k: v for k, v in row.items() if v is not None and v == v})
        return row["idx"]


def read_prepared_psse(raw_text: str, dyr_text: str) -> Tables:
    """Rows come out in the order of the records."""
    with quiet():
        system = _RecordingSystem()
        psse.read(system, io.StringIO(raw_text))
        if not psse.read_add(system, io.StringIO(dyr_text)):
            raise ValueError("a dynamic record refers to a device that does not exist")
    return dict(system.tables)
