#include "math/block_row.h"
#include "math/philox.h"

/* Box and Muller's transform, in place. Short loops, one after another, let the CPU overlap their
 * iterations. */
INLINE void make_normal(vec *u, vec *v, int vectors)
{
    for (int j = 0; j < vectors; j++)
        u[j] = v_log(u[j]);
    for (int j = 0; j < vectors; j++)
        v_rotate(v_sqrt(-2.0 * u[j]), v[j], u + j, v + j);
}

void fr_draw(fr_stream stream, int normal, ptrdiff_t first, ptrdiff_t count, ptrdiff_t columns,
             double *out, ptrdiff_t across)
{
    for (ptrdiff_t column = 0; column < columns; column += 2) {
        for (ptrdiff_t start = 0; start < count; start += FR_BLOCK) {
            ptrdiff_t size = count - start < FR_BLOCK ? count - start : FR_BLOCK;
            row u, v;
            const int vectors = (int)((size + LANES - 1) / LANES);
            for (int j = 0; j < vectors; j += ABREAST)
                v_uniforms(stream, first + start + j * LANES, column / 2, ABREAST, u + j, v + j);
            if (normal)
                make_normal(u, v, vectors);
            memcpy(out + column * across + start, u, size * sizeof *out);
            if (column + 1 < columns)
                memcpy(out + (column + 1) * across + start, v, size * sizeof *out);
        }
    }
}

/* A row of normals, with a cache line to spare so that the rows do not compete for cache sets. */
typedef vec padded_row[VECTORS + 8 / LANES];

INLINE void store_sum(vec sum, double *out, ptrdiff_t first, ptrdiff_t count)
{
    if (first < count)
        v_store_some(out + first, sum, count - first);
}

/* One column, whose loadings often end in zeros. */
INLINE void combine_one(padded_row *normals, const double *weights, ptrdiff_t rank, ptrdiff_t count, double *out)
{
    enum { CHAINS = 8 };
    while (rank > 0 && weights[rank - 1] == 0)
        rank--;
    for (int j = 0; j < VECTORS && j * LANES < count; j += CHAINS) {
        vec sum[CHAINS];
        UNROLLED for (int w = 0; w < CHAINS; w++) sum[w] = v_set(0.0);
        for (ptrdiff_t k = 0; k < rank; k++)
            UNROLLED for (int w = 0; w < CHAINS; w++)
                sum[w] = v_fma(v_set(weights[k]), normals[k][j + w], sum[w]);
        UNROLLED for (int w = 0; w < CHAINS; w++) store_sum(sum[w], out, (j + w) * LANES, count);
    }
}

/* The same sums for several columns, which share each load of the normals. */
enum { TOGETHER = 6, LONG_RANK = 32 };

INLINE void combine_several(padded_row *normals, const double *weights, ptrdiff_t rank, ptrdiff_t count,
                            double *out, ptrdiff_t across)
{
    for (int j = 0; j < VECTORS && j * LANES < count; j += 2) {
        vec left[TOGETHER], right[TOGETHER];
        UNROLLED for (int c = 0; c < TOGETHER; c++) left[c] = right[c] = v_set(0.0);
        for (ptrdiff_t k = 0; k < rank; k++) {
            const vec a = normals[k][j], b = normals[k][j + 1];
            UNROLLED for (int c = 0; c < TOGETHER; c++) {
                const vec weight = v_set(weights[c * rank + k]);
                left[c] = v_fma(weight, a, left[c]), right[c] = v_fma(weight, b, right[c]);
            }
        }
        UNROLLED for (int c = 0; c < TOGETHER; c++) {
            store_sum(left[c], out + c * across, j * LANES, count);
            store_sum(right[c], out + c * across, (j + 1) * LANES, count);
        }
    }
}

void fr_draw_correlated(fr_stream stream, ptrdiff_t first, ptrdiff_t count, const double *loadings,
                        ptrdiff_t columns, ptrdiff_t rank, double *out, ptrdiff_t across,
                        double *workspace)
{
    padded_row *normals = (padded_row *)aligned_rows(workspace);
    for (ptrdiff_t start = 0; start < count; start += FR_BLOCK) {
        /* With the columns innermost, the compiler hoists what the first rounds do to the scenario. */
        for (int j = 0; j < VECTORS; j += ABREAST)
            for (ptrdiff_t k = 0; k < rank; k += 2)
                v_uniforms(stream, first + start + j * LANES, k / 2, ABREAST, normals[k] + j, normals[k + 1] + j);
        for (ptrdiff_t k = 0; k < rank; k += 2)
            make_normal(normals[k], normals[k + 1], VECTORS);
        ptrdiff_t column = 0;
        for (; rank >= LONG_RANK && column + TOGETHER <= columns; column += TOGETHER)
            combine_several(normals, loadings + column * rank, rank, count - start, out + column * across + start, across);
        for (; column < columns; column++)
            combine_one(normals, loadings + column * rank, rank, count - start, out + column * across + start);
    }
}

/* Marsaglia and Tsang's (2000) gamma method. Each attempt takes the next two pairs of columns. */
void fr_draw_chi_square(fr_stream stream, ptrdiff_t first, ptrdiff_t count, double dof, double *out)
{
    double d = dof / 2 - 1.0 / 3, c = 1 / sqrt(9 * d);
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        vec result = v_set(0.0);
        vmask waiting = v_equal(result, result);
        for (ptrdiff_t pair = 0; v_any(waiting); pair += 2) {
            vec u, v, z, unused;
            v_uniforms(stream, first + i, pair, 1, &u, &v);
            v_rotate(v_radius(u), v, &z, &unused);
            v_uniforms(stream, first + i, pair + 1, 1, &u, &unused);
            vec root = 1.0 + c * z, cube = root * root * root;
            vec threshold = 0.5 * z * z + d * (1.0 - cube + v_log(cube));
            vmask accepted = waiting & v_less(v_set(0.0), cube) & v_less(v_log(u), threshold);
            result = v_select(accepted, 2 * d * cube, result);
            waiting &= ~accepted;
        }
        v_store_some(out + i, result, count - i);
    }
}
