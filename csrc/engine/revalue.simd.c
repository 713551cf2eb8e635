#include "engine/block.h"

/* A block touches too many columns, too briefly, for the CPU to see the next one coming. The address
 * is an integer because it may lie past the end of the array. */
INLINE void expect_next_block(const double *here) { PREFETCH((uintptr_t)here + FR_BLOCK * sizeof *here); }

/* exp of each of `vectors`, in place. Both branches give the same bits. */
INLINE void exponentiate(vec *x, int vectors)
{
    vmask far = {0};
    for (int j = 0; j < vectors; j++)
        far |= v_less(v_set(NEAR_ZERO), v_abs(x[j]));
    if (v_any(far))
        for (int j = 0; j < vectors; j++)
            x[j] = v_exp(x[j]);
    else
        for (int j = 0; j < vectors; j++)
            x[j] = v_exp_near_zero(x[j]);
}

void fr_growth(const double *moves, ptrdiff_t n, int logarithmic, double *out)
{
    for (ptrdiff_t first = 0; first < n; first += FR_BLOCK) {
        const ptrdiff_t count = n - first < FR_BLOCK ? n - first : FR_BLOCK;
        const int vectors = (int)((count + LANES - 1) / LANES);
        row x;
        for (int j = 0; j < vectors; j++)
            x[j] = v_load_some(moves + first + j * LANES, 1, count - j * LANES, 0.0);
        if (logarithmic)
            exponentiate(x, vectors);
        memcpy(out + first, x, count * sizeof *out);
    }
}

void fr_work_out_growth(fr_block *block, const double *column, int logarithmic, vec *buffer)
{
    const fr_matrix moves = block->scenarios.moves;
    const int count = block->count, whole = moves.down == 1 ? count / LANES : 0;
    vbits bad = {0};
    for (int j = 0; j < whole; j++) {
        expect_next_block(column + j * LANES);
        bad |= non_finite_bits(buffer[j] = v_load(column + j * LANES));
    }
    for (int i = whole * LANES; i < count; i += LANES)
        bad |= non_finite_bits(buffer[i / LANES] = v_load_some(column + i * moves.down, moves.down, count - i, 0.0));
    block->non_finite |= bad;
    if (logarithmic)
        exponentiate(buffer, block->vectors);
}

INLINE void load_levels(fr_block *block)
{
    const fr_book *book = block->book;
    const int vectors = block->vectors;
    for (ptrdiff_t factor = 0; book->shared && factor < book->factors; factor++) {
        if (!(book->flags[factor] & FR_SHARED))
            continue;
        vec *levels = block->levels[factor];
        const double *growth = fr_growth_row(block, factor, levels), today = book->levels[factor];
        if (book->flags[factor] & FR_LOGARITHMIC)
            for (int j = 0; j < vectors; j++)
                levels[j] = today * v_load(growth + j * LANES);
        else
            for (int j = 0; j < vectors; j++)
                levels[j] = today + v_load(growth + j * LANES);
    }
}

INLINE void store_values(fr_block *block, const double *offsets, fr_matrix out)
{
    const int count = block->count, whole = out.down == 1 ? count / LANES : 0;
    vbits bad = {0};
    for (ptrdiff_t slot = 0; slot < block->book->slots; slot++) {
        double *column = out.data + slot * out.across, offset = offsets ? offsets[slot] : 0.0;
        const vec *values = values_of(block, slot);
        for (int j = 0; j < whole; j++) {
            vec value = values[j] - offset;
            bad |= non_finite_bits(value);
            expect_next_block(column + j * LANES);
            v_store(column + j * LANES, value);
        }
        for (int i = whole * LANES; i < count; i++) {
            const double value = SCENARIO(values, i) - offset;
            bad |= non_finite_bits(v_set(value));
            column[i * out.down] = value;
        }
    }
    block->non_finite |= bad;
}

INLINE void add_alike(fr_block *blocks, int days, const fr_run *run)
{
    for (int day = 0; day < days; day++)
        follow(blocks + day, run->inputs[0], (vec *)blocks[day].to_base);
    if (run->pricer->add_runs)
        run->pricer->add_runs(blocks, days, run, 1 + run->alike);
    else
        for (int day = 0; day < days; day++)
            for (ptrdiff_t i = 0; i <= run->alike; i++)
                run->pricer->add(blocks + day, run + i);
}

int fr_revalue_days(const fr_book *books, int days, fr_scenarios scenarios, ptrdiff_t count, const double *offsets,
                    fr_matrix out, double *workspace)
{
    const ptrdiff_t factors = books->factors, slots = books->slots;
    fr_block blocks[FR_MOST_DAYS];
    for (int day = 0; day < days; day++) {
        row *rows = aligned_rows(workspace + day * fr_revalue_workspace(factors, slots, count));
        blocks[day] = (fr_block){books + day, .to_base = rows[0], .levels = rows + 2, .values = rows[2 + factors]};
        memset(rows + 1, 0, sizeof(row));
    }
    for (ptrdiff_t start = 0; start < count; start += FR_BLOCK) {
        for (fr_block *block = blocks; block < blocks + days; block++) {
            block->count = (int)(count - start < FR_BLOCK ? count - start : FR_BLOCK);
            block->vectors = (block->count + LANES - 1) / LANES;
            block->scenarios = scenarios;
            if (scenarios.moves.data)
                block->scenarios.moves.data += start * scenarios.moves.down;
            if (scenarios.growth)
                block->scenarios.growth += start;
            load_levels(block);
            memset(block->values, 0, slots * block->vectors * sizeof(vec));
        }
        for (const fr_run *run = books->runs; run < books->runs + books->run_count; run += 1 + run->alike)
            add_alike(blocks, days, run);
        for (int day = 0; day < days; day++) {
            const fr_matrix own = {out.data + start * out.down + day * slots * out.across, out.down, out.across};
            store_values(blocks + day, offsets ? offsets + day * slots : NULL, own);
        }
    }
    int finite = 1;
    for (int day = 0; day < days; day++)
        finite &= no_bits(blocks[day].non_finite);
    return finite;
}

int fr_revalue(const fr_book *book, fr_scenarios scenarios, ptrdiff_t count, const double *offsets,
               fr_matrix out, double *workspace)
{
    return fr_revalue_days(book, 1, scenarios, count, offsets, out, workspace);
}
