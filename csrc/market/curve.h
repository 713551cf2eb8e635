/* How a spot rate or a curve is read from risk factors. Python reads curves through this too. */
#ifndef FR_CURVE_H
#define FR_CURVE_H

#include <stddef.h>

typedef struct {
    ptrdiff_t factor;
    double at;
} fr_node;

/* A market input is a path or a curve. A path stands for a product of factors, such as a cross
 * rate: `at` is each one's power, 1 or -1, and an empty path is 1. In a curve `at` is the tenor in
 * years, ascending, and an empty curve is 0. */
typedef struct {
    const fr_node *nodes;
    ptrdiff_t count;
} fr_input;

/* A point on a curve, which is linear between its tenors and flat outside them. */
typedef struct {
    ptrdiff_t low, high; /* factors; -1 if the curve is empty */
    double weight;       /* of the high one */
    double value;
} fr_point;

static inline fr_point fr_curve_at(fr_input curve, const double *levels, double years)
{
    if (curve.count == 0)
        return (fr_point){-1, -1, 0.0, 0.0};
    const fr_node *low = curve.nodes, *last = low + curve.count - 1;
    while (low < last && low[1].at <= years)
        low++;
    const fr_node *high = low < last && low->at < years ? low + 1 : low;
    const double weight = high > low ? (years - low->at) / (high->at - low->at) : 0.0;
    const double from = levels[low->factor], to = levels[high->factor];
    return (fr_point){low->factor, high->factor, weight, from + weight * (to - from)};
}

/* The fewest consecutive nodes that give the whole curve's values between two times. */
static inline fr_input fr_covering(fr_input curve, double from, double to)
{
    while (curve.count > 1 && curve.nodes[1].at <= from)
        curve.nodes++, curve.count--;
    while (curve.count > 1 && curve.nodes[curve.count - 2].at >= to)
        curve.count--;
    return curve;
}

static inline double fr_path_value(fr_input path, const double *levels)
{
    double product = 1.0;
    for (const fr_node *node = path.nodes; node < path.nodes + path.count; node++)
        product = node->at > 0 ? product * levels[node->factor] : product / levels[node->factor];
    return product;
}

#endif
