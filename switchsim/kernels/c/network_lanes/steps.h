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

static void draw_block(Vector *vector)
{
    Generators g = vector->generators;
    for (int k = 0; k < STEPS; k++) {
        vector->block.wait[k] = draw_uniforms(&g);
        vector->choice[k] = choose(vector->live, draw_uniforms(&g), all_lanes(NO_CHOICE));
    }
    vector->generators = g;
    for (int k = 0; k < STEPS; k++)
        vector->block.wait[k] = -logarithms(vector->block.wait[k]);
}

INLINE void sum_propensities(const int vectors, const LaneStage *stage, const Reals *value,
                             Reals *running, Reals *total)
{
    const Channel *channel = stage->channel;
    EACH(v, vectors) total[v] = all_lanes(0);
    for (; channel < stage->channel + stage->with_one_factor; channel++, running += vectors) {
        const double rate = channel->rate;
        const Reals *first = value + channel->first * vectors;
        EACH(v, vectors) {
            total[v] += rate * first[v];
            running[v] = total[v];
        }
    }
    for (; channel < stage->channel + stage->channels; channel++, running += vectors) {
        const double rate = channel->rate;
        const Reals *first = value + channel->first * vectors;
        const Reals *second = value + channel->second * vectors;
        EACH(v, vectors) {
            total[v] += rate * first[v] * second[v];
            running[v] = total[v];
        }
    }
}

INLINE Words in_all_lanes(uint64_t word) { return word + (Words){0}; }

/* The word of the first channel whose running sum exceeds the draw. */
INLINE void choose_channel(const int vectors, int64_t channels, const uint64_t *words,
                           const Reals *running, const Reals *draw, Words *word)
{
    EACH(v, vectors) word[v] = in_all_lanes(words[channels]);
    for (int64_t j = channels - 1; j >= 0; j--) {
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

INLINE void step_block(const int vectors, const int with_signals, Pack *p)
{
    const LaneKernel *kernel = p->kernel;
    const LaneStage stage = *p->stage;
    const Network *n = kernel->network;
    const int64_t counted = n->counted, columns = p->shape.columns;
    Reals *const value = p->value, *const running = p->running;
    Reals *const clock = value + (columns + n->variables) * vectors;
    Reals *log[MAX_VECTORS], elapsed[MAX_VECTORS];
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
            Reals wait = vector->block.wait[k] / only(at_most(all_lanes(DBL_MIN), total[v]), total[v]);
            note_first(&vector->faulty, (Mask)~at_most(total[v], all_lanes(DBL_MAX)), k);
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
        run_routine(vectors, kernel, stage.per_step, value);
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
    __attribute__((noinline)) static void step_block_##vectors(Pack *p)                            \
    {                                                                                              \
        step_block(vectors, has_signals(p), p);                                                    \
    }

SPECIALISE(1)
SPECIALISE(2)
SPECIALISE(3)
SPECIALISE(4)

OUT_OF_LINE void refresh_registers(Pack *p, const LaneInstruction *routine)
{
    run_routine(p->vectors, p->kernel, routine, p->value);
}

static void run_block(Pack *p)
{
    static void (*const step[])(Pack *) = {step_block_1, step_block_2, step_block_3, step_block_4};
    if (p->is_stale) {
        refresh_registers(p, p->stage->per_cell);
        refresh_registers(p, p->stage->per_step);
        p->is_stale = 0;
    }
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
    for (int v = 0; v < p->vectors && has_signals(p); v++)
        end_thinning(p, p->vector + v);
}

#endif
