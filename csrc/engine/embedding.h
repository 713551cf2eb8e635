/* The functions behind the public fastrisk.h. Unlike the kernels they check their input, and they
 * allocate their own workspace. */
#ifndef FR_EMBEDDING_H
#define FR_EMBEDDING_H

#include "engine/book.h"

enum { FR_OK, FR_BAD_INPUT, FR_NO_MEMORY };

int fr_checked_prices(ptrdiff_t n, const double *sign, const double *spot, const double *strike,
                      const double *expiry, const double *domestic_rate, const double *foreign_rate,
                      const double *vol, double *prices);

int fr_checked_revalue(const fr_book *book, double value, const double *moves,
                       ptrdiff_t scenarios, double *pnl);

int fr_checked_tails(const double *pnl, const double *weights, ptrdiff_t n, double confidence,
                     double *var, double *es);

int fr_checked_mapping(const double *times, const double *values, ptrdiff_t flows,
                       const double *vertices, const double *vols, const double *correlations,
                       ptrdiff_t count, double *positions);

int fr_checked_ratios(const unsigned char *exceptions, ptrdiff_t days, double confidence,
                      double *kupiec, double *independence);

#endif
