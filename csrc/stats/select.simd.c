/* Selection. One pass keeps the values beyond a bound guessed from a few of them; quickselect,
 * partitioning a vector at a time, does the rest. */
#include "math/simd.h"
#include "stats/tails.h"

enum { FEW = LANES < 4 ? 8 : 16, STEP = 16 };

/* Store side by side the lanes of v in which a is below b, and return how many. The rest of the
 * LANES places at `to` are overwritten. */
INLINE int v_pack(double *to, vec v, vec a, vec b)
{
#if LANES == 8 && defined(X86)
    __mmask8 bits = _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
    v_store(to, _mm512_maskz_compress_pd(bits, v));
    return __builtin_popcount(bits);
#elif LANES == 4 && defined(X86)
#define HALVES(a, b, c, d) {2 * a, 2 * a + 1, 2 * b, 2 * b + 1, 2 * c, 2 * c + 1, 2 * d, 2 * d + 1}
    static const _Alignas(32) int32_t order[16][8] = {
        HALVES(0, 0, 0, 0), HALVES(0, 0, 0, 0), HALVES(1, 0, 0, 0), HALVES(0, 1, 0, 0),
        HALVES(2, 0, 0, 0), HALVES(0, 2, 0, 0), HALVES(1, 2, 0, 0), HALVES(0, 1, 2, 0),
        HALVES(3, 0, 0, 0), HALVES(0, 3, 0, 0), HALVES(1, 3, 0, 0), HALVES(0, 1, 3, 0),
        HALVES(2, 3, 0, 0), HALVES(0, 2, 3, 0), HALVES(1, 2, 3, 0), HALVES(0, 1, 2, 3),
    };
    int bits = _mm256_movemask_pd(v_from_bits(v_less(a, b)));
    v_store(to, (vec)_mm256_permutevar8x32_ps((__m256)v, _mm256_load_si256((const __m256i *)order[bits])));
    return __builtin_popcount(bits);
#elif defined(X86)
    int bits = _mm_movemask_pd(v_from_bits(v_less(a, b)));
    to[0] = v[0], to[bits & 1] = v[1];
    return (bits + 1) >> 1;
#else
    const vmask keep = v_less(a, b);
    int count = 0;
    for (int i = 0; i < LANES; i++) {
        to[count] = LANE(v, i);
        count += LANE(keep, i) & 1;
    }
    return count;
#endif
}

INLINE vec v_load_apart(const double *x, ptrdiff_t stride)
{
    if (stride == 1)
        return v_load(x);
    vec v = v_set(*x);
    UNROLLED for (int i = 1; i < LANES; i++)
        LANE(v, i) = x[i * stride];
    return v;
}

/* Each count less one where a is below b. */
INLINE vbits count_down(vbits counts, vec a, vec b)
{
#if LANES == 8 && defined(X86)
    const __mmask8 less = _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
    return (vbits)_mm512_mask_sub_epi64((__m512i)counts, less, (__m512i)counts, _mm512_set1_epi64(1));
#else
    return counts + v_less(a, b);
#endif
}

/* Memory is slower than the pass and idle during quickselect. So every loop asks for a little of
 * what will be read next, which starts at the address `*ahead`. That need not exist. */
INLINE void fetch(uintptr_t *ahead, int bytes)
{
    for (int line = 0; line < bytes; line += 64)
        PREFETCH(*ahead + line);
    *ahead += bytes;
}

/* In quickselect. Narrow vectors make the pass slow enough to fetch everything itself. */
enum { BYTES_A_TURN = LANES < 4 ? 0 : sizeof(vec) };

/* The value of rank k among FEW, NaNs aside: the greatest that has no more than k below it.
 * Comparing all with all has no branch to mispredict. */
static double rank_among_few(const double *x, ptrdiff_t k)
{
    vec best = v_set(-INFINITY);
    UNROLLED for (int i = 0; i < FEW; i += LANES) {
        const vec v = v_load(x + i);
        vbits allowed = (vbits){0} + k;
        UNROLLED for (int j = 0; j < FEW; j++)
            allowed = count_down(allowed, v_set(x[j]), v);
        best = v_max(v_select(0 - (allowed >> 63), best, v), best);
    }
    double most = LANE(best, 0);
    for (int i = 1; i < LANES; i++)
        most = LANE(best, i) > most ? LANE(best, i) : most;
    return most;
}

/* The value of rank k. Loops run over whole vectors, so FEW places after x[n - 1] may become NaN. */
static double rank_among(double *x, ptrdiff_t n, ptrdiff_t k, double *spare, uintptr_t *restrict ahead)
{
    double *low = spare, *high = spare + n + FEW, probe[FEW];
    /* Pivots can be unlucky for ever; after this many, sorting bounds the cost. */
    for (int tries = 100; n > FEW; tries--) {
        v_store(x + n, v_set(NAN));
        if (!tries) {
            fr_sort(x, n);
            return x[k];
        }
        /* Aim a little to the middle of k, which then mostly falls on the smaller side. */
        UNROLLED for (int i = 0; i < FEW; i++)
            probe[i] = x[(2 * i + 1) * (uint64_t)n / (2 * FEW)];
        const double pivot = rank_among_few(probe, (ptrdiff_t)((k + 0.5) * (FEW - 2) / n + 1));
        ptrdiff_t below = 0, above = 0;
        for (ptrdiff_t i = 0; i < n; i += LANES) {
            const vec v = v_load(x + i);
            below += v_pack(low + below, v, v, v_set(pivot));
            above += v_pack(high + above, v, v_set(pivot), v);
            fetch(ahead, BYTES_A_TURN);
        }
        if (below <= k && k < n - above)
            return pivot;
        if (k < below)
            x = low, n = below;
        else
            x = high, k -= n - above, n = above;
    }
    for (int i = 0; i < FEW; i += LANES)
        v_store(x + n + i, v_set(NAN));
    return rank_among_few(x, k);
}

static void keep_worst(double *x, ptrdiff_t n, ptrdiff_t k, double *spare, uintptr_t *restrict ahead)
{
    if (n <= 6) {
        fr_sort(x, n);
        return;
    }
    double after[FEW];
    memcpy(after, x + n, sizeof after);
    const double edge = rank_among(x, n, k, spare, ahead);
    ptrdiff_t count = 0;
    for (ptrdiff_t i = 0; i < n; i += LANES) {
        const vec v = v_load(x + i);
        count += v_pack(x + count, v, v, v_set(edge));
        fetch(ahead, BYTES_A_TURN);
    }
    while (count <= k)
        x[count++] = edge;
    memcpy(x + n, after, sizeof after);
}

void fr_keep_worst(double *workspace, ptrdiff_t n, ptrdiff_t k)
{
    keep_worst(workspace, n, k, workspace + fr_tails_room(n), &(uintptr_t){(uintptr_t)workspace});
}

ptrdiff_t fr_keep_up_to(double bound, const double *x, ptrdiff_t n, double *workspace)
{
    const vec above = v_set(nextafter(bound, INFINITY));
    ptrdiff_t count = 0;
    for (ptrdiff_t i = 0; i < n; i += LANES) {
        const vec v = v_load_some(x + i, 1, n - i, NAN);
        count += v_pack(workspace + count, v, v, above);
    }
    return count;
}

/* The state of a pass over the n values pnl[0], pnl[stride], ... */
typedef struct {
    vec even, odd; /* sums of `share` of each value: half the mean, which cannot overflow */
    const double *pnl;
    ptrdiff_t n, stride;
    double share;
    double bound, *kept; /* the values below the bound are copied here */
    ptrdiff_t count;
} pass;

INLINE pass begin(const double *pnl, ptrdiff_t n, ptrdiff_t stride, double *kept)
{
    return (pass){v_set(0.0), v_set(0.0), pnl, n, stride, 0.5 / n, INFINITY, kept, 0};
}

/* Lower the bound to one that very probably has at least `needed` of the sample below it. */
static void guess_bound(pass *p, ptrdiff_t needed, double *spare, uintptr_t *ahead)
{
    /* Runs of eight neighbours, because a cache line is fetched whole. */
    const ptrdiff_t n = p->n, runs = n < 2048 ? 8 : n < 65536 ? 32 : 256, size = 8 * runs;
    const double expected = (double)needed * size / n;
    const ptrdiff_t k = (ptrdiff_t)(expected + 2.5 * sqrt(expected) + 1.5);
    if (n < 2 * size || k > size / 2)
        return;
    const ptrdiff_t gap = n / runs;
    vmask numbers = v_equal(v_set(0.0), v_set(0.0));
    for (ptrdiff_t run = 0; run < runs; run++)
        for (int i = 0; i < 8; i += LANES) {
            const vec v = v_load_apart(p->pnl + (run * gap + i) * p->stride, p->stride);
            v_store(p->kept + 8 * run + i, v);
            numbers &= v_equal(v, v);
        }
    if (!v_any(~numbers))
        p->bound = nextafter(rank_among(p->kept, size, k, spare, ahead), INFINITY);
}

/* Take in the whole steps between two rows, fetching so many bytes for each. */
INLINE void advance(pass *p, ptrdiff_t first, ptrdiff_t last, ptrdiff_t stride,
                    uintptr_t *restrict ahead, int bytes)
{
    const vec bound = v_set(p->bound), share = v_set(p->share);
    const double *pnl = p->pnl;
    vec even = p->even, odd = p->odd;
    double *to = p->kept + p->count;
    for (ptrdiff_t step = first; step + STEP <= last; step += STEP) {
        UNROLLED for (int i = 0; i < STEP; i += 2 * LANES) {
            const vec a = v_load_apart(pnl + (step + i) * stride, stride);
            const vec b = v_load_apart(pnl + (step + i + LANES) * stride, stride);
            even = v_fma(a, share, even);
            odd = v_fma(b, share, odd);
            to += v_pack(to, a, a, bound);
            to += v_pack(to, b, b, bound);
        }
        fetch(ahead, bytes);
    }
    p->even = even, p->odd = odd, p->count = to - p->kept;
}

/* Take in the rows that are left over, and measure. Returns the mean. */
static double finish(pass *p, fr_levels levels, double *var, double *es, double *spare, uintptr_t *ahead)
{
    const ptrdiff_t n = p->n;
    double half = v_sum(p->even + p->odd), *worst = p->kept;
    ptrdiff_t count = p->count;
    for (ptrdiff_t i = n - n % STEP; i < n; i++) {
        const double value = worst[count] = p->pnl[i * p->stride];
        half += value * p->share;
        count += value < p->bound;
    }
    if (!isfinite(2 * half))
        return 2 * half;
    for (ptrdiff_t level = 0; level < levels.count; level++) {
        const fr_cut cut = fr_cut_at(levels.confidence[level], n, levels.linear);
        if (count < cut.needed) /* the guess was wrong */
            for (count = 0; count < n; count++)
                worst[count] = p->pnl[count * p->stride];
        keep_worst(worst, count, cut.needed - 1, spare, ahead);
        count = cut.needed;
        for (ptrdiff_t k = count - 2; k >= cut.low; k--)
            keep_worst(worst, k + 1, k, spare, ahead);
        fr_read_tail(worst, &cut, var + level, es + level);
    }
    return 2 * half;
}

double fr_tails(const double *pnl, ptrdiff_t n, fr_levels levels, double *var, double *es,
                double *workspace)
{
    pass p = begin(pnl, n, 1, workspace);
    double *spare = workspace + fr_tails_room(n);
    uintptr_t ahead = (uintptr_t)(pnl + n); /* where the next sample mostly is */
    guess_bound(&p, fr_cut_at(levels.confidence[0], n, levels.linear).needed, spare, &ahead);
    if (n <= 32768) { /* the cache holds both; quickselect fetches about 3 bytes in 8 */
        advance(&p, 0, n, 1, &ahead, STEP * (BYTES_A_TURN > 0 ? 5 : 8));
    } else {
        ahead = (uintptr_t)(pnl + 2048);
        advance(&p, 0, n, 1, &ahead, STEP * sizeof *pnl);
    }
    return finish(&p, levels, var, es, spare, &ahead);
}

void fr_tails_side_by_side(const double *pnl, ptrdiff_t down, ptrdiff_t across, ptrdiff_t n,
                           int columns, fr_levels levels, double *out, double *workspace)
{
    enum { ROWS = 32 };
    const ptrdiff_t needed = fr_cut_at(levels.confidence[0], n, levels.linear).needed;
    double *spare = workspace + columns * fr_tails_room(n);
    pass passes[FR_MOST_COLUMNS];
    for (int k = 0; k < columns; k++) {
        double *kept = workspace + k * fr_tails_room(n);
        passes[k] = begin(pnl + k * across, n, down, kept);
        guess_bound(passes + k, needed, spare, &(uintptr_t){(uintptr_t)kept});
    }
    /* Each row lies on another page, where the CPU does not look ahead by itself. So each column's
     * turn fetches its quota of the next rows' cache lines. */
    const int lines = (columns + 6) / 8 + 1, quota = (ROWS * lines + columns - 1) / columns;
    for (ptrdiff_t first = 0; first < n; first += ROWS) {
        const ptrdiff_t last = first + ROWS < n ? first + ROWS : n;
        uintptr_t row = (uintptr_t)pnl + last * down * sizeof *pnl;
        for (int k = 0, line = 0; k < columns; k++) {
            for (int i = 0; i < quota; i++) {
                PREFETCH(row + (8 * line < columns ? 8 * line : columns - 1) * across * sizeof *pnl);
                if (++line == lines)
                    line = 0, row += down * sizeof *pnl;
            }
            advance(passes + k, first, last, down, &row, 0);
        }
    }
    for (pass *p = passes; p < passes + columns; p++, out += 2 * levels.count + 1) {
        uintptr_t ahead = (uintptr_t)(p->kept + fr_tails_room(n));
        out[2 * levels.count] = finish(p, levels, out, out + levels.count, spare, &ahead);
    }
}
