/* Random numbers by Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011).
 *
 * The generator has no state. The key is the seed, and the counter is (scenario, pair of columns,
 * date, substream), so any part of any day's draws can be made alone, on any thread.
 */
#ifndef FR_RANDOM_H
#define FR_RANDOM_H

#include "math/matrix.h"

typedef struct {
    uint64_t seed;
    uint32_t date, substream;
} fr_stream;

/* Each kind of draw has its own substream in each part of a day's draws, as in _base/random.py. */
typedef enum { FR_UNIFORM, FR_NORMAL, FR_CHI_SQUARE, FR_TALLY } fr_draw_kind;

static inline fr_stream fr_stream_of(uint64_t seed, uint32_t date, uint32_t part, fr_draw_kind kind)
{
    return (fr_stream){seed, date, 16 * part + kind};
}

/* Scenarios `first` to `first + count`, to out[column * across + scenario - first].
 * Uniforms lie strictly between 0 and 1; normals are Box and Muller's transform of them. */
FR_KERNEL(void, fr_draw,
          (fr_stream stream, int normal, ptrdiff_t first, ptrdiff_t count, ptrdiff_t columns,
           double *out, ptrdiff_t across));
#define fr_draw FR_DISPATCH(fr_draw)

/* The same for `loadings` (columns x rank, by rows) times `rank` normals. */
static inline ptrdiff_t fr_correlated_workspace(ptrdiff_t rank) { return (rank + 2) * (FR_BLOCK + 8); }
FR_KERNEL(void, fr_draw_correlated,
          (fr_stream stream, ptrdiff_t first, ptrdiff_t count, const double *loadings,
           ptrdiff_t columns, ptrdiff_t rank, double *out, ptrdiff_t across, double *workspace));
#define fr_draw_correlated FR_DISPATCH(fr_draw_correlated)

/* One chi-square variate per scenario, for `dof` of at least 2. */
FR_KERNEL(void, fr_draw_chi_square,
          (fr_stream stream, ptrdiff_t first, ptrdiff_t count, double dof, double *out));
#define fr_draw_chi_square FR_DISPATCH(fr_draw_chi_square)

/* Add to counts[i] the uniform draws u with cumulative[i - 1] <= u < cumulative[i]; the last of the
 * n is 1. `guide` has room for fr_tally_cells(n). */
void fr_tally(fr_stream stream, const double *cumulative, ptrdiff_t n, ptrdiff_t draws, double *counts,
              ptrdiff_t *guide);

static inline ptrdiff_t fr_tally_cells(ptrdiff_t n)
{
    ptrdiff_t cells = 1;
    while (cells < 8 * n)
        cells *= 2;
    return cells;
}

#endif
