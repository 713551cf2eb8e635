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

enum { MOST_CONTRACTS = 16, PLACE_BITS = 16 };

static inline int same_contract(leg_pointer a, leg_pointer b, int terms)
{
    const double *x = (const double *)(a + 1), *y = (const double *)(b + 1);
    int same = (a->due == b->due) & (a->years == b->years);
    for (int k = 0; k < terms; k++)
        same &= x[k] == y[k];
    return same;
}

/* A merge sort in which no branch depends on the keys. Gives whichever array holds the result. */
static uint64_t *sort_keys(uint64_t *keys, uint64_t *spare, ptrdiff_t count)
{
    for (ptrdiff_t width = 1; width < count; width *= 2) {
        for (ptrdiff_t first = 0; first < count; first += 2 * width) {
            const ptrdiff_t middle = first + width < count ? first + width : count;
            const ptrdiff_t end = middle + width < count ? middle + width : count;
            for (ptrdiff_t left = first, right = middle, out = first; out < end; out++) {
                const uint64_t a = keys[left] | -(uint64_t)(left >= middle), b = keys[right] | -(uint64_t)(right >= end);
                spare[out] = b < a ? b : a;
                right += b < a, left += b >= a;
            }
        }
        uint64_t *sorted = spare;
        spare = keys, keys = sorted;
    }
    return keys;
}

/* Sorts many legs of a few contracts, as swaps have on one day, by a key that holds the contract's
 * rank, the leading bits of the amount, and the leg's place. Returns 0 if they are not such legs.
 * `keys` has room for twice `count` and two more. */
static int sort_few_contracts(leg_pointer *order, ptrdiff_t count, int terms, leg_pointer *spare, uint64_t *keys)
{
    leg_pointer contracts[MOST_CONTRACTS];
    uint64_t ranks[MOST_CONTRACTS] = {0};
    int found = 0;
    if (count <= MOST_CONTRACTS || count >= 1 << PLACE_BITS)
        return 0;
    for (ptrdiff_t i = 0; i < count; i++) {
        int k = 0;
        while (k < found && !same_contract(contracts[k], order[i], terms))
            k++;
        if (k == MOST_CONTRACTS)
            return 0;
        if (k == found)
            contracts[found++] = order[i];
        keys[i] = k;
    }
    for (int k = 0; k < found; k++)
        for (int other = 0; other < found; other++)
            ranks[k] += before(contracts[other], contracts[k], terms);
    for (ptrdiff_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, &order[i]->amount, sizeof bits);
        bits ^= -(bits >> 63) | UINT64_C(1) << 63; /* now in the order of the amounts */
        keys[i] = ranks[keys[i]] << 60 | bits >> (4 + PLACE_BITS) << PLACE_BITS | i;
    }
    keys[count] = keys[2 * count + 1] = 0; /* read, though never taken */
    keys = sort_keys(keys, keys + count + 1, count);
    memcpy(spare, order, count * sizeof *order);
    for (ptrdiff_t i = 0; i < count; i++)
        order[i] = spare[keys[i] & ((1 << PLACE_BITS) - 1)];
    for (ptrdiff_t first = 0, end = 1; first < count; first = end++) {
        while (end < count && keys[end] >> PLACE_BITS == keys[first] >> PLACE_BITS)
            end++;
        if (end - first > 1)
            merge_sort(order + first, end - first, terms, spare);
    }
    return 1;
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
    const size_t key_room = 2 * (count < 1 << PLACE_BITS ? count : 1 << PLACE_BITS) + 2;
    char *copy = malloc(count * size + key_room * sizeof(uint64_t) + 2 * count * sizeof(leg_pointer) +
                        (buckets + 1) * sizeof(ptrdiff_t));
    if (!copy)
        return 0;
    uint64_t *keys = (uint64_t *)(copy + count * size);
    leg_pointer *order = (leg_pointer *)(keys + key_room);
    ptrdiff_t *next = memset(order + 2 * count, 0, (buckets + 1) * sizeof *next);

#define BUCKET(leg) ((leg)->due ? 1 + (((leg)->due - earliest) >> coarseness) : 0)
    for (ptrdiff_t i = 0; i < count; i++)
        next[1 + BUCKET((leg_pointer)(legs + i * size))]++;
    for (ptrdiff_t bucket = 0; bucket < buckets; bucket++)
        next[bucket + 1] += next[bucket];
    for (const char *leg = legs; leg < legs + count * size; leg += size)
        memcpy(copy + next[BUCKET((leg_pointer)leg)]++ * size, leg, size);
    for (ptrdiff_t bucket = 0, start = 0; bucket < buckets; start = next[bucket++]) {
        const ptrdiff_t own = next[bucket] - start;
        for (ptrdiff_t i = 0; i < own; i++)
            order[i] = (leg_pointer)(copy + (start + i) * size);
        if (!sort_few_contracts(order, own, terms, order + own, keys))
            merge_sort(order, own, terms, order + own);
        for (ptrdiff_t i = 0; i < own; i++)
            memcpy(legs + (start + i) * size, order[i], size);
    }
    free(copy);
    return 1;
}
