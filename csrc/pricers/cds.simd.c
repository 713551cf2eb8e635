/* Credit default swaps by the ISDA standard model, from quoted spreads.
 *
 * A contract's flat hazard rate h is the one at which it would need no upfront payment if its coupon
 * were the quoted spread S. With `premium` the value of a coupon rate of 1, accrual on default
 * included, and `rebate` that of the accrual which the seller pays back at settlement,
 *
 *     protection = S (premium - rebate),    so    value = (S - coupon) premium - S rebate.
 *
 * Forward rates are flat between knots: the day before each coupon date, and the curve's tenors. Over
 * a step of length d in which survival times discount falls from E to E exp(-x), defaults are worth
 * h E d f1(x), and the time from the step's start to a default h E d^2 (f1(x) - f2(x)), where
 *
 *     f2(x) = (exp(-x) - 1 + x) / x^2,    f1(x) = 1 - x f2(x),    exp(-x) = 1 - x f1(x).
 *
 * So one short series serves each step. Days are whole numbers, as Python's date.toordinal() gives
 * them, and months are 12 year + month - 1.
 */
#include "engine/block.h"

enum { TO_BASE, CURVE, QUOTES };
enum { MATURITY, RECOVERY, COUPON };

#define MOST_KNOTS 256 /* a contract has at most 128 coupons left */
#define MOST_TRIES 40
#define LARGEST_X 0.25
#define HALF_YEARLY_ROLLS 735952 /* from 20 December 2015 */

static int first_of(int month)
{
    const int year = (month - 2) / 12, passed = (month - 2) % 12; /* of a year that starts in March */
    return 365 * year + year / 4 - year / 100 + year / 400 + (153 * passed + 2) / 5 - 305;
}

static int month_of(int day)
{
    int month = (int)(day / 30.436875) + 13;
    while (first_of(month) > day)
        month--;
    return month;
}

static int weekday_from(int day) { return day + (day % 7 == 6 ? 2 : day % 7 == 0); }

/* The coupon date that has `left` more after it. The maturity itself is not moved off a weekend. */
static int coupon_date(int maturity, int left)
{
    const int last = month_of(maturity), month = last - 3 * left;
    const int day = first_of(month) + maturity - first_of(last), end = first_of(month + 1) - 1;
    return left ? weekday_from(day < end ? day : end) : maturity;
}

/* The tenor under which a maturity is quoted on a day, in years. Standard contracts have whole ones. */
static double quoted_tenor(int maturity, int day)
{
    int roll = month_of(day - 19);
    roll -= (roll + 1) % 3;
    const int zero = day >= HALF_YEARLY_ROLLS && roll % 6 == 5 ? roll : roll + 3, month = month_of(maturity);
    return (month - zero + (maturity - first_of(month) - 19) / 31.0) / 12;
}

static int valuation_day(const fr_leg *leg) { return (int)(leg->terms[MATURITY] - rint(365 * leg->time)); }

typedef struct {
    double years, step;
    double accrued;  /* on a default at the step's start */
    double fraction; /* of the coupon that survival to the knot earns, if any */
    double paid;     /* years until that coupon */
} knot;

typedef struct {
    int count;
    double cash;             /* the accrual of the coupons that fall due as the contract ages */
    double accrued, settles; /* the rebate, and the years until it is paid */
    knot knots[MOST_KNOTS];
} timeline;

static void add_knot(timeline *line, double years, double since, double fraction, double paid)
{
    const double from = line->count ? line->knots[line->count - 1].years : 0.0;
    line->knots[line->count++] = (knot){years, years - from, (365 * from + since + 1.5) / 360, fraction, paid};
}

/* A buyer steps in on the next day, and pays the coupons after that. The last takes in the maturity. */
static void lay_out(timeline *line, fr_input curve, int maturity, int today, int day)
{
    int left = 0, settles = day;
    while (coupon_date(maturity, left + 1) > today + 1)
        left++;
    for (int k = 0; k < 3; k++)
        settles = weekday_from(settles + 1);
    line->count = 0, line->cash = line->accrued = 0, line->settles = (settles - day) / 365.0;
    const fr_node *node = curve.nodes, *last_node = node + curve.count;
    for (int start = coupon_date(maturity, left + 1), end; left >= 0; left--, start = end) {
        const int due = coupon_date(maturity, left);
        end = due + !left;
        if (end <= day + 1) {
            line->cash += (end - start) / 360.0;
            continue;
        }
        if (!line->count)
            line->accrued = (day + 1 - start) / 360.0;
        const double years = (end - 1 - day) / 365.0;
        for (; node < last_node && node->at < years; node++)
            if (line->count + left + 1 < MOST_KNOTS)
                add_knot(line, node->at, day - start, 0, 0);
        add_knot(line, years, day - start, (end - start) / 360.0, (weekday_from(due) - day) / 365.0);
    }
}

INLINE vec f2_of(vec x)
{
    vec sum = v_set(1.0 / 479001600);
    double factorial = 479001600;
    UNROLLED for (int n = 12; n > 2; n--)
        sum = v_fma(-x, sum, v_set(1 / (factorial /= n)));
    const vmask far = v_less(v_set(LARGEST_X), v_abs(x));
    return v_any(far) ? v_select(far, (v_exp(-x) - 1.0 + x) / (x * x), sum) : sum;
}

/* At a hazard rate: the premium, and the protection of a loss of 1 over that rate. */
INLINE vec premium_at(const timeline *line, const vec *interest, const vec *coupons, vec hazard, vec *protection)
{
    vec alive = v_set(1.0), paid = v_set(0.0), defaults = paid, accruals = paid;
    for (int k = 0; k < line->count; k++) {
        const knot *at = line->knots + k;
        const vec x = v_fma(hazard, v_set(at->step), interest[k]), f2 = f2_of(x), f1 = 1.0 - x * f2;
        const vec weight = alive * at->step;
        defaults = v_fma(weight, f1, defaults);
        accruals = v_fma(weight, at->accrued * f1 + (at->step * 365 / 360) * (f1 - f2), accruals);
        alive *= 1.0 - x * f1;
        paid = v_fma(alive, coupons[k], paid);
    }
    *protection = defaults;
    return v_fma(hazard, accruals, paid);
}

/* The premium at the hazard rate that a spread implies, by the secant method; NaN if there is none.
 * A lane that has arrived stands still. */
INLINE vec implied_premium(const timeline *line, const vec *interest, const vec *coupons, vec rebate, vec per_loss)
{
    vec hazard = per_loss * (365.0 / 360), before = hazard, missed = hazard, premium, protection;
    vmask active;
    for (int tries = 0; tries < MOST_TRIES; tries++) {
        premium = premium_at(line, interest, coupons, hazard, &protection);
        const vec miss = per_loss * (premium - rebate) / protection - hazard;
        active = ~v_less_equal(v_abs(miss), 1e-12 * v_abs(hazard));
        if (!v_any(active))
            return premium;
        const vec step = tries ? miss * (hazard - before) / (missed - miss) : miss;
        before = hazard, missed = miss;
        hazard = v_select(active, hazard + step, hazard);
    }
    return v_select(active, v_set(NAN), premium);
}

/* The values of the protection, and of a coupon rate of 1, in the base currency. */
static void value_legs(const fr_block *block, const fr_run *run, const fr_leg *leg, vec *protection, vec *premium)
{
    const fr_input curve = run->inputs[CURVE];
    const int maturity = (int)leg->terms[MATURITY], today = valuation_day(leg);
    const int day = today + (int)rint(365 * block->book->elapsed);
    timeline line;
    lay_out(&line, curve, maturity, today, day);
    blend rates[MOST_KNOTS], pay_rates[MOST_KNOTS];
    for (int k = 0; k < line.count; k++) {
        rates[k] = blend_at(block, curve, line.knots[k].years);
        pay_rates[k] = blend_at(block, curve, line.knots[k].paid);
    }
    const blend quote = blend_at(block, run->inputs[QUOTES], quoted_tenor(maturity, day));
    const blend settling = blend_at(block, curve, line.settles);

    for (int j = 0; j < block->vectors; j++) {
        vec interest[MOST_KNOTS], coupons[MOST_KNOTS], so_far = v_set(0.0), annuity = so_far;
        for (int k = 0; k < line.count; k++) {
            const knot *at = line.knots + k;
            const vec exponent = at->years * blended(rates[k], j);
            interest[k] = exponent - so_far, so_far = exponent;
            coupons[k] = at->fraction ? at->fraction * v_exp(exponent - at->paid * blended(pay_rates[k], j)) : annuity;
        }
        const vec spread = blended(quote, j), rebate = line.accrued * v_exp(-line.settles * blended(settling, j));
        if (line.count)
            annuity = implied_premium(&line, interest, coupons, rebate, spread / (1 - leg->terms[RECOVERY]));
        protection[j] = spread * (annuity - rebate) * block->to_base[j];
        premium[j] = (annuity + line.cash) * block->to_base[j];
    }
}

static void add(fr_block *block, const fr_run *run)
{
    row protection, premium, price;
    for (const fr_leg *leg = run->legs; leg < run->legs + run->count; leg++) {
        if (leg == run->legs || leg->time != leg[-1].time || leg->terms[RECOVERY] != leg[-1].terms[RECOVERY])
            value_legs(block, run, leg, protection, premium);
        for (int j = 0; j < block->vectors; j++)
            price[j] = protection[j] - leg->terms[COUPON] * premium[j];
        add_to_slots(block, leg, leg + 1, price);
    }
}

static int reach(const fr_run *run, int input, double times[2])
{
    const fr_leg *first = run->legs, *last = first + run->count - 1;
    if (input == CURVE) {
        times[0] = 0, times[1] += 5.0 / 365;
    } else { /* a roll may shorten the tenor by half a year overnight */
        times[0] = quoted_tenor((int)first->terms[MATURITY], valuation_day(first)) - 0.5;
        times[1] = quoted_tenor((int)last->terms[MATURITY], valuation_day(last));
    }
    return 1;
}

const fr_pricer FR_DISPATCH(fr_cds) = {
    .name = "cds", .inputs = "pcc", .terms = 3, .contract_terms = 3, .cost = 100, .add = add, .reach = reach};
