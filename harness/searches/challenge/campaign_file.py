"""One scenario of a campaign, as a campaign file of its own."""

import json
import re
from pathlib import Path
from typing import Any

from harness.campaign.grid_files import grid_file, name_from
from harness.campaign.source import Campaign
from harness.campaign.spec import FORMAT_VERSION
from harness.predictors import BUILT_IN
from harness.searches.challenge.search import GUIDE, Trial


def scenario_toml(campaign: Campaign, trial: Trial, predictor: str, name: str, description: str, folder: Path) -> bytes:
    """For a file in ``folder``. The swept values stay a sweep, so that they are applied just as they were."""
    spec = campaign.spec
    grid = spec.grid.model_dump(exclude_defaults=True)
    grid["case"] = name_from(folder, grid_file(campaign.folder, spec.grid.case))
    if campaign.dyr:
        grid["dyr"] = name_from(folder, campaign.dyr)
    configuration = trial.place.region.configuration.model_dump(exclude_defaults=True, exclude={"trips"})
    values = spec.model_dump(exclude_defaults=True, exclude={"sweep", "check"}) | {
        "name": name,
        "description": description,
        "trips": [trial.trip],
        "predictors": _predictors(folder, campaign, predictor),
        "grid": grid,
        "configurations": [configuration],
    }
    if trial.place.values:
        values["sweep"] = {key: [value] for key, value in trial.place.values.items()}
    return _document({"format_version": FORMAT_VERSION} | values).encode()


def _predictors(folder: Path, campaign: Campaign, name: str) -> list[str]:
    """A user's file is named by its path, since the new campaign does not lie beside it."""
    if name in BUILT_IN:
        return list(dict.fromkeys([name, GUIDE]))
    module, _, function = name.rpartition(":")
    files = (place / f"{module.removesuffix('.py')}.py" for place in (campaign.folder, Path()))
    file = next((file for file in files if file.is_file()), None)
    return [f"{name_from(folder, file)}:{function}" if file else name]


def _document(values: dict[str, Any]) -> str:
    tables = {f"[{key}]": table for key, table in values.items() if isinstance(table, dict)}
    tables["[[configurations]]"] = values["configurations"][0]
    top = {key: value for key, value in values.items() if not isinstance(value, dict) and key != "configurations"}
    parts = [_pairs(top), *([header, *_pairs(table)] for header, table in tables.items())]
    return "\n\n".join("\n".join(lines) for lines in parts) + "\n"


def _pairs(table: dict[str, Any]) -> list[str]:
    return [
        f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"
        for key, value in table.items()
        if value is not None
    ]


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, (list, tuple)):
        items = [_value(item) for item in value]
        if any(isinstance(item, dict) for item in value):
            return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
        return f"[{', '.join(items)}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")  # JSON's scalars are TOML's too
