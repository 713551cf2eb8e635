/* Cutting one day's book from a resolved book. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "engine/resolved.h"

static ptrdiff_t count_of(fr_legs legs, ptrdiff_t groups) { return legs.starts ? legs.starts[groups] : 0; }

int fr_open(fr_day_book *day, const fr_resolved *resolved, ptrdiff_t slots)
{
    ptrdiff_t runs = 1, legs = 1, inputs = 1, nodes = 1, columns = resolved->columns + 1;
    for (const fr_leg_table *table = resolved->tables; table < resolved->tables + resolved->table_count; table++) {
        const ptrdiff_t own = table->groups * (ptrdiff_t)strlen(table->pricer->inputs);
        runs += table->groups;
        legs += count_of(table->standing, table->groups) + count_of(table->struck, table->groups);
        inputs += own;
        for (ptrdiff_t i = 0; i < own; i++)
            nodes += table->inputs[2 * i + 1] > 0 ? table->inputs[2 * i + 1] : 0;
    }
    *day = (fr_day_book){
        .book = {.slots = slots,
                 .levels = malloc(columns * sizeof(double)),
                 .flags = malloc(columns),
                 .runs = malloc(runs * sizeof(fr_run))},
        .columns = malloc(columns * sizeof(ptrdiff_t)),
        .values = malloc((slots + 1) * sizeof(double)),
        .resolved = resolved,
        .legs = malloc(legs * sizeof(fr_leg)),
        .inputs = malloc(inputs * sizeof(fr_input)),
        .nodes = malloc(nodes * sizeof(fr_node)),
        .numbers = malloc(columns * sizeof(ptrdiff_t)),
        .latest_leg = calloc(slots + 1, sizeof(ptrdiff_t)),
    };
    return day->book.levels && day->book.flags && day->book.runs && day->columns && day->values &&
           day->legs && day->inputs && day->nodes && day->numbers && day->latest_leg;
}

static void drop_runs(fr_book *book)
{
    for (ptrdiff_t i = 0; i < book->run_count; i++)
        if (book->runs[i].prepared)
            free(book->runs[i].prepared);
    book->run_count = 0;
}

void fr_close(fr_day_book *day)
{
    drop_runs(&day->book);
    void *held[] = {day->book.levels, day->book.flags, day->book.runs, day->columns, day->values,
                    day->legs,        day->inputs,     day->nodes,     day->numbers, day->latest_leg};
    for (size_t i = 0; i < sizeof held / sizeof *held; i++)
        free(held[i]);
    *day = (fr_day_book){0};
}

/* Walks the legs of one group that are in the day's book. */
typedef struct {
    const char *next, *end;
    size_t size;
    const fr_resolved_leg *leg; /* NULL after the last */
    double time;
    int32_t slot;
} cursor;

static inline void advance(cursor *c, const fr_valuation *v)
{
    for (; c->next != c->end; c->next += c->size) {
        const fr_resolved_leg *leg = (const fr_resolved_leg *)c->next;
        if ((leg->first > v->day) | (leg->last < v->day) | (leg->settles < v->settles_from) |
            (leg->settles >= v->settles_before))
            continue;
        if ((c->slot = v->slots ? v->slots[leg->owner - v->first_owner] : 0) < 0)
            continue;
        c->leg = leg;
        c->time = leg->due ? (leg->due - v->day) / 365.0 + leg->years : leg->years;
        c->next += c->size;
        return;
    }
    c->leg = NULL;
}

static inline cursor start(fr_legs legs, ptrdiff_t group, size_t size, const fr_valuation *v)
{
    cursor c = {.size = size};
    if (legs.starts) {
        c.next = legs.legs + legs.starts[group] * size, c.end = legs.legs + legs.starts[group + 1] * size;
        advance(&c, v);
    }
    return c;
}

static inline int same_contract(const fr_leg *a, const fr_leg *b, int terms)
{
    int same = a->time == b->time;
    for (int k = 0; same && k < terms; k++)
        same = a->terms[k] == b->terms[k];
    return same;
}

/* Append a group's legs, merging the standing and the struck by time, and netting as they come. */
static void collect_legs(fr_day_book *day, const fr_leg_table *table, ptrdiff_t group, const fr_valuation *v)
{
    const fr_pricer *pricer = table->pricer;
    const size_t size = fr_leg_size(pricer->terms);
    cursor standing = start(table->standing, group, size, v), struck = start(table->struck, group, size, v);
    fr_leg *legs = day->legs;
    ptrdiff_t count = day->leg_count, contract = count; /* where the latest contract's legs begin */
    while (standing.leg || struck.leg) {
        cursor *from = !struck.leg || (standing.leg && standing.time <= struck.time) ? &standing : &struck;
        fr_leg leg = {from->time, from->leg->amount, (const double *)(from->leg + 1), from->slot, -1};
        if (pricer->weight)
            leg.amount *= pricer->weight(leg.terms, fr_remaining(&day->book, leg.time));
        if (from->leg->settles < day->first_settlement)
            day->first_settlement = from->leg->settles;
        advance(from, v);

        if (contract < count && !same_contract(legs + contract, &leg, pricer->contract_terms))
            contract = count;
        const ptrdiff_t latest = day->latest_leg[leg.slot];
        if (contract <= latest && latest < count && legs[latest].slot == leg.slot)
            legs[latest].amount += leg.amount;
        else
            legs[day->latest_leg[leg.slot] = count++] = leg;
    }
    day->leg_count = count;
}

/* Number the columns that have been marked, and make the nodes speak of those numbers. */
static fr_status number_factors(fr_day_book *day, const fr_node *end, const double *levels)
{
    fr_book *book = &day->book;
    fr_status status = FR_VALUED;
    book->factors = book->shared = 0;
    for (ptrdiff_t column = 0; column < day->resolved->columns; column++) {
        if (!day->numbers[column])
            continue;
        const ptrdiff_t factor = book->factors++;
        book->flags[factor] = (day->numbers[column] & FR_SHARED) | (day->resolved->logarithmic[column] ? FR_LOGARITHMIC : 0);
        if (isnan(book->levels[factor] = levels[column]))
            status = FR_LEVEL_MISSING;
        book->shared += (book->flags[factor] & FR_SHARED) != 0;
        day->columns[factor] = column, day->numbers[column] = factor;
    }
    for (fr_node *node = day->nodes; node < end; node++)
        node->factor = (int32_t)day->numbers[node->factor];
    return status;
}

static fr_status cut(fr_day_book *day, const fr_valuation *v)
{
    const fr_resolved *resolved = day->resolved;
    fr_book *book = &day->book;
    fr_input *input = day->inputs;
    fr_node *node = day->nodes;
    drop_runs(book);
    book->elapsed = v->elapsed, book->day = v->day;
    day->leg_count = 0, day->first_settlement = INT32_MAX, day->assuming = 0;
    memset(day->numbers, 0, resolved->columns * sizeof *day->numbers);

    for (const fr_leg_table *table = resolved->tables; table < resolved->tables + resolved->table_count; table++) {
        const fr_pricer *pricer = table->pricer;
        const int inputs = (int)strlen(pricer->inputs);
        fr_run *head = NULL; /* the first of the latest runs that are alike */
        const ptrdiff_t *heads_path = NULL;
        for (ptrdiff_t group = 0; group < table->groups; group++) {
            const ptrdiff_t first = day->leg_count;
            collect_legs(day, table, group, v);
            if (day->leg_count == first)
                continue;
            fr_run *run = book->runs + book->run_count++;
            *run = (fr_run){pricer, group, input, table->constants + table->constant_starts[group], day->legs + first,
                            day->leg_count - first, 0, NULL};
            const ptrdiff_t *to_base = table->inputs + 2 * group * inputs;
            if (head && to_base[0] == heads_path[0] && to_base[1] == heads_path[1])
                head->alike++;
            else
                head = run, heads_path = to_base;
            for (int k = 0; k < inputs; k++) {
                const ptrdiff_t *span = table->inputs + 2 * (group * inputs + k);
                const fr_input read = fr_input_read(run, k, (fr_input){table->nodes + span[0], span[1]}, v->elapsed);
                if (read.count < 0) {
                    day->fault[0] = table - resolved->tables, day->fault[1] = group, day->fault[2] = k;
                    return FR_INPUT_MISSING;
                }
                *input++ = (fr_input){node, read.count};
                for (ptrdiff_t i = 0; i < read.count; i++) {
                    *node++ = read.nodes[i];
                    day->numbers[read.nodes[i].factor] |= pricer->inputs[k] == 'f' ? 1 : 1 | FR_SHARED;
                }
            }
        }
    }

    const fr_status status = number_factors(day, node, v->levels);
    for (fr_run *run = book->runs; status == FR_VALUED && run < book->runs + book->run_count; run++) {
        const int outcome = run->pricer->prepare ? run->pricer->prepare(book, run, v->flags) : FR_PREPARED;
        if (outcome == FR_PREPARED_NO_MEMORY)
            return FR_OUT_OF_MEMORY;
        day->assuming |= outcome == FR_PREPARED_ASSUMING;
    }
    return status;
}

static fr_status find_values(fr_day_book *day)
{
    double *workspace = malloc(fr_revalue_workspace(day->book.factors, day->book.slots, 1) * sizeof(double));
    if (!workspace)
        return FR_OUT_OF_MEMORY;
    const int finite = fr_revalue_still(&day->book, NULL, day->values, workspace);
    free(workspace);
    return finite ? FR_VALUED : FR_NOT_FINITE;
}

fr_status fr_value(fr_day_book *day, const fr_valuation *valuation)
{
    /* Without ageing, today's value must come from the very book that scenarios revalue, so that a
     * scenario with no moves has a P&L of exactly zero. */
    fr_valuation today = *valuation;
    if (valuation->elapsed)
        today.elapsed = 0, today.flags |= FR_ONE_BY_ONE;
    fr_status status = cut(day, &today);
    if (status == FR_VALUED)
        status = find_values(day);
    return status == FR_VALUED && valuation->elapsed ? cut(day, valuation) : status;
}

int fr_is_timeless(const fr_resolved *resolved, int32_t first, int32_t last)
{
    for (const fr_leg_table *table = resolved->tables; table < resolved->tables + resolved->table_count; table++) {
        if (table->pricer->prepare || table->struck.starts)
            return 0;
        for (ptrdiff_t i = 0; i < count_of(table->standing, table->groups); i++) {
            const fr_resolved_leg *leg = (const fr_resolved_leg *)(table->standing.legs + i * fr_leg_size(table->pricer->terms));
            if (leg->due || leg->years || leg->first > first || leg->last < last || leg->settles <= last)
                return 0;
        }
    }
    return 1;
}
