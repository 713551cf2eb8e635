#include "market/mapping.h"

#include "math/elementary.h"

/* Flows go through each stage this many at a time, which keeps each loop short enough for the
 * processor to overlap many turns of it. */
#define BATCH 128
#define WIDE 4

/* The share w that keeps the interpolated vol: the root in [0, 1] of a w^2 - 2 b w + c, in a form
 * that does not cancel when the two vertices move almost alike. */
INLINE vec keep_variance(vec place, vec p, vec q)
{
    vec zero = v_set(0.0), one = v_set(1.0), fall = place * p;
    vec a = v_fma(p, p, 2.0 * q), b = p + q, c = fall * (2.0 - fall);
    vec root = c / (b + v_sqrt(v_max(b * b - a * c, zero)));
    /* With equal vols the roots are 0 and 1, or every w if the correlation is 1 too; on the far
     * vertex 1 is one of two. Take the root nearest to `place`. */
    vec nearest = v_select(v_less(place, v_set(0.5)), zero, one);
    vec share = v_select(v_equal(p, zero) | v_equal(place, one), nearest, root);
    return v_select(v_equal(b, zero), place, share);
}

/* The share that keeps modified duration, which is t exp(-z) for an annually compounded yield. */
INLINE vec keep_duration(vec place, vec anchor, vec width, vec slope)
{
    vec near = v_fma(place, width, anchor) * v_exp(-place * slope) - anchor;
    return near / ((anchor + width) * v_exp(-slope) - anchor);
}

INLINE vec clamp(vec x) { return v_min(v_max(x, v_set(0.0)), v_set(1.0)); }

/* Which stretch each time falls in. Counting the vertices passed has no branch to mispredict. */
INLINE vmask locate(const fr_grid *grid, const double *times, uint64_t *index)
{
    vmask bad = {0};
    for (int i = 0; i < BATCH; i += WIDE * LANES) {
        vec time[WIDE];
        vbits passed[WIDE];
        for (int j = 0; j < WIDE; j++) {
            time[j] = v_load(times + i + j * LANES);
            passed[j] = (vbits){0};
            bad |= ~(v_less_equal(v_set(0.0), time[j]) & v_less(time[j], v_set(INFINITY)));
        }
        for (ptrdiff_t k = 1; k < grid->count - 1; k++) {
            vec vertex = v_set(grid->vertices[k]);
            for (int j = 0; j < WIDE; j++)
                passed[j] -= v_less_equal(vertex, time[j]);
        }
        for (int j = 0; j < WIDE; j++)
            memcpy(index + i + j * LANES, &passed[j], sizeof(vbits));
    }
    return bad;
}

/* Stretches with an array for each field: those of a batch's flows, or the grid's first BATCH. */
typedef struct {
    double anchor[BATCH], width[BATCH], p[BATCH], q[BATCH];
} fields;

INLINE void put(fields *to, int i, fr_stretch stretch)
{
    to->anchor[i] = stretch.anchor;
    to->width[i] = stretch.width;
    to->p[i] = stretch.p;
    to->q[i] = stretch.q;
}

INLINE void look_up(const fr_grid *grid, const fields *all, const uint64_t *index, fields *own)
{
#if LANES == 8
    if (grid->count - 1 <= 2 * LANES) { /* a field of every stretch fits in two registers */
#define PICK(field) _mm512_permutex2var_pd(v_load(all->field), which, v_load(all->field + LANES))
        for (int i = 0; i < BATCH; i += LANES) {
            const __m512i which = _mm512_loadu_si512(index + i);
            v_store(own->anchor + i, PICK(anchor));
            v_store(own->width + i, PICK(width));
            v_store(own->p + i, PICK(p));
            v_store(own->q + i, PICK(q));
        }
        return;
    }
#endif
    (void)all;
    for (int i = 0; i < BATCH; i++)
        put(own, i, grid->stretches[index[i]]);
}

/* The share of each flow that goes to the far end of its stretch. */
INLINE void split(fr_map_method method, const double *times, const double *values, const fields *own,
                  double *share)
{
    const double *anchor = own->anchor, *width = own->width, *p = own->p, *q = own->q;
    for (int i = 0; i < BATCH; i += LANES) {
        v_store(share + i, clamp((v_load(times + i) - v_load(anchor + i)) / v_load(width + i)));
        if (LANES == 8) { /* while the divider works; with fewer lanes memory keeps up unasked */
            PREFETCH((uintptr_t)times + (2 * BATCH + i) * sizeof *times);
            PREFETCH((uintptr_t)values + (2 * BATCH + i) * sizeof *values);
        }
    }
    if (method == FR_MAP_VARIANCE)
        for (int i = 0; i < BATCH; i += LANES)
            v_store(share + i, clamp(keep_variance(v_load(share + i), v_load(p + i), v_load(q + i))));
    if (method == FR_MAP_DURATION)
        for (int i = 0; i < BATCH; i += LANES)
            v_store(share + i, clamp(keep_duration(v_load(share + i), v_load(anchor + i),
                                                   v_load(width + i), v_load(q + i))));
}

INLINE void deposit(double *pair, double value, double share)
{
    const double moved = value * share;
    pair[0] += value - moved;
    pair[1] += moved;
}

int fr_map_flows(const fr_grid *grid, const double *times, const double *values,
                 const int64_t *groups, ptrdiff_t flows, double *out)
{
    const ptrdiff_t stretches = grid->count - 1;
    double padded[BATCH] = {0}, share[BATCH];
    uint64_t index[BATCH];
    fields all = {0}, own;
    vmask bad = {0};
    for (int k = 0; k < stretches && k < BATCH; k++)
        put(&all, k, grid->stretches[k]);
    for (ptrdiff_t start = 0; start < flows; start += BATCH) {
        const ptrdiff_t count = flows - start < BATCH ? flows - start : BATCH;
        const double *batch = times + start;
        if (count < BATCH)
            batch = memcpy(padded, batch, count * sizeof *batch);
        bad |= locate(grid, batch, index);
        look_up(grid, &all, index, &own);
        split(grid->method, batch, values + start, &own, share);
        if (groups)
            for (ptrdiff_t i = 0; i < count; i++)
                index[i] += groups[start + i] * stretches;
        UNROLLED for (ptrdiff_t i = 0; i < count; i++)
            deposit(out + 2 * index[i], values[start + i], share[i]);
    }
    return !v_any(bad);
}
