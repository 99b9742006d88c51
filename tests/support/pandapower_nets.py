"""Networks built in pandapower, and the files that it saves them as."""

import copy
import io
import json
from functools import cache
from pathlib import Path

import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from pandapower.io_utils import to_dict_of_dfs

from edgdash.errors import InputError
from edgdash.formats.network_file import load_network
from edgdash.formats.pandapower.reader import read_pandapower_json

FIELD_CASES = Path(__file__).parent.parent / "data" / "field_cases"
NETS = {
    "simple": pn.example_simple,
    "multivoltage": pn.example_multivoltage,
    "cigre_hv": pn.create_cigre_network_hv,
    "cigre_mv": lambda: pn.create_cigre_network_mv(with_der="all"),
    "cigre_lv": pn.create_cigre_network_lv,
    "open_ring": pn.simple_mv_open_ring_net,
    "oberrhein": lambda: pn.mv_oberrhein("generation"),
    "oberrhein_loaded": pn.mv_oberrhein,
    "schutterwald": pn.lv_schutterwald,
    "kerber": pn.create_kerber_landnetz_freileitung_1,
    "dickert": pn.create_dickert_lv_network,
} | {f"case{n}": getattr(pn, f"case{n}") for n in (9, 14, 30, "33bw", 57, 118, 300, "89pegase")}


@cache
def _built(name):
    return NETS[name]()


def stock(name):
    return copy.deepcopy(_built(name))


@cache
def field_case(name):
    return load_network(FIELD_CASES / f"{name}.json")


@cache
def _field_net(name):
    saved = json.loads((FIELD_CASES / f"{name}.json").read_text("utf-8"))
    if name == "custom_controller":  # its class is not installed
        del saved["_object"]["controller"]
    return pp.from_json_string(json.dumps(saved))


def field_net(name):
    return copy.deepcopy(_field_net(name))


def workbook(sheets):
    """What pandapower.to_excel writes, without its optional xlsxwriter."""
    with pd.ExcelWriter(data := io.BytesIO(), engine="openpyxl") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name)
    return data.getvalue()


def sheets_of(net):
    return to_dict_of_dfs(net, include_std_types=False, include_empty_tables=False)


def through_json(net):
    return read_pandapower_json(pp.to_json(net).encode(), "net.json")


@cache
def _everything():
    net = pp.create_empty_network(sn_mva=7, f_hz=60)
    for index, kv in {3: 110, 10: 110, 11: 20, 12: 20, 13: 20, 14: 10, 20: 20, 21: 20}.items():
        pp.create_bus(net, kv, index=index, name=f"Bus {index}")
    pp.create_bus(net, 20, index=30, in_service=False)
    pp.create_bus(net, 20, index=31)
    pp.create_gen(net, 3, 0, 1.02, slack=True)
    pp.create_impedance(net, 3, 10, 0.01, 0.03, 80, bf_pu=0.02, bt_pu=0.005)
    tap = {"tap_neutral": 0, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
    trafo = (10, 11, 25, 112, 21, 0.4, 11, 20, 0.3)
    pp.create_transformer_from_parameters(
        net, *trafo, 150, tap_side="lv", tap_pos=-2, parallel=2, df=0.9, tap_step_degree=20, **tap
    )
    pp.create_transformer_from_parameters(net, *trafo, 150, tap_side="hv", tap_pos=3, **tap)
    pp.create_switch(net, 11, 1, "t", closed=False)
    pp.create_transformer3w_from_parameters(
        net, 10, 20, 14, 110, 20.5, 10, 40, 25, 15, 10, 11, 12, 0.3, 0.31, 0.32, 30, 0.2, 150, 30,
        tap_side="mv", tap_pos=2, tap_step_degree=0, **tap,
    )  # fmt: skip
    for ends in ((11, 12), (12, 20), (13, 30), (20, 21), (13, 31), (13, 21)):
        pp.create_line_from_parameters(
            net, *ends, 3, 0.2, 0.12, 250, 0.3, parallel=2, df=0.8, g_us_per_km=2
        )
    net.line["temperature_degree_celsius"] = 70.0
    pp.create_switch(net, 31, 4, "l", closed=False)
    pp.create_switch(net, 13, 5, "l", closed=False)
    pp.create_switch(net, 12, 13, "b", z_ohm=0.1)
    pp.create_loads(net, [13, 14, 21, 30, 31], 4, 1, scaling=0.9)
    pp.create_load(net, 12, 50, in_service=False)
    pp.create_asymmetric_load(net, 12, 0.1, 0.2, 0.3, 0.1)
    pp.create_motor(net, 14, 1, 0.85, efficiency_percent=92, loading_percent=80)
    pp.create_sgen(net, 21, 2, 0.3, scaling=0.5)
    pp.create_storage(net, 12, 0.7, 5, q_mvar=0.1)
    pp.create_shunt(net, 12, -0.5, 0.01, vn_kv=21, step=3, max_step=4)
    pp.create_ward(net, 20, 0.5, 0.2, 0.3, 0.1)
    pp.create_xward(net, 21, 0.4, 0.1, 0.2, 0.1, 0, 12, 1.01)
    return net


def everything():
    return copy.deepcopy(_everything())


def frame(table, orient="split"):
    text = table.to_json(orient=orient, double_precision=15)
    return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": text}


def refusal(data, read=read_pandapower_json):
    with pytest.raises(InputError) as caught:
        read(data if isinstance(data, bytes) else data.encode(), "net")
    return caught.value
