#include <stdlib.h>
#include <string.h>

#include "engine/resolved.h"

typedef const fr_resolved_leg *leg_pointer;

static inline int before(leg_pointer a, leg_pointer b, int terms)
{
    if (a->due != b->due)
        return a->due < b->due;
    if (a->years != b->years)
        return a->years < b->years;
    const double *x = (const double *)(a + 1), *y = (const double *)(b + 1);
    for (int k = 0; k < terms; k++)
        if (x[k] != y[k])
            return x[k] < y[k];
    return a->amount < b->amount;
}

static void merge_sort(leg_pointer *order, ptrdiff_t count, int terms, leg_pointer *spare)
{
    if (count <= 12) {
        for (ptrdiff_t i = 1, j; i < count; i++) {
            leg_pointer moving = order[i];
            for (j = i; j > 0 && before(moving, order[j - 1], terms); j--)
                order[j] = order[j - 1];
            order[j] = moving;
        }
        return;
    }
    const ptrdiff_t half = count / 2;
    merge_sort(order, half, terms, spare);
    merge_sort(order + half, count - half, terms, spare);
    memcpy(spare, order, half * sizeof *order);
    for (ptrdiff_t left = 0, right = half, out = 0; left < half; out++)
        order[out] = right < count && before(order[right], spare[left], terms) ? order[right++] : spare[left++];
}

int fr_sort_legs(char *legs, ptrdiff_t count, int terms)
{
    if (count < 2)
        return 1;
    const size_t size = fr_leg_size(terms);
    int32_t earliest = INT32_MAX, latest = 0;
    for (ptrdiff_t i = 0; i < count; i++) {
        const int32_t due = ((leg_pointer)(legs + i * size))->due;
        earliest = due && due < earliest ? due : earliest;
        latest = due > latest ? due : latest;
    }
    /* Days are counted into buckets, the first for legs without one, and each is sorted alone. */
    const ptrdiff_t span = latest ? latest - earliest : 0;
    int coarseness = 0;
    while (span >> coarseness > 2 * count)
        coarseness++;
    const ptrdiff_t buckets = (span >> coarseness) + 2;
    char *copy = malloc(count * size + 2 * count * sizeof(leg_pointer) + (buckets + 1) * sizeof(ptrdiff_t));
    if (!copy)
        return 0;
    leg_pointer *order = (leg_pointer *)(copy + count * size);
    ptrdiff_t *next = memset(order + 2 * count, 0, (buckets + 1) * sizeof *next);
    memcpy(copy, legs, count * size);

#define BUCKET(leg) ((leg)->due ? 1 + (((leg)->due - earliest) >> coarseness) : 0)
    for (ptrdiff_t i = 0; i < count; i++)
        next[1 + BUCKET((leg_pointer)(copy + i * size))]++;
    for (ptrdiff_t bucket = 0; bucket < buckets; bucket++)
        next[bucket + 1] += next[bucket];
    for (ptrdiff_t i = 0; i < count; i++) {
        leg_pointer leg = (leg_pointer)(copy + i * size);
        order[next[BUCKET(leg)]++] = leg;
    }
    for (ptrdiff_t bucket = 0, start = 0; bucket < buckets; start = next[bucket++])
        merge_sort(order + start, next[bucket] - start, terms, order + count);
    for (ptrdiff_t i = 0; i < count; i++)
        memcpy(legs + i * size, order[i], size);
    free(copy);
    return 1;
}
