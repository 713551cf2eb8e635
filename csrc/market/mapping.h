/* Splitting cash flows between the vertices on either side of them. */
#ifndef FR_MAPPING_H
#define FR_MAPPING_H

#include "math/dispatch.h"

typedef enum { FR_MAP_VARIANCE, FR_MAP_LINEAR, FR_MAP_DURATION } fr_map_method;

/* The stretch between two neighbouring vertices. A flow's place in it runs from 0 at the vertex
 * `anchor` to 1 at the other, and the share that goes to the other is solved for.
 *
 * FR_MAP_VARIANCE anchors on the vertex with the higher vol. With vols in units of that one,
 *     p = 1 - the other's vol,  q = (1 - correlation) * the other's vol.
 * FR_MAP_DURATION anchors on the earlier vertex;
 *     q = the later one's zero rate less its own.
 */
typedef struct {
    double anchor, width, p, q; /* `width` is the other vertex less `anchor` */
} fr_stretch;

typedef struct {
    fr_map_method method;
    ptrdiff_t count; /* of vertices: two or more, ascending */
    const double *vertices;
    const fr_stretch *stretches;
} fr_grid;

/* Adds each value, in two parts, to row groups[i] of `out`, or to row 0 if `groups` is NULL. A row
 * has a pair for each stretch: what its anchor gets and what its other vertex gets.
 * Returns 0 if a time is negative or not finite. */
FR_KERNEL(int, fr_map_flows,
          (const fr_grid *grid, const double *times, const double *values, const int64_t *groups,
           ptrdiff_t flows, double *out));
#define fr_map_flows FR_DISPATCH(fr_map_flows)

#endif
