/* The direct method for a small network that keeps returning to the same states.
 *
 * The scan over the propensities is made once for each state and kept, with links to the states
 * that follow, so an event is a few comparisons. A state also adds up how long it has been held.
 * Time-weighted statistics do not depend on order, so at the end of an epoch the recorder is shown
 * each state just once. What is in the cache changes the speed, and never a value.
 */
#ifndef SWITCHSIM_NETWORK_STATE_CACHE_H
#define SWITCHSIM_NETWORK_STATE_CACHE_H

#include "network/direct.h"

#define TRANSITIONS 8
#define MAX_VISITS (1 << 16) /* an epoch ends once it has met this many states */
#define ROUGH_SHIFT 48
#define LINK_FATES 64

/* All that a usual event reads, in one cache line. The transitions are the reactions that can fire;
 * a state with more than eight has further entries after its own. */
typedef struct {
    double mean_wait;
    double held;                 /* -0.0 until it is visited in this epoch */
    uint16_t rough[TRANSITIONS]; /* the leading bits of each bound */
    uint32_t link[TRANSITIONS];  /* to the next state; 0 until that transition is first taken */
} CachedState;

/* The rest. A draw of 63 bits takes the first transition whose bound exceeds it. */
typedef struct {
    uint64_t bound[TRANSITIONS];
    uint8_t reaction[TRANSITIONS];
    int64_t stage;
    double value[]; /* of each count and output */
} Details;

typedef struct {
    CachedState *state;
    char *details;
    uint32_t *table, *visited; /* links: hashed by state, and in the order of first visit */
    int64_t values; /* in each `Details` */
    int64_t details_size, used, room, table_size;
} StateCache;

/* A link is LINK_FATES times the number of an entry, plus one more than the fate of its state. */
INLINE CachedState *state_at(const StateCache *cache, uint32_t link)
{
    return cache->state + link / LINK_FATES;
}

INLINE int64_t fate_in(uint32_t link) { return (int64_t)(link % LINK_FATES) - 1; }

INLINE Details *details_of(const StateCache *cache, const CachedState *state)
{
    return (Details *)(cache->details + (state - cache->state) * cache->details_size);
}

/* Add the state in the registers, and return its link; 0 after a fault. */
static inline uint32_t add_state(const Network *n, const Stage *s, const Task *task,
                                 StateCache *cache)
{
    for (int64_t k = 0; k < n->outputs; k++)
        if (refresh_output(n, s, k))
            return 0;
    refresh_all(n, s);
    double total = total_propensity(n, s, 1);
    if (!(total <= DBL_MAX) && fail_on_propensity(n, s))
        return 0;
    CachedState *first = cache->state + cache->used + 1;
    first->mean_wait = total < DBL_MIN ? INFINITY : 1 / total;
    first->held = -0.0;
    details_of(cache, first)->stage = s->index;
    memcpy(details_of(cache, first)->value, s->value, (size_t)cache->values * sizeof(double));
    int64_t transition = 0;
    for (int64_t j = 0; j < n->channels || transition % TRANSITIONS || !transition; j++) {
        int is_padding = j >= n->channels;
        if (!is_padding && n->running[j + 1] == n->running[j])
            continue;
        CachedState *state = first + transition / TRANSITIONS;
        uint64_t bound = (uint64_t)((is_padding ? 1 : n->running[j + 1] / total) * 0x1p63);
        details_of(cache, state)->bound[transition % TRANSITIONS] = bound;
        details_of(cache, state)->reaction[transition % TRANSITIONS] = (uint8_t)j;
        state->rough[transition % TRANSITIONS] = (uint16_t)(bound >> ROUGH_SHIFT);
        state->link[transition++ % TRANSITIONS] = 0;
    }
    cache->used += transition / TRANSITIONS;
    int64_t fate = fate_at(task, s->index, s->value);
    return (uint32_t)(LINK_FATES * (first - cache->state) + fate + 1);
}

/* The link to the counts in the registers, which are added if new; 0 after a fault. */
static inline uint32_t find_state(const Network *n, const Stage *s, const Task *task,
                                  StateCache *cache)
{
    uint64_t at = hash_of_state(n, s), mask = (uint64_t)cache->table_size - 1;
    for (; cache->table[at & mask]; at++) {
        const Details *known = details_of(cache, state_at(cache, cache->table[at & mask]));
        if (known->stage == s->index &&
            !memcmp(known->value, s->value, (size_t)n->counted * sizeof(double)))
            return cache->table[at & mask];
    }
    cache->table[at & mask] = add_state(n, s, task, cache);
    return cache->table[at & mask];
}

/* Follow a draw at full precision, whether or not the next state is cached yet. */
OUT_OF_LINE uint32_t resolve_draw(const Network *n, const Stage *s, const Recorder *r,
                                  StateCache *cache, CachedState *state, uint64_t draw)
{
    const double *counts = details_of(cache, state)->value;
    int transition = 0;
    while (draw >= details_of(cache, state)->bound[transition])
        if (++transition == TRANSITIONS) {
            transition = 0;
            state++;
        }
    if (state->link[transition])
        return state->link[transition];
    int64_t j = details_of(cache, state)->reaction[transition];
    memcpy(s->value, counts, (size_t)n->counted * sizeof(double));
    *clock_of(n, s) = r->trajectory->time;
    for (int64_t c = s->change_start[j]; c < s->change_start[j + 1]; c++)
        if (apply_change(n, s, j, s->change + c, r->trajectory->time))
            return 0;
    state->link[transition] = find_state(n, s, r->task, cache);
    return state->link[transition];
}

/* The link that a draw takes, or 0 if it is not yet known or the leading bits do not decide. */
INLINE uint32_t cached_link(const CachedState *state, uint64_t draw)
{
    uint32_t rough = (uint32_t)(draw >> ROUGH_SHIFT), transition = 0;
    while (rough > state->rough[TRANSITIONS - 1])
        state++;
    for (int k = 0; k < TRANSITIONS - 1; k++)
        transition += (state->rough[k] - rough) >> 31;
    return RARELY(rough == state->rough[transition]) ? 0 : state->link[transition];
}

/* Samples are taken from the slot. The recorder's own sums are put right by `record_visits`. */
INLINE void copy_to_slot(const StateCache *cache, Recorder *r, uint32_t link, double time)
{
    memcpy(r->x, details_of(cache, state_at(cache, link))->value,
           (size_t)cache->values * sizeof *r->x);
    set_time(r, time);
}

INLINE void record_state_change(const Network *n, const StateCache *cache, Recorder *r,
                                uint32_t link)
{
    const double *value = details_of(cache, state_at(cache, link))->value;
    uint32_t changed = 0; /* listing them first spares a branch that could not be predicted */
    for (int64_t i = 0; i < cache->values; i++)
        changed |= (uint32_t)(as_bits(value[i]) != as_bits(r->x[i])) << i;
    for (; changed; changed &= changed - 1)
        network_set(n, r, __builtin_ctz(changed), value[__builtin_ctz(changed)]);
}

static inline void record_visits(const Network *n, const StateCache *cache, Recorder *r,
                                 int64_t visits, uint32_t last, double time)
{
    enum { PREFETCH_AHEAD = 8 };
    copy_to_slot(cache, r, cache->visited[0], time);
    r->clock = 0;
    for (int64_t k = 0; k < visits; k++) {
        CachedState *state = state_at(cache, cache->visited[k]);
        if (k + PREFETCH_AHEAD < visits)
            __builtin_prefetch(
                details_of(cache, state_at(cache, cache->visited[k + PREFETCH_AHEAD]))->value);
        record_state_change(n, cache, r, cache->visited[k]);
        r->clock += state->held;
        state->held = -0.0;
    }
    record_state_change(n, cache, r, last);
}

/* Beyond `room`, the cache must have the entries for MAX_VISITS + 1 new states. */
OUT_OF_LINE int simulate_by_cache(const Network *n, StateCache *cache, Recorder *r)
{
    Trajectory *trajectory = r->trajectory;
    const Stage *s = n->stage + trajectory->stage;
    if (cache->used > cache->room) {
        memset(cache->table, 0, (size_t)cache->table_size * sizeof *cache->table);
        cache->used = 0;
    }
    uint32_t here = load_slot(n, s, trajectory, r) ? 0 : find_state(n, s, r->task, cache);
    if (!here)
        return FAULT;
    cache->visited[0] = here;
    Generator generator = trajectory->generator;
    double time = trajectory->time, clock = 0;
    int64_t visits = 0;
    CachedState *const states = cache->state; /* or both are read again for each event */
    uint32_t *const visited = cache->visited;
    int reason = recorder_check_fate(r);
    while (!reason && visits < MAX_VISITS) {
        CachedState *state = states + here / LINK_FATES;
        visited[visits] = here;
        visits += (int64_t)(as_bits(state->held) >> 63); /* the sign of -0.0 */
        double due = time + draw_exponential(&generator) * state->mean_wait;
        double since = clock;
        if (RARELY(due >= r->alarm)) {
            copy_to_slot(cache, r, here, time);
            reason = recorder_wait(r, due) ? GO_ON : TIME_UP;
            due = trajectory->time;
        }
        time = due;
        clock = clock_at(r, due);
        state->held += clock - since;
        if (reason)
            break;

        uint64_t draw = draw_bits(&generator) >> 1;
        here = cached_link(state, draw);
        if (RARELY(!here)) {
            trajectory->time = time;
            here = resolve_draw(n, s, r, cache, state, draw);
            if (!here)
                return FAULT;
        }
        int64_t fate = fate_in(here);
        int is_new_fate = r->fates && ((fate >= 0) & (fate != trajectory->fate));
        if (RARELY(++trajectory->events >= r->alarm_event || is_new_fate)) {
            copy_to_slot(cache, r, here, time);
            reason = trajectory->events >= r->alarm_event ? pass_event_alarm(r) : GO_ON;
            if (commit(r->task, r->arrays, trajectory, fate, time))
                reason = FATE_REACHED;
        }
    }
    trajectory->generator = generator;
    record_visits(n, cache, r, visits, here, time);
    close_occupancy(n, r);
    return reason ? reason : RUNNING;
}

#endif
