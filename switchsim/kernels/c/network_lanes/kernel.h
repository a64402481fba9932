/* The lane kernel for networks: what its builds share, which is all that needs no vectors.
 *
 * It runs in rounds. A round takes the trajectories that are in one stage, and steps them in as
 * few vectors as hold them. A lane's arithmetic is the same in every build and every round.
 * Whatever is irregular, such as an event, is done on the slot by the code of direct.h.
 */
#ifndef SWITCHSIM_NETWORK_LANES_KERNEL_H
#define SWITCHSIM_NETWORK_LANES_KERNEL_H

#include "common/instruction_sets.h"
#include "common/recorder.h"
#include "network/network.h"

#define MAX_VECTORS 4 /* that step together, and share the cost of reading the tables */
#define DOUBT_SHIFT 52
#define MEMO_SIZE 4096 /* counts, for each function of one count */
#define MEMO_SPACING (MEMO_SIZE + 84) /* or the low counts of all would vie for the same cache lines */

/* After the operations of expression.h, in the order of kernels/compile/lane_code.py. */
enum {
    OP_CHOOSE = OP_TANH + 1, OP_NOT_NEGATIVE, OP_LOOK_UP, OP_SUBTRACT_FROM, OP_DIVIDE_INTO,
    OP_RATIO_POWER, OP_SQUARE, OP_ELEMENTARY,
    OP_ADD_ADD, OP_ADD_MULTIPLY, OP_ADD_DIVIDE_INTO, OP_MULTIPLY_ADD, OP_MULTIPLY_MULTIPLY,
    OP_MULTIPLY_SUBTRACT_FROM, OP_SUBTRACT_FROM_MULTIPLY,
    OP_LESS_AND, OP_AT_MOST_AND, OP_GREATER_AND, OP_AT_LEAST_AND
};

/* Whether an instruction first reads the result from `left`, and whether it then writes it `to` a
 * register. They are part of its code, so that one jump decides all. */
enum { LOADS = 1, STORES = 2, FORMS = 4 };

/* result = operation(result, value[right], value[third]) */
typedef struct {
    int32_t code; /* operation * FORMS + form */
    int32_t left, right, third, to;
    int32_t detail; /* a table, an exponent, or an elementary function */
} LaneInstruction;

/* Where a count's change stands in a channel's word: (word & bits | exponent) is the change plus
 * `bias`, as a double. */
typedef struct {
    uint64_t bits, exponent;
    double bias;
} Field;

/* The registers of a varying rate's bounds, and of what they are multiplied by. */
typedef struct {
    int32_t sure, gap, first, second;
} LaneRate;

/* kernels/compile/lanes.py makes these arrays. The registers begin as a slot does, with counts,
 * outputs and variables. Then come the time and each trigger's last value. */
typedef struct {
    int64_t registers;
    const double *initial; /* of each register */
    /* Routines: what follows from the variables alone, and what follows from the counts too. */
    const LaneInstruction *per_cell, *per_step;
    int64_t attention; /* a register that is 0 unless a trigger turned or an output failed; or -1 */
    int64_t channels, with_one_factor; /* those come first; both numbers are even */
    const Channel *channel;
    int64_t words;
    /* [words][channels + 1]: what each channel does, and last what none does. From DOUBT_SHIFT up,
     * the first word has one more than the number of the rate, if the channel is doubtful. */
    const uint64_t *word;
    const int32_t *field_start; /* by word: its first count */
    const Field *field;
    const LaneRate *rate;
    const Instruction *table_code; /* for functions of one count, which reads register 0 */
    const int32_t *table_routine;
    double *table_value;
} LaneStage;

/* What a slot holds after the scan's, if any law follows time. All 0 is a fresh start. */
typedef struct {
    double now; /* nothing happens before this, though the last event may be further back */
    Window window;
    int64_t work, work_at_event, events;
    double bounds[]; /* of each varying rate: the sure part, and the gap */
} Thinning;

/* What a lane knows of its trajectory beside the registers. */
typedef struct {
    double moment; /* at which a trigger may turn by time alone */
    double until;  /* that, or the horizon if it comes first */
    int faulty;    /* the first state of the block that cannot be left, or NO_STEP */
    int has_fault; /* whether thinning found that, and said why */
    Fault fault;
} Lane;

typedef struct LaneKernel LaneKernel;

typedef struct {
    int64_t lanes;
    size_t (*scratch_size)(const LaneKernel *);
    /* Returns GO_ON once no more than `fewest` lanes are in use or the budget is spent; or FAULT. */
    int (*run_round)(LaneKernel *, int vectors, int fewest);
} LaneBuild;

DECLARE_BUILDS(LaneBuild, network_lanes)

struct LaneKernel {
    const Task *task;
    const Arrays *arrays;
    const Network *network;
    const LaneStage *stages;
    const int8_t *is_whole; /* by count and output */
    const int32_t *mirrored; /* likewise; see `LanePool` */
    const void *first_state;
    int64_t first_state_size, slot_words;
    int64_t thinning_at; /* the word of a slot at which that begins, or 0 */
    int64_t most_registers, instructions;
    Memo *memo; /* [table][MEMO_SPACING] */
    Interval *screen;
    void *scratch;
    /* Of the present chunk and round. */
    int64_t *slots, count, next_slot;
    int64_t stage, budget, events;
    int64_t failed_row;
};

INLINE Thinning *thinning_of(const LaneKernel *kernel, Trajectory *trajectory)
{
    return (Thinning *)((int64_t *)trajectory + kernel->thinning_at);
}

/* One lane of the registers. */
typedef struct {
    double *first;
    int64_t stride;
} LaneRegisters;

INLINE double *register_in(LaneRegisters registers, int64_t r)
{
    return registers.first + r * registers.stride;
}

/* rounds.c */
int64_t lane_kernel_width(const LaneKernel *kernel);
size_t lane_scratch_size(const LaneKernel *kernel);
int64_t run_rounds(LaneKernel *kernel, int64_t *slots, int64_t count, int64_t budget);

/* slots.c */
int find_trajectory(LaneKernel *kernel, Trajectory **trajectory, Lane *lane);
void load_registers(const LaneKernel *kernel, Trajectory *trajectory, LaneRegisters registers);
void note_overflow(const LaneKernel *kernel, Trajectory *trajectory, const double *before, Lane *lane);
int stop_at_time(LaneKernel *kernel, Trajectory *trajectory, const Lane *lane);
int stop_at_halt(LaneKernel *kernel, Trajectory *trajectory, const Lane *lane, int is_faulty);

/* proposals.c */
enum { FIRES, NOTHING_FIRES, NOTHING_LEFT };

typedef struct {
    double now, due;
    int64_t doubt;  /* the varying rate whose doubtful channel is proposed, or -1 */
    int64_t events; /* of the trajectory so far */
} Proposal;

double limit_of(const Thinning *thinning, const Lane *lane);
int settle_proposal(LaneKernel *kernel, Trajectory *trajectory, Lane *lane, Proposal proposal,
                    LaneRegisters registers, Generator *generator);

#endif
