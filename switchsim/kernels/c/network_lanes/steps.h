/* The direct method without branches, one trajectory in each lane of a few vectors.
 *
 * Every propensity is worked out at every step, so each table is read once for all lanes. What a
 * channel does is packed into a word, which a lane takes on as it chooses the channel.
 * For each step of a block a trajectory draws a wait and then a choice, all before the first step.
 */
#ifndef SWITCHSIM_NETWORK_LANES_STEPS_H
#define SWITCHSIM_NETWORK_LANES_STEPS_H

#include "network_lanes/laws.h"
#include "network_lanes/thinning.h"

#define NO_CHOICE INFINITY /* it passes every running sum, as any does where the total is 0 */

INLINE void take_all_logarithms(Reals *x, int count)
{
    for (int k = 0; k < count; k += MAX_LOGARITHMS)
        take_logarithms(x + k, MAX_LOGARITHMS);
}

/* One lane alone takes the logarithms of several steps at once. */
static void draw_for_lane(Vector *vector, int lane)
{
    Generator g = generator_in(&vector->generators, lane);
    Reals waits[STEPS / LANES];
    for (int k = 0; k < STEPS; k++) {
        ((double *)waits)[k] = draw_uniform(&g);
        vector->choice[k] = choose(vector->live, all_lanes(draw_uniform(&g)), all_lanes(NO_CHOICE));
    }
    set_generator(&vector->generators, lane, g);
    take_all_logarithms(waits, STEPS / LANES);
    for (int k = 0; k < STEPS; k++)
        vector->block.wait[k] = all_lanes(((double *)waits)[k]);
}

static void draw_block(Vector *vector)
{
    const unsigned live = lanes_in(vector->live);
    if (__builtin_popcount(live) == 1) {
        draw_for_lane(vector, __builtin_ctz(live));
        return;
    }
    Generators g = vector->generators;
    Reals *wait = vector->block.wait;
    for (int k = 0; k < STEPS; k++) {
        wait[k] = draw_uniforms(&g);
        vector->choice[k] = choose(vector->live, draw_uniforms(&g), all_lanes(NO_CHOICE));
    }
    vector->generators = g;
    take_all_logarithms(wait, STEPS);
}

/* Channels are added in twos, which halves the chain of additions. One with no propensity still
 * repeats the sum before it exactly. */
INLINE void add_two_channels(const int vectors, const int factors, const Channel *channel,
                             const Reals *value, Reals *running, Reals *total)
{
    const double rate[2] = {channel[0].rate, channel[1].rate};
    const Reals *first[2], *second[2];
    EACH(i, 2) {
        first[i] = value + (int64_t)channel[i].first * vectors;
        second[i] = value + (int64_t)channel[i].second * vectors;
    }
    EACH(v, vectors) {
        Reals a = rate[0] * first[0][v], b = rate[1] * first[1][v];
        if (factors == 2) {
            a *= second[0][v];
            b *= second[1][v];
        }
        running[v] = total[v] + a;
        total[v] += a + b;
        running[vectors + v] = total[v];
    }
}

INLINE void sum_propensities(const int vectors, const LaneStage *stage, const Reals *value,
                             Reals *running, Reals *total)
{
    int64_t j = 0;
    EACH(v, vectors) total[v] = all_lanes(0);
    for (; j < stage->with_one_factor; j += 2)
        add_two_channels(vectors, 1, stage->channel + j, value, running + j * vectors, total);
    for (; j < stage->channels; j += 2)
        add_two_channels(vectors, 2, stage->channel + j, value, running + j * vectors, total);
}

INLINE Words in_all_lanes(uint64_t word) { return word + (Words){0}; }

/* The word of the first channel whose running sum exceeds the draw. */
INLINE void choose_channel(const int vectors, int64_t channels, const uint64_t *words,
                           const Reals *running, const Reals *draw, Words *word)
{
    EACH(v, vectors) word[v] = in_all_lanes(words[channels]);
    for (int64_t end = channels; end > 0; end -= 2)
        EACH(i, 2) {
            const int64_t j = end - 1 - i;
            const Words own = in_all_lanes(words[j]);
            EACH(v, vectors)
                word[v] = choose_words(below(draw[v], running[j * vectors + v]), own, word[v]);
        }
}

INLINE void apply_word(const int vectors, const LaneStage *stage, int64_t w, const Words *word,
                       Reals *value, Reals *const *log)
{
    for (int64_t i = stage->field_start[w], end = stage->field_start[w + 1]; i < end; i++) {
        const Field field = stage->field[i];
        EACH(v, vectors) {
            Reals change = (Reals)((word[v] & field.bits) | field.exponent) - field.bias;
            Reals count = value[i * vectors + v] + change;
            value[i * vectors + v] = count;
            log[v][i] = count;
        }
    }
}

INLINE void note_first(Reals *first, Mask where, int k)
{
    *first = choose(where, least(*first, all_lanes(k)), *first);
}

/* It is infinite if nothing can fire, and NaN if the total is not finite. */
INLINE Reals wait_for(Reals log_of_uniform, Reals total)
{
    return (total - total) - log_of_uniform / only(at_most(all_lanes(DBL_MIN), total), total);
}

/* The first state of each lane that has no wait. */
INLINE void find_faulty(Vector *vector)
{
    if (RARELY(lanes_in(vector->live & is_undefined(vector->block.elapsed))))
        for (int k = 0; k < STEPS; k++)
            note_first(&vector->faulty, is_undefined(vector->block.wait[k]), k);
}

typedef void Runner(const LaneKernel *, const LaneInstruction *, Reals *);

INLINE void step_block(const int vectors, Runner *run, Pack *p)
{
    const int with_signals = has_signals(p);
    const LaneKernel *kernel = p->kernel;
    const LaneStage stage = *p->stage;
    const Network *n = kernel->network;
    const int64_t counted = n->counted, columns = p->shape.columns;
    Reals *const value = p->value, *const running = p->running;
    Reals *const clock = value + (columns + n->variables) * vectors;
    Reals *log[MAX_VECTORS], elapsed[MAX_VECTORS];
    if (p->is_stale) {
        run(kernel, stage.per_cell, value);
        run(kernel, stage.per_step, value);
        p->is_stale = 0;
    }
    EACH(v, vectors) {
        log[v] = p->vector[v].block.x;
        elapsed[v] = all_lanes(0);
        for (int64_t i = 0; i < columns; i++)
            log[v][i] = value[i * vectors + v];
    }
    for (int k = 0; k < STEPS; k++) {
        Reals total[MAX_VECTORS], draw[MAX_VECTORS];
        Words word[MAX_VECTORS];
        sum_propensities(vectors, &stage, value, running, total);
        EACH(v, vectors) draw[v] = p->vector[v].choice[k] * total[v];
        choose_channel(vectors, stage.channels, stage.word, running, draw, word);
        EACH(v, vectors) {
            Vector *vector = p->vector + v;
            Reals wait = wait_for(vector->block.wait[k], total[v]);
            if (with_signals) {
                Mask fires = thin_step(p, v, k, word[v], &wait);
                word[v] = choose_words(fires, word[v], in_all_lanes(stage.word[stage.channels]));
                draw[v] = choose(fires, draw[v], all_lanes(NO_CHOICE));
            }
            vector->block.wait[k] = wait;
            elapsed[v] += wait;
            log[v] += columns;
        }
        for (int64_t w = 0; w < stage.words; w++) {
            const uint64_t *words = stage.word + w * (stage.channels + 1);
            if (w > 0)
                choose_channel(vectors, stage.channels, words, running, draw, word);
            apply_word(vectors, &stage, w, word, value, log);
        }

        if (stage.attention >= 0)
            EACH(v, vectors) clock[v] = p->vector[v].time + elapsed[v];
        if (stage.per_step->code != OP_RETURN)
            run(kernel, stage.per_step, value);
        for (int64_t i = counted; i < columns; i++)
            EACH(v, vectors) log[v][i] = value[i * vectors + v];
        if (stage.attention >= 0)
            EACH(v, vectors) {
                Mask needs_attention = (Mask)~is_zero(value[stage.attention * vectors + v]);
                note_first(&p->vector[v].attended, needs_attention, k + 1);
            }
    }
    EACH(v, vectors) p->vector[v].block.elapsed = elapsed[v];
}

/* Each is a function of its own, so that each has all the registers. */
#define SPECIALISE(vectors)                                                                        \
    OUT_OF_LINE void run_##vectors(const LaneKernel *kernel, const LaneInstruction *step,          \
                                   Reals *value)                                                   \
    {                                                                                              \
        run_routine(vectors, kernel, step, value);                                                 \
    }                                                                                              \
    OUT_OF_LINE void step_block_##vectors(Pack *p) { step_block(vectors, run_##vectors, p); }

SPECIALISE(1)
SPECIALISE(2)
SPECIALISE(3)
SPECIALISE(4)

static void run_block(Pack *p)
{
    static void (*const step[])(Pack *) = {step_block_1, step_block_2, step_block_3, step_block_4};
    for (int v = 0; v < p->vectors; v++) {
        Vector *vector = p->vector + v;
        draw_block(vector);
        vector->faulty = all_lanes(NO_STEP);
        vector->attended = all_lanes(NO_STEP);
        EACH_LANE (lane, lanes_in(vector->live))
            vector->time[lane] = vector->block.trajectory[lane]->time;
        if (has_signals(p))
            begin_thinning(p, vector);
    }
    step[p->vectors - 1](p);
    for (int v = 0; v < p->vectors; v++) {
        find_faulty(p->vector + v);
        if (has_signals(p))
            end_thinning(p, p->vector + v);
    }
}

#endif
