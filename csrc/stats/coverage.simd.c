/* Exceptions are rare. So 64 days of a series are packed into a word, and the arithmetic is done
 * only for the bits that are set. */
#include "stats/coverage.h"
#include "math/simd.h"

/* Series taken at a time, so that their tallies stay in the nearest cache; fewer where each is read
 * from a place of its own. */
enum { STRIP = 512, NARROW_STRIP = 128 };

/* Bit i is set if p[i] is an exception, for i below 64. */
INLINE uint64_t sixty_four(const unsigned char *p)
{
    uint64_t quiet = 0;
#ifdef X86
    for (int at = 0; at < 64; at += 16) {
        __m128i zero = _mm_cmpeq_epi8(_mm_loadu_si128((const __m128i *)(p + at)), (__m128i){0});
        quiet |= (uint64_t)(unsigned)_mm_movemask_epi8(zero) << at;
    }
#else
    const uint64_t low = 0x7f7f7f7f7f7f7f7fu;
    for (int at = 0; at < 64; at += 8) {
        uint64_t word = 0;
        for (int i = 0; i < 8; i++)
            word |= (uint64_t)p[at + i] << 8 * i;
        /* Flag each zero byte in its top bit; the product then gathers the eight flags. */
        quiet |= ~(word | ((word & low) + low) | low) * 0x0002040810204081u >> 56 << at;
    }
#endif
    return ~quiet;
}

/* Each way of packing sets bit i of words[s] if series s has an exception on day i, for n series
 * and the first 64 of `days`. */

static void pack_by_series(const unsigned char *flags, ptrdiff_t days, ptrdiff_t stride, int n,
                           const unsigned char *end, uint64_t *words)
{
    const uint64_t wanted = days < 64 ? ((uint64_t)1 << days) - 1 : UINT64_MAX;
    unsigned char rest[64] = {0};
    for (int s = 0; s < n; s++) {
        const unsigned char *p = flags + s * stride;
        PREFETCH((uintptr_t)p + 128);
        words[s] = wanted & sixty_four(end - p < 64 ? memcpy(rest, p, end - p) : p);
    }
}

/* Plain loops over bytes, which compilers vectorise. */
static void pack_by_day(const unsigned char *flags, ptrdiff_t days, ptrdiff_t stride, int n,
                        uint64_t *words)
{
    static const unsigned char none[STRIP];
    unsigned char bytes[8][STRIP];
    for (int byte = 0; byte < 8; byte++) {
        const unsigned char *rows[8];
        for (int i = 0, day = 8 * byte; i < 8; i++, day++)
            rows[i] = day < days ? flags + day * stride : none;
        for (int s = 0; s < n; s++) {
            unsigned char quiet = 0;
            UNROLLED for (int i = 0; i < 8; i++)
                quiet |= (rows[i][s] ? 0 : 255) & 1 << i;
            bytes[byte][s] = (unsigned char)~quiet;
        }
    }
    const int low = *(const unsigned char *)&(uint64_t){1} ? 0 : 7; /* the place of the low byte */
    for (int s = 0; s < n; s++)
        UNROLLED for (int i = 0; i < 8; i++)
            ((unsigned char *)words)[8 * s + i] = bytes[i ^ low][s];
}

/* Days are counted from 1, so a day of 0 means that there was no exception. */
typedef struct {
    int64_t counts; /* of exceptions; and in the high half, of those that waited one day */
    uint32_t first, last;
    double waits; /* the sum of by_wait[days since the exception before, or since the start] */
} tally;

INLINE void record(tally *t, uint32_t day, const double *by_wait)
{
    const uint32_t wait = day - t->last;
    t->counts += wait == 1 ? 0x100000001 : 1;
    t->first += day & -(t->last == 0); /* GCC would make a branch of a choice */
    t->last = day;
    t->waits += by_wait[wait];
}

/* Record the exceptions of n words that start on `day`. Each round takes one from every word that
 * has any left: a loop for each word would end mispredicted. */
static void record_words(tally *tallies, const uint64_t *words, int n, uint32_t day,
                         const double *by_wait)
{
    struct { uint64_t word; tally *owner; } lists[2][STRIP];
    ptrdiff_t left = 0;
    UNROLLED for (ptrdiff_t s = 0; s < n; s++) {
        lists[0][left].owner = tallies + s;
        left += (lists[0][left].word = words[s]) != 0;
    }
    for (int now = 0; left; now = !now) {
        const ptrdiff_t size = left;
        left = 0;
        for (ptrdiff_t k = 0; k < size; k++) {
            const uint64_t word = lists[now][k].word;
            tally *owner = lists[!now][left].owner = lists[now][k].owner;
            left += (lists[!now][left].word = word & (word - 1)) != 0;
            record(owner, day + lowest_bit(word), by_wait);
        }
    }
}

/* Write the statistics of n series, in rows that are `stride` apart. */
static void conclude(fr_coverage c, const tally *tallies, int n, double *out, ptrdiff_t stride)
{
    const double expected = c.days * (1 - c.confidence);
    const double precision = 1 / sqrt(expected * c.confidence);
    for (int s = 0; s < n; s++) {
        const tally t = tallies[s];
        const int64_t count = t.counts & 0xffffffff, prompt = t.counts >> 32;
        const int64_t n01 = count - prompt, n11 = prompt - (t.first == 1);
        const int64_t n10 = count - n11 - (t.last == c.days), n00 = c.days - 1 - n01 - n10 - n11;
        const double chain = fr_independence(c.k_log_k, n00, n01, n10, n11);
        const double rate = c.kupiec[count], first = c.by_wait[t.first];
        const double rows[] = {
            count,
            rate,
            (count - expected) * precision,
            first,
            chain,
            rate + chain,
            t.waits + 0 * first, /* NaN if there was no exception */
            rate + t.waits,
        };
        UNROLLED for (int row = 0; row < (int)(sizeof rows / sizeof *rows); row++)
            out[row * stride + s] = rows[row];
    }
}

void fr_coverage_statistics(const fr_coverage *c, const unsigned char *flags, ptrdiff_t series,
                            int by_day, double *out)
{
    const ptrdiff_t days = c->days, strip = by_day ? STRIP : NARROW_STRIP;
    const unsigned char *end = flags + days * series;
    uint64_t words[STRIP];
    tally tallies[STRIP];
    for (ptrdiff_t s = 0; s < series; s += strip) {
        const int n = (int)(series - s < strip ? series - s : strip);
        memset(tallies, 0, n * sizeof *tallies);
        for (ptrdiff_t day = 0; day < days; day += 64) {
            if (by_day)
                pack_by_day(flags + day * series + s, days - day, series, n, words);
            else
                pack_by_series(flags + s * days + day, days - day, days, n, end, words);
            record_words(tallies, words, n, (uint32_t)day + 1, c->by_wait);
        }
        conclude(*c, tallies, n, out + s, series);
    }
}
