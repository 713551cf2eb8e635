/* Scenarios that move few factors, at the cost of only the legs that read those factors. */
#ifndef FR_SPARSE_H
#define FR_SPARSE_H

#include "engine/resolved.h"

/* A bump moves some factors together, each by its own step. */
typedef struct {
    ptrdiff_t count;
    const ptrdiff_t *starts; /* by factor, and then the end: its entries in the next two */
    const ptrdiff_t *bumps;
    const double *steps;
    const unsigned char *narrows; /* by bump: whether its steps shrink for an option that bends sharply */
    /* By bump. Two have a cross derivative if the `partners` of one share a bit with the `roles` of
     * the other. */
    const unsigned char *roles, *partners;
    int second; /* whether second derivatives are wanted */
    int shifts; /* whether steps are changes of level, rather than moves */
    int once;   /* whether to give the change in value for one whole step, in place of derivatives */
} fr_bumps;

/* A derivative of a slot's value, for steps of 1. `other` is -1 for a first derivative, and
 * otherwise at least `bump`. The same one may come several times, and then they add up. */
typedef struct {
    int32_t bump, other, slot, padding;
    double value;
} fr_derivative;

typedef struct {
    fr_derivative *rows; /* from malloc */
    ptrdiff_t count, room;
} fr_derivatives;

/* Append the derivatives that are not zero, by central differences of fourth order, of about the
 * legs from `first` to `last`. Adjacent ranges leave out no leg and take none twice. */
fr_status fr_differentiate(const fr_day_book *day, ptrdiff_t first, ptrdiff_t last, const fr_bumps *bumps,
                           fr_derivatives *out);

/* Add to out[scenario, part] the change in the book's value when only the factors of that part
 * move. `parts` is by factor, and -1 for one that never moves. */
fr_status fr_revalue_parts(const fr_day_book *day, fr_matrix moves, ptrdiff_t scenarios, const int32_t *parts,
                           fr_matrix out);

#endif
