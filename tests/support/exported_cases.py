"""An exported MATPOWER case, read without edgdash and solved by PYPOWER."""

import re

import numpy as np
from pypower.api import ppoption, runpf


def read_m(text):
    code = "\n".join(line.partition("%")[0] for line in text.splitlines())
    case = {"version": "2", "baseMVA": float(re.search(r"baseMVA = (.*);", code)[1])}
    for name, body in re.findall(r"mpc\.(\w+) = \[(.*?)\];", code, re.S):
        case[name] = np.array([row.split() for row in body.split(";") if row.strip()], float)
    return case


def pypower_flow(case, flat_start=True):
    if flat_start:  # so that the set-points alone decide
        case["bus"][:, 7:9] = 1, 0
    solved, converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert converged
    return solved, solved["branch"][:, [13, 15]].sum()
