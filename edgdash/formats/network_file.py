"""The bytes of any network file as a checked Network. Every such file comes in through here."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any, cast

import numpy as np

from edgdash.errors import InputError
from edgdash.formats import json_size
from edgdash.formats.cases import FORMAT, case_fields
from edgdash.formats.feeder import scripts, sheets
from edgdash.formats.feeder.finding import find_tables
from edgdash.formats.feeder.reader import from_tables
from edgdash.formats.matpower.mat_file import is_mat_file, read_mat_file
from edgdash.formats.matpower.matlab_script import read_script
from edgdash.formats.matpower.matlab_values import Value
from edgdash.formats.matpower.reader import from_matpower
from edgdash.formats.psse.reader import from_raw
from edgdash.formats.psse.sections import looks_like_raw
from edgdash.formats.reading import FileOptions, ImpedanceUnit, LoadUnit, Reading
from edgdash.formats.tables import archive
from edgdash.formats.tables.rows import SAVE_AGAIN, decode_text
from edgdash.formats.tables.workbook import Workbook
from edgdash.network.model import Network, checked
from edgdash.network.size_limits import MAX_BUSES, MAX_BYTES, check_count, too_large
from edgdash.network.tidy import tidied

__all__ = ["MAX_BUSES", "MAX_BYTES", "load_network", "read_file", "read_network"]

ACCEPTED = (
    "give line and load tables in CSV or .xlsx, a MATPOWER .m or .mat file, pandapower JSON or "
    ".xlsx, a PSS/E RAW file, or an edgdash case"
)
_PICKLE = "a Python pickle, which is never opened because it can run code"
_REFUSED_BY_START = {
    (b"\x80\2", b"\x80\3", b"\x80\4", b"\x80\5"): _PICKLE,
    (b"\xd0\xcf\x11\xe0",): "an old .xls or a password-protected workbook",
    (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!", b"BZh", b"\xfd7zXZ"): "a compressed archive",
    (b"\x89HDF",): "an HDF5 file",
    (b"SQLite format",): "an SQLite database",
    (b"%PDF",): "a PDF document",
    (b"# Created by Octave",): "in Octave's text format (save it with -v7)",
}
_REFUSED_BY_SUFFIX = {
    (".p", ".pkl", ".pickle"): _PICKLE,
    (".rawx", ".sav"): "in a PSS/E format that is not read (save it as RAW)",
    (".xml", ".rdf"): "an XML file, such as CIM",
    (".dss",): "an OpenDSS file",
    (".dgs", ".pfd"): "a PowerFactory file",
    (".py",): "Python code, which is never run",
    (".ods", ".docx"): "a document whose tables are not read (save them as .xlsx or CSV)",
    (".zip",): "a compressed archive",
    (".mat",): "damaged, or not a .mat file saved with -v6 or -v7",
}
_SETS_BUS_TABLE = re.compile(r"\bbus[ \t]{0,40}=[ \t]{0,40}(\[|\.\.\.)")
_SETS_A_CASE = re.compile(r"(?:\.|^[ \t]{0,40})gen[ \t]{0,40}=", re.MULTILINE)
# A backslash, a character in two halves, or one half alone, which could not be stored
_ESCAPE = re.compile(r"\\\\|\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f])", re.IGNORECASE)
_ONLY_IN_PANDAPOWER = {"ext_grid", "parameters", "dtypes", "line_std_types", "sgen", "poly_cost"}


def load_network(
    path: str | os.PathLike[str],
    base_kv: float | None = None,
    *,
    base_mva: float | None = None,
    power_unit: LoadUnit | None = None,
    impedance_unit: ImpedanceUnit | None = None,
    load_power_factor: float | None = None,
    source_buses: Sequence[int | str] = (),
    columns: Mapping[str, str] | None = None,
) -> Network:
    """The network in a file. Its `notes` say how it was understood, and what was left out.

    The other arguments supply or correct what line and load tables say. Those for the units and
    the base voltage also convert a MATPOWER case typed in kW and ohms.
    Raises one InputError for all of the file's faults.
    """
    options = FileOptions(
        base_kv=base_kv,
        base_mva=base_mva,
        power_unit=power_unit,
        impedance_unit=impedance_unit,
        load_power_factor=load_power_factor,
        source_buses=cast(Any, source_buses),
        columns=cast(Any, columns or {}),
    )
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the network file '{path}': {error.strerror}.") from None
    return read_file(data, Path(path).name, options).network


def read_network(data: bytes, filename: str, **options: Any) -> Network:
    return read_file(data, filename, FileOptions(**options)).network


def read_laid_out(data: bytes, filename: str, options: FileOptions) -> Reading:
    """With a place on the diagram for each bus."""
    from edgdash.network.layout import laid_out  # slow to load, and only pages need it

    network, understanding = read_file(data, filename, options)
    return Reading(laid_out(network), understanding)


def read_file(data: bytes, filename: str, options: FileOptions) -> Reading:
    """The content decides the format; the name only settles doubt and labels the messages."""
    path = PurePosixPath("".join(filter(str.isprintable, filename[-200:])).replace("\\", "/"))
    filename, name, suffix = path.name or "The file", path.stem or "network", path.suffix.lower()
    if len(data) > MAX_BYTES:
        raise too_large(filename)
    if not data.strip():
        raise InputError(f"{filename} is empty; {ACCEPTED}.")
    if is_mat_file(data):
        return _from_variables(read_mat_file(data, filename), filename, name, options)
    for starts, kind in _REFUSED_BY_START.items():
        if data.startswith(starts):
            raise _refusal(filename, kind)
    if data.startswith(b"PK\3\4") and suffix not in (".zip", ".ods", ".docx"):
        return _from_workbook(data, filename, name, options)
    text = _text(data, filename)
    if text and (suffix == ".raw" or looks_like_raw(text)):
        options.refuse_all_but((), f"{filename} is a PSS/E RAW case")
        return Reading(from_raw(text, filename, name))
    if (re.match(r"\s*+\{", text) and suffix != ".rawx") or (
        text and suffix == ".json" and "bus = [" not in text
    ):
        options.refuse_all_but((), f"{filename} is a JSON network")
        if '"edgdash-run"' in text[:200]:
            raise _refusal(filename, "an exported run, which the history page imports")
        if f'"{FORMAT}"' in text and '"pandapowerNet"' not in text:
            return Reading(_from_case(text, filename))
        data = text.encode()
        del text  # which can take four times the file's size
        return Reading(_from_pandapower(data, filename, is_workbook=False))
    if (text and suffix == ".m") or _SETS_BUS_TABLE.search(text) or scripts.sets_linedata(text):
        return _from_script(text, filename, name, options)
    kind = next((kind for ends, kind in _REFUSED_BY_SUFFIX.items() if suffix in ends), "")
    if text and not kind:
        found = find_tables({"": sheets.text_sheet(text, filename)}, filename)
        if suffix in (".csv", ".tsv") or any(len(table.columns) > 2 for table in found.tables):
            return from_tables(found, filename, name, options)
    if not text and not kind and suffix in (".m", ".raw", ".json", ".csv", ".tsv", ".txt"):
        kind = "not plain text, since it has NUL characters"
    raise _refusal(filename, kind or "not a kind of file that edgdash reads")


def _refusal(filename: str, kind: str) -> InputError:
    return InputError(f"{filename} is {kind}; {ACCEPTED}.")


def _text(data: bytes, filename: str) -> str:
    """Empty if the file is not text."""
    try:
        return decode_text(data, filename)
    except InputError:
        return ""


def _from_workbook(data: bytes, filename: str, name: str, options: FileOptions) -> Reading:
    with archive.opened(data, filename, SAVE_AGAIN) as parts:
        names = {s.name.strip().lower() for s in Workbook(parts, too_large(filename)).sheets}
    if "bus" in names and names & _ONLY_IN_PANDAPOWER:
        options.refuse_all_but((), f"{filename} is a pandapower workbook")
        return Reading(_from_pandapower(data, filename, is_workbook=True))
    found = find_tables(sheets.workbook_sheets(data, filename), filename)
    return from_tables(found, filename, name, options)


def _from_script(text: str, filename: str, name: str, options: FileOptions) -> Reading:
    def refuse_early(variable: str, value: Value) -> None:
        if variable == "bus" and isinstance(value, np.ndarray):
            check_count("buses", len(value), filename)

    if scripts.sets_linedata(text) and not _SETS_A_CASE.search(text):
        return from_tables(scripts.tables_in_script(text, filename), filename, name, options)
    return from_matpower(read_script(text, filename, refuse_early), filename, name, options)


def _from_variables(
    variables: Mapping[str, Value], filename: str, name: str, options: FileOptions
) -> Reading:
    if scripts.holds_linedata(variables):
        return from_tables(scripts.tables_in(variables, filename), filename, name, options)
    return from_matpower(variables, filename, name, options)


def _from_case(text: str, filename: str) -> Network:
    if json_size.is_too_large(text):
        raise too_large(filename)
    if any(escape[1] for escape in _ESCAPE.finditer(text)):
        raise InputError(f"{filename} has half a character, such as \\ud800; remove it.")
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{filename}, line {error.lineno}: the JSON is damaged or cut short ({error.msg})."
        ) from None
    except (ValueError, RecursionError):
        raise InputError(f"{filename} has a number too long or lists nested too deeply.") from None
    if json_size.is_oversized(document):
        raise too_large(filename)
    return tidied(checked(case_fields(document), filename), filename)


def _from_pandapower(data: bytes, filename: str, is_workbook: bool) -> Network:
    from edgdash.formats.pandapower import reader

    read = reader.read_pandapower_excel if is_workbook else reader.read_pandapower_json
    return tidied(checked(dict(read(data, filename)), filename), filename)
