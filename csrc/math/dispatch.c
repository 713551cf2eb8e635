#include "math/dispatch.h"

#include <stdlib.h>
#include <string.h>

#ifdef FR_HAVE_X86_KERNELS

fr_isa fr_isa_available(void)
{
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
        return FR_BASELINE;
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
        return FR_AVX512;
    return FR_AVX2;
}

static fr_isa active;

/* Chosen once, when the library is loaded, so that no thread ever sees it change. */
__attribute__((constructor)) static void choose(void)
{
    const char *cap = getenv("FASTRISK_CPU");
    active = fr_isa_available();
    if (cap && strcmp(cap, "baseline") == 0)
        active = FR_BASELINE;
    if (cap && strcmp(cap, "avx2") == 0 && active > FR_AVX2)
        active = FR_AVX2;
}

fr_isa fr_isa_active(void) { return active; }

#else

fr_isa fr_isa_available(void) { return FR_BASELINE; }
fr_isa fr_isa_active(void) { return FR_BASELINE; }

#endif
