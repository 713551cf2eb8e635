/* Rolling VaR and ES. Only the window's worst values are kept, sorted, with some to spare; most
 * days neither the value that enters nor the one that leaves is among them, and nothing changes. */
#include <math.h>
#include <string.h>

#include "stats/tails.h"

/* How many of the sorted values are below x. */
static ptrdiff_t count_below(const double *sorted, ptrdiff_t n, double x)
{
    const double *base = sorted;
    for (; n > 1; n -= n / 2)
        base += base[n / 2 - 1] < x ? n / 2 : 0;
    return (base - sorted) + (n == 1 && *base < x);
}

void fr_rolling_tail(const double *pnl, ptrdiff_t n, ptrdiff_t window, const fr_cut *cut,
                     int shortfall, double *out, double *workspace)
{
    /* The count kept wanders by about its square root, so this much room makes refills rare. */
    ptrdiff_t room = cut->needed + 4 + (ptrdiff_t)(3 * sqrt((double)cut->needed));
    room = room < window ? room : window;
    double *worst = workspace, var = NAN, es = NAN;
    const double *result = shortfall ? &es : &var;
    ptrdiff_t kept = 0, t = 0;

    for (; t < window && t < n; t++)
        out[t] = NAN;
    while (t < n) {
        if (kept < cut->needed) {
            memcpy(worst, pnl + t - window, window * sizeof *pnl);
            fr_keep_worst(worst, window, room - 1);
            fr_sort(worst, kept = room);
        }
        fr_read_tail(worst, cut, &var, shortfall ? &es : NULL);

        /* Every value of the window below `bound` is kept, and at least one that equals it. */
        double bound = worst[kept - 1], value = *result, entering, leaving;
        do {
            out[t] = value;
            entering = pnl[t];
            leaving = pnl[t - window];
        } while (++t < n && (entering < leaving ? entering : leaving) > bound);

        if (entering == leaving)
            continue;
        if (entering <= bound) {
            ptrdiff_t at = count_below(worst, kept, entering);
            memmove(worst + at + 1, worst + at, (kept++ - at) * sizeof *worst);
            worst[at] = entering;
        }
        if (leaving <= bound) {
            ptrdiff_t at = count_below(worst, kept, leaving);
            memmove(worst + at, worst + at + 1, (--kept - at) * sizeof *worst);
        }
        kept = kept < room ? kept : room;
    }
}
