/* Discounting. One discount factor per date and scenario serves every slot with a flow then, and
 * where dates are dense one serves a whole cluster of them.
 *
 * Between two tenors the exponent z(t) t is quadratic in t, or linear if the curve is log-linear. With
 * t = centre + reach x, |x| <= 1,
 *
 *     sum of amount exp(-z(t) t) = exp(-z(centre) centre) * sum of amount exp(a x + b x^2),
 *
 * and the last sum is a power series whose coefficients depend on the scenario alone and whose
 * moments, sum of amount x^n, on the flows alone. Within the bounds on a and b below, the terms
 * left out come to less than 3e-19 of the amounts. A scenario beyond them is discounted flow by flow.
 */
#include "engine/seasons.h"
#include "market/discount.h"

enum { TO_BASE, CURVE };
enum { SPREAD }; /* the one term: continuous, over the curve */

#define FEWEST 8   /* flows that make a cluster worth while */
#define WIDEST 0.25 /* years */
#define TERMS 14
#define LARGEST_A 0.125
#define LARGEST_B (1.0 / 256)

INLINE void discount(discounter d, const vec *amount, int vectors, int soon, vec *restrict out)
{
    vec widest = v_set(0.0);
    for (int j = 0; j < vectors; j++) {
        vec x = shift(&d, j);
        widest = v_max(widest, v_abs(x));
        out[j] = discounted(&d, amount[j], x, soon);
    }
    if (v_any(v_less(shift_limit(soon), widest)))
        rediscount(&d, amount, vectors, soon, out);
}

/* Adds the flows that share the first one's date, and returns the flow after them. */
INLINE const fr_leg *add_date(const fr_block *block, fr_input curve, const fr_leg *flow,
                               const fr_leg *end, const vec *to_base)
{
    double time = flow->time, left = fr_remaining(block->book, time);
    const vec *worth = to_base;
    row present;
    if (left > 0) {
        discounter d = discounter_at(block, curve, left, 0.0);
        if (left <= 1)
            discount(d, to_base, block->vectors, 1, present);
        else
            discount(d, to_base, block->vectors, 0, present);
        worth = present;
    }
    const fr_leg *after = flow + 1;
    while (after < end && after->time == time)
        after++;
    add_to_slots(block, flow, after, worth);
    return after;
}

/* The end of the run of one slot's flows that starts at `first` and passes no tenor. */
INLINE const fr_leg *cluster_end(const fr_block *block, fr_input curve, const fr_leg *first,
                                  const fr_leg *end)
{
    const fr_node *node = curve.nodes;
    double start = fr_remaining(block->book, first->time), limit = start + WIDEST;
    if (start == 0 || end - first < FEWEST || first[FEWEST - 1].slot != first->slot)
        return first;
    for (ptrdiff_t k = 0; k < curve.count; k++)
        if (node[k].at > start && node[k].at < limit)
            limit = node[k].at;
    const fr_leg *flow = first;
    while (flow < end && flow->slot == first->slot && fr_remaining(block->book, flow->time) <= limit)
        flow++;
    return flow;
}

static vec flow_by_flow(const fr_block *block, fr_input curve, const fr_leg *flow,
                        const fr_leg *end, int j)
{
    vec sum = v_set(0.0);
    for (; flow < end; flow++) {
        double left = fr_remaining(block->book, flow->time);
        sum += flow->amount * v_exp(-left * blended(blend_at(block, curve, left), j));
    }
    return sum;
}

INLINE void add_cluster(const fr_block *block, fr_input curve, const fr_leg *first,
                        const fr_leg *end, const vec *to_base)
{
    double start = fr_remaining(block->book, first->time), reach = (end[-1].time - first->time) / 2;
    double centre = start + reach, moments[TERMS] = {0};
    for (const fr_leg *flow = first; flow < end; flow++) {
        double x = (flow->time - first->time) / reach - 1, term = flow->amount;
        UNROLLED for (int n = 0; n < TERMS; n++, term *= x)
            moments[n] += term;
    }

    blend middle = blend_at(block, curve, centre);
    blend edge = blend_at(block, curve, start);
    vec *value = values_of(block, first->slot);
    for (int j = 0; j < block->vectors; j++) {
        vec rate = blended(middle, j), fall = blended(edge, j) - rate;
        vec a = fall * centre - rate * reach, b = fall * reach;
        if (curve.nodes->log_linear)
            a -= b, b = v_set(0.0);
        /* The series of exp(a x + b x^2) has n c[n] = a c[n - 1] + 2 b c[n - 2]. */
        vec before = v_set(1.0), last = a, sum = a * moments[1];
        UNROLLED for (int n = 2; n < TERMS; n++) {
            vec next = v_fma(a * (1.0 / n), last, b * (2.0 / n) * before);
            sum = v_fma(next, v_set(moments[n]), sum);
            before = last, last = next;
        }
        sum = (sum + moments[0]) * v_exp(-centre * rate);
        vmask near = v_less(v_abs(a), v_set(LARGEST_A)) & v_less(v_abs(b), v_set(LARGEST_B));
        if (v_any(~near)) /* lane by lane, so that no scenario depends on its neighbours */
            sum = v_select(near, sum, flow_by_flow(block, curve, first, end, j));
        value[j] = v_fma(sum, to_base[j], value[j]);
    }
}

static void add_some(fr_block *block, const fr_run *run, const fr_leg *flow, const fr_leg *end)
{
    const fr_input curve = run->inputs[CURVE];
    const vec *to_base = block->to_base;
    while (flow < end) {
        const fr_leg *after = cluster_end(block, curve, flow, end);
        if (after - flow >= FEWEST && after[-1].time > flow->time) {
            add_cluster(block, curve, flow, after, to_base);
            flow = after;
        } else {
            flow = add_date(block, curve, flow, end, to_base);
        }
    }
}

static void add(fr_block *block, const fr_run *run) { add_by_season(block, run, add_some); }

static double weight(const double *terms, double left) { return terms[SPREAD] ? exp(-terms[SPREAD] * left) : 1.0; }

/* Amounts that are due now need no curve. */
static int reach(const fr_run *run, int input, double times[2])
{
    (void)input;
    for (ptrdiff_t i = 0; i < run->count && times[0] == 0; i++)
        times[0] = run->legs[i].time;
    return times[0] > 0;
}

const fr_pricer FR_DISPATCH(fr_flow) = {
    .name = "flow", .inputs = "pc", .terms = 1, .cost = 1, .add = add, .weight = weight, .reach = reach};
