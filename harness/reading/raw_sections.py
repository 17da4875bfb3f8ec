"""Split a PSS/E raw file, version 32 to 35, into its sections."""

from dataclasses import dataclass
from pathlib import Path

from harness.errors import InputError
from harness.files import read_text
from harness.reading.psse_fields import Record, split_fields, to_number

_SECTIONS = (
    *("bus", "load", "fixed shunt", "generator", "branch", "switching device", "transformer", "area"),
    *("two-terminal dc", "VSC dc", "impedance correction", "multi-terminal dc", "multi-section line"),
    *("zone", "inter-area transfer", "owner", "FACTS", "switched shunt"),
)


@dataclass(frozen=True)
class RawFile:
    version: int
    base_mva: float
    nominal_hz: float
    sections: dict[str, list[Record]]  # a record for each line


def split_raw(path: Path) -> RawFile:
    lines = [
        Record(path, number, split_fields(line)[0])
        for number, line in enumerate(read_text(path).split("\n"), 1)
        if not line.lstrip().startswith("@!")
    ]
    start = next((i for i, line in enumerate(lines[:20]) if _is_header(line)), None)
    if start is None:
        raise InputError(f"{path}: not a PSS/E raw file: it does not begin with 'IC, SBASE, REV, ...'")
    header = lines[start]
    version = int(header.number(2))
    if not 32 <= version <= 35:
        found = f"is version {version}" if version else "states no version, as those before version 31 do"
        raise header.error(f"the raw file {found}; versions 32 to 35 are read. Save it as version 33")
    if header.number(0) != 0:
        raise header.error("IC = 1 marks changes to another case; save the whole case")
    base_mva, nominal_hz = header.number(1, 100.0), header.number(5) or 60.0
    if base_mva <= 0 or nominal_hz <= 0:
        raise header.error("the MVA base and the frequency must be positive")

    # Two title lines and, from version 34, system-wide data come before the first bus.
    body = lines[start + 1 :]
    first_bus = next((i for i, line in enumerate(body) if _is_bus(line, is_title_place=i < 2)), len(body))
    names = [name for name in _SECTIONS if version >= 34 or name != "switching device"]
    sections = _sections(path, [line for line in body[first_bus:] if any(line.fields)], names)
    return RawFile(version, base_mva, nominal_hz, sections)


def _is_header(line: Record) -> bool:
    return line.text(0) in ("0", "1") and to_number(line.text(1)) is not None


def _is_bus(line: Record, *, is_title_place: bool) -> bool:
    if not line.text(0).isdigit() or int(line.text(0)) == 0:
        return False
    numbers = sum(to_number(line.text(i)) is not None for i in range(2, 9))
    return numbers >= (7 if is_title_place else 1)


def _sections(path: Path, lines: list[Record], names: list[str]) -> dict[str, list[Record]]:
    sections: dict[str, list[Record]] = {name: [] for name in _SECTIONS}
    current = continuation_lines = 0
    for line in lines:
        if continuation_lines:  # these may well begin with a zero
            continuation_lines -= 1
        elif line.text(0).upper() == "Q":
            return sections
        elif line.text(0) == "0":
            current += 1
            if current == len(names):
                return sections
            continue
        elif names[current] == "transformer":
            continuation_lines = 4 if line.number(2) else 3
        elif not line.text(0).isprintable() or (len(line.fields) == 1 and not line.text(0).isdigit()):
            # A damaged end-of-section line would shift all that follows.
            raise line.error(f"neither a {names[current]} record nor the '0' that ends them; is the file cut short?")
        sections[names[current]].append(line)
    last_line = f", line {lines[-1].line}" if lines else ""
    raise InputError(
        f"{path}{last_line}: the file ends inside the {names[current]} data, with no closing 'Q'. "
        "It looks truncated; copy or export it again"
    )
