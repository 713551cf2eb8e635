/* A book as it stands on one day, and its revaluation under scenarios. */
#ifndef FR_BOOK_H
#define FR_BOOK_H

#include "market/curve.h"
#include "math/matrix.h"

typedef struct fr_pricer fr_pricer;

/* A leg adds `amount` times its price to one row of the output, its slot. */
typedef struct {
    double time; /* years from today until it is due */
    double amount;
    const double *terms; /* as its pricer defines them */
    int32_t slot;
    int32_t prepared; /* its place in the run's `prepared`, or -1 */
} fr_leg;

/* Legs that share a pricer and its market inputs, sorted by time and then by their terms. No two
 * have the same time, terms and slot. The first input is the path to the base currency. */
typedef struct {
    const fr_pricer *pricer;
    ptrdiff_t group; /* in the pricer's table of the resolved book */
    const fr_input *inputs;
    const double *constants;
    fr_leg *legs;
    ptrdiff_t count;
    ptrdiff_t alike; /* how many of the runs after it have its pricer and its path to the base currency */
    void *prepared;  /* what the pricer worked out from today's market; from malloc */
} fr_run;

enum {
    FR_LOGARITHMIC = 1, /* the factor moves by log changes */
    FR_SHARED = 2,      /* its levels are worked out once for each block, for all who read them */
};

typedef struct {
    ptrdiff_t factors, slots, run_count;
    ptrdiff_t shared;     /* how many of the factors are FR_SHARED, or more */
    double elapsed;       /* years that pass in a scenario */
    double *levels;       /* today's, by factor */
    unsigned char *flags; /* by factor */
    fr_run *runs;
    int32_t day; /* of valuation */
} fr_book;

/* Moves by (scenario, column). If they have no data, nothing moves. */
typedef struct {
    fr_matrix moves;
    const ptrdiff_t *columns; /* of each factor; NULL if they are in order */
    /* If not NULL, what fr_growth gives for `moves`, with eight doubles to spare at its end. The
     * moves of one factor must then be contiguous. The days of a backtest share this table. */
    const double *growth;
} fr_scenarios;

/* What `n` finite moves do to a factor: exp(move) if they are logarithmic, else the move. */
FR_KERNEL(void, fr_growth, (const double *moves, ptrdiff_t n, int logarithmic, double *out));
#define fr_growth FR_DISPATCH(fr_growth)

/* How many doubles of workspace fr_revalue needs. */
static inline ptrdiff_t fr_revalue_workspace(ptrdiff_t factors, ptrdiff_t slots, ptrdiff_t scenarios)
{
    return (factors + 2) * FR_BLOCK + slots * (scenarios < FR_BLOCK - 8 ? scenarios + 8 : FR_BLOCK) + 8;
}

/* out[scenario, slot] = the slot's value in the scenario, less offsets[slot] if there are any.
 * Returns 0 if a move or a result is not finite: a result is NaN when a scenario takes an option's
 * spot to zero or its vol below zero, or leaves it no smile. */
FR_KERNEL(int, fr_revalue,
          (const fr_book *book, fr_scenarios scenarios, ptrdiff_t count, const double *offsets,
           fr_matrix out, double *workspace));
#define fr_revalue FR_DISPATCH(fr_revalue)

/* The same bits for several days' books that differ only in their levels. Offsets and the columns of
 * `out` are by day and then by slot, and each day needs a workspace of its own after the last. */
enum { FR_MOST_DAYS = 16 };
FR_KERNEL(int, fr_revalue_days,
          (const fr_book *books, int days, fr_scenarios scenarios, ptrdiff_t count, const double *offsets,
           fr_matrix out, double *workspace));
#define fr_revalue_days FR_DISPATCH(fr_revalue_days)

/* fr_revalue for the one scenario in which nothing moves, into out[slot]. */
static inline int fr_revalue_still(const fr_book *book, const double *offsets, double *out, double *workspace)
{
    const fr_scenarios still = {{NULL, 0, 0}, NULL, NULL};
    return fr_revalue(book, still, 1, offsets, (fr_matrix){out, 0, 1}, workspace);
}

#endif
