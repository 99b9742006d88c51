"""Line and load tables as a checked Network, with an account of how they were understood."""

from edgdash.errors import InputError, InputFault
from edgdash.findings import assumed, doubtful
from edgdash.formats.feeder import columns, sources
from edgdash.formats.feeder.assembly import Feeder
from edgdash.formats.feeder.table import FileContents, FoundTable, in_words
from edgdash.formats.plausibility import DOUBTFUL_DROP_PU, voltage_drop_pu
from edgdash.formats.reading import FileOptions, Proposal, Reading, UnclearFileError, Understanding
from edgdash.network.model import Network
from edgdash.network.size_limits import MAX_ROWS

SLIGHTEST_DROP_PU = 0.002


def from_tables(found: FileContents, filename: str, name: str, options: FileOptions) -> Reading:
    if sum(len(table.rows) for table in found.tables) > MAX_ROWS["branches"] + MAX_ROWS["buses"]:
        raise InputError(
            f"{filename} has more rows than the limits of {MAX_ROWS['buses']:,} buses and "
            f"{MAX_ROWS['branches']:,} branches allow; keep only the part that you study."
        )
    proposals: tuple[Proposal, ...] = ()
    try:
        tables = columns.settled(found.tables, options, filename)
        network = Feeder(found, tables, filename, options).network(name)
        return Reading(_judged(network, tables, filename), _understanding(found))
    except sources.SourceUnclearError as error:
        problems = [InputFault("source_buses", f"{filename}: {error}.")]
        if error.candidates:
            label = f"Feed it at buses {in_words(error.candidates)}"
            proposals = (Proposal(label, FileOptions(source_buses=error.candidates)),)
    except InputError as error:
        problems = error.problems
    raise UnclearFileError(problems, _understanding(found)._replace(proposals=proposals))


def _understanding(found: FileContents) -> Understanding:
    readings = tuple(column.reading() for table in found.tables for column in table.columns)
    return Understanding(tuple(FileOptions.model_fields), readings)


def _judged(network: Network, tables: list[FoundTable], filename: str) -> Network:
    """Units that were only assumed must give a network that works."""
    drop_pu = voltage_drop_pu(network)
    if any(column.is_assumed for table in tables for column in columns.used_columns(table)):
        if not SLIGHTEST_DROP_PU < drop_pu < DOUBTFUL_DROP_PU:
            raise InputError(
                f"{filename} does not state its units, and in the usual ones its voltage would "
                f"drop by {drop_pu:.2g} p.u., which is unlikely; give them (--power-unit and "
                "--impedance-unit), and check the base voltage."
            )
        note = assumed(
            "The script does not state all its units. The usual ones are assumed; check them."
        )
    elif drop_pu > DOUBTFUL_DROP_PU:
        note = doubtful(
            f"As it was read, the load of {network.load_mw:,.6g} MW may be more than the lines can "
            "carry. Check the units and the base voltage."
        )
    else:
        return network
    return network.replace(findings=(note, *network.findings))
