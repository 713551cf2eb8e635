/* A row holds one number for each scenario of a block. */
#ifndef FR_BLOCK_ROW_H
#define FR_BLOCK_ROW_H

#include "math/elementary.h"
#include "math/matrix.h"

#define VECTORS (FR_BLOCK / LANES)

typedef vec row[VECTORS];

#define SCENARIO(row, i) LANE((row)[(unsigned)(i) / LANES], (unsigned)(i) % LANES)

/* Rows in a workspace that has eight doubles to spare. */
INLINE row *aligned_rows(double *workspace) { return (row *)(((uintptr_t)workspace + 63) & ~(uintptr_t)63); }

/* x - x has no bit set if x is finite, so or-ing it up tests a whole array without a branch. */
INLINE vbits non_finite_bits(vec x) { return v_bits(x - x); }
INLINE int no_bits(vbits bits) { return !v_any(~v_equal(v_from_bits(bits), v_set(0.0))); }

#endif
