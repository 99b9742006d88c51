"""What --help shows beside a study's options. It is written out here, since the records that
define it take a second to import. tests/cli/test_start.py holds the two together.
"""

CASES = ("ieee30", "ieee57", "ieee118", "case33bw")
PROFILE_KINDS = ("load", "solar", "wind")
PROVE_SECONDS = 30.0

DATE_ORDER = ("day-first", "month-first")
DECIMAL_MARK = ("point", "comma")
IMPEDANCE_UNIT = ("ohm", "ohm/km", "pu", "%")
LOAD_UNIT = ("kW", "MW", "W", "pu")
