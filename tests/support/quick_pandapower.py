"""Spares pandapower three kinds of slow setting up. Its results stay the same."""

from pandapower import auxiliary, pandapowerNet
from pandas import DataFrame

# What `runpp` asks of its tables before each power flow
ROWS_MEANT = {
    "in_service": lambda table: table.in_service,
    "slack & in_service": lambda table: table.slack & table.in_service,
    "in_service & (control_mode_ac == 'slack')": lambda table: (
        table.in_service & (table.control_mode_ac == "slack")
    ),
}


def speed_up(patch):
    create_dataframes, empty_tables = pandapowerNet.create_dataframes, {}

    def empty_table(columns):
        key = repr(columns)
        if key not in empty_tables:
            empty_tables[key] = create_dataframes({"table": columns})["table"]
        return empty_tables[key].copy()

    def copy_dataframes(structure):
        return {
            name: empty_table(part) if isinstance(part, dict) else part
            for name, part in structure.items()
        }

    query = DataFrame.query

    def query_unparsed(table, text, **options):
        if text in ROWS_MEANT and not options:
            return table.loc[ROWS_MEANT[text](table)]
        return query(table, text, **options | {"level": options.get("level", 0) + 1})

    # Parsing those few questions is a third of a small power flow.
    patch.setattr(DataFrame, "query", query_unparsed)
    # A new net takes a third of a second to type its empty tables; reading a file makes three.
    patch.setattr(pandapowerNet, "create_dataframes", staticmethod(copy_dataframes))
    # Its own numba code takes six seconds to compile in each process, for a few small power flows.
    patch.setattr(auxiliary, "_check_if_numba_is_installed", lambda *_, **__: False)
