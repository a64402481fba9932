"""Recording the solution of an ODE, which a `ReplayKernel` does but for what is added here."""

from dataclasses import replace
from math import inf

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.kernels._continuous import ReplayKernel
from switchsim.kernels.task import COVARIANCES, ROW, Task
from switchsim.simulate.continuous.quadrature import Nodes


def without_covariance(task: Task) -> Task:
    """The task for the kernel, whose covariance is made for one species changing at a time."""
    return replace(task, covariance=COVARIANCES.index("none"))


def replay(kernel: ReplayKernel, slots: Ints, task: Task, nodes: Nodes, until: float = inf) -> int:
    """Record the nodes, or those up to a fate that ends the trajectory. Returns their steps.

    An empty slot takes the task's first row.
    """
    row = max(int(slots[0, ROW]), 0)
    kernel.feed(nodes.times, nodes.states, nodes.marks)
    steps = 0
    while kernel.waiting:
        steps += ReplayKernel.advance(kernel, slots, 1, until)
        if slots[0, ROW] < 0:
            break
    end_time = task.arrays["end_time"][row]
    for number, state in nodes.snapshots.items():
        if task.snapshot_time[number] <= end_time:
            task.arrays["snapshot_state"][row, number] = state
    if task.arrays["stage_matrix"].size:
        held = np.diff(np.clip(nodes.times, task.burn_in, max(end_time, task.burn_in)))
        _add_moments(task, nodes.stage, nodes.states[:-1], held)
    return steps


def _add_moments(task: Task, stage: int, states: Floats, held: Floats) -> None:
    """As `add_to_moments` in kernels/c/common/centred.h."""
    weight = held.sum()
    if not weight > 0:
        return
    anchor = states[held.argmax()]
    mean = anchor + held @ (states - anchor) / weight
    deviations = states - mean
    within = deviations.T @ (held[:, None] * deviations)

    weight_before = task.arrays["stage_weight"][stage]
    share = weight / (weight_before + weight)
    gap = mean - task.arrays["stage_centre"][stage]
    between = weight_before * share * np.outer(gap, gap)
    task.arrays["stage_matrix"][stage] += within + between
    task.arrays["stage_centre"][stage] += share * gap
    task.arrays["stage_weight"][stage] += weight
