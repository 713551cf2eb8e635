/* A resolved book: tables of legs that hold on any date, and how one day's book is cut from them.
 * Days are whole numbers, as Python's date.toordinal() gives them. */
#ifndef FR_RESOLVED_H
#define FR_RESOLVED_H

#include "engine/pricer.h"

/* A leg is due `years` after the day `due`, or after the day of valuation if `due` is 0. It is in
 * the book from the day `first` to the day `last`. A backtest values it at the levels of the day
 * `settles`, if that comes before the end of the horizon. Its pricer's terms follow it in memory. */
typedef struct {
    int32_t due, owner, first, last, settles, padding;
    double years, amount;
} fr_resolved_leg;

/* Legs by group, each group sorted by `due`, `years`, terms and amount. That order is total, so
 * sums do not depend on the order of the positions. */
typedef struct {
    const char *legs;
    const ptrdiff_t *starts; /* of each group, and then the end; NULL if there are no legs */
} fr_legs;

static inline size_t fr_leg_size(int terms) { return sizeof(fr_resolved_leg) + terms * sizeof(double); }

/* Sort one group's legs. Returns 0 if there is no memory. */
int fr_sort_legs(char *legs, ptrdiff_t count, int terms);

/* The legs of one pricer. A group is the legs that share their market inputs and constants. Legs of
 * trades with fixed terms are `standing`; those `struck` anew each day are kept apart. */
typedef struct {
    const fr_pricer *pricer;
    ptrdiff_t groups;
    const fr_node *nodes;    /* whose factors are the market's columns */
    const ptrdiff_t *inputs; /* [group][input]: first node and count; -1 if the market lacks it */
    const double *constants;
    const ptrdiff_t *constant_starts; /* of each group */
    fr_legs standing, struck;
} fr_leg_table;

typedef struct {
    const fr_leg_table *tables;
    ptrdiff_t table_count;
    ptrdiff_t columns;                /* of the market */
    const unsigned char *logarithmic; /* by column */
} fr_resolved;

/* Which book to cut. */
typedef struct {
    int32_t day;
    const double *levels; /* of the market's columns on that day */
    double elapsed;
    const int32_t *slots; /* by owner, from `first_owner`; -1 leaves it out. NULL is one slot. */
    int32_t first_owner;
    int32_t settles_from, settles_before; /* legs that settle on other days are left out */
    int flags;                            /* for the pricers' `prepare` */
} fr_valuation;

typedef enum { FR_VALUED, FR_OUT_OF_MEMORY, FR_INPUT_MISSING, FR_LEVEL_MISSING, FR_NOT_FINITE } fr_status;

/* A day's book and the memory that it is cut into, which serves any number of days in turn. */
typedef struct {
    fr_book book;
    ptrdiff_t *columns;       /* the market's, of each factor; ascending */
    double *values;           /* today's, by slot */
    int32_t first_settlement; /* among the legs */
    int assuming;             /* whether FR_MARKED would give another book */
    ptrdiff_t leg_count;
    ptrdiff_t fault[3]; /* the table, group and input of FR_INPUT_MISSING */

    const fr_resolved *resolved;
    fr_leg *legs;
    fr_input *inputs;
    fr_node *nodes;
    ptrdiff_t *numbers;    /* by column */
    ptrdiff_t *latest_leg; /* by slot */
} fr_day_book;

/* Returns 0 if there is no memory. Call fr_close either way. */
int fr_open(fr_day_book *day, const fr_resolved *resolved, ptrdiff_t slots);
void fr_close(fr_day_book *day);

/* Cut a book and find its values. Legs that agree in all but their amounts are netted. Of each
 * curve, only the tenors that the legs read become factors. */
fr_status fr_value(fr_day_book *day, const fr_valuation *valuation);

/* Whether the same book is cut on every day from `first` to `last`, as one of stocks and cash is. */
int fr_is_timeless(const fr_resolved *resolved, int32_t first, int32_t last);

#endif
