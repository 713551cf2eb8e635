/* The book is walked in pieces: a few hundred legs of one run, as a small book of their own with only
 * the factors that they read. The scenarios that move any of those are packed into one block. */
#include "engine/sparse.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { PIECE_LEGS = 256, PIECE_SLOTS = PIECE_LEGS + 1, MOST_INPUTS = 16 };

typedef struct {
    const fr_book *whole;
    const fr_run *source;    /* the run that is being walked */
    const fr_leg *next, *end; /* the legs that are left */

    fr_book book;
    fr_run run;
    fr_input inputs[MOST_INPUTS];
    double narrowing; /* of the steps, so that they suit the legs */
    ptrdiff_t *factors; /* the whole book's number for each */
    int32_t slots[PIECE_SLOTS];

    double *moves;  /* [factor][FR_BLOCK] */
    double *values; /* [slot][FR_BLOCK] */
    double *workspace;
    fr_node *nodes;
    ptrdiff_t most_factors, leg_room;
    int32_t *own_slots; /* by the whole book's slot; stale entries are told by `slots` */
} piece;

/* A pricer may have summed legs of one time and slot together, so those are never parted. */
static int may_start(const fr_run *run, const fr_leg *leg)
{
    return leg == run->legs || leg == run->legs + run->count || leg->time != leg[-1].time || leg->slot != leg[-1].slot;
}

/* The first leg from number `index` on at which a piece may start, and its run. */
static const fr_leg *boundary(const fr_day_book *day, ptrdiff_t index, const fr_run **run)
{
    const fr_leg *leg = day->legs + (index < day->leg_count ? index : day->leg_count);
    for (*run = day->book.runs; (*run)->legs + (*run)->count < leg;)
        ++*run;
    while (!may_start(*run, leg))
        leg++;
    return leg;
}

static int open_pieces(piece *p, const fr_day_book *day, ptrdiff_t first, ptrdiff_t last)
{
    *p = (piece){.whole = &day->book};
    ptrdiff_t most = 1;
    if (day->book.run_count) {
        const fr_run *final;
        p->next = boundary(day, first, &p->source);
        p->end = boundary(day, last, &final);
        for (const fr_run *run = p->source; run <= final; run++) {
            ptrdiff_t nodes = 0;
            for (int k = 0; run->pricer->inputs[k]; k++)
                nodes += run->inputs[k].count;
            most = nodes > most ? nodes : most;
        }
    }
    const ptrdiff_t slots = day->book.slots < PIECE_SLOTS ? day->book.slots : PIECE_SLOTS;
    p->most_factors = most;
    p->book = (fr_book){0, 0, 1, most, day->book.elapsed, malloc(most * sizeof(double)), malloc(most), &p->run, day->book.day};
    p->factors = malloc(most * sizeof *p->factors);
    p->nodes = malloc(most * sizeof *p->nodes);
    p->moves = malloc(most * FR_BLOCK * sizeof(double));
    p->values = malloc(slots * FR_BLOCK * sizeof(double));
    p->workspace = malloc(fr_revalue_workspace(most, slots, FR_BLOCK) * sizeof(double));
    p->own_slots = calloc(day->book.slots, sizeof *p->own_slots);
    return p->book.levels && p->book.flags && p->factors && p->nodes && p->moves && p->values && p->workspace && p->own_slots;
}

static void close_pieces(piece *p)
{
    void *held[] = {p->book.levels, p->book.flags, p->factors,   p->nodes,    p->moves,
                    p->values,      p->workspace,  p->own_slots, p->run.legs};
    for (size_t i = 0; i < sizeof held / sizeof *held; i++)
        free(held[i]);
}

/* A step of 1e-4 errs by (step / deviation)^4 / 30 or less. This power of two keeps that ratio at
 * 1/20 or below. An option with no deviation left has a kink, which no step suits. */
static double narrowing_for(const piece *p, const fr_leg *leg)
{
    const fr_pricer *pricer = p->source->pricer;
    const double deviation = pricer->deviation ? pricer->deviation(p->whole, p->source, leg) : 0;
    double share = 1;
    while (deviation > 0 && 2e-3 * share > deviation && share > 0x1p-12)
        share /= 2;
    return share;
}

static void take_inputs(piece *p)
{
    fr_node *node = p->nodes;
    p->book.factors = 0;
    for (int k = 0; p->run.pricer->inputs[k]; k++) {
        const fr_input read = fr_input_read(&p->run, k, p->source->inputs[k], p->book.elapsed);
        p->inputs[k] = (fr_input){node, read.count};
        for (const fr_node *given = read.nodes; given < read.nodes + read.count; given++) {
            ptrdiff_t own = 0;
            while (own < p->book.factors && p->factors[own] != given->factor)
                own++;
            if (own == p->book.factors) {
                p->factors[p->book.factors++] = given->factor;
                p->book.levels[own] = p->whole->levels[given->factor];
                p->book.flags[own] = p->whole->flags[given->factor];
            }
            *node = *given;
            node++->factor = (int32_t)own;
        }
    }
}

/* Returns 1 for another piece, 0 at the end, and -1 if there is no memory. */
static int next_piece(piece *p)
{
    if (p->next == p->end)
        return 0;
    if (p->next == p->source->legs + p->source->count)
        p->source++;
    const fr_leg *first = p->next, *leg = first + 1, *end = p->source->legs + p->source->count;
    p->narrowing = narrowing_for(p, first);
    for (end = end < p->end ? end : p->end; leg < end; leg++)
        if (may_start(p->source, leg) &&
            (leg - first >= PIECE_LEGS || (leg->time != leg[-1].time && narrowing_for(p, leg) != p->narrowing)))
            break;
    p->next = leg;

    const ptrdiff_t count = leg - first;
    fr_leg *own = p->run.legs;
    if (count > p->leg_room && !(own = realloc(own, (p->leg_room = count + PIECE_LEGS) * sizeof *own)))
        return -1;
    p->run = *p->source;
    p->run.inputs = p->inputs, p->run.legs = own, p->run.count = count, p->run.alike = 0;
    p->book.slots = 0;
    for (ptrdiff_t i = 0; i < count; i++) {
        int32_t *slot = p->own_slots + first[i].slot;
        if (*slot >= p->book.slots || p->slots[*slot] != first[i].slot)
            p->slots[*slot = (int32_t)p->book.slots++] = first[i].slot;
        own[i] = first[i], own[i].slot = *slot;
    }
    take_inputs(p);
    return 1;
}

/* Scenario 0 of every block is left still, to measure the others from. */
static void clear_moves(piece *p) { memset(p->moves, 0, p->book.factors * FR_BLOCK * sizeof(double)); }

static int revalue_piece(piece *p, ptrdiff_t scenarios)
{
    const fr_scenarios moves = {{p->moves, 1, FR_BLOCK}, NULL, NULL};
    return fr_revalue(&p->book, moves, scenarios, NULL, (fr_matrix){p->values, 1, FR_BLOCK}, p->workspace);
}

/* Derivatives. */

static const double OFFSETS[4] = {-2, -1, 1, 2};

static double first_difference(const double *at) { return (8 * (at[2] - at[1]) - (at[3] - at[0])) / 12; }

static double second_difference(const double *at, double still)
{
    return (16 * ((at[1] - still) + (at[2] - still)) - ((at[0] - still) + (at[3] - still))) / 12;
}

/* The bumps that touch a piece, and the differences that wait for its block to fill. */
typedef struct {
    const fr_bumps *all;
    fr_derivatives *out;
    ptrdiff_t count;
    int32_t *bumps, *own_number; /* the second by the number among all; stale entries are told by the first */
    double *steps;               /* [own bump][factor of the piece] */
    struct {
        int32_t a, b; /* own bumps; equal for the derivatives along one */
    } waiting[FR_BLOCK];
    int waiting_count, scenarios;
} differences;

static double narrowing_of(const differences *d, const piece *p, ptrdiff_t own)
{
    return !d->all->once && d->all->narrows[d->bumps[own]] ? p->narrowing : 1.0;
}

static void find_bumps(differences *d, const piece *p)
{
    const ptrdiff_t factors = p->book.factors;
    d->count = 0;
    for (ptrdiff_t factor = 0; factor < factors; factor++)
        for (ptrdiff_t i = d->all->starts[p->factors[factor]]; i < d->all->starts[p->factors[factor] + 1]; i++) {
            int32_t *own = d->own_number + d->all->bumps[i];
            if (*own >= d->count || d->bumps[*own] != d->all->bumps[i]) {
                d->bumps[*own = (int32_t)d->count++] = (int32_t)d->all->bumps[i];
                memset(d->steps + *own * factors, 0, factors * sizeof(double));
            }
            d->steps[*own * factors + factor] = d->all->steps[i] * narrowing_of(d, p, *own);
        }
}

static int append(fr_derivatives *out, int32_t bump, int32_t other, int32_t slot, double value)
{
    if (value == 0)
        return 1;
    if (out->count == out->room) {
        fr_derivative *more = realloc(out->rows, (2 * out->room + 1024) * sizeof *more);
        if (!more)
            return 0;
        out->rows = more, out->room = 2 * out->room + 1024;
    }
    const int swap = other >= 0 && other < bump;
    out->rows[out->count++] = (fr_derivative){swap ? other : bump, swap ? bump : other, slot, 0, value};
    return 1;
}

static fr_status flush(differences *d, piece *p)
{
    if (d->waiting_count && !revalue_piece(p, d->scenarios))
        return FR_NOT_FINITE;
    int stored = 1;
    for (int k = 0, scenario = 1; k < d->waiting_count; k++) {
        const int32_t a = d->waiting[k].a, b = d->waiting[k].b;
        const double along = narrowing_of(d, p, a), area = along * narrowing_of(d, p, b);
        for (ptrdiff_t slot = 0; slot < p->book.slots; slot++) {
            const double still = p->values[slot * FR_BLOCK], *at = p->values + slot * FR_BLOCK + scenario;
            if (d->all->once) {
                stored &= append(d->out, d->bumps[a], -1, p->slots[slot], *at - still);
                continue;
            }
            double second = second_difference(at, still);
            if (a == b)
                stored &= append(d->out, d->bumps[a], -1, p->slots[slot], first_difference(at) / along);
            else
                second = (second - second_difference(at + 4, still)) / 4;
            if (d->all->second)
                stored &= append(d->out, d->bumps[a], d->bumps[b], p->slots[slot], second / area);
        }
        scenario += d->all->once ? 1 : a == b ? 4 : 8;
    }
    d->waiting_count = 0, d->scenarios = 1;
    return stored ? FR_VALUED : FR_OUT_OF_MEMORY;
}

/* Four scenarios along a + sign b; or the one whole step. */
static void add_scenarios(differences *d, piece *p, int32_t a, int32_t b, double sign)
{
    const ptrdiff_t factors = p->book.factors;
    const int count = d->all->once ? 1 : 4;
    const double *offsets = d->all->once ? OFFSETS + 2 : OFFSETS;
    for (ptrdiff_t factor = 0; factor < factors; factor++) {
        const double step = d->steps[a * factors + factor] + sign * d->steps[b * factors + factor];
        const int relative = d->all->shifts && (p->book.flags[factor] & FR_LOGARITHMIC);
        for (int k = 0; step && k < count; k++)
            p->moves[factor * FR_BLOCK + d->scenarios + k] =
                relative ? log1p(offsets[k] * step / p->book.levels[factor]) : offsets[k] * step;
    }
    d->scenarios += count;
}

static fr_status request(differences *d, piece *p, int32_t a, int32_t b)
{
    const fr_status status = d->scenarios + 8 > FR_BLOCK ? flush(d, p) : FR_VALUED;
    if (status != FR_VALUED)
        return status;
    if (d->waiting_count == 0)
        clear_moves(p);
    d->waiting[d->waiting_count].a = a, d->waiting[d->waiting_count++].b = b;
    add_scenarios(d, p, a, b, a != b);
    if (a != b)
        add_scenarios(d, p, a, b, -1);
    return FR_VALUED;
}

static fr_status differentiate_piece(differences *d, piece *p)
{
    const unsigned char *roles = d->all->roles, *partners = d->all->partners;
    fr_status status = FR_VALUED;
    find_bumps(d, p);
    for (int32_t a = 0; a < d->count; a++)
        for (int32_t b = a; status == FR_VALUED && b < (d->all->second ? d->count : a + 1); b++) {
            const int32_t one = d->bumps[a], other = d->bumps[b];
            if (a == b || (partners[one] & roles[other]) || (partners[other] & roles[one]))
                status = request(d, p, a, b);
        }
    return status == FR_VALUED ? flush(d, p) : status;
}

fr_status fr_differentiate(const fr_day_book *day, ptrdiff_t first, ptrdiff_t last, const fr_bumps *bumps,
                           fr_derivatives *out)
{
    piece p;
    const int opened = open_pieces(&p, day, first, last);
    ptrdiff_t each = 1; /* the most bumps that move one factor */
    for (ptrdiff_t factor = 0; factor < day->book.factors; factor++)
        if (bumps->starts[factor + 1] - bumps->starts[factor] > each)
            each = bumps->starts[factor + 1] - bumps->starts[factor];
    const ptrdiff_t most = each * p.most_factors;
    differences d = {bumps, out, 0, malloc(most * sizeof(int32_t)), calloc(bumps->count + 1, sizeof(int32_t)),
                     malloc(most * p.most_factors * sizeof(double)), .scenarios = 1};
    fr_status status = opened && d.bumps && d.own_number && d.steps ? FR_VALUED : FR_OUT_OF_MEMORY;
    for (int more; status == FR_VALUED && (more = next_piece(&p));)
        status = more < 0 ? FR_OUT_OF_MEMORY : differentiate_piece(&d, &p);
    free(d.bumps), free(d.own_number), free(d.steps);
    close_pieces(&p);
    return status;
}

/* Parts. */

typedef struct {
    double *cells[FR_BLOCK]; /* where each scenario of the block is to be added */
    int scenarios;
} destinations;

static int deliver(piece *p, destinations *to)
{
    const int finite = to->scenarios == 1 || revalue_piece(p, to->scenarios);
    for (ptrdiff_t slot = 0; slot < p->book.slots; slot++)
        for (int k = 1; k < to->scenarios; k++)
            *to->cells[k] += p->values[slot * FR_BLOCK + k] - p->values[slot * FR_BLOCK];
    to->scenarios = 1;
    clear_moves(p);
    return finite;
}

static int revalue_piece_parts(piece *p, fr_matrix moves, ptrdiff_t scenarios, const int32_t *parts, fr_matrix out)
{
    destinations to = {.scenarios = 1};
    int finite = 1;
    clear_moves(p);
    for (ptrdiff_t first = 0; first < p->book.factors; first++) {
        const int32_t part = parts[p->factors[first]];
        int fresh = part >= 0;
        for (ptrdiff_t earlier = 0; earlier < first; earlier++)
            fresh &= parts[p->factors[earlier]] != part;
        for (ptrdiff_t scenario = 0; fresh && scenario < scenarios; scenario++) {
            for (ptrdiff_t factor = first; factor < p->book.factors; factor++)
                if (parts[p->factors[factor]] == part)
                    p->moves[factor * FR_BLOCK + to.scenarios] =
                        moves.data[scenario * moves.down + p->factors[factor] * moves.across];
            to.cells[to.scenarios++] = out.data + scenario * out.down + part * out.across;
            if (to.scenarios == FR_BLOCK)
                finite &= deliver(p, &to);
        }
    }
    return deliver(p, &to) && finite;
}

fr_status fr_revalue_parts(const fr_day_book *day, fr_matrix moves, ptrdiff_t scenarios, const int32_t *parts,
                           fr_matrix out)
{
    piece p;
    fr_status status = open_pieces(&p, day, 0, day->leg_count) ? FR_VALUED : FR_OUT_OF_MEMORY;
    for (int more; status == FR_VALUED && (more = next_piece(&p));)
        status = more < 0 ? FR_OUT_OF_MEMORY : revalue_piece_parts(&p, moves, scenarios, parts, out) ? FR_VALUED : FR_NOT_FINITE;
    close_pieces(&p);
    return status;
}
