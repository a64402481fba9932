/* A block's random numbers.
 *
 * For each block a trajectory draws a word for each wait. Then it finishes, in order, the few that
 * fell at the edge of the ziggurat. Last it draws the uniforms that choose its reactions.
 */
#ifndef SWITCHSIM_CIRCUIT_LANES_DRAWS_H
#define SWITCHSIM_CIRCUIT_LANES_DRAWS_H

#define STEPS 64 /* 32 and 128 are no quicker */

#include "common/block/log.h"

typedef struct {
    Generators generators;
    Reals exponential[STEPS], choice[STEPS];
    Words word[STEPS];
    Words offset[STEPS];    /* of the word's layer in `layers`, in bytes */
    uint8_t at_edge[STEPS]; /* a bit for each lane */
} Draws;

INLINE void draw_word(Generators *g, Draws *draws, size_t k)
{
    Words word = draw_words(g);
    draws->word[k] = word;
    draws->offset[k] = (word >> (64 - LAYER_BITS)) * sizeof *layers;
}

/* The exponential of a word, which is right unless it is at an edge. */
INLINE void scale_word(Draws *draws, size_t k)
{
    Reals width, edge, unit = (Reals)((draws->word[k] & MANTISSA) | BITS_OF_ONE);
    gather_pairs(layers, (const uint64_t *)(draws->offset + k), &width, &edge);
    draws->exponential[k] = (unit - JUST_BELOW_ONE) * width;
    draws->at_edge[k] = (uint8_t)lanes_in(at_most(edge, unit));
}

/* Each step waits for the last, which leaves time to draw the next block's waits meanwhile:
 * `begin_waits` before the steps, `draw_next_wait` after each, and `finish_waits` after all.
 * Words are drawn a little ahead, so that their offsets are in memory when they are read. */
#define WORD_LEAD 2

INLINE Generators begin_waits(Draws *draws)
{
    Generators g = draws->generators;
    EACH(k, WORD_LEAD) draw_word(&g, draws, (size_t)k);
    return g;
}

INLINE void draw_next_wait(Generators *g, Draws *draws, size_t k)
{
    if (k + WORD_LEAD < STEPS)
        draw_word(g, draws, k + WORD_LEAD);
    scale_word(draws, k);
}

static void finish_waits(Draws *draws, unsigned live)
{
    const uint64_t in_each_byte = 0x0101010101010101;
    for (int first = 0; first < STEPS; first += 8) {
        uint64_t edges;
        memcpy(&edges, draws->at_edge + first, sizeof edges);
        if (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)
            edges = __builtin_bswap64(edges);
        for (edges &= live * in_each_byte; edges; edges &= edges - 1) {
            int bit = __builtin_ctzll(edges), k = first + bit / 8, lane = bit % 8;
            Generator g = generator_in(&draws->generators, lane);
            draws->exponential[k][lane] = exponential_from_edge(&g, draws->word[k][lane]);
            set_generator(&draws->generators, lane, g);
        }
    }
}

/* All the waits of the lane that a trajectory has just entered. */
static void draw_lane_waits(Draws *draws, int lane, Generator g)
{
    uint64_t edges = 0;
    for (int k = 0; k < STEPS; k++) {
        uint64_t word = draw_bits(&g), layer = layer_of(word);
        draws->exponential[k][lane] = unit_of(word) * layers[layer].width;
        if (RARELY(one_to_two(word) >= layers[layer].edge)) {
            draws->word[k][lane] = word;
            edges |= (uint64_t)1 << k;
        }
    }
    Generator copy = g; /* lets the loop keep its generator in registers */
    for (; edges; edges &= edges - 1) {
        int k = __builtin_ctzll(edges);
        draws->exponential[k][lane] = exponential_from_edge(&copy, draws->word[k][lane]);
    }
    set_generator(&draws->generators, lane, copy);
}

static void draw_choices(Draws *draws)
{
    Generators g = draws->generators;
    for (int k = 0; k < STEPS; k++)
        draws->choice[k] = draw_uniforms(&g);
    draws->generators = g;
}

/* The random numbers of so many events and nothing else: the floor for the benchmark. */
static double draw_only(int64_t events)
{
    const uint32_t pool[4] = {0};
    Draws draws;
    Reals sum = {0};
    memset(&draws, 0, sizeof draws);
    for (int lane = 0; lane < LANES; lane++) {
        Generator generator;
        seed_generator(&generator, pool, (uint32_t)lane);
        set_generator(&draws.generators, lane, generator);
    }
    for (; events > 0; events -= LANES * STEPS) {
        Generators g = begin_waits(&draws);
        for (size_t k = 0; k < STEPS; k++)
            draw_next_wait(&g, &draws, k);
        draws.generators = g;
        finish_waits(&draws, lanes_in(ALL));
        draw_choices(&draws);
        sum += draws.choice[0] + draws.exponential[0];
    }
    return sum[0];
}

#endif
