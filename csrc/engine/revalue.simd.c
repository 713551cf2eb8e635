#include "engine/block.h"

/* A block touches too many columns, too briefly, for the CPU to see the next one coming. The address
 * is an integer because it may lie past the end of the array. */
INLINE void expect_next_block(const double *here) { PREFETCH((uintptr_t)here + FR_BLOCK * sizeof *here); }

INLINE vbits load_levels(const fr_block *block, fr_matrix moves, ptrdiff_t count)
{
    const fr_book *book = block->book;
    const int whole = moves.down == 1 ? (int)(count / LANES) : 0;
    vbits bad = {0};
    for (ptrdiff_t factor = 0; factor < book->factors; factor++) {
        const double *column = moves.data + factor * moves.across;
        vec *levels = block->levels[factor];
        for (int j = 0; j < whole; j++) {
            expect_next_block(column + j * LANES);
            bad |= blemish(levels[j] = v_load(column + j * LANES));
        }
        for (ptrdiff_t i = whole * LANES; i < count; i += LANES)
            bad |= blemish(levels[i / LANES] = v_load_some(column + i * moves.down, moves.down, count - i, 0.0));
        moves_to_levels(block, factor);
    }
    return bad;
}

INLINE vbits store_values(const fr_block *block, const double *offsets, fr_matrix out, ptrdiff_t count)
{
    const int whole = out.down == 1 ? (int)(count / LANES) : 0;
    vbits bad = {0};
    for (ptrdiff_t slot = 0; slot < block->book->slots; slot++) {
        double *column = out.data + slot * out.across, offset = offsets[slot];
        const vec *values = values_of(block, slot);
        for (int j = 0; j < whole; j++) {
            vec value = values[j] - offset;
            bad |= blemish(value);
            expect_next_block(column + j * LANES);
            v_store(column + j * LANES, value);
        }
        for (ptrdiff_t i = whole * LANES; i < count; i += LANES) {
            vec value = values[i / LANES] - offset;
            bad |= blemish(value);
            for (int lane = 0; lane < LANES && i + lane < count; lane++)
                column[(i + lane) * out.down] = LANE(value, lane);
        }
    }
    return bad;
}

int fr_revalue(const fr_book *book, fr_matrix moves, ptrdiff_t scenarios, double elapsed,
               const double *offsets, fr_matrix out, double *workspace)
{
    row *rows = aligned_rows(workspace);
    fr_block block = {book, 0, elapsed, rows + 1, rows[1 + book->factors]};
    memset(rows, 0, sizeof(row));
    vbits bad = {0};
    for (ptrdiff_t start = 0; start < scenarios; start += FR_BLOCK) {
        ptrdiff_t count = scenarios - start < FR_BLOCK ? scenarios - start : FR_BLOCK;
        fr_matrix these = {moves.data + start * moves.down, moves.down, moves.across};
        fr_matrix results = {out.data + start * out.down, out.down, out.across};
        block.vectors = (int)((count + LANES - 1) / LANES);
        bad |= load_levels(&block, these, count);
        memset(block.values, 0, book->slots * block.vectors * sizeof(vec));
        for (const fr_line *line = book->lines; line < book->lines + book->line_count; line++) {
            row to_base;
            follow(&block, line->to_base, to_base);
            if (line->flows.count)
                fr_add_flows(&block, line, to_base);
            if (line->options.count)
                fr_add_options(&block, line, to_base);
        }
        bad |= store_values(&block, offsets, results, count);
    }
    return unblemished(bad);
}
