/* Run-time choice of instruction set.
 *
 * Each file named *.simd.c is compiled once per instruction set, with FR_TARGET naming it. A header
 * declares a kernel in two lines,
 *
 *     FR_KERNEL(void, fr_scale, (double *x, ptrdiff_t n));
 *     #define fr_scale FR_DISPATCH(fr_scale)
 *
 * after which `fr_scale` means the copy being compiled inside such a file, and the best copy for this
 * CPU everywhere else.
 */
#ifndef FR_DISPATCH_H
#define FR_DISPATCH_H

#include <stddef.h>
#include <stdint.h>

typedef enum { FR_BASELINE, FR_AVX2, FR_AVX512 } fr_isa;

/* The widest instruction set that this CPU, its operating system and this build all have. */
fr_isa fr_isa_available(void);

/* The one in use: the widest available, capped by the environment variable FASTRISK_CPU. */
fr_isa fr_isa_active(void);

#define FR_KERNEL(type, name, parameters) \
    type name##_baseline parameters;      \
    type name##_avx2 parameters;          \
    type name##_avx512 parameters

#define FR_PASTE(name, target) name##_##target
#define FR_SUFFIX(name, target) FR_PASTE(name, target)

#if defined(FR_TARGET)
#define FR_DISPATCH(name) FR_SUFFIX(name, FR_TARGET)
#elif defined(FR_HAVE_X86_KERNELS)
#define FR_DISPATCH(name)                          \
    (fr_isa_active() == FR_AVX512 ? name##_avx512  \
     : fr_isa_active() == FR_AVX2 ? name##_avx2    \
                                  : name##_baseline)
#else
#define FR_DISPATCH(name) name##_baseline
#endif

#endif
