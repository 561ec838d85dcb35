"""The most that a problem or a solve may ask for. Each lies well above what a plant brings."""

MAX_RECORDS = 20_000  # in one collection
MAX_MACHINES = 1_000
MAX_SHIFTS = 100  # for the plant, or for one machine
MAX_DOWNTIMES = 2_000  # for the plant, or for one machine
MAX_RECEIPTS = 2_000  # of one material
MAX_BREAKDOWNS = 300  # of those that the floor has reported of a machine, the latest that count as its downtime
MAX_TEXT = 200  # characters in an id or a label
MAX_META_DEPTH = 16
MAX_NUMBER = 1e9
MAX_PRIORITY = 1e6
MAX_SPREAD = 0.9  # the share by which a run may be shorter or longer
MAX_FAULTS = 1_000  # listed in one answer

HORIZON_YEARS = 20
HORIZON_DAYS = HORIZON_YEARS * 365
HORIZON_HOURS = HORIZON_DAYS * 24
HORIZON = HORIZON_HOURS * 3600  # seconds after the start; every machine is closed from here on
MAX_MOMENT_HOURS = 1_000_000

MAX_TIME_LIMIT_SECONDS = 3_600
MAX_THREADS = 64
