/* Legs that Python prices. They are in the book so that the factors which they read are too. */
#include "engine/block.h"

static void add(fr_block *block, const fr_run *run) { (void)block, (void)run; }

const fr_pricer FR_DISPATCH(fr_formula) = {.name = "formula", .inputs = "pp", .cost = 10, .add = add};

/* Legs that stand for an error. Their second input is never there, so a day that has one is refused. */
const fr_pricer FR_DISPATCH(fr_refusal) = {.name = "refusal", .inputs = "pp", .cost = 1, .add = add};
