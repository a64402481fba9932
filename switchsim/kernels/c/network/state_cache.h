/* The direct method for a small network that keeps returning to the same states.
 *
 * The scan over the propensities is made once for each state and kept, with links to the states
 * that follow, so an event is a few comparisons. A state also adds up how long it has been held.
 * Time-weighted statistics do not depend on order, so at the end of an epoch the recorder is shown
 * each state just once. What is in the atlas changes the speed, and never a value.
 */
#ifndef SWITCHSIM_NETWORK_STATE_CACHE_H
#define SWITCHSIM_NETWORK_STATE_CACHE_H

#include "network/direct.h"

#define WAYS 8
#define MAX_VISITS (1 << 16) /* an epoch ends once it has met this many states */
#define ROUGH_SHIFT 48

/* All that a usual event reads, in one cache line. The ways are the reactions that can fire; a
 * state with more than eight has further places after its own. */
typedef struct {
    double mean_wait;
    double held;          /* -0.0 until it is visited in this epoch */
    uint16_t rough[WAYS]; /* the leading bits of each bound */
    uint32_t link[WAYS];  /* to the next state; 0 until that way is first taken */
} Place;

/* The rest. A draw of 63 bits takes the first way whose bound exceeds it. */
typedef struct {
    uint64_t bound[WAYS];
    uint8_t reaction[WAYS];
    int64_t stage;
    double value[]; /* of each recorded species */
} Details;

typedef struct {
    Place *place;
    char *details;
    uint32_t *table, *visited; /* links: hashed by state, and in the order of first visit */
    int64_t details_size, used, room, table_size;
} Atlas;

/* A link is 64 times the number of a place, plus one more than the fate of its state. */
INLINE Place *place_at(const Atlas *a, uint32_t link) { return a->place + link / 64; }
INLINE int64_t fate_in(uint32_t link) { return (int64_t)(link % 64) - 1; }

INLINE Details *details_of(const Atlas *a, const Place *place)
{
    return (Details *)(a->details + (place - a->place) * a->details_size);
}

/* Add the state in the registers, and return its link; 0 after a fault. */
static inline uint32_t survey(const Network *n, const Stage *s, const Plan *plan, Atlas *a)
{
    for (int64_t k = 0; k < n->outputs; k++)
        if (refresh_output(n, s, k))
            return 0;
    refresh_all(n, s);
    double total = total_propensity(n, s, 1);
    if (!(total <= DBL_MAX) && blame_propensity(n, s))
        return 0;
    Place *first = a->place + a->used + 1;
    first->mean_wait = total < DBL_MIN ? INFINITY : 1 / total;
    first->held = -0.0;
    details_of(a, first)->stage = s->index;
    memcpy(details_of(a, first)->value, s->value, (size_t)plan->species * sizeof(double));
    int64_t way = 0;
    for (int64_t j = 0; j < n->channels || way % WAYS || !way; j++) {
        int is_padding = j >= n->channels;
        if (!is_padding && n->running[j + 1] == n->running[j])
            continue;
        Place *place = first + way / WAYS;
        uint64_t bound = (uint64_t)((is_padding ? 1 : n->running[j + 1] / total) * 0x1p63);
        details_of(a, place)->bound[way % WAYS] = bound;
        details_of(a, place)->reaction[way % WAYS] = (uint8_t)j;
        place->rough[way % WAYS] = (uint16_t)(bound >> ROUGH_SHIFT);
        place->link[way++ % WAYS] = 0;
    }
    a->used += way / WAYS;
    return (uint32_t)(64 * (first - a->place) + fate_at(plan, s->value) + 1);
}

/* The link to the counts in the registers, which are added if new; 0 after a fault. */
static inline uint32_t locate(const Network *n, const Stage *s, const Plan *plan, Atlas *a)
{
    uint64_t at = hash_of_state(n, s), mask = (uint64_t)a->table_size - 1;
    for (; a->table[at & mask]; at++) {
        const Details *known = details_of(a, place_at(a, a->table[at & mask]));
        if (known->stage == s->index &&
            !memcmp(known->value, s->value, (size_t)n->counted * sizeof(double)))
            return a->table[at & mask];
    }
    return a->table[at & mask] = survey(n, s, plan, a);
}

/* Follow a draw at full precision, from any place and to any state. */
__attribute__((noinline, unused)) static uint32_t
explore(const Network *n, const Stage *s, const Recorder *r, Atlas *a, Place *place, uint64_t draw)
{
    const double *counts = details_of(a, place)->value;
    int way = 0;
    while (draw >= details_of(a, place)->bound[way])
        if (++way == WAYS)
            way = 0, place++;
    if (place->link[way])
        return place->link[way];
    int64_t j = details_of(a, place)->reaction[way];
    memcpy(s->value, counts, (size_t)n->counted * sizeof(double));
    *clock_of(n, s) = r->trajectory->time;
    for (int64_t c = s->change_start[j]; c < s->change_start[j + 1]; c++)
        if (apply_change(n, s, j, s->change + c, r->trajectory->time))
            return 0;
    return place->link[way] = locate(n, s, r->plan, a);
}

/* The link that a draw takes, or 0 if it is not yet known or the leading bits do not decide. */
INLINE uint32_t shortcut(const Place *place, uint64_t draw)
{
    uint32_t rough = (uint32_t)(draw >> ROUGH_SHIFT), way = 0;
    while (rough > place->rough[WAYS - 1])
        place++;
    for (int k = 0; k < WAYS - 1; k++)
        way += (place->rough[k] - rough) >> 31;
    return RARELY(rough == place->rough[way]) ? 0 : place->link[way];
}

/* Samples are taken from the slot. The recorder's own books are put right by `replay`. */
INLINE void show(const Atlas *a, Recorder *r, uint32_t link, double time)
{
    memcpy(r->x, details_of(a, place_at(a, link))->value, (size_t)r->plan->species * sizeof *r->x);
    set_time(r, time);
}

INLINE void move_to(const Atlas *a, Recorder *r, uint32_t link)
{
    const double *value = details_of(a, place_at(a, link))->value;
    uint32_t changed = 0; /* listing them first spares a branch that could not be predicted */
    for (int64_t i = 0; i < r->plan->species; i++)
        changed |= (uint32_t)(as_bits(value[i]) != as_bits(r->x[i])) << i;
    for (; changed; changed &= changed - 1)
        recorder_set(r, __builtin_ctz(changed), value[__builtin_ctz(changed)]);
}

static inline void replay(const Atlas *a, Recorder *r, int64_t visits, uint32_t last, double time)
{
    show(a, r, a->visited[0], time);
    r->clock = 0;
    for (int64_t k = 0; k < visits; k++) {
        Place *place = place_at(a, a->visited[k]);
        if (k + 8 < visits)
            __builtin_prefetch(details_of(a, place_at(a, a->visited[k + 8]))->value);
        move_to(a, r, a->visited[k]);
        r->clock += place->held;
        place->held = -0.0;
    }
    move_to(a, r, last);
}

/* Beyond `room`, the atlas must have the places for MAX_VISITS + 1 new states. */
static inline int simulate_by_atlas(const Network *n, Atlas *a, Recorder *r)
{
    Trajectory *trajectory = r->trajectory;
    const Stage *s = n->stage + trajectory->stage;
    if (a->used > a->room) {
        memset(a->table, 0, (size_t)a->table_size * sizeof *a->table);
        a->used = 0;
    }
    uint32_t here = enter(n, s, trajectory, r) ? 0 : locate(n, s, r->plan, a);
    if (!(a->visited[0] = here))
        return FAULT;
    Generator generator = trajectory->generator;
    double time = trajectory->time, clock = 0;
    int64_t visits = 0;
    int reason = recorder_check_fate(r);
    while (!reason && visits < MAX_VISITS) {
        Place *place = place_at(a, here);
        a->visited[visits] = here;
        visits += (int64_t)(as_bits(place->held) >> 63);
        double due = time + draw_exponential(&generator) * place->mean_wait, since = clock;
        if (RARELY(due >= r->alarm)) {
            show(a, r, here, time);
            reason = recorder_wait(r, due) ? GO_ON : TIME_UP;
            due = trajectory->time;
        }
        time = due, clock = due - r->origin > 0 ? due - r->origin : 0;
        place->held += clock - since;
        if (reason)
            break;

        uint64_t draw = draw_bits(&generator) >> 1;
        if (RARELY(!(here = shortcut(place, draw)))) {
            trajectory->time = time;
            if (!(here = explore(n, s, r, a, place, draw)))
                return FAULT;
        }
        int is_new_fate = (fate_in(here) >= 0) & (fate_in(here) != trajectory->fate);
        if (RARELY(++trajectory->events >= r->alarm_event || is_new_fate)) {
            show(a, r, here, time);
            reason = trajectory->events >= r->alarm_event ? pass_event_alarm(r) : GO_ON;
            if (commit(r->plan, r->tally, trajectory, fate_in(here), time))
                reason = FATE_REACHED;
        }
    }
    trajectory->generator = generator;
    replay(a, r, visits, here, time);
    return reason ? reason : RUNNING;
}

#endif
