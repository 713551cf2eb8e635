/* How a spot rate, a curve or a surface is read from risk factors. Python reads curves through this too. */
#ifndef FR_CURVE_H
#define FR_CURVE_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    int32_t factor;
    int32_t log_linear; /* whether its curve is linear in rate times time, and not in rate */
    double at, across;
} fr_node;

/* A market input is a path, a curve or a surface. A path stands for a product of factors, such as a
 * cross rate: `at` is each one's power, 1 or -1, and an empty path is 1. In a curve `at` is the
 * tenor in years, ascending, and an empty curve is 0. A surface is rows of nodes with one `at`, each
 * ascending in `across`; rows need not be alike. */
typedef struct {
    const fr_node *nodes;
    ptrdiff_t count;
} fr_input;

/* A point on a curve, which is linear or log-linear between its tenors and flat outside them. Either
 * way it is a weighted mean of two factors. */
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
    double weight = high > low ? (years - low->at) / (high->at - low->at) : 0.0;
    if (low->log_linear && high > low)
        weight *= high->at / years;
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

/* The row of a surface that begins at `first`. */
static inline fr_input fr_surface_row(fr_input surface, const fr_node *first)
{
    const fr_node *end = first + 1;
    while (end < surface.nodes + surface.count && end->at == first->at)
        end++;
    return (fr_input){first, end - first};
}

/* The fewest consecutive rows that give the whole surface's values between two times. */
static inline fr_input fr_covering_rows(fr_input surface, double from, double to)
{
    if (surface.count <= 0)
        return surface;
    const fr_node *first = surface.nodes, *end = first + surface.count;
    for (const fr_node *node = first; node < end; node++) {
        if (node->at <= from && node->at > first->at)
            first = node;
        if (node->at >= to && node + 1 < end && node[1].at > node->at)
            end = node + 1;
    }
    return (fr_input){first, end - first};
}

static inline fr_point fr_row_at(fr_input row, const double *levels, double across)
{
    const fr_node *low = row.nodes, *last = low + row.count - 1;
    while (low < last && low[1].across <= across)
        low++;
    const fr_node *high = low < last && low->across < across ? low + 1 : low;
    const double weight = high > low ? (across - low->across) / (high->across - low->across) : 0.0;
    const double from = levels[low->factor], to = levels[high->factor];
    return (fr_point){low->factor, high->factor, weight, from + weight * (to - from)};
}

/* The rows of a surface on either side of a time, which are the same outside its tenors. */
typedef struct {
    fr_input early, late;
    double weight; /* of the late one */
} fr_rows;

/* The surface must not be empty. */
static inline fr_rows fr_rows_at(fr_input surface, double years)
{
    const fr_input near = fr_covering_rows(surface, years, years), early = fr_surface_row(near, near.nodes);
    if (early.count == near.count)
        return (fr_rows){early, early, 0.0};
    const fr_input late = {near.nodes + early.count, near.count - early.count};
    return (fr_rows){early, late, (years - early.nodes->at) / (late.nodes->at - early.nodes->at)};
}

/* A surface is linear along each row, then linear in time, and flat outside its nodes. */
static inline double fr_surface_value(fr_input surface, const double *levels, double years, double across)
{
    const fr_rows rows = fr_rows_at(surface, years);
    const double early = fr_row_at(rows.early, levels, across).value;
    return early + rows.weight * (fr_row_at(rows.late, levels, across).value - early);
}

static inline double fr_path_value(fr_input path, const double *levels)
{
    double product = 1.0;
    for (const fr_node *node = path.nodes; node < path.nodes + path.count; node++)
        product = node->at > 0 ? product * levels[node->factor] : product / levels[node->factor];
    return product;
}

#endif
