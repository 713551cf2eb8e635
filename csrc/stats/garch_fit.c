/* Fitting the GARCH family: standardised data, the parameter space, and where to search from. */
#include <math.h>
#include <string.h>

#include "stats/garch.h"

/* MARGIN covers the longest lag, and four of the widest vectors. */
enum { MARGIN = 40, ARRAYS = 14 };

#define LEAST_OMEGA 1e-9
#define LEAST_DOF 2.05
#define MOST_DOF 500.0
#define MOST_SKEW 0.995
#define MOST_ROOT 0.9999
#define MOST_PRECISION 3e3 /* a vol this many times below the average has collapsed */

/* Gains in log-likelihood that are too small to pursue: at the end, and when comparing hills. */
#define FINE 1e-9
#define ROUGH 1e-3

static ptrdiff_t stride(ptrdiff_t n) { return (n + 7) / 8 * 8 + 2 * MARGIN; }

ptrdiff_t fr_garch_space(const fr_garch_model *model, ptrdiff_t n)
{
    return (ARRAYS + model->regressors + model->variance_regressors) * stride(n) + 8;
}

static void locate(fr_garch *m)
{
    const fr_garch_model *model = &m->model;
    m->at.ma = model->constant + model->ar + model->regressors;
    m->at.lambda = m->at.ma + model->ma;
    m->at.omega = m->at.lambda + (model->in_mean != FR_NOT_IN_MEAN);
    m->at.alpha = m->at.omega + 1 + model->variance_regressors;
    m->at.gamma = m->at.alpha + model->p;
    m->at.beta = m->at.gamma + (model->kind == FR_GARCH ? 0 : model->p);
    m->at.dof = m->at.beta + model->q;
    m->at.end = m->at.dof + model->errors;
}

void fr_garch_init(fr_garch *m, const fr_garch_model *model, ptrdiff_t n, const double *regressors,
                   double presample, double *space)
{
    *m = (fr_garch){.model = *model, .n = n, .stride = stride(n), .presample = presample};
    locate(m);

    double **arrays[ARRAYS + 1] = {&m->y,    &m->live, &m->linear,    &m->e,    &m->s,
                                   &m->size, &m->tilt, &m->precision, &m->by_z, &m->by_e,
                                   &m->by_s, &m->sign, &m->kernel,    &m->g,    &m->regressors};
    space += MARGIN + (0 - (uintptr_t)space) % 64 / sizeof *space; /* start on a cache line */
    for (int k = 0; k <= ARRAYS; k++)
        *arrays[k] = k < ARRAYS || regressors ? space + k * m->stride : NULL;
    for (ptrdiff_t t = 0; t < n + MARGIN; t++)
        m->live[t] = t < n, m->kernel[t] = 1;
    for (int k = 0; k < model->regressors + model->variance_regressors; k++)
        memcpy(m->regressors + k * m->stride, regressors + k * n, n * sizeof *regressors);
}

int fr_garch_load(fr_garch *m, const double *data)
{
    const ptrdiff_t n = m->n;
    double low = data[0], high = data[0], sum = 0, squares = 0;
    for (ptrdiff_t t = 0; t < n; t++) {
        low = data[t] < low ? data[t] : low, high = data[t] > high ? data[t] : high;
        sum += data[t];
    }
    /* Dividing by the range first keeps the squares finite in any units. */
    const double range = high - low, centre = m->model.constant ? sum / n : 0;
    if (!(range > 1e-12 * fabs(high) && range > 1e-290))
        return 0;
    for (ptrdiff_t t = 0; t < n; t++) {
        double deviation = (data[t] - centre) * (1 / range);
        squares += deviation * deviation;
    }
    const double furthest = fmax(high - centre, centre - low) / range;
    m->dominance = furthest * furthest / squares;
    m->scale = range * sqrt(squares / n);
    m->average = sum / n / m->scale;
    const double shrink = 1 / m->scale;
    for (ptrdiff_t t = -m->model.ar; t < 0; t++)
        m->y[t] = m->average;
    for (ptrdiff_t t = 0; t < n; t++)
        m->y[t] = data[t] * shrink;
    return 1;
}

void fr_garch_rescale(const fr_garch *m, double *theta, double factor)
{
    for (int k = 0; k < m->at.ma; k++)
        if (k < m->model.constant || k >= m->model.constant + m->model.ar)
            theta[k] *= factor;
    if (m->model.in_mean == FR_VARIANCE_IN_MEAN)
        theta[m->at.lambda] /= factor;
    if (m->model.kind == FR_EGARCH) {
        double reversion = 1;
        for (int k = m->at.beta; k < m->at.dof; k++)
            reversion -= theta[k];
        theta[m->at.omega] += 2 * log(factor) * reversion;
    } else
        for (int k = m->at.omega; k < m->at.alpha; k++)
            theta[k] *= factor * factor;
}

int fr_garch_filter(fr_garch *m, const double *theta)
{
    double standard[FR_MAX_VARIABLES];
    memcpy(standard, theta, m->at.end * sizeof *theta);
    fr_garch_rescale(m, standard, 1 / m->scale);
    m->loglikelihood = fr_garch_likelihood(m, standard, NULL) - m->n * log(m->scale);
    return isfinite(m->loglikelihood + m->next_variance);
}

/* Keep the roots of 1 - sign (x1 L + x2 L^2 + ...) outside the unit circle. These rules are exact
 * up to order 2, and necessary beyond. */
static void require_stable(fr_problem *problem, int first, int order, double sign)
{
    if (!order)
        return;
    fr_require(problem, first, order, -sign, -MOST_ROOT);
    double *alternating = fr_require(problem, first, order, sign, -MOST_ROOT);
    for (int k = 1; k < order; k += 2)
        alternating[first + k] = -sign;
    if (order > 1)
        fr_require(problem, first + order - 1, 1, sign, -MOST_ROOT);
}

void fr_garch_rules(const fr_garch *m, fr_problem *problem)
{
    const fr_garch_model *model = &m->model;
    problem->size = m->at.end, problem->rules = 0;
    if (model->kind != FR_EGARCH) {
        fr_require(problem, m->at.omega, 1, 1, LEAST_OMEGA);
        for (int i = 0; i < model->p; i++) {
            fr_require(problem, m->at.alpha + i, 1, 1, 0);
            if (model->kind == FR_GJR)
                fr_require(problem, m->at.alpha + i, 1, 1, 0)[m->at.gamma + i] = 1;
        }
        for (int j = 0; j < model->q; j++)
            fr_require(problem, m->at.beta + j, 1, 1, 0);
        double *persistence = fr_require(problem, m->at.alpha, m->at.dof - m->at.alpha, -1, -1);
        for (int k = m->at.gamma; k < m->at.beta; k++)
            persistence[k] = -0.5;
    } else if (model->q) {
        fr_require(problem, m->at.beta, model->q, 1, 0);
        require_stable(problem, m->at.beta, model->q, 1);
        problem->least[1] = -1; /* as in GARCH, the variance may be integrated */
    }
    require_stable(problem, model->constant, model->ar, 1);
    require_stable(problem, m->at.ma, model->ma, -1);
    if (model->errors != FR_NORMAL) {
        fr_require(problem, m->at.dof, 1, 1, 1 / MOST_DOF);
        fr_require(problem, m->at.dof, 1, -1, -1 / LEAST_DOF);
    }
    if (model->errors == FR_SKEWED) {
        fr_require(problem, m->at.dof + 1, 1, 1, -MOST_SKEW);
        fr_require(problem, m->at.dof + 1, 1, -1, -MOST_SKEW);
    }
    if (model->kind == FR_EGARCH) /* the last rule, which fr_garch_fit holds in reserve */
        fr_require(problem, m->at.alpha, model->p, 1, 0);
}

/* The search is over 1 / dof, in which the likelihood is nearly quadratic. This goes both ways. */
static void invert_dof(const fr_garch *m, const double *from, double *to)
{
    memcpy(to, from, m->at.end * sizeof *from);
    if (m->model.errors != FR_NORMAL)
        to[m->at.dof] = 1 / from[m->at.dof];
}

static double objective(void *context, const double *x, double *gradient)
{
    fr_garch *m = context;
    double theta[FR_MAX_VARIABLES];
    invert_dof(m, x, theta);
    const double value = -fr_garch_likelihood(m, theta, gradient);
    for (int k = 0; gradient && k < m->at.end; k++) {
        double chain = k == m->at.dof ? theta[k] * theta[k] : -1;
        gradient[k] = isfinite(value) ? chain * gradient[k] : 0;
    }
    return value;
}

/* The likelihood often has one hill where the variance has a long memory and another where it has
 * a short one. Each guess is a reaction to news and a persistence. */
static const double GUESSES[][2] = {
    {0.07, 0.97}, {0.02, 0.995}, {0.15, 0.8}, {0.25, 0.3}, {0.002, 0.999}, {0.5, 0.95},
};
enum { SHORT_MEMORY = 3, GUESS_COUNT = sizeof GUESSES / sizeof *GUESSES };

/* Set the variance's parameters to a guess, and leave the others. */
static void guess(const fr_garch *m, int which, double *x)
{
    const fr_garch_model *model = &m->model;
    const double reaction = GUESSES[which][0];
    const double persistence = model->q ? GUESSES[which][1] : reaction;
    const int exponential = model->kind == FR_EGARCH;
    memset(x + m->at.omega, 0, (m->at.dof - m->at.omega) * sizeof *x);
    x[m->at.omega] = exponential ? 0 : 1 - persistence;
    for (int i = 0; i < model->p; i++)
        x[m->at.alpha + i] = (exponential ? 2 : 1) * reaction / model->p;
    if (model->q) /* on each lag in turn */
        x[m->at.beta + which % model->q] = exponential ? persistence : persistence - reaction;
}

/* A guess at EGARCH's gamma, from how returns covary with the size of the next ten or so. */
static double leverage(const fr_garch *m)
{
    double recent = 0, sum = 0;
    for (ptrdiff_t t = 0; t < m->n; t++) {
        sum += recent * fabs(m->y[t]);
        recent = 0.9 * recent + 0.1 * (m->y[t] - m->average);
    }
    return fmax(fmin(2 * sum / m->n, 0.12), -0.12);
}

static void begin(const fr_garch *m, int which, fr_search *search)
{
    memset(search->x, 0, sizeof search->x);
    search->x[0] = m->model.constant ? m->average : 0;
    guess(m, which, search->x);
    if (m->model.kind == FR_EGARCH && which == 0)
        search->x[m->at.gamma] = leverage(m);
    if (m->model.errors != FR_NORMAL)
        search->x[m->at.dof] = 1 / 7.0;
    search->curved = 0;
}

/* Begin at the estimate of the first-order model nested in this one, if there is one and it
 * converges. That is quick to fit, and the larger model then cannot do worse. */
static void begin_nested(fr_garch *m, fr_search *search)
{
    fr_garch small = *m;
    double theta[FR_MAX_VARIABLES], *x = search->x;
    small.model.ma = 0, small.model.in_mean = FR_NOT_IN_MEAN;
    small.model.p = 1, small.model.q = m->model.q > 0;
    locate(&small);
    if (small.at.end == m->at.end || fr_garch_fit(&small, theta, search, 0, -1) != FR_CONVERGED) {
        begin(m, 0, search);
        return;
    }
    const int from[] = {0, small.at.omega, small.at.gamma, small.at.beta, small.at.dof};
    const int ends[] = {small.at.ma, from[2], from[3], from[4], small.at.end};
    const int to[] = {0, m->at.omega, m->at.gamma, m->at.beta, m->at.dof};
    memcpy(theta, x, sizeof theta);
    memset(x, 0, sizeof theta);
    for (int part = 0; part < 5; part++)
        memcpy(x + to[part], theta + from[part], (ends[part] - from[part]) * sizeof *x);
    search->curved = 0;
}

/* The largest of |x| times the precision, as the last evaluation left it. */
static double largest(const fr_garch *m, const double *x)
{
    double most = 0;
    for (ptrdiff_t t = 0; t < m->n; t++) {
        double value = fabs(x[t]) * m->precision[t];
        most = value > most ? value : most;
    }
    return most;
}

/* Whether a hill just climbed stands so clear that no other is worth looking for. Others arise
 * from outliers, and where a variance with a short memory does nearly as well. The limits
 * were set on real returns, against always trying every guess. */
static int clear(fr_garch *m, const fr_search *found)
{
    double x[FR_MAX_VARIABLES];
    if (largest(m, m->e) > (m->model.errors == FR_NORMAL ? 7 : 15))
        return 0;
    memcpy(x, found->x, sizeof x);
    guess(m, SHORT_MEMORY, x);
    return objective(m, x, NULL) > found->value + 25;
}

/* Climb from the guess `which`, and make that the best search if it ends better. `converged` says
 * whether the best is at a summit, as does the result. */
static int try_guess(fr_garch *m, const fr_problem *problem, int which, fr_search *best,
                     int converged)
{
    fr_search other;
    begin(m, which, &other);
    if (converged)
        memcpy(other.x + m->at.dof, best->x + m->at.dof, m->model.errors * sizeof *other.x);
    int reached = fr_minimise(problem, &other, ROUGH);
    if (reached && (!converged || other.value < best->value))
        reached = fr_minimise(problem, &other, FINE);
    /* A summit beats a higher point on a slope: EGARCH has slopes that rise into chaos. */
    if (reached != converged ? reached : other.value < best->value - 10 * FINE)
        *best = other, converged = reached;
    return converged;
}

int fr_garch_fit(fr_garch *m, double *theta, fr_search *best, int warm, ptrdiff_t turn)
{
    const int exponential = m->model.kind == FR_EGARCH;
    fr_problem problem;
    problem.objective = objective, problem.context = m;
    fr_garch_rules(m, &problem);
    problem.rules -= exponential;
    if (warm) {
        fr_garch_rescale(m, theta, 1 / m->scale);
        if (!exponential)
            theta[m->at.omega] = fmax(theta[m->at.omega], LEAST_OMEGA);
        invert_dof(m, theta, best->x);
    } else
        begin_nested(m, best);

    int converged = fr_minimise(&problem, best, FINE);
    const int all = turn < 0 || !warm || !converged, look = !converged || !clear(m, best);
    for (int which = !warm; look && which < GUESS_COUNT; which++)
        if (all || which == turn % GUESS_COUNT)
            converged = try_guess(m, &problem, which, best, converged);

    /* With a negative alpha, a variance that is too low makes the next shock look large, which
     * lowers the variance further. The filter then never forgets its start, and the likelihood
     * rises along a ragged ridge with no summit. Search again where alpha is not negative. */
    if (exponential && !converged) {
        problem.rules++;
        for (int which = 0; which < GUESS_COUNT; which++)
            converged = try_guess(m, &problem, which, best, converged);
    }

    invert_dof(m, best->x, theta);
    fr_garch_rescale(m, theta, m->scale);
    const int sound = fr_garch_filter(m, theta);
    if (m->dominance > (m->model.errors == FR_NORMAL ? 0.5 : 0.99))
        return FR_OUTLIER;
    if (sound && largest(m, m->live) > MOST_PRECISION)
        return FR_COLLAPSED;
    return sound && converged ? FR_CONVERGED : FR_STALLED;
}
