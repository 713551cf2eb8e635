/* The GARCH likelihood, and its gradient by one backward sweep whatever the number of parameters.
 *
 * Only the recursions are serial. The density and the sums that make the gradient are vector
 * loops, and so is nearly all of a first-order model in which the variance does not feed the mean.
 */
#include "stats/garch.h"
#include "math/elementary.h"

#define PI 3.14159265358979323846
#define MEAN_ABS_NORMAL 0.79788456080286535588
#define EACH_VECTOR(t, n) for (ptrdiff_t t = 0; t < (n); t += LANES)

/* a * b + c, in one instruction where there is one. */
#ifdef FP_FAST_FMA
#define MUL_ADD(a, b, c) fma(a, b, c)
#else
#define MUL_ADD(a, b, c) ((a) * (b) + (c))
#endif

/* Sums over whole vectors: `a` must be zero in the padding. */
static double dot(const double *a, const double *b, ptrdiff_t n)
{
    vec sums[4] = {v_set(0), v_set(0), v_set(0), v_set(0)};
    for (ptrdiff_t t = 0; t < n; t += 4 * LANES)
        for (int k = 0; k < 4; k++)
            sums[k] = v_fma(v_load(a + t + k * LANES), v_load(b + t + k * LANES), sums[k]);
    return v_sum(sums[0] + sums[1] + (sums[2] + sums[3]));
}

/* The sum of logarithms, four to a call. `x` must be one in the padding, and within 1e+-75. */
static double sum_of_logs(const double *x, ptrdiff_t n)
{
    vec sum = v_set(0);
    for (ptrdiff_t t = 0; t < n; t += 4 * LANES)
        sum += v_log(v_load(x + t) * v_load(x + t + LANES) *
                     (v_load(x + t + 2 * LANES) * v_load(x + t + 3 * LANES)));
    return v_sum(sum);
}

/* to = from + weight * x */
static void add(double *to, const double *from, double weight, const double *x, ptrdiff_t n)
{
    EACH_VECTOR(t, n)
        v_store(to + t, v_fma(v_set(weight), v_load(x + t), v_load(from + t)));
}

/* x[t] += beta x[t - 1] along `way`, +1 or -1. Four days share one wait for the day before. */
INLINE void decay(double *x, ptrdiff_t n, int way, double beta)
{
    const double beta2 = beta * beta, beta3 = beta2 * beta, beta4 = beta2 * beta2;
    double last = x[-way];
    for (; n >= 4; n -= 4, x += 4 * way) {
        double a = x[0], b = MUL_ADD(beta, a, x[way]), c = MUL_ADD(beta, b, x[2 * way]);
        double d = MUL_ADD(beta, c, x[3 * way]);
        x[0] = MUL_ADD(beta, last, a);
        x[way] = MUL_ADD(beta2, last, b);
        x[2 * way] = MUL_ADD(beta3, last, c);
        x[3 * way] = last = MUL_ADD(beta4, last, d);
    }
    for (; n > 0; n--, x += way)
        *x = last = *x + beta * last;
}

/* What the mean's k-th linear parameter multiplies. */
static const double *mean_column(const fr_garch *m, int k)
{
    if ((k -= m->model.constant) < 0)
        return m->live;
    return k < m->model.ar ? m->y - 1 - k : m->regressors + (k - m->model.ar) * m->stride;
}

static const double *variance_column(const fr_garch *m, int k)
{
    return m->regressors + (m->model.regressors + k) * m->stride;
}

/* The coefficients of the recursions; those that the model lacks are zero. */
typedef struct {
    const double *ma, *alpha, *gamma, *beta;
    double lambda;
    int exponential, first_order;
} coefficients;

static coefficients unpack(const fr_garch *m, const double *theta)
{
    static const double none[FR_MAX_VARIABLES];
    const fr_garch_model *model = &m->model;
    return (coefficients){
        .ma = theta + m->at.ma,
        .alpha = theta + m->at.alpha,
        .gamma = model->kind == FR_GARCH ? none : theta + m->at.gamma,
        .beta = model->q ? theta + m->at.beta : none,
        .lambda = model->in_mean ? theta[m->at.lambda] : 0,
        .exponential = model->kind == FR_EGARCH,
        .first_order = model->p == 1 && model->q <= 1 && !model->ma && !model->in_mean &&
                       !m->keep_signs,
    };
}

/* Each forward sweep finds s holding its constant part and e the residual of the linear mean.
 * It runs through day n, whose variance is the forecast. */

static void forward(fr_garch *m, const coefficients *c)
{
    double *e = m->e, *s = m->s;
    for (ptrdiff_t t = 0; t <= m->n; t++) {
        double state = s[t], shock = e[t];
        for (int j = 0; j < m->model.q; j++)
            state += c->beta[j] * s[t - 1 - j];
        for (int i = 0; i < m->model.p; i++)
            state += c->alpha[i] * m->size[t - 1 - i] + c->gamma[i] * m->tilt[t - 1 - i];
        for (int j = 0; j < m->model.ma; j++)
            shock -= c->ma[j] * e[t - 1 - j];
        if (c->exponential && t == 0)
            state = s[-1];
        double precision = c->exponential ? exp(-0.5 * state) : 0;
        if (m->model.in_mean == FR_VOL_IN_MEAN)
            shock -= c->lambda * (m->g[t] = c->exponential ? 1 / precision : sqrt(state));
        else if (m->model.in_mean)
            shock -= c->lambda * (m->g[t] = c->exponential ? 1 / (precision * precision) : state);
        s[t] = state, e[t] = shock;
        if (c->exponential) {
            m->precision[t] = precision, m->tilt[t] = shock * precision;
            if (!m->keep_signs)
                m->sign[t] = copysign(1, shock);
            m->size[t] = m->sign[t] * m->tilt[t] - MEAN_ABS_NORMAL;
        } else {
            double fall = 0.5 * (shock - fabs(shock));
            m->size[t] = shock * shock, m->tilt[t] = fall * fall;
        }
    }
}

static void forward_garch11(fr_garch *m, const coefficients *c)
{
    const vec alpha = v_set(*c->alpha), gamma = v_set(*c->gamma);
    double *e = m->e, *s = m->s, *size = m->size, *tilt = m->tilt;
    const ptrdiff_t n = m->n;
    s[0] += *c->alpha * size[-1] + *c->gamma * tilt[-1];
    EACH_VECTOR(t, n) {
        vec shock = v_load(e + t), fall = v_min(shock, v_set(0));
        v_store(size + t, shock * shock);
        v_store(tilt + t, fall * fall);
        vec tilted = v_fma(gamma, fall * fall, v_load(s + t + 1));
        v_store(s + t + 1, v_fma(alpha, shock * shock, tilted));
    }
    decay(s, n + 1, 1, *c->beta);
}

/* exp(r) for |r| up to ln(2) / 2, by Estrin's scheme: four steps deep where Horner's is twelve. */
INLINE double exp_near_zero(double r)
{
    _Static_assert(sizeof EXP == 11 * sizeof *EXP, "laid out for eleven coefficients");
    const double r2 = r * r, r4 = r2 * r2;
    double low = MUL_ADD(r2, MUL_ADD(r, EXP[1], EXP[0]), 1 + r);
    double middle = MUL_ADD(r2, MUL_ADD(r, EXP[5], EXP[4]), MUL_ADD(r, EXP[3], EXP[2]));
    double high = MUL_ADD(r2, MUL_ADD(r, EXP[9], EXP[8]), MUL_ADD(r, EXP[7], EXP[6]));
    return MUL_ADD(r4 * r4, MUL_ADD(r4, EXP[10], high), MUL_ADD(r4, middle, low));
}

/* Each day waits for the last day's exp, so that wait is what counts. The recursion runs in
 * r = -s / 2 - anchor, and the anchor, whose exp is known, moves only when r has strayed. */
static void forward_egarch11(fr_garch *m, const coefficients *c)
{
    const double alpha = -0.5 * *c->alpha, gamma = -0.5 * *c->gamma, beta = *c->beta;
    double *e = m->e, *s = m->s, *precision = m->precision;
    const ptrdiff_t n = m->n;
    double anchor = -0.5 * s[-1];
    for (ptrdiff_t t = 0; t <= n;) {
        const double scale = exp(anchor), drift = (beta - 1) * anchor - alpha * MEAN_ABS_NORMAL;
        double r = 0;
        do {
            double news = scale * MUL_ADD(alpha, fabs(e[t]), gamma * e[t]);
            double growth = exp_near_zero(r);
            s[t] = -2 * (anchor + r), precision[t] = scale * growth;
            r = MUL_ADD(news, growth, MUL_ADD(beta, r, MUL_ADD(-0.5, s[t + 1], drift)));
        } while (++t <= n && fabs(r) < 0.346);
        anchor += r;
    }
    EACH_VECTOR(t, n) {
        vec z = v_load(e + t) * v_load(precision + t);
        v_store(m->tilt + t, z);
        v_store(m->size + t, v_abs(z) - MEAN_ABS_NORMAL);
        v_store(m->sign + t, v_flip(v_set(1), z));
    }
}

/* Note the forecast, make the padding neutral and fill `precision`. Returns whether every
 * variance is in range. */
static int settle(fr_garch *m, const coefficients *c)
{
    const ptrdiff_t n = m->n;
    double *s = m->s, *precision = m->precision;
    m->next_mean = -m->e[n], m->next_variance = c->exponential ? exp(s[n]) : s[n];
    for (ptrdiff_t t = n; t < n + 4 * LANES; t++)
        m->e[t] = m->g[t] = m->size[t] = m->tilt[t] = 0, s[t] = precision[t] = 1;
    vmask bad = v_less(v_set(1), v_set(0));
    EACH_VECTOR(t, n) {
        vec w = c->exponential ? v_load(precision + t) : 1.0 / v_sqrt(v_load(s + t));
        v_store(precision + t, w);
        bad |= ~(v_less(v_set(1e-15), w) & v_less(w, v_set(1e15)) &
                 v_less(v_abs(v_load(m->e + t)), v_set(1e15)));
    }
    return !v_any(bad);
}

/* Each density returns the sum of ln f(z) and fills by_z. */

static double normal_density(fr_garch *m)
{
    const double *e = m->e, *precision = m->precision;
    double *by_z = m->by_z;
    const ptrdiff_t n = m->n;
    EACH_VECTOR(t, n)
        v_store(by_z + t, -v_load(e + t) * v_load(precision + t));
    m->log_constant = -0.5 * log(2 * PI);
    return n * m->log_constant - 0.5 * dot(by_z, by_z, n);
}

/* ln Gamma(x + 1/2) - ln Gamma(x) and its derivative: Stirling's series, after raising x. */
static double half_step_of_log_gamma(double x, double *slope)
{
    double ratio = 1;
    for (*slope = 0; x < 20; x++)
        ratio *= x / (x + 0.5), *slope += 0.5 / (x * (x + 0.5));
    double r = 1 / (x * x);
    *slope += 0.5 / x +
              r * (1. / 8 - r * (1. / 64 - r * (1. / 128 - r * (17. / 2048 - r * 31 / 2048))));
    return log(ratio * sqrt(x)) -
           (1. / 8 - r * (1. / 192 - r * (1. / 640 - r * (17. / 14336 - r * 31 / 18432)))) / x;
}

/* Hansen's (1994) skewed t, which is Student's at skew 0: f = b c (1 + u^2 / (dof - 2)) to the
 * power -(dof + 1) / 2, where u = (b z + a) / (1 +- skew). `by_shape` is for dof and skew. */
INLINE double student_density(fr_garch *m, double dof, double skew, int skewed, double *by_shape)
{
    const double *e = m->e, *precision = m->precision, *live = m->live;
    double *kernel = m->kernel, *by_z = m->by_z, slope;
    const ptrdiff_t n = m->n;
    const double log_c = half_step_of_log_gamma(dof / 2, &slope) - 0.5 * log(PI * (dof - 2));
    const double log_c_by_dof = 0.5 * slope - 0.5 / (dof - 2);
    const double a_by_skew = 4 * exp(log_c) * (dof - 2) / (dof - 1), a = skew * a_by_skew;
    const double b = sqrt(1 + 3 * skew * skew - a * a), spread = 1 / (dof - 2);
    const vec left = v_set(1 / (1 - skew)), right = v_set(1 / (1 + skew));
    vec by_a = v_set(0), by_b = by_a, by_side = by_a, by_spread = by_a;
    EACH_VECTOR(t, n) {
        vec z = v_load(e + t) * v_load(precision + t), u = z, side = v_set(1);
        if (skewed) {
            u = b * z + a;
            side = v_select(v_less(u, v_set(0)), left, right) * v_load(live + t);
            u *= side;
        }
        vec q = v_fma(u * spread, u, v_set(1)), by_u = -(dof + 1) * spread * u / q;
        v_store(kernel + t, q);
        v_store(by_z + t, skewed ? by_u * side * b : by_u);
        by_spread += by_u * u;
        if (skewed)
            by_a += by_u * side, by_b += by_u * side * z, by_side += by_u * side * v_abs(u);
    }
    const double logs = sum_of_logs(kernel, n), by_b_over_b = (n / b + v_sum(by_b)) / b;
    const double through_a = v_sum(by_a) - a * by_b_over_b;
    by_shape[0] = n * log_c_by_dof - 0.5 * (logs + spread * v_sum(by_spread)) +
                  through_a * a * (log_c_by_dof + spread - 1 / (dof - 1));
    by_shape[1] = through_a * a_by_skew + 3 * skew * by_b_over_b - v_sum(by_side);
    m->log_constant = log_c + log(b);
    return n * m->log_constant - 0.5 * (dof + 1) * logs;
}

/* Each backward sweep fills by_e and by_s with total derivatives, later days' effects included. */

static void backward(fr_garch *m, const coefficients *c)
{
    const double power = m->model.in_mean == FR_VOL_IN_MEAN ? 0.5 : 1;
    for (ptrdiff_t t = m->n - 1; t >= 0; t--) {
        double by_size = 0, by_tilt = 0, by_e = 0, by_s = 0, by_z = m->by_z[t];
        const double e = m->e[t], w = m->precision[t];
        for (int i = 0; i < m->model.p; i++) {
            by_size += c->alpha[i] * m->by_s[t + 1 + i];
            by_tilt += c->gamma[i] * m->by_s[t + 1 + i];
        }
        for (int j = 0; j < m->model.q; j++)
            by_s += c->beta[j] * m->by_s[t + 1 + j];
        for (int j = 0; j < m->model.ma; j++)
            by_e -= c->ma[j] * m->by_e[t + 1 + j];
        if (c->exponential)
            by_z += m->sign[t] * by_size + by_tilt;
        else
            by_e += 2 * e * by_size + (e - fabs(e)) * by_tilt;
        m->by_e[t] = by_e += by_z * w;
        double by_log_h = -0.5 * (1 + by_z * (e * w)) - c->lambda * power * m->g[t] * by_e;
        m->by_s[t] = by_s + (c->exponential ? by_log_h : by_log_h * (w * w));
    }
}

static void backward_garch11(fr_garch *m, const coefficients *c)
{
    const double *e = m->e, *precision = m->precision, *by_z = m->by_z, *live = m->live;
    const double alpha = 2 * *c->alpha, gamma = 2 * *c->gamma;
    double *by_s = m->by_s, *by_e = m->by_e;
    const ptrdiff_t n = m->n;
    EACH_VECTOR(t, n) {
        vec w = v_load(precision + t), z = v_load(e + t) * w;
        v_store(by_s + t, -0.5 * w * w * v_fma(v_load(by_z + t), z, v_load(live + t)));
    }
    decay(by_s + n - 1, n, -1, *c->beta);
    EACH_VECTOR(t, n) {
        vec shock = v_load(e + t), news = alpha * shock + gamma * v_min(shock, v_set(0));
        vec direct = v_load(by_z + t) * v_load(precision + t);
        v_store(by_e + t, v_fma(news, v_load(by_s + t + 1), direct));
    }
}

static void backward_egarch11(fr_garch *m, const coefficients *c)
{
    const double alpha = *c->alpha, gamma = *c->gamma, beta = *c->beta;
    double later = 0;
    for (ptrdiff_t t = m->n - 1; t >= 0; t--) {
        const double z = m->tilt[t], news = alpha * m->sign[t] + gamma, by_z = m->by_z[t];
        m->by_e[t] = MUL_ADD(news, later, by_z) * m->precision[t];
        const double direct = MUL_ADD(-0.5 * z, by_z, -0.5);
        m->by_s[t] = later = MUL_ADD(MUL_ADD(-0.5 * z, news, beta), later, direct);
    }
}

static void gather(fr_garch *m, const coefficients *c, double presample, double *gradient)
{
    const fr_garch_model *model = &m->model;
    const double *by_s = m->by_s;
    const ptrdiff_t n = m->n;
    double by_presample = 0;
    if (c->exponential) /* day 0's variance is the presample's, whatever the coefficients */
        by_presample = by_s[0] / presample, m->by_s[0] = 0;
    gradient[m->at.omega] = dot(by_s, m->live, n);
    for (int k = 0; k < model->variance_regressors; k++)
        gradient[m->at.omega + 1 + k] = dot(by_s, variance_column(m, k), n);
    for (int i = 0; i < model->p; i++) {
        gradient[m->at.alpha + i] = dot(by_s, m->size - 1 - i, n);
        if (model->kind != FR_GARCH)
            gradient[m->at.gamma + i] = dot(by_s, m->tilt - 1 - i, n);
        for (int t = 0; t <= i && !c->exponential; t++)
            by_presample += (c->alpha[i] + 0.5 * c->gamma[i]) * by_s[t];
    }
    for (int j = 0; j < model->q; j++) {
        gradient[m->at.beta + j] = dot(by_s, m->s - 1 - j, n);
        for (int t = 0; t <= j; t++)
            by_presample += c->beta[j] * by_s[t] / (c->exponential ? presample : 1);
    }
    for (int j = 0; j < model->ma; j++)
        gradient[m->at.ma + j] = -dot(m->by_e, m->e - 1 - j, n);

    /* Unless it was given, the presample variance moves with the mean's parameters. */
    const double pull = m->presample > 0 ? 0 : 2 * by_presample / n;
    if (model->in_mean)
        gradient[m->at.lambda] = -dot(m->by_e, m->g, n) - pull * dot(m->linear, m->live, n);
    for (int k = 0; k < m->at.ma; k++) {
        const double *column = mean_column(m, k);
        gradient[k] = -dot(m->by_e, column, n) - pull * dot(m->linear, column, n);
    }
}

double fr_garch_likelihood(fr_garch *m, const double *theta, double *gradient)
{
    const coefficients c = unpack(m, theta);
    const ptrdiff_t n = m->n;

    if (!m->at.ma)
        memcpy(m->e, m->y, (n + 1) * sizeof(double));
    for (int k = 0; k < m->at.ma; k++)
        add(m->e, k ? m->e : m->y, -theta[k], mean_column(m, k), n + 1);
    m->e[n] -= m->model.constant ? theta[0] : 0;
    /* y has variance 1, so lambda is the in-mean term at the sample variance. */
    EACH_VECTOR(t, n)
        v_store(m->linear + t, (v_load(m->e + t) - c.lambda) * v_load(m->live + t));
    const double presample =
        m->presample > 0 ? m->presample / m->scale / m->scale : dot(m->linear, m->linear, n) / n;
    for (int lag = 1; lag <= m->model.p || lag <= m->model.q; lag++) {
        m->s[-lag] = c.exponential ? log(presample) : presample;
        m->size[-lag] = c.exponential ? 0 : presample;
        m->tilt[-lag] = m->size[-lag] / 2;
    }
    const vec omega = v_set(theta[m->at.omega]);
    EACH_VECTOR(t, n + 1)
        v_store(m->s + t, omega);
    for (int k = 0; k < m->model.variance_regressors; k++)
        add(m->s, m->s, theta[m->at.omega + 1 + k], variance_column(m, k), n);

    (!c.first_order ? forward : c.exponential ? forward_egarch11 : forward_garch11)(m, &c);
    if (!settle(m, &c))
        return -INFINITY;

    const double *shape = theta + m->at.dof;
    double by_shape[2], total = sum_of_logs(m->precision, n);
    total += m->model.errors == FR_NORMAL    ? normal_density(m)
             : m->model.errors == FR_STUDENT ? student_density(m, shape[0], 0, 0, by_shape)
                                             : student_density(m, shape[0], shape[1], 1, by_shape);
    if (gradient) {
        (!c.first_order ? backward : c.exponential ? backward_egarch11 : backward_garch11)(m, &c);
        gather(m, &c, presample, gradient);
        memcpy(gradient + m->at.dof, by_shape, m->model.errors * sizeof(double));
    }
    return total;
}
