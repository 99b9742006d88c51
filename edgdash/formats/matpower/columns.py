"""The columns of MATPOWER's tables, counted from 1, in the order its idx_ functions give them."""


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


INDEX_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}

# For each table, its headings in order and the Network's field that each one fills.
BUS = {
    "bus_i": "id", "type": "", "Pd": "load_mw", "Qd": "load_mvar", "Gs": "shunt_mw",
    "Bs": "shunt_mvar", "area": "", "Vm": "vm_pu", "Va": "va_deg", "baseKV": "base_kv",
    "zone": "", "Vmax": "vm_max_pu", "Vmin": "vm_min_pu",
}  # fmt: skip
GEN = {
    "bus": "bus", "Pg": "p_mw", "Qg": "q_mvar", "Qmax": "q_max_mvar", "Qmin": "q_min_mvar",
    "Vg": "vm_pu", "mBase": "", "status": "in_service", "Pmax": "p_max_mw", "Pmin": "p_min_mw",
}  # fmt: skip
BRANCH = {
    "fbus": "from_bus", "tbus": "to_bus", "r": "r_pu", "x": "x_pu", "b": "b_pu",
    "rateA": "rating_mva", "rateB": "rate_b", "rateC": "rate_c", "ratio": "tap",
    "angle": "shift_deg", "status": "in_service", "angmin": "angle_min_deg",
    "angmax": "angle_max_deg",
}  # fmt: skip
