/* The chemical Langevin equation of a network (Gillespie, J. Chem. Phys. 113:297, 2000), by the
 * weak trapezoidal method (Anderson and Mattingly, Commun. Math. Sci. 9:301, 2011).
 * The constants here are part of the random streams. docs/approximations.md has their reasons. */
#ifndef SWITCHSIM_CONTINUOUS_CHEMICAL_LANGEVIN_H
#define SWITCHSIM_CONTINUOUS_CHEMICAL_LANGEVIN_H

#include "continuous/equations.h"
#include "continuous/step.h"

#define STEP_SHARE 0.2    /* of the shortest time scale */
#define THRESHOLD_SHARE 3 /* a step's drift, and its deviation, go so often into the distance */
#define SIGNAL_SHARE 0.25 /* of a reaction's noise in a step: the most that a signal may hide */
#define MAX_HALVINGS 60
#define MAX_BLIND_HALVINGS 6 /* for bounds that say nothing */
#define MAX_AMOUNT 1e100

typedef struct {
    const Network *network;
    const Equations *equations; /* by stage */
    double longest;             /* step */
    int64_t adaptive;
    double amplitude;       /* of additive noise; negative for intrinsic noise */
    const int8_t *reacts;   /* by species: whether any reaction changes it */
    double *rate, *midway, *extent; /* by reaction */
    double *normal;         /* two for each reaction, or for each species if the noise is additive */
    double *spare, *drift, *variance; /* by species */
    int8_t *side;           /* by threshold */
} ChemicalLangevin;

/* How much a routine changes for each molecule of species i, over about the reach of the noise. */
INLINE double sensitivity(const Equations *e, int32_t routine, double now, int64_t i)
{
    double amount = e->value[i], shift = sqrt(amount + 1);
    e->value[i] = amount + greater(shift, amount * 0x1p-26);
    double slope = fabs(value_of(e, routine) - now) / (e->value[i] - amount);
    e->value[i] = amount;
    return slope <= DBL_MAX ? slope : 0;
}

/* One over the shortest time scale. By Gershgorin's theorem, with each species in units of its
 * amount plus 1, it bounds the Jacobian's eigenvalues; it also bounds each relative flux. */
static inline double quickest_rate(const ChemicalLangevin *c, const Equations *e, int64_t *species)
{
    double *turnover = c->spare, quickest = 0;
    fill_with(turnover, c->network->counted, 0);
    for (int64_t j = 0; j < e->reactions; j++) {
        double response = fabs(c->rate[j]);
        LISTED (i, e->reads, j)
            response += sensitivity(e, e->law[j], c->rate[j], *i) * (e->value[*i] + 1);
        EACH_CHANGE (change, e, j)
            turnover[change->species] += fabs(change->amount) * response;
    }
    for (int64_t i = 0; i < c->network->counted; i++) {
        double rate = turnover[i] / (e->value[i] + 1);
        *species = rate > quickest ? i : *species;
        quickest = greater(rate, quickest);
    }
    return quickest;
}

/* A step that is unlikely to pass a threshold by more than about a molecule. */
static inline double step_near_thresholds(const ChemicalLangevin *c, const Equations *e, double step)
{
    for (int64_t i = 0; i < c->network->counted; i++) {
        c->drift[i] = 0;
        c->variance[i] = c->amplitude >= 0 && c->reacts[i] ? c->amplitude * c->amplitude : 0;
    }
    add_changes(e, c->rate, c->drift);
    for (int64_t j = 0; c->amplitude < 0 && j < e->reactions; j++)
        EACH_CHANGE (change, e, j)
            c->variance[change->species] += change->amount * change->amount * fabs(c->rate[j]);
    for (int64_t k = 0; k < e->thresholds; k++) {
        int32_t routine = e->threshold[k].difference;
        double difference = value_of(e, routine), molecule = 0, speed = 0, deviation = 0;
        LISTED (i, e->reads, e->reactions + k) {
            double slope = sensitivity(e, routine, difference, *i);
            molecule = greater(slope, molecule);
            speed += slope * fabs(c->drift[*i]);
            deviation += slope * sqrt(c->variance[*i]);
        }
        double reach = greater(fabs(difference) / THRESHOLD_SHARE, molecule / 2);
        if (speed > 0)
            step = lesser(reach / speed, step);
        if (deviation > 0)
            step = lesser(reach / deviation * (reach / deviation), step);
    }
    return step;
}

/* Whether bounds leave room for something between two times that a step would miss. */
static inline int may_hide_pulse(const Equations *e, double first, double last, int is_patient)
{
    double step = last - first;
    for (int64_t k = 0; k < e->timed_laws; k++) {
        Range rate = bound_between(e, e->timed_law[k], first, last);
        double unknown = (rate.most - rate.least) * step, variance = magnitude(rate).most * step;
        if (isfinite(unknown) ? unknown > SIGNAL_SHARE * sqrt(variance) : is_patient)
            return 1;
    }
    for (int64_t k = 0; k < e->thresholds; k++) {
        if (!e->threshold[k].follows_time)
            continue;
        Range difference = bound_between(e, e->threshold[k].difference, first, last);
        if (difference.least < 0 && difference.most > 0)
            return 1;
    }
    return 0;
}

/* The end of a step, brought forward for what time does to laws and triggers. */
static inline double end_in_time(const Network *n, const Stage *s, const Equations *e, double end)
{
    double time = e->value[e->clock], first = time + resolution(time);
    end = next_stop(n, s, e, greater(end, just_after(time)));
    for (int halvings = 0; halvings < MAX_HALVINGS && end - first > 2 * resolution(time); halvings++) {
        if (!may_hide_pulse(e, first, just_before(end), halvings < MAX_BLIND_HALVINGS))
            break;
        end = time + (end - time) / 2;
    }
    return end;
}

/* If an amount would fall below 0, the reactions go one by one instead, each only as far as it can.
 * Unlike clipping the amounts, that keeps every conserved total. */
static inline void react(const ChemicalLangevin *c, const Equations *e)
{
    int64_t species = c->network->counted, is_short = 0;
    double *x = e->value;
    memcpy(c->spare, x, (size_t)species * sizeof *x);
    add_changes(e, c->extent, x);
    for (int64_t i = 0; i < species; i++)
        is_short |= x[i] < 0;
    if (!is_short)
        return;
    memcpy(x, c->spare, (size_t)species * sizeof *x);
    for (int64_t j = 0; j < e->reactions; j++) {
        double extent = c->extent[j];
        EACH_CHANGE (change, e, j)
            if (x[change->species] + change->amount * extent < 0)
                extent = -x[change->species] / change->amount;
        EACH_CHANGE (change, e, j)
            x[change->species] = greater(x[change->species] + change->amount * extent, 0);
    }
}

/* Half of a step, at the laws' values at the start and midway. For the first half they are one. */
static inline void half_step(const ChemicalLangevin *c, const Equations *e, const double *midway,
                             double time, const double *normal)
{
    for (int64_t j = 0; j < e->reactions; j++) {
        c->extent[j] = (2 * midway[j] - c->rate[j]) * time;
        if (c->amplitude < 0) {
            double variance = (2 * fabs(midway[j]) - fabs(c->rate[j])) * time;
            c->extent[j] += sqrt(greater(variance, 0)) * normal[2 * j];
        }
    }
    react(c, e);
    for (int64_t i = 0; c->amplitude >= 0 && i < c->network->counted; i++)
        if (c->reacts[i])
            e->value[i] = fabs(e->value[i] + c->amplitude * sqrt(time) * normal[2 * i]);
}

/* From the settled state and its `rate`, put the amounts at `end` into the stage's registers. */
static inline int take_step(const ChemicalLangevin *c, const Stage *s, Generator *g, double end)
{
    const Network *n = c->network;
    const Equations *e = c->equations + s->index;
    double time = *clock_of(n, s), half = (end - time) / 2;
    for (int64_t k = 0; k < (c->amplitude < 0 ? e->reactions : n->counted); k++)
        draw_normals(g, c->normal + 2 * k);
    note_sides(e, c->side);
    half_step(c, e, c->rate, half, c->normal);
    e->value[e->clock] = lesser(time + half, just_before(end));
    if (evaluate_laws(n, s, e, c->midway, c->spare))
        return FAULT;
    half_step(c, e, c->midway, half, c->normal + 1);
    e->value[e->clock] = end;
    note_passages(e, c->side, s->value);
    memcpy(s->value, e->value, (size_t)n->counted * sizeof(double));
    return GO_ON;
}

/* Work out `rate` in the settled state. Returns the longest step from there, or NaN after a fault. */
static inline double begin_step(const ChemicalLangevin *c, const Stage *s)
{
    const Network *n = c->network;
    const Equations *e = c->equations + s->index;
    int is_faulty = 0;
    for (int64_t i = 0; i < n->counted && !is_faulty; i++)
        if (RARELY(!(e->value[i] >= 0 && e->value[i] <= MAX_AMOUNT)))
            is_faulty = fail_in_equations(n, s, e, BAD_AMOUNT, i, e->value[i]);
    if (is_faulty || evaluate_laws(n, s, e, c->rate, c->spare))
        return NAN;
    if (!c->adaptive)
        return c->longest;
    int64_t species = 0;
    double step = lesser(STEP_SHARE / quickest_rate(c, e, &species), c->longest);
    return e->thresholds ? step_near_thresholds(c, e, step) : step;
}

static inline int simulate_chemical_langevin(const ChemicalLangevin *c, Recorder *r)
{
    const Network *n = c->network;
    Trajectory *trajectory = r->trajectory;
    const Stage *s = n->stage + trajectory->stage;
    const Equations *e = c->equations + s->index;
    int reason = settle_slot(n, c->equations, trajectory, r) ? FAULT : recorder_check_fate(r);
    while (!reason && trajectory->time < r->horizon) {
        double longest = begin_step(c, s);
        if (isnan(longest))
            return FAULT;
        double end = end_in_time(n, s, e, end_of_step(r, longest));
        if (take_step(c, s, &trajectory->generator, end))
            return FAULT;
        recorder_wait(r, end);
        if (settle(n, s, e, trajectory, r, !is_between_stages(r)))
            return FAULT;
        reason = recorder_event(r);
    }
    return reason ? reason : TIME_UP;
}

/* In how many of a pilot's steps each thing was amiss. */
typedef struct {
    int64_t steps;
    double *too_quick; /* by species: it had the shortest time scale, and one below the step */
    double *negative;  /* by reaction: its law was */
} LangevinPilot;

/* So many steps, or until `stop`, of which nothing else is kept. The run will report any fault. */
static inline int run_langevin_pilot(const ChemicalLangevin *c, Trajectory *trajectory, double stop,
                                     int64_t steps, LangevinPilot *pilot)
{
    const Network *n = c->network;
    const Stage *s = n->stage + trajectory->stage;
    const Equations *e = c->equations + s->index;
    if (settle_slot(n, c->equations, trajectory, NULL))
        return FAULT;
    for (; steps > 0 && trajectory->time < stop; steps--) {
        double longest = begin_step(c, s);
        if (isnan(longest))
            return FAULT;
        double end = end_in_time(n, s, e, lesser(trajectory->time + longest, stop));
        int64_t species = 0;
        double quickest = c->adaptive ? 0 : quickest_rate(c, e, &species);
        pilot->steps++;
        pilot->too_quick[species] += quickest * (end - trajectory->time) > 1;
        for (int64_t j = 0; j < e->reactions; j++)
            pilot->negative[j] += c->rate[j] < 0;
        if (take_step(c, s, &trajectory->generator, end))
            return FAULT;
        trajectory->time = end;
        if (settle(n, s, e, trajectory, NULL, 1))
            return FAULT;
    }
    return GO_ON;
}

#endif
