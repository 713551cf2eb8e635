#include "math/minimise.h"

#include <math.h>
#include <string.h>

enum { N = FR_MAX_VARIABLES, TRIALS = 30, RESTARTS = 2 };

static double dot(const double *a, const double *b, int n)
{
    double sum = 0;
    for (int i = 0; i < n; i++)
        sum += a[i] * b[i];
    return sum;
}

double *fr_require(fr_problem *p, int first, int count, double weight, double least)
{
    double *row = p->weights[p->rules];
    for (int i = 0; i < p->size; i++)
        row[i] = i >= first && i < first + count ? weight : 0;
    p->least[p->rules++] = least;
    return row;
}

static double slack(const fr_problem *p, int rule, const double *x)
{
    return dot(p->weights[rule], x, p->size) - p->least[rule];
}

/* to = x + length * step, put exactly on any edge that it misses by rounding. */
static void move(const fr_problem *p, const double *x, const double *step, double length,
                 double *to)
{
    for (int i = 0; i < p->size; i++)
        to[i] = x[i] + length * step[i];
    for (int rule = p->rules - 1; rule >= 0; rule--) {
        const double *row = p->weights[rule], gap = slack(p, rule, to);
        if (gap < 1e-14)
            for (int i = 0; i < p->size; i++)
                to[i] -= gap * row[i] / dot(row, row, p->size);
    }
}

/* How many times `step` fits between x and the nearest rule outside `ignored`, up to `most`. */
static double room(const fr_problem *p, const double *x, const double *step, uint64_t ignored,
                   double most, int *blocking)
{
    const double noise = 1e-11 * sqrt(dot(step, step, p->size));
    for (int rule = 0; rule < p->rules; rule++) {
        double rate = -dot(p->weights[rule], step, p->size);
        if (ignored >> rule & 1 || rate <= noise)
            continue;
        double fits = fmax(slack(p, rule, x), 0) / rate;
        if (fits < most)
            most = fits, *blocking = rule;
    }
    return most;
}

/* Gaussian elimination. Column n holds the right-hand side, and then the solution. */
static int solve(double a[][2 * N + 1], int n)
{
    for (int k = 0; k < n; k++) {
        int pivot = k;
        for (int i = k + 1; i < n; i++)
            if (fabs(a[i][k]) > fabs(a[pivot][k]))
                pivot = i;
        if (!(fabs(a[pivot][k]) > 0))
            return 0;
        for (int j = k; j <= n; j++) {
            double held = a[k][j];
            a[k][j] = a[pivot][j], a[pivot][j] = held;
        }
        for (int i = k + 1; i < n; i++) {
            double ratio = a[i][k] / a[k][k];
            for (int j = k + 1; j <= n; j++)
                a[i][j] -= ratio * a[k][j];
        }
    }
    for (int k = n - 1; k >= 0; k--) {
        for (int j = k + 1; j < n; j++)
            a[k][n] -= a[k][j] * a[j][n];
        a[k][n] /= a[k][k];
    }
    return 1;
}

/* The step to the lowest point of the quadratic model that obeys the rules, by active sets. */
static int newton_step(const fr_problem *p, const fr_search *s, const double *gradient,
                       double *step)
{
    const int n = p->size;
    double system[2 * N][2 * N + 1], at[N], towards[N];
    int held[N], count = 0;
    uint64_t holding = 0;
    memset(step, 0, n * sizeof *step);
    for (int turn = 0; turn < 4 * p->rules + 1; turn++) {
        const int m = n + count;
        for (int i = 0; i < n; i++) {
            memcpy(system[i], s->curvature + i * n, n * sizeof(double));
            system[i][m] = -gradient[i];
        }
        for (int k = 0; k < count; k++) {
            memset(system[n + k], 0, m * sizeof(double));
            for (int i = 0; i < n; i++)
                system[i][n + k] = system[n + k][i] = -p->weights[held[k]][i];
            system[n + k][m] = slack(p, held[k], s->x);
        }
        if (!solve(system, m))
            return 0;
        for (int i = 0; i < n; i++)
            at[i] = s->x[i] + step[i], towards[i] = system[i][m] - step[i];
        int blocking = -1, loosest = -1;
        double length = count < n ? room(p, at, towards, holding, 1, &blocking) : 1;
        for (int i = 0; i < n; i++)
            step[i] += length * towards[i];
        if (blocking >= 0) {
            held[count++] = blocking, holding |= (uint64_t)1 << blocking;
            continue;
        }
        for (int k = 0; k < count; k++)
            if (system[n + k][m] < (loosest < 0 ? -1e-9 : system[n + loosest][m]))
                loosest = k;
        if (loosest < 0)
            return 1;
        holding &= ~((uint64_t)1 << held[loosest]), held[loosest] = held[--count];
    }
    return 0;
}

static int positive_definite(const double *matrix, int n)
{
    double root[N][N];
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++) {
            double rest = matrix[i * n + j] - dot(root[i], root[j], j);
            if (i == j && !(rest > 1e-9 * matrix[i * n + i]))
                return 0;
            root[i][j] = i == j ? sqrt(rest) : rest / root[j][j];
        }
    return 1;
}

/* Curvature from differences of the gradient, its diagonal raised until it is positive definite. */
static void measure_curvature(const fr_problem *p, fr_search *s, const double *gradient)
{
    const int n = p->size;
    double *b = s->curvature, x[N], moved[N];
    memcpy(x, s->x, sizeof x);
    for (int i = 0; i < n; i++) {
        double h = 1e-6 * fmax(fabs(x[i]), 1e-3);
        x[i] += h;
        int there = isfinite(p->objective(p->context, x, moved));
        x[i] = s->x[i];
        for (int j = 0; j < n; j++)
            b[i * n + j] = there && isfinite(moved[j]) ? (moved[j] - gradient[j]) / h : 0;
    }
    for (int i = 0; i < n; i++) {
        b[i * n + i] = fmax(fabs(b[i * n + i]), 1e-2);
        for (int j = 0; j < i; j++)
            b[i * n + j] = b[j * n + i] = (b[i * n + j] + b[j * n + i]) / 2;
    }
    for (double raise = 0.01; raise < 1e9 && !positive_definite(b, n); raise *= 2)
        for (int i = 0; i < n; i++)
            b[i * n + i] *= 1 + raise;
    s->curved = 1;
}

/* BFGS, with Powell's damping to stay positive definite. `change` is that of the gradient. */
static void update_curvature(double *b, int n, const double *step, double *change)
{
    double expected[N];
    for (int i = 0; i < n; i++)
        expected[i] = dot(b + i * n, step, n);
    double modelled = dot(step, expected, n), found = dot(step, change, n);
    if (!(modelled > 0))
        return;
    if (found < 0.1 * modelled) {
        double share = 0.9 * modelled / (modelled - found);
        for (int i = 0; i < n; i++)
            change[i] = share * change[i] + (1 - share) * expected[i];
        found = 0.1 * modelled;
    }
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            b[i * n + j] += change[i] * change[j] / found - expected[i] * expected[j] / modelled;
}

/* Move along `step` to a point that meets the weak Wolfe conditions, which unlike the strong ones
 * can be met across a kink. Returns whether it moved. */
static int line_search(const fr_problem *p, fr_search *s, double *gradient, const double *step)
{
    const int n = p->size;
    const double slope = dot(gradient, step, n), rounding = 1e-14 * fabs(s->value);
    double x[N], g[N], taken[N], change[N], value = s->value, low = 0, high = INFINITY, length = 1;
    int blocking;
    const double most = fmax(room(p, s->x, step, 0, 1e6, &blocking), 1);
    for (int trial = 0; trial < TRIALS; trial++) {
        move(p, s->x, step, length, x);
        double found = p->objective(p->context, x, g), slope_there = dot(g, step, n);
        double rise = isfinite(found + slope_there) ? found - s->value : INFINITY;
        if (rise <= 1e-4 * length * slope + rounding) {
            low = length, value = found;
            for (int i = 0; i < n; i++)
                taken[i] = x[i] - s->x[i], change[i] = g[i] - gradient[i];
            if (slope_there >= 0.9 * slope || length >= most)
                break;
            length = isfinite(high) ? (low + high) / 2 : fmin(4 * length, most);
        } else {
            double parabola = -slope * length / (2 * (rise - slope * length));
            high = length;
            length = low > 0 ? (low + high) / 2 : length * fmin(fmax(parabola, 0.1), 0.5);
        }
    }
    if (low == 0)
        return 0;
    move(p, s->x, step, low, x);
    for (int i = 0; i < n; i++)
        s->x[i] = x[i], gradient[i] += change[i];
    s->value = value;
    update_curvature(s->curvature, n, taken, change);
    return 1;
}

int fr_minimise(const fr_problem *p, fr_search *s, double tolerance)
{
    double gradient[N], step[N];
    int converged = 0, restarts = 0;
    s->value = p->objective(p->context, s->x, gradient);
    if (!isfinite(s->value))
        s->value = INFINITY;
    for (int i = 0; i < 30 + 15 * p->size && isfinite(s->value) && restarts <= RESTARTS; i++) {
        if (!s->curved)
            measure_curvature(p, s, gradient);
        double promise = newton_step(p, s, gradient, step) ? -dot(gradient, step, p->size) : NAN;
        if ((converged = fabs(promise) < tolerance)) {
            move(p, s->x, step, 1, s->x);
            break;
        }
        if (!(promise > 0 && line_search(p, s, gradient, step)))
            s->curved = 0, restarts++;
    }
    s->binding = 0;
    for (int rule = 0; rule < p->rules; rule++)
        s->binding |= (uint64_t)(slack(p, rule, s->x) < 1e-12) << rule;
    return converged;
}
