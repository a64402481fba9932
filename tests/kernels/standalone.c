/* The circuit kernels without Python, for compilers and processors that have none here.
 *
 * Usage: standalone KERNEL GENES EVENTS POOL0 POOL1 POOL2 POOL3 RATE...
 * The rates are basal, production, degradation, binding and unbinding. Each of three trajectories
 * prints its end time, the integral of the first count, and its final counts.
 */
#include <stdio.h>
#include <stdlib.h>

#include "circuit/circuit.h"

enum { ROWS = 3, WORDS = 128, ROOM = 1 << 16 };

static void *zeros(size_t bytes) { return memset(aligned_alloc(64, bytes), 0, bytes); }

static Sparse dense(const double *matrix, int n, int transposed)
{
    int64_t *start = zeros(ROOM), *index = zeros(ROOM);
    double *rate = zeros(ROOM);
    for (int k = 0; k < n * n; k++) {
        start[k / n + 1] = k + 1;
        index[k] = k % n;
        rate[k] = matrix[transposed ? k % n * n + k / n : k];
    }
    return (Sparse){start, index, rate};
}

/* Over all n values, or over the diagonal of an n x n matrix, or over the rest of it. */
static double most(const double *rates, int count, int n, int diagonal)
{
    double top = 0;
    for (int k = 0; k < count; k++)
        if ((!n || (k / n == k % n) == diagonal) && rates[k] > top)
            top = rates[k];
    return top;
}

int main(int count, char **word)
{
    int n = atoi(word[2]);
    uint32_t pool[4];
    double *rates = zeros(ROOM), lower[] = {-0.5, -0.5, -0.5, -0.5}, scale[] = {1, 1, 1, 1};
    double never[] = {INFINITY, INFINITY, INFINITY};
    int64_t cursor = 0, no_event[] = {INT64_MAX, INT64_MAX, INT64_MAX};
    int64_t ones[] = {1, 1, 1, 1}, initial[] = {0, 2, 4, 6};
    for (int i = 0; i < 4; i++)
        pool[i] = (uint32_t)atoll(word[4 + i]);
    for (int i = 8; i < count; i++)
        rates[i - 8] = strtod(word[i], NULL);

    Task task = {.species = n,
                 .stages = 1,
                 .samples = 2,
                 .bins = 50,
                 .events = atoll(word[3]),
                 .pause = INFINITY,
                 .stage_end = never,
                 .sample_time = never,
                 .sample_event = no_event,
                 .snapshot_time = never,
                 .lower = lower,
                 .scale = scale,
                 .pair_start = zeros(ROOM),
                 .pool = pool,
                 .rows = ROWS,
                 .stride = 1,
                 .cursor = &cursor};
    Arrays arrays = {.trajectory = zeros(ROOM), .events = zeros(ROOM), .status = zeros(ROOM),
                   .end_time = zeros(ROOM), .final_state = zeros(ROOM), .weight = zeros(ROOM),
                   .integral = zeros(ROOM), .square_integral = zeros(ROOM),
                   .centre = zeros(ROOM), .centred_square = zeros(ROOM),
                   .marginal = zeros(ROOM), .bins = zeros(ROOM)};
    const double *binding = rates + 3 * n, *unbinding = binding + n * n;
    Circuit circuit = {ones, initial, rates, rates + n, rates + 2 * n, binding, unbinding,
                       dense(binding, n, 0), dense(binding, n, 1),
                       {most(rates, n, 0, 0), most(rates + n, n, 0, 0),
                        most(rates + 2 * n, n, 0, 0), most(binding, n * n, 0, 0),
                        most(unbinding, n * n, n, 1), most(unbinding, n * n, n, 0)},
                       strcmp(word[1], "tree") ? SIMILAR_RATES : UNLIKE_RATES};
    const int set = best_instruction_set();
    int64_t *slot = zeros(ROOM);
    Trajectory *trajectory = (Trajectory *)slot;

    if (strstr(word[1], "lanes")) {
        slot[0] = slot[WORDS] = -1;
        const LaneBuild *build = circuit_lanes_for(set);
        int stepping = strstr(word[1], "counted") ? COUNTED : SINGLE;
        void *pack = zeros(build->pack_bytes(&task));
        build->run(&task, &arrays, &circuit, stepping, pack, slot, 2, WORDS, INT64_MAX);
    }
    Workspace space = {zeros(ROOM), 4, zeros(ROOM),
                       zeros(ROOM), zeros(ROOM), zeros(ROOM), zeros(ROOM)};
    Recorder recorder = {.task = &task, .arrays = &arrays, .sums = zeros(ROOM),
                         .segment = {.anchor = zeros(ROOM), .offset = zeros(ROOM),
                                     .square = zeros(ROOM), .gap = zeros(ROOM)}};
    while (memset(slot, 0, ROOM), claim_trajectory(&task, &arrays, trajectory)) {
        for (int i = 0; i < n; i++)
            state_of(trajectory)[i] = (double)initial[i];
        open_epoch(&recorder, trajectory, task.events);
        int reason = simulate_structured_for(set)(&circuit, &space, &recorder);
        close_epoch(&recorder);
        record_status(&task, &arrays, trajectory, reason);
    }

    printf("%d\n", set);
    for (int row = 0; row < ROWS; row++) {
        printf("%.17g %.17g", arrays.end_time[row], arrays.integral[row * n]);
        for (int i = 0; i < n; i++)
            printf(" %.0f", arrays.final_state[row * n + i]);
        puts("");
    }
}
