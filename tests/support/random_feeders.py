"""Seeded feeders with what real ones have, each drawn at random."""

import random

import pandapower as pp
from pandapower.control import ContinuousTapControl, DiscreteShuntController, DiscreteTapControl

from tests.support.own_tool import solved


def random_feeder(seed):
    rng = random.Random(seed)
    net = pp.create_empty_network(sn_mva=rng.choice([1, 10, 100]), f_hz=rng.choice([50, 60]))
    feeders = [_substation(net, rng) for _ in range(rng.choice([1, 2, 2]))]
    if len(feeders) == 2 and rng.random() < 0.8:
        tie = pp.create_line(net, feeders[0][-1], feeders[1][-1], 4, "NA2XS2Y 1x95 RM/25 12/20 kV")
        pp.create_switch(net, feeders[1][-1], tie, "l", closed=rng.random() < 0.5)
    _plants(net, rng, [bus for feeder in feeders for bus in feeder[1:]])
    net.bus[["min_vm_pu", "max_vm_pu"]] = 0.92, 1.08

    # Limits close to a state that the grid can be in, so that they bind and yet can be kept.
    given = net.trafo.tap_pos.copy(), net.trafo3w.tap_pos.copy()
    for table in ("trafo", "trafo3w"):
        net[table]["tap_pos"] = [float(rng.randint(-1, 1)) for _ in net[table].index]
    solved(net)
    net.line["max_loading_percent"] = [rng.choice([80.0, 100.0]) for _ in net.line.index]
    spare = [rng.uniform(1.3, 2.5) for _ in net.line.index]
    net.line["max_i_ka"] = (net.res_line.i_ka + 0.01) * spare / net.line.df / net.line.parallel
    for table, taps in zip(("trafo", "trafo3w"), given, strict=True):
        side = "lv" if table == "trafo" else "mv"
        for index, bus in net[table][f"{side}_bus"].items():
            vm_pu, where = net.res_bus.vm_pu[bus], {"element": table, "side": side}
            if (draw := rng.random()) < 0.5:
                DiscreteTapControl(net, index, vm_pu - 0.015, vm_pu + 0.02, **where)
            elif draw < 0.75:
                ContinuousTapControl(net, index, vm_pu, **where)
            if draw < 0.75:
                net[table].loc[index, "tap_pos"] = taps[index]
    for index, bus in net.shunt.bus.items():
        DiscreteShuntController(net, index, net.res_bus.vm_pu[bus], tol=0.02)
    return net


def _substation(net, rng):
    """The buses of its feeder, from the busbar outwards."""
    first = 100 * len(net.ext_grid) + rng.randrange(20)
    high = pp.create_bus(net, 110, index=first)
    buses = list(
        pp.create_buses(
            net, count := rng.randint(5, 8), 20, index=range(first + 1, first + 1 + count)
        )
    )
    free = not len(net.ext_grid) and rng.random() < 0.3
    source = pp.create_ext_grid(
        net, high, rng.uniform(1, 1.02), rng.uniform(0, 1), controllable=free
    )
    pp.create_poly_cost(net, source, "ext_grid", rng.uniform(40, 60))
    tap = {"tap_neutral": 2, "tap_min": -4, "tap_max": 7, "tap_pos": 3, "tap_changer_type": "Ratio"}
    tap |= {"tap_step_percent": rng.choice([0.8, 1.0, -0.6])}
    rated_kv = rng.choice([110, 112]), rng.choice([20, 20.5])
    if rng.random() < 0.7:
        pp.create_transformer_from_parameters(
            net, high, buses[0], 16, *rated_kv, 0.4, 11, 14, 0.2, 150,
            tap_side=rng.choice(["hv", "lv"]), df=0.9, parallel=rng.choice([1, 2]), **tap,
        )  # fmt: skip
    else:
        tertiary = pp.create_bus(net, 10, index=first + 30)
        pp.create_load(net, tertiary, 1, 0.3)
        pp.create_transformer3w_from_parameters(
            net, high, buses[0], tertiary, *rated_kv, 10, 25, 16, 10, 10, 11, 12, 0.3, 0.31, 0.32,
            20, 0.2, 150, 150, tap_side=rng.choice(["hv", "mv"]), **tap,
        )  # fmt: skip
    starts = [rng.choice(buses[max(0, at - 1) : at + 1]) for at in range(count - 1)]
    lengths_km = [rng.uniform(1, 3) for _ in starts]
    pp.create_lines_from_parameters(
        net, starts, buses[1:], lengths_km, 0.3, 0.35, 150, 1,
        df=rng.choice([0.8, 1]), parallel=rng.choice([1, 1, 2]),
    )  # fmt: skip
    loaded = buses[1:] + rng.sample(buses, 2)
    p_mw = [rng.uniform(0.2, 0.8) for _ in loaded]
    loads = pp.create_loads(net, loaded, p_mw, [p / 3 for p in p_mw], scaling=rng.choice([1, 0.8]))
    for column in (f"const_{kind}_{part}_percent" for kind in "zi" for part in "pq"):
        net.load.loc[loads, column] = [rng.choice([0.0, 0.0, 20.0, 50.0]) for _ in loads]
    return buses


def _plants(net, rng, buses):
    gen, sgen, storage, shunt = rng.sample(buses, 4)
    ranges = {"min_p_mw": 0, "max_p_mw": 1.5, "min_q_mvar": -0.4, "max_q_mvar": 0.4}
    if rng.random() < 0.6:
        vm_pu = solved(net).res_bus.vm_pu[gen]
        kinds = [{}, {"controllable": False}, {"min_p_mw": 0, "max_p_mw": 2, "max_vm_pu": 1.05}]
        index = pp.create_gen(net, gen, 0.4, vm_pu, **{"controllable": True} | rng.choice(kinds))
        pp.create_poly_cost(net, index, "gen", rng.uniform(30, 70))
    if rng.random() < 0.7:
        more = ranges | {"controllable": True} if rng.random() < 0.5 else {}
        index = pp.create_sgen(net, sgen, 0.8, 0.1, scaling=0.5, **more)
        pp.create_poly_cost(net, index, "sgen", rng.uniform(30, 70))
    if rng.random() < 0.4:
        index = pp.create_storage(
            net, storage, 0.2, 4, controllable=True, **ranges | {"min_p_mw": -0.5}
        )
        pp.create_poly_cost(net, index, "storage", -rng.uniform(30, 70))
    if rng.random() < 0.5:
        pp.create_shunt(net, shunt, -0.2, 0.001, vn_kv=21, step=1, max_step=5)
