/* What a stage knows of time beyond its moments, and how far one trajectory has looked ahead.
 * kernels/compile/signals.py makes the tables, and docs/signals.md has the method. */
#ifndef SWITCHSIM_NETWORK_SIGNALS_H
#define SWITCHSIM_NETWORK_SIGNALS_H

#include "common/ranges.h"

/* So much work within so little time, relative to 1 + time, will never come to an end. */
#define STALLED_WORK (1 << 16)
#define STALLED_SPAN 0x1p-30

/* A part of a formula that names time and no count. */
typedef struct {
    int32_t routine, to;
} Signal;

/* The part of a law that follows time. Two channels multiply it by the rest of the law: a sure one,
 * whose rate is its lower bound, and a doubtful one, whose rate is the gap to its upper bound. */
typedef struct {
    double scale;
    int32_t of_signals, of_time; /* two routines for it */
    int32_t sure;
} VaryingRate;

/* A comparison in a trigger, as the routine for its left side less its right. Triggers take the
 * difference as 0 while it equals the register `touching`. */
typedef struct {
    int32_t difference, touching;
} Crossing;

/* A trigger that has crossings, or an output that follows time. */
typedef struct {
    int32_t index, routine;
} Watched;

typedef struct {
    RangedRegisters registers;
    int32_t when;    /* the register from which these routines read time */
    int32_t settled; /* the register with the time up to which crossings have been dealt with */
    int64_t first_doubtful; /* channel; each varying rate has one, in order */
    int64_t rate_signals, rates, crossings, triggers, output_signals, outputs;
    int64_t rates_read_counts, outputs_read_counts;
    const Signal *rate_signal, *output_signal;
    const VaryingRate *rate;
    const Crossing *crossing;
    const Watched *trigger, *output;
} Signals;

/* A stretch of time that is lengthened while bounds on it are tight, and halved when not. */
typedef struct {
    double end, length;
    double stalled_at; /* when it first shrank to nothing, of late */
    int64_t work_at_stall;
} Window;

/* Begun afresh in each epoch, so no slot holds it. */
typedef struct {
    double now;   /* nothing happens before this, though the recorder may be further back */
    double limit; /* a proposal before this time needs no attention */
    Window rates, triggers, outputs;
    double last_crossing;
    int64_t undecided;   /* the event whose trigger last had a window halved */
    int64_t quickest;    /* likewise, the output */
    double output_alarm; /* a wait that reaches this time needs attention to the outputs */
    double held_at;      /* where in its window an output is held, from 0 to 1 */
    int64_t work;        /* in bounds and trials */
    int64_t work_at_event;
    int64_t output_windows; /* apart from the work, since recording must not end an epoch */
    int64_t output_stalls;
} Lookahead;

INLINE int follows_time(const Signals *signals)
{
    return signals->rates || signals->triggers || signals->outputs;
}

/* For times, which are finite and not negative. */
INLINE double just_after(double time) { return as_double(as_bits(time) + 1); }
INLINE double just_before(double time) { return time > 0 ? as_double(as_bits(time) - 1) : 0; }

/* 256 to 512 ulp of time, in which a function gets clear of its rounding errors. */
INLINE double resolution(double time) { return time * 0x1p-44 + 1e-300; }

INLINE double end_of_window(const Window *window, double from)
{
    return greater(lesser(from + window->length, DBL_MAX), just_after(from));
}

INLINE void lengthen(Window *window) { window->length = lesser(2 * window->length, DBL_MAX); }

INLINE Window first_window(double end) { return (Window){end, 1, -1, 0}; }

/* A window has shrunk to nothing, as it does at a jump. True if that goes on and on. */
static inline int is_stuck(Window *window, double time, int64_t work)
{
    if (time - window->stalled_at > STALLED_SPAN * (1 + time)) {
        window->stalled_at = time;
        window->work_at_stall = work;
    }
    return work - window->work_at_stall > STALLED_WORK;
}

/* After triggers have been looked at. If events have fired too, no bound holds any longer. */
static inline void look_again(const Signals *signals, Lookahead *ahead, double time, int has_fired)
{
    ahead->now = time;
    ahead->limit = -INFINITY;
    if (signals->triggers)
        ahead->triggers.end = greater(time, signals->registers.value[signals->settled]);
    if (has_fired && signals->rates)
        ahead->rates.end = -INFINITY;
    if (has_fired && signals->outputs)
        ahead->outputs.end = ahead->output_alarm = -INFINITY;
}

INLINE void set_span(const Signals *signals, double first, double last)
{
    signals->registers.range[signals->when] = (Range){first, last};
}

INLINE void bound_signals(const Signals *signals, const Signal *signal, int64_t count,
                          double margin)
{
    for (int64_t k = 0; k < count; k++)
        signals->registers.range[signal[k].to] =
            bound(&signals->registers, signal[k].routine, margin);
}

#endif
