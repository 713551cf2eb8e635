#include "math/newton.h"

#include <math.h>

enum { MOST = FR_NEWTON_MOST, HALVINGS = 40 };

/* Solve (damping |diagonal| - Hessian) x = b, with x zero where `held`. False unless definite. */
static int solve(const fr_point *at, int size, const int *held, double damping, const double *b,
                 double *x)
{
    double a[MOST][MOST];
    for (int i = 0; i < size; i++) {
        for (int j = 0; j < size; j++)
            a[i][j] = held[i] || held[j] ? i == j : -at->hessian[i][j];
        a[i][i] += damping * (fabs(a[i][i]) + 1e-8);
        x[i] = held[i] ? 0 : b[i];
    }
    for (int i = 0; i < size; i++) {
        if (!(a[i][i] > 0))
            return 0;
        for (int j = i + 1; j < size; j++) {
            double ratio = a[j][i] / a[i][i];
            for (int k = i + 1; k < size; k++)
                a[j][k] -= ratio * a[i][k];
            x[j] -= ratio * x[i];
        }
    }
    for (int i = size - 1; i >= 0; i--) {
        for (int j = i + 1; j < size; j++)
            x[i] -= a[i][j] * x[j];
        x[i] /= a[i][i];
    }
    return 1;
}

/* Go along `step`, halving it until the value rises by more than `least`. */
static int advance(const fr_climb *climb, fr_point *at, const double *step, double least)
{
    double length = 1;
    for (int i = 0; i < climb->size; i++) {
        /* Land on a bound rather than creep up to it. */
        double room = fabs((step[i] > 0 ? climb->high[i] : climb->low[i]) - at->x[i]);
        double reach = room > 0 && room < 1 ? room * (1 + 1e-9) + 1e-14 : 1;
        if (length * fabs(step[i]) > reach)
            length = reach / fabs(step[i]);
    }
    for (int halving = 0; halving < HALVINGS; halving++, length /= 2) {
        fr_point next = *at;
        for (int i = 0; i < climb->size; i++)
            next.x[i] = fmin(fmax(at->x[i] + length * step[i], climb->low[i]), climb->high[i]);
        climb->evaluate(climb->data, &next);
        if (next.value - at->value > least) {
            *at = next;
            return 1;
        }
    }
    return 0;
}

fr_climb_end fr_newton(const fr_climb *climb, fr_point *at)
{
    int size = climb->size;
    for (int i = 0; i < size; i++)
        at->x[i] = fmin(fmax(at->x[i], climb->low[i]), climb->high[i]);
    climb->evaluate(climb->data, at);
    for (int count = 0; count < climb->steps && isfinite(at->value); count++) {
        int held[MOST], edge = 0;
        for (int i = 0; i < size; i++) {
            held[i] = at->gradient[i] > 0 ? at->x[i] >= climb->high[i] : at->x[i] <= climb->low[i];
            edge |= held[i] && climb->low[i] < climb->high[i];
        }
        double step[MOST], damping = 0, gain = 0;
        while (!solve(at, size, held, damping, at->gradient, step))
            if ((damping = fmax(4 * damping, 1e-4)) > 1e12)
                return FR_LOST;
        for (int i = 0; i < size; i++)
            gain += step[i] * at->gradient[i];
        if (gain < climb->tolerance) {
            /* The last step squares the error, though its gain may be lost in rounding. */
            advance(climb, at, step, -climb->tolerance);
            return edge ? FR_EDGE : damping > 0 ? FR_LOST : FR_SUMMIT;
        }
        if (!advance(climb, at, step, 0))
            break;
    }
    return FR_LOST;
}

void fr_newton_errors(const fr_climb *climb, const fr_point *at, double *errors)
{
    int held[MOST];
    for (int i = 0; i < climb->size; i++)
        held[i] = climb->low[i] == climb->high[i];
    for (int i = 0; i < climb->size; i++) {
        double unit[MOST] = {0}, column[MOST];
        unit[i] = 1;
        errors[i] = solve(at, climb->size, held, 0, unit, column) ? sqrt(column[i]) : NAN;
    }
}
