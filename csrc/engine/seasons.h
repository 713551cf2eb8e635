/* A run's legs, in an order that keeps their slots in the cache.
 *
 * A trade pays at the same time of each year or half-year. Taken by date, thousands of slots are
 * each fetched anew for every payment. Taken a few days of the half-year at a time, through all the
 * years, a few hundred slots receive all their payments together.
 */
#ifndef FR_SEASONS_H
#define FR_SEASONS_H

#include "engine/block.h"

#define HALF_YEAR (365.25 / 730)
enum { SEASONS = 26, HALF_YEARS = 100, MANY_SLOTS = 1024, MANY_LEGS = 8192 };

typedef void add_span(fr_block *block, const fr_run *run, const fr_leg *first, const fr_leg *end);

/* The first leg from `leg` on that is due at `time` or later. */
static inline const fr_leg *due_from(const fr_leg *leg, const fr_leg *end, double time)
{
    while (leg < end) {
        const fr_leg *middle = leg + (end - leg) / 2;
        if (middle->time < time)
            leg = middle + 1;
        else
            end = middle;
    }
    return leg;
}

/* Gives `add` every leg once, and never parts two with the same time. */
INLINE void add_by_season(fr_block *block, const fr_run *run, add_span *add)
{
    const fr_leg *rest = run->legs, *end = rest + run->count;
    if (block->book->slots >= MANY_SLOTS && run->count >= MANY_LEGS) {
        const fr_leg *next[HALF_YEARS], *ends[HALF_YEARS];
        for (int half = 0; half < HALF_YEARS; half++)
            next[half] = rest, ends[half] = rest = due_from(rest, end, (half + 1) * HALF_YEAR);
        for (int season = 1; season <= SEASONS; season++)
            for (int half = 0; half < HALF_YEARS; half++) {
                const fr_leg *first = next[half];
                const double until = (half + (double)season / SEASONS) * HALF_YEAR;
                next[half] = season < SEASONS ? due_from(first, ends[half], until) : ends[half];
                add(block, run, first, next[half]);
            }
    }
    add(block, run, rest, end);
}

#endif
