"""The choices and defaults that --help shows. They are written out here, since the records that
define them take a second to import. tests/cli/test_start.py holds the two together.
"""

CASES = ("ieee30", "ieee57", "ieee118", "case33bw")
PROFILE_KINDS = ("load", "solar", "wind")
PROVE_SECONDS = 30.0
STUDY_DEFAULTS = {
    "variant": "basic",
    "weight": 0.5,
    "against": "loss",
    "scaling": "range",
    "rules": "secure",
    "algorithm": "icep-plus",
    "seed": 1,
}

AGAINST = ("loss", "emission", "l-index")
ALGORITHM = ("icep-plus", "icep", "ep", "ais")
DATE_ORDER = ("day-first", "month-first")
DECIMAL_MARK = ("point", "comma")
DG_TYPE = ("firm", "solar", "wind")
IMPEDANCE_UNIT = ("ohm", "ohm/km", "pu", "%")
LOAD_UNIT = ("kW", "MW", "W", "pu")
RULES = ("secure", "classic")
SCALING = ("range", "raw")
SECURE_AGAINST = ("branches", "all")
SOURCE_VOLTAGE = ("hold", "free")
VARIANT = ("basic", "zones", "valve-point")
