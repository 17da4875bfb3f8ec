"""Rewrite a dyr file so that ANDES reads every record correctly, and account for those left out."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from harness.errors import InputError
from harness.files import read_text
from harness.grid.case import MACHINES, Finding
from harness.reading.equivalents import ALIASES, CONVERSIONS, LAYOUTS, Context, Equivalent
from harness.reading.psse_fields import Record, split_fields, to_number, unit_id
from harness.reading.raw import GeneratorKey, PreparedRaw
from harness.simulation.catalogue import dyr_layouts

# What a model does, from its name. A name that fits nothing here may be a governor.
_ROLES = {
    "generator": r"GEN|CGEN|CIM|CSVGN|CBEST|REGC|REGF|WT\dG|PVG|DERA|FRECHG",
    "exciter": r"EX|ES[ADU]|ESST|IEEE[TX]|IEET|IEEX|SEXS|SCRX|AC\d|DC\d|ST\d[BC]$|URST|REX|BBSEX|BUDCZT|CELIN|EMAC",
    "stabiliser": r"PSS|STAB|IEE2ST|IEEEST|ST2CUT|IVOST|OSTB|PTIST|BEPSST|SYNAXB",
    "converter control": r"REEC|WT\dE|PVE",
    "plant control": r"REPC|REA\d",
    "wind turbine": r"WT",
    "other": r"IEEEVC|COMP|REMCMP|M[AN]X?L?EX|OEL|UEL|LCFB|VTG|FRQ|LDS|LVS|DLS|UVUF|CL[OD]|CML|IEEL|LDFR|DIST|SVS|SWS",
}
_PARENT_ROLES = {
    **{"exciter": "generator", "governor": "generator", "converter control": "generator"},
    **{"stabiliser": "exciter", "other": "exciter", "plant control": "converter control"},
}
_EVENTS = ("TOGGLE", "TOGGLER", "FAULT", "ALTER")
_RECORD_START = re.compile(r"""\s*\d+[\s,]*['"]\s*[A-Za-z]\w{2,}\s*['"]""")


@dataclass
class PreparedDyr:
    text: str = ""
    accepted: dict[str, list[Equivalent]] = field(default_factory=lambda: defaultdict(list))
    # (kind, model, role, text): the generators concerned
    changes: dict[tuple[str, str, str, str], list[GeneratorKey]] = field(default_factory=lambda: defaultdict(list))
    findings: list[Finding] = field(default_factory=list)


@dataclass(frozen=True)
class _Entry:
    record: Record
    key: GeneratorKey
    model: str
    role: str
    first_value: int


def prepare_dyr(path: Path, raw: PreparedRaw, raw_path: Path) -> PreparedDyr:
    prepared = PreparedDyr()
    entries = list(_entries(path, prepared.findings))
    _check_same_grid(path, raw_path, entries, raw)
    strays: dict[str, int] = defaultdict(int)
    held: dict[tuple[GeneratorKey, str], Equivalent] = {}
    order = ["generator", "exciter", "converter control"]
    for entry in sorted(entries, key=lambda e: order.index(e.role) if e.role in order else len(order)):
        if entry.key not in raw.online:
            strays[entry.model] += entry.key not in raw.offline
        elif equivalent := _convert(entry, raw, held, prepared):
            if held.setdefault((entry.key, entry.role), equivalent) is not equivalent:
                raise entry.record.error(f"unit {entry.key[0]}:{entry.key[1]} has a second {entry.role} model")
            prepared.accepted[equivalent.model].append(equivalent)
            values = " ".join(_written(equivalent.values[name]) for name in dyr_layouts()[equivalent.model])
            prepared.text += f"{entry.key[0]} '{equivalent.model}' {raw.online[entry.key].serial} {values} /\n"
    # An unknown model beside a working governor is something else.
    for (kind, _, role, _), keys in prepared.changes.items():
        if kind == "dropped" and role == "governor":
            others = [key for key in keys if (key, "governor") in held]
            keys[:] = [key for key in keys if key not in others]
            strays["unknown models beside a governor"] += len(others)
    prepared.findings += [
        Finding("dropped", model, f"{count} records that belong to no generator model in use are left out")
        for model, count in strays.items()
        if count
    ]
    if not prepared.text:
        models = ", ".join(sorted({entry.model for entry in entries if entry.role == "generator"})) or "none"
        raise InputError(f"{path}: no online generator has a model that ANDES can simulate (found: {models})")
    return prepared


def _written(value: float) -> str:
    return str(int(value)) if value == int(value) else repr(float(value))


def _records(path: Path, findings: list[Finding]) -> Iterator[Record]:
    pending: Record | None = None
    for number, line in enumerate(read_text(path).split("\n"), 1):
        fields, is_closed = split_fields(line)
        fields = [text for text in fields if text]
        if pending and _RECORD_START.match(line):
            raise pending.error("the record has no closing '/'")
        if pending:
            pending.fields.extend(fields)
        elif fields and fields[0].isdigit():
            pending = Record(path, number, fields)
        elif fields[1:] and fields[1].upper() in _EVENTS:
            findings.append(Finding("event", fields[1], "the case's own event is switched off"))
        elif fields and to_number(fields[0]) is not None:
            raise Record(path, number, fields).error("numbers outside any record; is a '/' misplaced?")
        elif fields and not line.lstrip().startswith(("#", "!")):
            findings.append(Finding("note", "dyr file", f"line {number} is not a record, and is skipped"))
        if pending and is_closed:
            yield pending
            pending = None
    if pending:
        raise pending.error("the last record has no closing '/'. The file looks truncated; copy it again")


def _entries(path: Path, findings: list[Finding]) -> Iterator[_Entry]:
    for record in _records(path, findings):
        model, first_value = record.text(1).upper(), 3
        if model in _EVENTS:
            findings.append(Finding("event", model, "the case's own event is switched off"))
            continue
        if len(record.fields) < 3 or to_number(model) is not None:
            raise record.error("expected a bus number, a model name and an ID")
        if model == "USRMDL":  # its name, then six numbers that describe the record
            model, first_value = record.text(3).upper(), 10
        model = ALIASES.get(model, model)
        role = next((role for role, pattern in _ROLES.items() if re.match(pattern, model)), "governor")
        yield _Entry(record, (record.bus(0), unit_id(record.text(2))), model, role, first_value)


def _check_same_grid(path: Path, raw_path: Path, entries: list[_Entry], raw: PreparedRaw) -> None:
    keys = {entry.key for entry in entries if entry.role == "generator"}
    if not keys:
        raise InputError(f"{path}: holds no generator model; is it a PSS/E dyr file?")
    foreign = sorted(keys - raw.online.keys() - raw.offline)
    if len(foreign) > len(keys) / 2:
        raise InputError(
            f"{path}: {len(foreign)} of its {len(keys)} generators, such as {foreign[0][0]}:{foreign[0][1]}, "
            f"are not in {raw_path}. It seems to belong to another grid; pass the matching dyr file"
        )


def _obstacle(entry: _Entry, layout: list[str] | None, parent: Equivalent | None) -> str:
    """Why a record cannot be used; empty if it can."""
    if entry.role == "wind turbine":
        return "the turbine is not modelled; the converter's available power stays constant"
    if layout is None:
        return f"ANDES has no such {entry.role} model".replace("other ", "")
    if entry.role == "generator":
        return ""
    if parent is None:
        return f"the unit has no {_PARENT_ROLES[entry.role]} model to attach it to"
    needs_machine = entry.role in ("exciter", "governor")
    if _PARENT_ROLES[entry.role] == "generator" and (parent.model in MACHINES) != needs_machine:
        return f"it cannot be attached to a {parent.model}"
    return ""


def _convert(
    entry: _Entry, raw: PreparedRaw, held: dict[tuple[GeneratorKey, str], Equivalent], prepared: PreparedDyr
) -> Equivalent | None:
    def report(kind: str, text: str) -> None:
        prepared.changes[kind, entry.model, entry.role, text].append(entry.key)

    layout = LAYOUTS.get(entry.model) or dyr_layouts().get(entry.model)
    parent = held.get((entry.key, _PARENT_ROLES.get(entry.role, "")))
    if (obstacle := _obstacle(entry, layout, parent)) or layout is None:
        report("dropped", obstacle)
        return None

    record, given = entry.record, len(entry.record.fields) - entry.first_value
    if given < len(layout):
        raise record.error(f"{entry.model} needs {len(layout)} values, and the record has {given}")
    if given > len(layout):
        report("note", f"{given - len(layout)} values beyond the model's {len(layout)} are ignored")
    positions = {name: entry.first_value + i for i, name in enumerate(layout)}
    values = {name: 0.0 if name in ("ID2", "CKTID") else record.number(i) for name, i in positions.items()}
    if values.get("BUS2") and "ID2" in values:  # the second machine of a cross-compound set
        second = raw.online.get((int(values["BUS2"]), unit_id(record.text(positions["ID2"]))))
        values |= {"ID2": second.serial} if second else {"BUS2": 0}

    generator = raw.online[entry.key]
    inertia_s = parent.values.get("H", 0.0) if parent else 0.0
    context = Context(raw.base_mva, generator.rating_mva, generator.power_mw, raw.nominal_hz, inertia_s)
    try:
        convert = CONVERSIONS.get(entry.model)
        equivalent = convert(values, context) if convert else Equivalent(entry.model, values)
    except ZeroDivisionError:
        raise record.error(f"{entry.model} has a zero where a gain or rating must be positive") from None
    if equivalent.note:
        report("substituted", f"approximated by {equivalent.model}: {equivalent.note}")
    return equivalent
