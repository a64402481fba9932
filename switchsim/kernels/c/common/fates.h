/* The fate rule, as the tables that kernels/compile/fates.py makes.
 *
 * A clause holds when all of its tests do. A cell takes a fate when one of that fate's clauses
 * that `enter` holds, and no clause of any other fate does.
 *
 * Only `fate_at` decides. Asking it at every event would be slow, so a kernel has a screen: an
 * interval for each species, from `set_screen`. While all stay within theirs, no fate is new.
 */
#ifndef SWITCHSIM_COMMON_FATES_H
#define SWITCHSIM_COMMON_FATES_H

#include "common/ranges.h"
#include "common/task.h"

/* A threshold holds if `x[species] >= level` is as true as `above`. Any other test is a formula. */
typedef struct {
    double level;
    int32_t species; /* -1 for a formula */
    int32_t above;
    int32_t if_undefined; /* whether a threshold holds while an output has no value */
    int32_t routine;
    int32_t first, last; /* the formula's species, in `input` */
} FateTest;

typedef struct {
    int32_t fate;
    int32_t enters;      /* if false, it only keeps a cell from taking the other fates */
    int32_t first, last; /* its tests */
} Clause;

typedef struct {
    int32_t first, last;
} ClausesOfStage;

typedef struct FateRule {
    const ClausesOfStage *stage;
    const Clause *clause; /* within a stage, in the order of their fates */
    const FateTest *test;
    const int32_t *input;
    const Instruction *code;
    /* A worker's own. */
    double *value;  /* registers, which begin with the species */
    Range *range;   /* the same, for ranges */
    double *margin; /* by test: how far its species can move before it may turn */
} FateRule;

typedef struct {
    double from, to; /* from <= x < to */
} Interval;

INLINE int is_within(Interval interval, double x) { return x >= interval.from && x < interval.to; }

#define EACH_CLAUSE(c, rule, at)                                                                   \
    for (const Clause *c = (rule)->clause + (rule)->stage[at].first;                               \
         c < (rule)->clause + (rule)->stage[at].last; c++)

OUT_OF_LINE int formula_holds(const FateRule *rule, const FateTest *test, const double *x)
{
    for (int32_t k = test->first; k < test->last; k++)
        rule->value[rule->input[k]] = x[rule->input[k]];
    return evaluate(rule->code + test->routine, rule->value) != 0;
}

INLINE int test_holds(const FateRule *rule, const FateTest *test, const double *x)
{
    if (test->species < 0)
        return formula_holds(rule, test, x);
    if (isnan(x[test->species]))
        return test->if_undefined;
    return (x[test->species] >= test->level) == test->above;
}

INLINE int clause_holds(const FateRule *rule, const Clause *clause, const double *x)
{
    for (int32_t t = clause->first; t < clause->last; t++)
        if (!test_holds(rule, rule->test + t, x))
            return 0;
    return 1;
}

/* The fate to which state x is committed in this stage, or -1. */
OUT_OF_LINE int64_t fate_at(const Task *task, int64_t stage, const double *x)
{
    const FateRule *rule = task->fate_rule;
    int64_t fate = -1;
    int enters = 0;
    if (!task->fates)
        return -1;
    EACH_CLAUSE (clause, rule, stage) {
        if (!clause_holds(rule, clause, x))
            continue;
        if (fate >= 0 && fate != clause->fate)
            return -1;
        fate = clause->fate;
        enters |= clause->enters;
    }
    return enters ? fate : -1;
}

/* It stops at 0, since many a formula has no bounds for negative counts. */
INLINE Range range_about(double x, double radius)
{
    return (Range){x >= 0 ? greater(x - radius, 0) : x - radius, x + radius};
}

/* Whether a formula has one truth throughout the ranges of its species. */
INLINE int is_settled(const FateRule *rule, const FateTest *test)
{
    Range result = evaluate_on_ranges(rule->code + test->routine, rule->range);
    return is_never_zero(result) || is_always_zero(result);
}

/* A radius about x within which the formula keeps its truth. It is found by bisection, among
 * shares of its largest species that fall by about a third at each step. */
OUT_OF_LINE double formula_margin(const FateRule *rule, const FateTest *test, const double *x)
{
    enum { MAX_STEPS = 32 };
    double largest = 1, found = 0;
    for (int32_t k = test->first; k < test->last; k++) {
        if (isnan(x[rule->input[k]])) /* an undefined output is near no value */
            return 0;
        largest = greater(largest, fabs(x[rule->input[k]]));
    }
    for (int64_t fewest = 1, most = MAX_STEPS; fewest < most;) {
        int64_t steps = (fewest + most) / 2;
        double radius = largest * power_of_two(-(steps / 2)) * (steps % 2 ? 0.7 : 1);
        for (int32_t k = test->first; k < test->last; k++)
            rule->range[rule->input[k]] = range_about(x[rule->input[k]], radius);
        if (is_settled(rule, test)) {
            found = radius;
            most = steps;
        } else {
            fewest = steps + 1;
        }
    }
    return found;
}

/* Why a clause holds or fails, and how far the species can move before that reason may lapse. */
typedef struct {
    const Clause *clause;
    int32_t failed; /* the test that fails by most, or -1 if the clause holds */
    double margin;
} Reason;

INLINE Reason reason_for(const FateRule *rule, const Clause *clause, const double *x)
{
    Reason reason = {clause, -1, INFINITY};
    for (int32_t t = clause->first; t < clause->last; t++) {
        const FateTest *test = rule->test + t;
        int holds = test_holds(rule, test, x);
        if (holds && reason.failed >= 0)
            continue;
        double margin = test->species < 0 ? formula_margin(rule, test, x)
                                          : greater(fabs(x[test->species] - test->level), 0);
        rule->margin[t] = margin;
        if (!holds && (reason.failed < 0 || margin > reason.margin))
            reason = (Reason){clause, t, margin};
        else if (holds)
            reason.margin = lesser(reason.margin, margin);
    }
    return reason;
}

INLINE void narrow(Interval *interval, double from, double to)
{
    *interval = (Interval){greater(interval->from, from), lesser(interval->to, to)};
}

/* Move one end of a species' range, if the formula stays settled. */
INLINE void try_to_move(const FateRule *rule, const FateTest *test, double *end, double to)
{
    const double before = *end;
    *end = to;
    if (before != to && !is_settled(rule, test))
        *end = before;
}

/* Set the ranges of a formula's species to its margin about x. Mostly a species can turn it by
 * moving one way only, and opening the other end halves the exits from the screen. */
OUT_OF_LINE void range_formula(const FateRule *rule, const FateTest *test, const double *x,
                               double margin)
{
    enum { MAX_OPENED_SPECIES = 4 }; /* as each takes two evaluations */
    const double far = 0x1p60;       /* not infinite, which leaves many a formula with no bounds */
    for (int32_t k = test->first; k < test->last; k++)
        rule->range[rule->input[k]] = range_about(x[rule->input[k]], margin);
    if (margin == 0 || test->last - test->first > MAX_OPENED_SPECIES)
        return;
    for (int32_t k = test->first; k < test->last; k++) {
        Range *range = rule->range + rule->input[k];
        try_to_move(rule, test, &range->most, greater(range->most, far));
        try_to_move(rule, test, &range->least, range->least >= 0 ? 0 : lesser(range->least, -far));
    }
}

/* Narrow the screen so that a test, whose margin is known, keeps the truth that it has at x. */
INLINE void keep_test(const FateRule *rule, int32_t t, const double *x, Interval *screen)
{
    const FateTest *test = rule->test + t;
    if (test->species >= 0 && isnan(x[test->species]))
        narrow(screen + test->species, INFINITY, -INFINITY); /* any value may turn it */
    else if (test->species >= 0 && x[test->species] >= test->level)
        narrow(screen + test->species, test->level, INFINITY);
    else if (test->species >= 0)
        narrow(screen + test->species, -INFINITY, test->level);
    else
        range_formula(rule, test, x, rule->margin[t]);
    for (int32_t k = test->first; k < test->last; k++) {
        Range range = rule->range[rule->input[k]];
        narrow(screen + rule->input[k], range.least, range.most);
    }
}

INLINE void keep_clause(const FateRule *rule, const Clause *clause, const double *x,
                        Interval *screen)
{
    for (int32_t t = clause->first; t < clause->last; t++)
        keep_test(rule, t, x, screen);
}

INLINE void open_screen(const Task *task, Interval *screen)
{
    for (int64_t i = 0; i < task->species; i++)
        screen[i] = (Interval){-INFINITY, INFINITY};
}

/* The screen about x, for a cell that has the fate `present` once x has been judged.
 *
 * No fate is new while each clause that would enter one still fails; or while a clause of the
 * present fate still holds; or while those of two fates do. The reason with the widest margin is
 * taken, so a species that hovers about a threshold is seldom the one that is watched.
 */
OUT_OF_LINE void set_screen(const Task *task, int64_t stage, const double *x, int64_t present,
                            Interval *screen)
{
    const FateRule *rule = task->fate_rule;
    const Reason none = {NULL, -1, -1};
    Reason own = none, best = none, second = none; /* these two are of different fates */
    double failing_margin = INFINITY;
    open_screen(task, screen);
    EACH_CLAUSE (clause, rule, stage) {
        int would_be_new = clause->enters && clause->fate != present;
        if (!would_be_new && !clause_holds(rule, clause, x))
            continue; /* no margin is needed, and a formula's is dear */
        Reason reason = reason_for(rule, clause, x);
        if (would_be_new) {
            failing_margin = lesser(failing_margin, reason.failed < 0 ? -1 : reason.margin);
            if (reason.failed >= 0)
                keep_test(rule, reason.failed, x, screen);
        }
        if (reason.failed >= 0)
            continue;
        if (clause->fate == present && reason.margin > own.margin)
            own = reason;
        int is_rival = !best.clause || best.clause->fate != clause->fate;
        if (reason.margin > best.margin) {
            second = is_rival ? best : second;
            best = reason;
        } else if (is_rival && reason.margin > second.margin) {
            second = reason;
        }
    }
    if (failing_margin >= greater(own.margin, second.margin))
        return;
    open_screen(task, screen);
    if (own.margin >= second.margin) {
        keep_clause(rule, own.clause, x, screen);
    } else {
        keep_clause(rule, best.clause, x, screen);
        keep_clause(rule, second.clause, x, screen);
    }
}

#endif
