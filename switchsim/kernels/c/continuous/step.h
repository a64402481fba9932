/* Processes that advance in steps. A state holds for its step, and a step counts as an event. */
#ifndef SWITCHSIM_CONTINUOUS_STEP_H
#define SWITCHSIM_CONTINUOUS_STEP_H

#include "common/recorder.h"

/* Two independent standard normals, by Marsaglia's polar method. IEEE 754 defines sqrt exactly. */
INLINE void draw_normals(Generator *generator, double normal[2])
{
    double u, v, square;
    do {
        u = 2 * draw_uniform(generator) - 1;
        v = 2 * draw_uniform(generator) - 1;
        square = u * u + v * v;
    } while (square >= 1);
    double scale = sqrt(-2 * logarithm(square) / square);
    normal[0] = u * scale;
    normal[1] = v * scale;
}

/* The end of the next step, if equal ones of at most `longest` lead to a sample or stage end. */
INLINE double end_of_step(const Recorder *r, double longest)
{
    const double *sample = r->task->sample_time + r->trajectory->sample;
    double time = r->trajectory->time;
    while (*sample <= time)
        sample++;
    double stop = *sample < r->horizon ? *sample : r->horizon;
    double steps = (stop - time) / longest + (1 - 1e-6); /* rounding must not add a step */
    if (steps > 1e9)
        return time + longest;
    return steps < 2 ? stop : time + (stop - time) / (double)(int64_t)steps;
}

/* Unlike a reaction, a step that ends just as its stage does still takes effect. */
INLINE int move_to(Recorder *r, double time, const double *x, int64_t species)
{
    recorder_wait(r, time);
    for (int64_t i = 0; i < species; i++)
        recorder_set(r, i, x[i]);
    return recorder_event(r);
}

#endif
