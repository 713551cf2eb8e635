/* Nothing but multiply-adds, in enough independent chains to fill every pipe. */
#include "math/simd.h"

#define CHAINS 12

const int multiply_adds_per_round = CHAINS * LANES;

double multiply_adds(long rounds, double factor)
{
    vec chain[CHAINS], times = v_set(factor), plus = v_set(1 - factor);
    UNROLLED for (int i = 0; i < CHAINS; i++) chain[i] = v_set(i);
    while (rounds--)
        UNROLLED for (int i = 0; i < CHAINS; i++) chain[i] = v_fma(chain[i], times, plus);
    UNROLLED for (int i = 1; i < CHAINS; i++) chain[0] += chain[i];
    return v_sum(chain[0]);
}
