/* The lane kernel's working memory, and moving trajectories between slots and lanes. */
#ifndef SWITCHSIM_CIRCUIT_LANES_PACK_H
#define SWITCHSIM_CIRCUIT_LANES_PACK_H

#include "circuit/lanes/centred.h"

/* What is recorded, from the general to the special, which is quicker. See measure_usual. */
enum { ANY_HISTOGRAMS, USUAL_HISTOGRAMS, UNIT_BINS };

typedef struct {
    Block block;
    Waits waits[2];
    LaneRates rates;
    LaneState state, state_before;
    /* Of each lane's stage so far, and the part of that which `moments` has yet to get. */
    Reals integrals[LANE_INTEGRALS(GENES)], unpooled[LANE_INTEGRALS(GENES)];
    LaneMoments centred, centred_unpooled; /* the same about the means, for large counts only */
    LaneScreen screen;
    Generator generator[LANES];
    Trajectory *trajectory[LANES]; /* NULL in an idle lane */
    Histogram histogram[MAX_HISTOGRAMS];
    const Task *task;
    const Arrays *arrays;
    const Circuit *stages;
    int genes, histograms, layout, turn;
    int64_t budget, first_stage, last_stage;
} Pack;

INLINE int64_t *holders_of(const Pack *p, Trajectory *trajectory)
{
    return (int64_t *)(state_of(trajectory) + p->genes);
}

INLINE double *integrals_of(const Pack *p, Trajectory *trajectory)
{
    return state_of(trajectory) + 2 * p->genes;
}

static void list_histograms(Pack *p)
{
    const Task *task = p->task;
    p->histograms = 0;
    for (int64_t pair = 0; pair < task->pairs; pair++)
        p->histogram[p->histograms++] = (Histogram){.row = (int)task->pair[2 * pair],
                                                    .column = (int)task->pair[2 * pair + 1],
                                                    .stride = (double)task->bins + 1};
    for (int n = 0; n < p->genes; n++)
        if (task->pair_start[n] == task->pair_start[n + 1])
            p->histogram[p->histograms++] = (Histogram){.row = n, .column = n};
}

static int layout_of(const Task *task)
{
    int genes = (int)task->species;
    if (task->pairs != usual_pairs(genes))
        return ANY_HISTOGRAMS;
    const int64_t *pair = task->pair;
    for (int n = 0; n < genes && task->pairs; n++)
        for (int m = n + 1; m < genes; m++, pair += 2)
            if (pair[0] != n || pair[1] != m)
                return ANY_HISTOGRAMS;
    for (int n = 0; n < genes; n++)
        if (task->binning != FIXED_BINS || task->lower[n] != -0.5 || task->scale[n] != 1)
            return USUAL_HISTOGRAMS;
    return UNIT_BINS;
}

/* Several times quicker than adding them up, and most lines of a histogram are empty. */
INLINE int any_time_in(const double *line, int64_t count)
{
    uint64_t bits = 0;
    for (int64_t i = 0; i < count; i++)
        bits |= as_bits(line[i]);
    return bits != 0;
}

INLINE double sum_of(const double *line, int64_t count)
{
    double sum = 0;
    for (int64_t i = 0; i < count; i++)
        sum += line[i];
    return sum;
}

/* A gene that is in a pair gets its marginal from that pair's histogram. */
static void derive_marginals(const Pack *p, int64_t stage)
{
    const Task *task = p->task;
    int64_t side = task->bins + 1;
    for (int n = 0; n < p->genes; n++) {
        if (task->pair_start[n] == task->pair_start[n + 1])
            continue;
        int64_t pair = task->pair_of[task->pair_start[n]];
        int is_row = task->pair[2 * pair] == n;
        const double *joint = joint_of(task, p->arrays, stage, pair);
        double *marginal = marginal_of(task, p->arrays, stage, n);
        const Bins *row_bins = p->arrays->bins + task->pair[2 * pair];
        fill_with(marginal, side, 0);
        for (int64_t row = 0; row < side; row++) {
            const double *line = joint + row * side;
            if (!may_be_used(task, row_bins, row) || !any_time_in(line, side))
                continue;
            if (is_row)
                marginal[row] = sum_of(line, side);
            else
                add_multiple(marginal, 1, line, side);
        }
    }
}

static void set_stage(Pack *p, int lane, int64_t stage)
{
    const Circuit *c = p->stages + stage;
    for (int n = 0; n < p->genes; n++) {
        p->rates.basal[n][lane] = c->basal[n];
        p->rates.production[n][lane] = c->production[n];
        p->rates.degradation[n][lane] = c->degradation[n];
        for (int m = 0; m < p->genes; m++) {
            p->rates.binding[n][m][lane] = c->binding[n * p->genes + m];
            p->rates.unbinding[n][m][lane] = c->unbinding[n * p->genes + m];
        }
    }
    for (int v = 0; v < p->histograms; v++)
        p->histogram[v].bins[lane] = v < p->task->pairs
                                    ? joint_of(p->task, p->arrays, stage, v)
                                    : marginal_of(p->task, p->arrays, stage, p->histogram[v].row);
}

static void store_screen(Pack *p, int lane, const Interval *screen)
{
    for (int n = 0; n < p->genes; n++) {
        p->screen.from[n][lane] = screen[n].from;
        p->screen.to[n][lane] = screen[n].to;
    }
}

/* The slot's generator is always the one from which the coming block's waits are drawn. */
static void load_lane(Pack *p, int lane)
{
    Trajectory *trajectory = p->trajectory[lane];
    const int64_t *holder = holders_of(p, trajectory);
    for (int m = 0; m < p->genes; m++) {
        p->state.protein[m][lane] = as_bits(TWO_TO_52 + state_of(trajectory)[m]);
        for (int n = 0; n < p->genes; n++) {
            p->state.protein[m][lane] += holder[n] == m;
            set_in_lane(&p->state.held[n][m], lane, holder[n] >= 0 && holder[n] <= m);
        }
    }
    for (int i = 0; i < LANE_INTEGRALS(p->genes); i++)
        p->integrals[i][lane] = integrals_of(p, trajectory)[i];
    if (p->task->large_counts)
        load_large_counts(p->task, p->arrays, trajectory, &p->centred, lane);
    set_stage(p, lane, trajectory->stage);
    p->first_stage = earlier(p->first_stage, trajectory->stage);
    p->last_stage = trajectory->stage > p->last_stage ? trajectory->stage : p->last_stage;
    if (p->task->fates) {
        Interval screen[GENES];
        set_screen(p->task, trajectory->stage, state_of(trajectory), trajectory->fate, screen);
        store_screen(p, lane, screen);
    }
    p->generator[lane] = trajectory->generator;
    draw_waits(p->generator + lane, p->waits + p->turn, lane);
}

/* An idle lane steps on with the rest, so it gets a state and rates with which that is harmless. */
static void idle_lane(Pack *p, int lane)
{
    p->trajectory[lane] = NULL;
    set_stage(p, lane, 0);
    for (int n = 0; n < p->genes; n++) {
        p->state.protein[n][lane] = as_bits(TWO_TO_52);
        p->rates.basal[n][lane] = p->rates.production[n][lane] = p->rates.degradation[n][lane] = 1;
        p->screen.from[n][lane] = -INFINITY;
        p->screen.to[n][lane] = INFINITY;
        for (int m = 0; m < p->genes; m++) {
            set_in_lane(&p->state.held[n][m], lane, 0);
            p->rates.binding[n][m][lane] = 0;
        }
    }
    /* A generator of zeros would take the ziggurat's slow path for its first few words. */
    p->generator[lane] = (Generator){MANTISSA, BITS_OF_ONE, MANTISSA, 1};
    draw_waits(p->generator + lane, p->waits + p->turn, lane);
}

static void refill_lane(Pack *p, int lane)
{
    Trajectory *trajectory = p->trajectory[lane];
    while (trajectory && trajectory->row < 0) {
        if (p->budget <= 0 || !claim_trajectory(p->task, p->arrays, trajectory)) {
            trajectory = NULL;
            break;
        }
        p->budget -= start_cost(p->task);
        for (int n = 0; n < p->genes; n++) {
            state_of(trajectory)[n] = (double)p->stages->initial[n];
            holders_of(p, trajectory)[n] = -1;
        }
        fill_with(integrals_of(p, trajectory), LANE_INTEGRALS(p->genes), 0);
        if (record_start(p->task, p->arrays, trajectory))
            record_status(p->task, p->arrays, trajectory, FATE_REACHED);
    }
    if (trajectory && is_paused(p->task, trajectory)) {
        record_status(p->task, p->arrays, trajectory, RUNNING);
        trajectory = NULL;
    }
    if (trajectory)
        load_lane(p, lane);
    else
        idle_lane(p, lane);
}

static void store_state(const Pack *p, const LaneState *state, int lane)
{
    int64_t *holder = holders_of(p, p->trajectory[lane]);
    double *x = state_of(p->trajectory[lane]);
    for (int m = 0; m < p->genes; m++)
        x[m] = as_double(state->protein[m][lane]) - TWO_TO_52;
    for (int n = 0; n < p->genes; n++) {
        holder[n] = -1;
        for (int m = p->genes - 1; m >= 0 && in_lane(state->held[n][m], lane); m--)
            holder[n] = m;
        if (holder[n] >= 0)
            x[holder[n]] -= 1;
    }
}

/* The row is assigned from running sums, so that it cannot depend on where chunks end. */
static void store_integrals(Pack *p, int lane)
{
    const Task *task = p->task;
    const Arrays *arrays = p->arrays;
    Trajectory *trajectory = p->trajectory[lane];
    int genes = p->genes;
    int64_t at = trajectory->row * task->stages + trajectory->stage;
    double *sum = integrals_of(p, trajectory), fresh[LANE_INTEGRALS(GENES)];
    for (int i = 0; i < LANE_INTEGRALS(genes); i++) {
        sum[i] = p->integrals[i][lane];
        fresh[i] = p->unpooled[i][lane];
        p->unpooled[i][lane] = 0;
    }
    arrays->weight[at] = sum[AT_TIME];
    for (int n = 0; n < genes; n++) {
        arrays->integral[at * genes + n] = sum[AT_X(n)];
        arrays->square_integral[at * genes + n] = sum[AT_PRODUCT(genes, n, n)];
    }
    for (int64_t pair = 0; pair < task->pairs; pair++)
        arrays->product_integral[at * task->pairs + pair] =
            sum[at_product(genes, task->pair[2 * pair], task->pair[2 * pair + 1])];
    if (task->promoters)
        memcpy(arrays->occupancy + at * genes * PROMOTER_STATES, sum + AT_PROMOTER(genes, 0),
               (size_t)genes * PROMOTER_STATES * sizeof *sum);
    if (task->large_counts)
        store_large_counts(task, arrays, trajectory, &p->centred, &p->centred_unpooled, lane);
    else
        centre_small_counts(task, arrays, trajectory, sum, fresh);
}

#endif
