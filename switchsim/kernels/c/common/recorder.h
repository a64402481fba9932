/* Time-weighted statistics for kernels that run one trajectory at a time.
 *
 * A species is credited only when it changes, so an event costs the same however many there are.
 * All are settled at the end of an epoch: a stretch of events whose length the model alone fixes.
 * A kernel's loop is
 *
 *     while (recorder_wait(r, trajectory->time + waiting_time)) {
 *         recorder_set(r, species, value);        for each species that changes
 *         if ((reason = recorder_event(r))) return reason;
 *     }
 *     return TIME_UP;
 */
#ifndef SWITCHSIM_COMMON_RECORDER_H
#define SWITCHSIM_COMMON_RECORDER_H

#include "common/bins.h"
#include "common/centred.h"
#include "common/bookkeeping.h"

/* A quantity of x, and the same of x less its anchor. One instruction works on both. */
typedef double Both __attribute__((vector_size(16)));
enum { RAW, SHIFTED };

enum { UNKNOWN_BIN = -1 };

/* 128 bytes, so that finding one takes a single shift. */
typedef struct {
    Both value, integral, square;
    double since;
    double anchor; /* the first value that is measured in this epoch */
    double *histogram;
    int64_t bin; /* the index of the one that the present value falls in, or UNKNOWN_BIN */
    double lower, scale;
    double from, to; /* the bin numbers that need no looking up */
    int64_t first;
} SpeciesSums;

/* Rows are written once an epoch, since neighbouring ones belong to other workers. */
typedef struct {
    Both integral;
    double since;
    double *histogram;
    const SpeciesSums *first, *second;
} PairSums;

typedef struct {
    const Task *task;
    const Arrays *arrays;
    Trajectory *trajectory;
    double *x;
    double clock;   /* time measured in this epoch, which leaves out the burn-in */
    double origin;  /* where the clock starts */
    double horizon; /* the end of the stage, or the pause */
    double alarm;   /* a wait that reaches this time needs attention */
    int64_t alarm_event, last_event, covariance_event;
    int64_t side; /* of a histogram */
    int64_t fates, pairs;
    int64_t lag_width; /* 0 unless the covariance is exact */
    Interval *screen;    /* see fates.h */
    int64_t left_screen; /* whether a species has, since the screen was set */
    double *occupancy; /* of this trajectory and stage, or NULL */
    SpeciesSums *sums;
    PairSums *pair_sums;
    double *shifted; /* x less its anchor; kept only for `lag` */
    double *lag;     /* [i][j] sums time * (change of x_i) * shifted_j, to integrate by parts */
    Segment segment;
    int64_t other_work; /* in this epoch, that took about as long as so many events */
} Recorder;

/* Bins make room for a value only when it has held for some measured time. So neither the burn-in
 * nor a state passed through within one event can widen them. */
OUT_OF_LINE void look_up_bin(Recorder *r, int64_t i)
{
    const Task *task = r->task;
    SpeciesSums *sums = r->sums + i;
    if (task->binning == FIXED_BINS) {
        double position = (sums->value[RAW] - sums->lower) * sums->scale;
        sums->to = (double)task->bins;
        int inside = position >= 0 && position < sums->to;
        sums->bin = inside ? (int64_t)position : task->bins;
        return;
    }
    sums->bin = cover(task, r->arrays, i, sums->value[RAW]);
    const Bins *bins = r->arrays->bins + i;
    sums->scale = scale_at(task, i, bins->level);
    sums->first = bins->first;
    sums->from = bins->low > 0 ? (double)bins->low : 0; /* a cast rounds down only from 0 up */
    sums->to = (double)bins->end;
}

INLINE void credit_species(Recorder *r, int64_t i)
{
    SpeciesSums *sums = r->sums + i;
    double held = r->clock - sums->since;
    if (RARELY(sums->bin < 0)) {
        if (held == 0)
            return;
        look_up_bin(r, i);
    }
    Both mass = sums->value * held;
    sums->since = r->clock;
    sums->histogram[sums->bin] += held;
    sums->integral += mass;
    sums->square += sums->value * mass;
}

INLINE void credit_pair(Recorder *r, int64_t pair)
{
    PairSums *sums = r->pair_sums + pair;
    const SpeciesSums *first = sums->first, *second = sums->second;
    double held = r->clock - sums->since;
    if (RARELY((first->bin | second->bin) < 0)) {
        if (held == 0)
            return;
        look_up_bin(r, first - r->sums);
        look_up_bin(r, second - r->sums);
    }
    sums->since = r->clock;
    sums->histogram[first->bin * r->side + second->bin] += held;
    sums->integral += first->value * second->value * held;
}

/* Rows of `lag` are padded to whole vectors, so that no loop over one has a remainder. */
INLINE int64_t lag_width(const Task *task)
{
    enum { WIDEST = 4 }; /* doubles in a vector, in any build */
    return task->covariance == EXACT_COVARIANCE ? (task->species + WIDEST - 1) / WIDEST * WIDEST
                                                : 0;
}

INLINE void add_to_lag(Recorder *r, int64_t i, double factor)
{
    Reals *row = (Reals *)(r->lag + i * r->lag_width);
    const Reals *shifted = (const Reals *)r->shifted;
    const double *end = r->shifted + r->task->species;
    do
        *row++ += factor * *shifted++;
    while ((const double *)shifted < end);
}

/* Whether each species is recorded on its own. */
INLINE int is_separable(const Recorder *r) { return !r->pairs && !r->lag_width; }

/* As `recorder_set`, for a caller that may know the recorder to be `separable`. */
INLINE void set_species(Recorder *r, int64_t i, double value, const int separable)
{
    SpeciesSums *sums = r->sums + i;
    double old = r->x[i];
    credit_species(r, i);
    if (!separable && r->pairs)
        for (int64_t k = r->task->pair_start[i]; k < r->task->pair_start[i + 1]; k++)
            credit_pair(r, r->task->pair_of[k]);
    double position = (value - sums->lower) * sums->scale;
    if (RARELY(!(position >= sums->from && position < sums->to))) {
        /* Until time is measured no number is in range, so each new value becomes the anchor. */
        if (r->clock == 0)
            sums->anchor = value;
        int is_outside = r->clock > 0 && r->task->binning == FIXED_BINS;
        sums->bin = is_outside ? r->task->bins : UNKNOWN_BIN;
    } else {
        sums->bin = (int64_t)position - sums->first;
    }
    double shifted = value - sums->anchor;
    if (!separable && r->lag_width) {
        if (r->clock > 0) /* an output that is undefined in the burn-in must leave no NaN */
            add_to_lag(r, i, r->clock * (value - old));
        r->shifted[i] = shifted;
    }
    if (r->fates && RARELY(!is_within(r->screen[i], value)))
        r->left_screen = 1;
    r->x[i] = value;
    sums->value = (Both){value, shifted};
}

/* Species i takes a new value, at the time last waited for. */
INLINE void recorder_set(Recorder *r, int64_t i, double value) { set_species(r, i, value, 0); }

/* Sampled covariance weighs the state after every k-th event by k times its holding time.
 * This k keeps the cost near a few operations an event, and is odd to avoid parity effects. */
INLINE int64_t covariance_spacing(const Task *task)
{
    return task->species * task->species / 4 | 1;
}

/* How many more events come before the next such state. The phase differs between trajectories, so
 * that no event number is favoured. */
INLINE int64_t events_to_covariance(const Task *task, const Arrays *arrays, int64_t row,
                                    int64_t events)
{
    int64_t spacing = covariance_spacing(task);
    int64_t phase = (int64_t)(((uint64_t)arrays->trajectory[row] + 1) * 0x9e3779b97f4a7c15 >> 33);
    return spacing - 1 - (events + phase) % spacing;
}

static inline void add_to_covariance(Recorder *r, double weight)
{
    Segment state = {weight, r->x, r->segment.offset, .gap = r->segment.gap};
    fill_with(state.offset, r->task->species, 0);
    if (weight > 0)
        add_to_moments(r->task, r->arrays, r->trajectory->stage, &state);
}

INLINE int64_t earlier(int64_t a, int64_t b) { return a < b ? a : b; }

static inline void set_alarms(Recorder *r)
{
    const Task *task = r->task;
    int64_t events = r->trajectory->events, sample = r->trajectory->sample;
    if (r->covariance_event < events)
        r->covariance_event += covariance_spacing(task);
    double sampling = next_sampling(task, r->trajectory);
    r->alarm = sampling < r->horizon ? sampling : r->horizon;
    r->alarm_event =
        earlier(earlier(r->last_event, r->covariance_event), task->sample_event[sample]);
    if (r->covariance_event == events)
        r->alarm = -INFINITY;
}

INLINE double clock_at(const Recorder *r, double time)
{
    return (time > r->origin ? time : r->origin) - r->origin;
}

INLINE void set_time(Recorder *r, double time)
{
    r->clock = clock_at(r, time);
    r->trajectory->time = time;
}

OUT_OF_LINE int wait_past_alarm(Recorder *r, double time)
{
    const Task *task = r->task;
    int arrives = time < r->horizon;
    double before = r->clock;
    if (!arrives && r->horizon == INFINITY)
        return 0;
    set_time(r, arrives ? time : r->horizon);
    sample_until(task, r->arrays, r->trajectory, r->x, task->species, r->trajectory->time);
    /* The last wait of a stage always counts: an absorbing state may hold most of the time. */
    if (task->covariance == SAMPLED_COVARIANCE && !arrives)
        add_to_covariance(r, r->clock - before);
    else if (r->covariance_event == r->trajectory->events)
        add_to_covariance(r, (r->clock - before) * (double)covariance_spacing(task));
    set_alarms(r);
    return arrives;
}

/* Hold the state until `time`, which may be infinite. False if the horizon comes first. */
INLINE int recorder_wait(Recorder *r, double time)
{
    if (RARELY(time >= r->alarm))
        return wait_past_alarm(r, time);
    set_time(r, time);
    return 1;
}

OUT_OF_LINE int decide_fate(Recorder *r)
{
    Trajectory *trajectory = r->trajectory;
    int ends = judge_state(r->task, r->arrays, trajectory, r->x, trajectory->time, r->screen);
    r->left_screen = 0;
    return ends ? FATE_REACHED : GO_ON;
}

/* FATE_REACHED if the present state ends the trajectory, else GO_ON. */
INLINE int recorder_check_fate(Recorder *r)
{
    return RARELY(r->left_screen) ? decide_fate(r) : GO_ON;
}

OUT_OF_LINE int pass_event_alarm(Recorder *r)
{
    Trajectory *trajectory = r->trajectory;
    sample_after(r->task, r->arrays, trajectory, r->x, trajectory->events, trajectory->time);
    set_alarms(r);
    if (trajectory->events < r->last_event)
        return GO_ON;
    return trajectory->events == r->task->events ? EVENTS_UP : RUNNING;
}

/* Count an event whose changes are all set. Anything but GO_ON is the reason to return. */
INLINE int recorder_event(Recorder *r)
{
    int reason = RARELY(++r->trajectory->events >= r->alarm_event) ? pass_event_alarm(r) : GO_ON;
    return recorder_check_fate(r) ? FATE_REACHED : reason;
}

static inline void open_epoch(Recorder *r, Trajectory *trajectory, int64_t length)
{
    const Task *task = r->task;
    int64_t n = task->species, stage = trajectory->stage;
    r->trajectory = trajectory;
    r->x = state_of(trajectory);
    r->clock = 0;
    r->other_work = 0;
    r->origin = trajectory->time > task->burn_in ? trajectory->time : task->burn_in;
    r->horizon = horizon_of(task, trajectory);
    r->last_event = earlier(trajectory->events + length, task->events);
    r->side = task->bins + 1;
    r->fates = task->fates;
    r->pairs = task->pairs;
    r->lag_width = lag_width(task);
    r->left_screen = task->fates > 0;
    r->occupancy = NULL;
    if (task->promoters)
        r->occupancy =
            r->arrays->occupancy + (trajectory->row * task->stages + stage) * n * PROMOTER_STATES;
    for (int64_t i = 0; i < n; i++) {
        r->sums[i] = (SpeciesSums){.value = {r->x[i], 0},
                                   .anchor = r->x[i],
                                   .bin = UNKNOWN_BIN,
                                   .lower = task->lower[i],
                                   .scale = task->scale[i],
                                   .histogram = marginal_of(task, r->arrays, stage, i)};
    }
    for (int64_t pair = 0; pair < task->pairs; pair++)
        r->pair_sums[pair] = (PairSums){.histogram = joint_of(task, r->arrays, stage, pair),
                                          .first = r->sums + task->pair[2 * pair],
                                          .second = r->sums + task->pair[2 * pair + 1]};
    fill_with(r->shifted, r->lag_width, 0);
    fill_with(r->lag, n * r->lag_width, 0);
    r->covariance_event = INT64_MAX;
    if (task->covariance == SAMPLED_COVARIANCE)
        r->covariance_event = trajectory->events + events_to_covariance(task, r->arrays,
                                                                        trajectory->row,
                                                                        trajectory->events);
    set_alarms(r);
}

/* Turn `lag` into the epoch's integrals of all products about the means, with no padding. */
static inline void centre_lag(Recorder *r)
{
    int64_t n = r->task->species;
    for (int64_t i = 1; i < n; i++)
        memmove(r->lag + i * n, r->lag + i * r->lag_width, (size_t)n * sizeof *r->lag);
    for (int64_t i = 0; i < n; i++) {
        for (int64_t j = 0; j < i; j++) {
            double lags = r->lag[i * n + j] + r->lag[j * n + i];
            double product = r->shifted[i] * r->shifted[j] * r->clock - lags;
            product -= r->segment.offset[i] * r->sums[j].integral[SHIFTED];
            r->lag[i * n + j] = r->lag[j * n + i] = product;
        }
        r->lag[i * n + i] = r->segment.square[i];
    }
}

static inline void close_epoch(Recorder *r)
{
    const Task *task = r->task;
    const Arrays *arrays = r->arrays;
    int64_t n = task->species, stage = r->trajectory->stage;
    int64_t at = r->trajectory->row * task->stages + stage;
    Segment *segment = &r->segment;
    if (r->clock == 0)
        return;
    segment->weight = r->clock;
    for (int64_t i = 0; i < n; i++) {
        const SpeciesSums *sums = r->sums + i;
        credit_species(r, i);
        arrays->integral[at * n + i] += sums->integral[RAW];
        arrays->square_integral[at * n + i] += sums->square[RAW];
        segment->anchor[i] = sums->anchor;
        segment->offset[i] = sums->integral[SHIFTED] / r->clock;
        double square = sums->square[SHIFTED] - segment->offset[i] * sums->integral[SHIFTED];
        segment->square[i] = square > 0 ? square : 0;
    }
    for (int64_t pair = 0; pair < task->pairs; pair++) {
        int64_t i = task->pair[2 * pair], j = task->pair[2 * pair + 1];
        credit_pair(r, pair);
        Both product = r->pair_sums[pair].integral;
        arrays->product_integral[at * task->pairs + pair] += product[RAW];
        segment->product[pair] =
            product[SHIFTED] - segment->offset[i] * r->sums[j].integral[SHIFTED];
    }
    add_to_row(task, arrays, at, arrays->weight[at], segment);
    arrays->weight[at] += r->clock;
    if (r->lag_width) {
        centre_lag(r);
        segment->matrix = r->lag;
        add_to_moments(task, arrays, stage, segment);
    }
}

#endif
