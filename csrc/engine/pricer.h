/* All that the engine knows about a kind of leg.
 *
 * A pricer is one file in pricers/ that defines one of these, and one entry in the list in
 * pricers/registry.simd.c. It needs `add` or `add_runs`; every other function may be NULL.
 */
#ifndef FR_PRICER_H
#define FR_PRICER_H

#include "engine/book.h"

typedef struct fr_block fr_block;

/* Flags for `prepare`. */
enum {
    FR_ONE_BY_ONE = 1, /* take no short cut that sums several legs at once */
    FR_MARKED = 2,     /* the scenarios are real markets, so assume nothing about how smiles move */
};

/* What `prepare` returns. */
enum { FR_PREPARED, FR_PREPARED_ASSUMING, FR_PREPARED_NO_MEMORY };

/* For `constants`: each run has as many as it needs, such as a history or a table of schedules. */
enum { FR_ANY_NUMBER = -1 };

struct fr_pricer {
    const char *name;
    /* A letter for each market input: 'p' for a path, 'c' for a curve, 's' for a surface, and 'f' for
     * one factor that the pricer reads with fr_growth_row. The first is the path to the base currency. */
    const char *inputs;
    int constants, terms; /* how many a run has, and how many a leg has */
    int contract_terms;   /* legs that agree in their time and in this many terms have one price */
    double cost;          /* roughly, nanoseconds for each leg and scenario */

    /* Adds the value of a run's legs to their slots, in each scenario of a block. */
    void (*add)(fr_block *block, const fr_run *run);

    /* The same for several runs that are alike, if they are so short that a call for each would tell.
     * There is a block for each of some days, whose books differ only in their levels. */
    void (*add_runs)(fr_block *blocks, int days, const fr_run *runs, ptrdiff_t count);

    /* What to multiply a leg's amount by when it has `left` years to go. It stands for the terms
     * that are not contract terms. */
    double (*weight)(const double *terms, double left);

    /* Changes `times`, the first and last at which the run reads a curve or a surface, from those of
     * its first and last legs. Returns 0 if it does not read that input at all. */
    int (*reach)(const fr_run *run, int input, double times[2]);

    /* Fills the run's `prepared` from today's market. FR_PREPARED_ASSUMING means that FR_MARKED
     * would have made a difference. */
    int (*prepare)(const fr_book *book, fr_run *run, int flags);

    /* The change in the log of the forward over which the leg's price bends: for an option, its vol
     * times the root of its time. Derivatives take steps that are small beside it. */
    double (*deviation)(const fr_book *book, const fr_run *run, const fr_leg *leg);
};

/* NULL if there is none of that name. */
FR_KERNEL(const fr_pricer *, fr_find_pricer, (const char *name));
#define fr_find_pricer FR_DISPATCH(fr_find_pricer)

/* What is left of `years` in a scenario. */
static inline double fr_remaining(const fr_book *book, double years)
{
    return years > book->elapsed ? years - book->elapsed : 0.0;
}

/* The part of one of its inputs that a run with legs reads, today or once they have aged. */
static inline fr_input fr_input_read(const fr_run *run, int input, fr_input whole, double elapsed)
{
    const char letter = run->pricer->inputs[input];
    if (letter != 'c' && letter != 's')
        return whole;
    double times[2] = {run->legs[0].time, run->legs[run->count - 1].time};
    if (run->pricer->reach && !run->pricer->reach(run, input, times))
        return (fr_input){NULL, 0};
    if (letter == 's')
        return fr_covering_rows(whole, times[0] - elapsed, times[1]);
    return fr_covering(whole, times[0] - elapsed, times[1]);
}

#endif
