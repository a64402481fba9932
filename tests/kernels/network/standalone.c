/* The lane kernel for networks without Python, for compilers and processors that have none here.
 *
 * test_lane_builds.py writes model.h, with one stage's tables. Each trajectory prints its end time,
 * the integral of the first count, and its final counts.
 */
#include <stdio.h>
#include <stdlib.h>

#include "model.h"
#include "network_lanes/kernel.h"

enum { ROOM = 1 << 20, WORDS = 64 };

static void *zeros(size_t bytes) { return memset(aligned_alloc(64, bytes), 0, bytes); }

int main(void)
{
    double lower[SPECIES], scale[SPECIES], never[] = {INFINITY};
    int64_t cursor = 0, no_event[] = {INT64_MAX};
    int8_t is_whole[SPECIES];
    for (int i = 0; i < SPECIES; i++) {
        lower[i] = -0.5;
        scale[i] = 1;
        is_whole[i] = 1;
    }
    Task task = {.species = SPECIES, .stages = 1, .bins = 50, .events = EVENTS, .pause = INFINITY,
                 .stage_end = never, .sample_time = never, .sample_event = no_event,
                 .snapshot_time = never, .lower = lower, .scale = scale, .pair_start = zeros(ROOM),
                 .pool = (const uint32_t *)pool, .rows = ROWS, .stride = 1, .cursor = &cursor};
    Arrays arrays = {.trajectory = zeros(ROOM), .events = zeros(ROOM), .status = zeros(ROOM),
                     .end_time = zeros(ROOM), .final_state = zeros(ROOM), .weight = zeros(ROOM),
                     .integral = zeros(ROOM), .square_integral = zeros(ROOM),
                     .centre = zeros(ROOM), .centred_square = zeros(ROOM),
                     .product_integral = zeros(ROOM), .centred_product = zeros(ROOM),
                     .marginal = zeros(ROOM), .bins = zeros(ROOM)};
    Network network = {.counted = SPECIES, .channels = CHANNELS, .stage = zeros(ROOM)};
    LaneStage stage = {.registers = REGISTERS, .initial = (const double *)initial,
                       .per_cell = (const LaneInstruction *)code,
                       .per_step = (const LaneInstruction *)code + PER_STEP, .attention = -1,
                       .channels = CHANNELS, .with_one_factor = WITH_ONE_FACTOR,
                       .channel = (const Channel *)channel, .words = 1,
                       .word = (const uint64_t *)word, .field_start = (const int32_t *)field_start,
                       .field = (const Field *)field, .table_code = (const Instruction *)table_code,
                       .table_routine = (const int32_t *)table_routine,
                       .table_value = (double *)table_registers};
    LaneKernel kernel = {.task = &task, .arrays = &arrays, .network = &network, .stages = &stage,
                         .is_whole = is_whole, .first_state = first_state,
                         .first_state_size = sizeof first_state, .slot_words = WORDS,
                         .most_registers = REGISTERS, .instructions = best_instruction_set(),
                         .memo = zeros(ROOM), .scratch = zeros(ROOM)};
    int64_t *slots = zeros(ROOM);
    for (int row = 0; row < ROWS; row++)
        slots[row * WORDS] = -1;
    run_rounds(&kernel, slots, ROWS, INT64_MAX);

    for (int row = 0; row < ROWS; row++) {
        printf("%.17g %.17g", arrays.end_time[row], arrays.integral[row * SPECIES]);
        for (int i = 0; i < SPECIES; i++)
            printf(" %.0f", arrays.final_state[row * SPECIES + i]);
        puts("");
    }
}
