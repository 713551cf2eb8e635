#include "stats/tails.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* 1 - 0.95 is not 0.05 in binary. A tail mass this close to a boundary, as a share of the whole,
 * is taken to be on it. */
#define SLACK (4 * DBL_EPSILON)

static double snapped(double count, ptrdiff_t n)
{
    double whole = floor(count + 0.5);
    return fabs(count - whole) <= SLACK * n ? whole : count;
}

fr_cut fr_cut_at(double confidence, ptrdiff_t n, int linear)
{
    fr_cut cut = {.mass = snapped((1 - confidence) * n, n)};
    cut.low = cut.rank = cut.mass < n ? (ptrdiff_t)cut.mass : n - 1;
    if (linear) {
        double position = snapped((1 - confidence) * (n - 1), n);
        cut.low = (ptrdiff_t)position;
        cut.fraction = position - cut.low;
    }
    ptrdiff_t high = cut.low + (cut.fraction > 0);
    cut.needed = (high > cut.rank ? high : cut.rank) + 1;
    return cut;
}

void fr_read_tail(const double *worst, const fr_cut *cut, double *var, double *es)
{
    const double *at = worst + cut->low;
    *var = 0.0 - (cut->fraction > 0 ? at[0] + cut->fraction * (at[1] - at[0]) : at[0]);
    if (!es)
        return;
    /* As VaR plus the mean excess over it, ES cannot round to below VaR. */
    double edge = worst[cut->rank], even = 0, odd = 0;
    ptrdiff_t i = 0;
    if (cut->rank >= 32) { /* enough to pay for sums that do not wait for each other */
        double sums[8] = {0};
        for (; i + 8 <= cut->rank; i += 8)
            for (int k = 0; k < 8; k++)
                sums[k] += edge - worst[i + k];
        for (int k = 0; k < 8; k += 2)
            even += sums[k], odd += sums[k + 1];
    }
    for (; i + 1 < cut->rank; i += 2) {
        even += edge - worst[i];
        odd += edge - worst[i + 1];
    }
    if (i < cut->rank)
        even += edge - worst[i];
    *es = (cut->rank ? (even + odd) / cut->mass : 0.0) - edge;
}

static int ascending(const void *a, const void *b)
{
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

void fr_sort(double *x, ptrdiff_t n)
{
    if (n > 96) {
        qsort(x, n, sizeof *x, ascending);
        return;
    }
    for (ptrdiff_t i = 1; i < n; i++) {
        double value = x[i];
        ptrdiff_t j = i;
        for (; j > 0 && x[j - 1] > value; j--)
            x[j] = x[j - 1];
        x[j] = value;
    }
}

/* Weighted samples: a heap gives up the worst points one by one, until they weigh enough. */

typedef struct {
    double pnl, weight;
} point;

/* Ties go by weight, so that the result does not depend on the order of the sample. */
static int before(point a, point b) { return (a.pnl < b.pnl) | ((a.pnl == b.pnl) & (a.weight < b.weight)); }

static void sift(point *heap, ptrdiff_t n, ptrdiff_t i)
{
    point moving = heap[i];
    for (ptrdiff_t child; (child = 2 * i + 1) < n; i = child) {
        child += child + 1 < n && before(heap[child + 1], heap[child]);
        if (!before(heap[child], moving))
            break;
        heap[i] = heap[child];
    }
    heap[i] = moving;
}

/* Sorts the worst points to the end of the array, and returns the one of rank `k`. */
static point worst_point(point *heap, ptrdiff_t n, ptrdiff_t *left, ptrdiff_t k)
{
    while (n - *left <= k) {
        point top = heap[0];
        heap[0] = heap[--*left];
        sift(heap, *left, 0);
        heap[*left] = top;
    }
    return heap[n - 1 - k];
}

/* Kahan's sum: a running total of weights must stay within SLACK of the true one. */
typedef struct {
    double sum, lost;
} total;

static void add(total *t, double x)
{
    double step = x - t->lost, sum = t->sum + step;
    t->lost = (sum - t->sum) - step;
    t->sum = sum;
}

/* Each point stands at the middle of its weight, on a scale from the worst point to the best. */
static double interpolate(point *heap, ptrdiff_t n, ptrdiff_t *left, double position)
{
    point low = worst_point(heap, n, left, 0);
    for (ptrdiff_t k = 1; k < n; k++) {
        point high = worst_point(heap, n, left, k);
        double gap = 0.5 * (low.weight + high.weight);
        if (position < gap)
            return low.pnl + position / gap * (high.pnl - low.pnl);
        position -= gap;
        low = high;
    }
    return low.pnl;
}

/* Copy the points that have weight and are at most `bound`. Returns how many, and adds up `held`. */
static ptrdiff_t points_up_to(double bound, const double *pnl, const double *weights, ptrdiff_t size,
                              point *points, double *held)
{
    ptrdiff_t n = 0;
    for (ptrdiff_t i = 0; i < size; i++) {
        points[n] = (point){pnl[i], weights[i]};
        n += (weights[i] > 0) & (pnl[i] <= bound);
    }
    *held = 0;
    for (ptrdiff_t i = 0; i < n; i++)
        *held += points[i].weight;
    return n;
}

double fr_weighted_tails(const double *pnl, const double *weights, ptrdiff_t size, fr_levels levels,
                         double *var, double *es, double *workspace)
{
    total whole = {0, 0};
    double moment = 0;
    for (ptrdiff_t i = 0; i < size; i++) {
        moment += weights[i] * pnl[i];
        add(&whole, weights[i]);
    }
    if (!isfinite(moment) || !(whole.sum > 0))
        return NAN;

    /* Twice as many points as equal weights would need mostly hold the tail, with room for rounding. */
    point *heap = (point *)workspace, best = {-INFINITY, 0};
    const double widest = 1 - levels.confidence[0];
    const ptrdiff_t rank = (ptrdiff_t)(2 * widest * size) + 4;
    ptrdiff_t n = 0;
    double held = 0;
    if (!levels.linear && rank < size / 2) {
        fr_keep_worst(memcpy(workspace, pnl, size * sizeof *pnl), size, rank);
        n = points_up_to(workspace[rank], pnl, weights, size, heap, &held);
    }
    if (held <= (widest + 1e-6) * whole.sum)
        n = points_up_to(INFINITY, pnl, weights, size, heap, &held);
    for (ptrdiff_t i = 0; levels.linear && i < n; i++)
        if (before(best, heap[i]))
            best = heap[i];
    for (ptrdiff_t i = n / 2 - 1; i >= 0; i--)
        sift(heap, n, i);

    ptrdiff_t left = n, k = 0;
    point edge = worst_point(heap, n, &left, 0);
    total passed = {edge.weight, 0};
    double excess = 0;
    for (ptrdiff_t level = levels.count - 1; level >= 0; level--) {
        double tail = 1 - levels.confidence[level];
        while (k + 1 < n && passed.sum <= (tail + SLACK) * whole.sum) {
            point next = worst_point(heap, n, &left, ++k);
            excess += passed.sum * (next.pnl - edge.pnl);
            add(&passed, next.weight);
            edge = next;
        }
        es[level] = excess / (tail * whole.sum) - edge.pnl;
        var[level] = 0.0 - edge.pnl;
        if (levels.linear) {
            double span = whole.sum - 0.5 * (heap[n - 1].weight + best.weight);
            var[level] = 0.0 - interpolate(heap, n, &left, tail * span);
        }
    }
    return moment / whole.sum;
}
