/* Random numbers that are the same on every machine: no libm, and only IEEE + - * /. */
#ifndef SWITCHSIM_COMMON_RANDOM_H
#define SWITCHSIM_COMMON_RANDOM_H

#include "common/task.h"

/* Chris Doty-Humphrey's SFC64. It needs no multiplication, so it vectorises well. */
INLINE uint64_t draw_bits(Generator *g)
{
    uint64_t bits = g->a + g->b + g->counter++;
    g->a = g->b ^ (g->b >> 11);
    g->b = g->c + (g->c << 3);
    g->c = (g->c << 24 | g->c >> 40) + bits;
    return bits;
}

INLINE uint32_t fold(uint32_t word) { return word ^ (word >> 16); }

INLINE uint32_t scramble(uint32_t word, uint32_t *key, uint32_t multiplier)
{
    word ^= *key;
    *key *= multiplier;
    return fold(word * *key);
}

/* The state of numpy.random.SFC64(SeedSequence(seed, spawn_key=(point, trajectory))).
 * NumPy hashes the seed and point; its last step is done here, a hundred times faster. */
static inline void seed_generator(Generator *g, const uint32_t *parent, uint32_t trajectory)
{
    const uint32_t absorb = 0x931e8875, emit = 0x58f38ded;
    uint32_t pool[4], key = 0x43b0d7e5;
    uint64_t words[6];
    for (int hashed = 0; hashed < 20; hashed++)
        key *= absorb;
    for (int i = 0; i < 4; i++)
        pool[i] = fold(0xca01f9dd * parent[i] - 0x4973f715 * scramble(trajectory, &key, absorb));
    key = 0x8b51f9dd;
    for (int i = 0; i < 6; i++)
        words[i] = scramble(pool[i % 4], &key, emit);
    *g = (Generator){
        words[0] | words[1] << 32, words[2] | words[3] << 32, words[4] | words[5] << 32, 1};
    for (int warm_up = 0; warm_up < 12; warm_up++)
        draw_bits(g);
}

#define BITS_OF_ONE 0x3ff0000000000000
#define MANTISSA 0x000fffffffffffff
#define JUST_BELOW_ONE 0x1.fffffffffffffp-1

INLINE double as_double(uint64_t bits)
{
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

INLINE uint64_t as_bits(double x)
{
    uint64_t bits;
    memcpy(&bits, &x, sizeof x);
    return bits;
}

/* (k + 1/2) / 2^52 from the low 52 bits. Times a total it is above 0 and below the total, even
 * after rounding, so a channel with no propensity is never picked. */
INLINE uint64_t one_to_two(uint64_t bits) { return (bits & MANTISSA) | BITS_OF_ONE; }
INLINE double unit_of(uint64_t bits) { return as_double(one_to_two(bits)) - JUST_BELOW_ONE; }

INLINE double draw_uniform(Generator *g) { return unit_of(draw_bits(g)); }

#define ROOT_HALF 0.7071067811865476
#define LOG_TWO 0.6931471805599453
#define LOG_TERMS 7

static const double LOG_SERIES[LOG_TERMS] = {
    0.14616585424888623, 0.15331710618210773, 0.18182889455674947, 0.22222211130259878,
    0.2857142862600327,  0.39999999999899444, 0.666666666666667};

/* For positive normal x, to within 2 ulp: 2 atanh((m - 1) / (m + 1)) of the mantissa m. */
static inline double logarithm(double x)
{
    int64_t exponent = (int64_t)(as_bits(x) - as_bits(ROOT_HALF)) >> 52;
    double m = as_double(as_bits(x) - ((uint64_t)exponent << 52));
    double s = (m - 1) / (m + 1), sum = 0;
    for (int i = 0; i < LOG_TERMS; i++)
        sum = (sum + LOG_SERIES[i]) * (s * s);
    return (double)exponent * LOG_TWO + (2 * s + s * sum);
}

/* Marsaglia and Tsang's ziggurat, which is exact: layers of equal area cover exp(-x), and a point
 * in a layer is used at once if the layer above reaches beyond it. */
#define LAYER_BITS 10
#define LAYERS (1 << LAYER_BITS)
#define TAIL_START 9.2561645442655436867
#define LAYER_AREA 0.000979678990662020916836

static struct {
    double width;
    uint64_t edge; /* a word whose one_to_two is less than this is surely under the curve */
} layers[LAYERS + 1];
static double layer_floor[LAYERS + 1];

__attribute__((constructor)) static void build_ziggurat(void)
{
    layers[0].width = TAIL_START + 1;
    layers[1].width = TAIL_START;
    layer_floor[1] = LAYER_AREA / (TAIL_START + 1);
    for (int i = 2; i < LAYERS; i++) {
        layer_floor[i] = layer_floor[i - 1] + LAYER_AREA / layers[i - 1].width;
        layers[i].width = -logarithm(layer_floor[i]);
    }
    layer_floor[LAYERS] = 1;
    for (int i = 0; i < LAYERS; i++)
        layers[i].edge = as_bits(1 + layers[i + 1].width / layers[i].width) - 2;
}

INLINE uint64_t layer_of(uint64_t bits) { return bits >> (64 - LAYER_BITS); }

/* Whether a random point over x, in the part of a layer that juts out, lies under exp(-x). */
INLINE int under_curve(Generator *g, uint64_t layer, double x)
{
    double left = layers[layer + 1].width, right = layers[layer].width;
    double bottom = layer_floor[layer], top = layer_floor[layer + 1];
    double height = draw_uniform(g), y = bottom + height * (top - bottom);
    /* The curve runs below its chord and above its tangent, so the logarithm is seldom needed. */
    if (height * (right - left) > right - x)
        return 0;
    return y < bottom * (1 + (right - x)) || x < -logarithm(y);
}

/* Finish a draw whose first word fell at the edge of its layer, as 0.7% do. */
OUT_OF_LINE double exponential_from_edge(Generator *g, uint64_t bits)
{
    for (double passed = 0;; bits = draw_bits(g)) {
        uint64_t layer = layer_of(bits);
        double x = unit_of(bits) * layers[layer].width;
        if (x < layers[layer + 1].width || (layer && under_curve(g, layer, x)))
            return passed + x;
        if (!layer)
            passed += TAIL_START; /* the tail is the whole law again, shifted */
    }
}

/* Exponential with mean 1, and never 0. */
INLINE double draw_exponential(Generator *g)
{
    uint64_t bits = draw_bits(g), layer = layer_of(bits);
    double x = unit_of(bits) * layers[layer].width;
    if (RARELY(one_to_two(bits) >= layers[layer].edge)) {
        Generator copy = *g; /* lets the caller keep its generator in registers */
        x = exponential_from_edge(&copy, bits);
        *g = copy;
    }
    return x;
}

#endif
