"""Any number of slots through one kernel, with no Python for each."""

from libc.stdint cimport int64_t

from switchsim.kernels._base cimport Kernel, Trajectory

from switchsim.errors import RunError


cdef extern from "common/task.h":
    """
    #include <stddef.h>
    #define WORD_OF(member) (offsetof(Trajectory, member) / 8)
    """
    const int64_t FATE_WORD "WORD_OF(fate)"
    const int64_t FATE_SINCE_WORD "WORD_OF(fate_since)"
    const int64_t GENERATOR_WORD "WORD_OF(generator)"

# Words of a slot, beside those in task.py. The generator fills those up to the state.
FATE = FATE_WORD
FATE_SINCE = FATE_SINCE_WORD
GENERATOR = GENERATOR_WORD
STATE = sizeof(Trajectory) // 8


cdef bint have_arrived(int64_t *slots, int64_t count, int64_t words, double until) noexcept nogil:
    cdef Trajectory *trajectory
    cdef int64_t i
    for i in range(count):
        trajectory = <Trajectory *>(slots + i * words)
        if trajectory.row < 0 or trajectory.time < until:
            return False
    return True


def advance_slots(Kernel kernel, int64_t[:, ::1] slots, int64_t budget, double until):
    """Take slots to `until` in their order, as far as about `budget` events go.

    Returns the number of events, and how many of the slots have arrived. No trajectory may end by
    then, and there must be a row left for each empty slot.
    """
    cdef int64_t events = 0, arrived = 0, count, more = 0
    cdef int64_t words = kernel.slot_words
    if slots.shape[1] != words:
        raise ValueError("the slots do not fit this kernel")
    kernel.task.pause = until
    with nogil:
        while arrived < slots.shape[0] and events < budget:
            count = min(kernel.width, slots.shape[0] - arrived)
            more = kernel.run(&slots[arrived, 0], count, budget)
            if more < 0:
                break
            events += more
            if not have_arrived(&slots[arrived, 0], count, words, until):
                break
            arrived += count
    if more < 0:
        raise RunError(kernel.fault())
    return events, arrived
