#include <string.h>

#include "engine/pricer.h"

#define PRICERS(X) \
    X(fr_american) \
    X(fr_asian) \
    X(fr_barrier) \
    X(fr_caplet) \
    X(fr_cds) \
    X(fr_commodity_fixings) \
    X(fr_dividend_paying) \
    X(fr_european) \
    X(fr_floating) \
    X(fr_flow) \
    X(fr_formula) \
    X(fr_future) \
    X(fr_holding) \
    X(fr_listed) \
    X(fr_margined) \
    X(fr_refusal) \
    X(fr_risky_floating) \
    X(fr_risky_flow) \
    X(fr_swaption)

#define DECLARE(name) extern const fr_pricer FR_DISPATCH(name);
PRICERS(DECLARE)

const fr_pricer *fr_find_pricer(const char *name)
{
#define ADDRESS(name) &FR_DISPATCH(name),
    static const fr_pricer *const all[] = {PRICERS(ADDRESS)};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++)
        if (strcmp(all[i]->name, name) == 0)
            return all[i];
    return NULL;
}
