"""Bounds on input, far above real use, so that a typing slip is refused before it allocates.

A release may raise a bound but never lower one, since results files hold their configs.
"""

FILE_BYTES = 32 * 2**20
NESTING = 32
GENES = 1024
PROMOTER_COPIES = 10_000
NAMED_FATES = 1024
NAME_LENGTH = 200
COUNT = 2**50  # leaves room below 2^53, where doubles stop counting by one
MAGNITUDE = 1e100  # products of three such numbers stay finite
TRAJECTORIES = 10**9
EVENTS = 10**18
SAMPLES = 10**7
SNAPSHOTS = 100_000
BINS = 65_536
STAGES = 1000
SWEEP_POINTS = 100_000
SWEEP_STAGES = 10**6  # points x stages
RATES = 2**24  # stages x N^2, at one point
SWEEP_RATES = 2**33  # the same, over a whole sweep
SHARDS = 10**6
WORKERS = 1024
RARE_ERROR = 0.1  # the goal, unless another is given
RARE_EVENTS = 1e11  # the budget of a sweep point, unless another is given

# Per sweep point.
HISTOGRAM_BYTES = 2**30
SAMPLE_BYTES = 2**31
SNAPSHOT_BYTES = 2**33
TRAJECTORY_BYTES = 2**33
