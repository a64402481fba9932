"""A recording, spelt out as the plain arrays that a kernel reads."""

import numpy as np

from switchsim.kernels.compile.fates import tabulate_fates
from switchsim.kernels.task import BINNINGS, COVARIANCES, STOPS, Task
from switchsim.results.arrays import Arrays
from switchsim.results.recording import Recording

_NEVER = np.iinfo(np.int64).max


def make_task(recording: Recording, seed: int, index: int, share: range, rows: Arrays) -> Task:
    """The task of sweep point `index`. Each worker adds its own sums to the shared `rows`."""
    species = len(recording.species)
    timed = recording.time is not None

    # One entry more, which is never reached, spares the kernels a test for the end.
    sample_time = np.full(recording.samples + 1, np.inf)
    sample_event = np.full(recording.samples + 1, _NEVER)
    if timed:
        sample_time[:-1] = recording.sample_times
    else:
        sample_event[:-1] = recording.sample_events

    pair = np.array(recording.pairs, np.int64).reshape(-1, 2)
    members = pair.ravel()
    by_species = np.argsort(members, kind="stable")

    return Task(
        timed=timed,
        events=recording.events or _NEVER,
        burn_in=recording.burn_in,
        stage_end=np.array([*recording.starts[1:], recording.time or np.inf]),
        sample_time=sample_time,
        sample_event=sample_event,
        snapshot_time=np.array([*recording.snapshots, np.inf]),
        bins=recording.working_bins,
        binning=BINNINGS.index(_binning(recording)),
        lower=np.array(recording.origin or recording.lower),
        scale=1 / np.array(recording.finest or recording.width),
        pair=pair,
        pair_start=np.searchsorted(members[by_species], np.arange(species + 1)),
        pair_of=by_species // 2,
        covariance=COVARIANCES.index(recording.covariance),
        promoters=recording.promoters,
        fate_tables=tabulate_fates(recording.fate_rules()) if recording.fate_names else None,
        stop=STOPS.index(recording.stop),
        pool=np.random.SeedSequence(seed, spawn_key=(index,)).pool,
        first=share.start,
        stride=share.step,
        cursor=np.zeros(1, np.int64),
        arrays=rows,
    )


def _binning(recording: Recording) -> str:
    if not recording.adaptive:
        return "fixed"
    return "fixed lower" if recording.fixed_lower else "free"
