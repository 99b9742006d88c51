"""Spares pandapower two kinds of slow setting up. Its results stay the same."""

from pandapower import auxiliary, pandapowerNet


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

    # A new net takes a third of a second to type its empty tables; reading a file makes three.
    patch.setattr(pandapowerNet, "create_dataframes", staticmethod(copy_dataframes))
    # Its own numba code takes six seconds to compile in each process, for a few small power flows.
    patch.setattr(auxiliary, "_check_if_numba_is_installed", lambda *_, **__: False)
