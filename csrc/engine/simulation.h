/* A day of normal Monte Carlo or of a bootstrap, from the draws to VaR and ES. */
#ifndef FR_SIMULATION_H
#define FR_SIMULATION_H

#include "math/random.h"
#include "stats/tails.h"

/* `moves` has a row for each factor. Its columns are the loadings of fr_draw_correlated, or the days
 * that a bootstrap draws by their `cumulative` probability. The rest is for fr_revalue. */
typedef struct {
    fr_stream stream;
    const double *moves;
    ptrdiff_t columns;
    const double *cumulative;
    const fr_book *book;
    double elapsed;
    const double *offsets;
} fr_day;

/* How many doubles of workspace fr_simulate needs. */
ptrdiff_t fr_simulation_workspace(const fr_day *day, ptrdiff_t scenarios);

/* Each slot gets a row of `out`: its VaRs, then its ESs, at levels that are not `linear`. They are
 * what drawing, revaluing and fr_tails give one after another.
 * Returns how many values were worked out, or 0 if one is not finite. */
ptrdiff_t fr_simulate(const fr_day *day, ptrdiff_t scenarios, fr_levels levels, double *out, double *workspace);

/* The same for fr_tally, fr_revalue and fr_weighted_tails. */
ptrdiff_t fr_resampling_workspace(const fr_day *day);
ptrdiff_t fr_resample(const fr_day *day, ptrdiff_t draws, fr_levels levels, double *out, double *workspace);

/* Some of a slot's P&L. */
typedef struct {
    double *pnl;
    ptrdiff_t count;
    double bound; /* only P&L above this may be left out */
} fr_sample;

/* Add scenarios `first` to `last` to each slot's sample, leaving out most of those above its bound.
 * Returns 0 if a P&L is not finite. The book is one line of options with flat vols and two curves,
 * valued in their own currency, on a spot that is a logarithmic factor. Each slot has some of
 * them, side by side. The loadings are finite. */
FR_KERNEL(int, fr_screen,
          (const fr_day *day, ptrdiff_t first, ptrdiff_t last, fr_sample *samples, double *workspace));
#define fr_screen FR_DISPATCH(fr_screen)

static inline ptrdiff_t fr_screen_workspace(const fr_day *day)
{
    return 8 + ((day->book->slots + 2) * (day->book->factors + 2) + day->columns) * FR_BLOCK;
}

#endif
