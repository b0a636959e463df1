/* The x86 instructions that are called by name. <immintrin.h> has thousands, and takes GCC a quarter of a second in
 * every unit. So GCC 12 is given only these, each as the built-in that its own header calls. Built-ins may change
 * between versions, so any other gets the header. */
#pragma once

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

#if defined(__AVX__) && (defined(__clang__) || __GNUC__ != 12 || defined(_WIN32))
#include <immintrin.h>
#elif defined(__AVX__)
typedef double __m256d __attribute__((vector_size(32)));
#define _mm256_blendv_pd __builtin_ia32_blendvpd256
#define _mm256_movemask_pd __builtin_ia32_movmskpd256
#define _mm256_max_pd __builtin_ia32_maxpd256
#define _mm256_min_pd __builtin_ia32_minpd256

typedef long long __m512i __attribute__((vector_size(64)));
enum { _CMP_EQ_OQ = 0x00, _CMP_ORD_Q = 0x07, _CMP_LT_OQ = 0x11, ALL_EIGHT = 0xff, USUAL_ROUNDING = 4 };
#define _mm512_movepi64_mask __builtin_ia32_cvtq2mask512
#define _mm512_mask_blend_pd(mask, a, b) __builtin_ia32_blendmpd_512_mask(a, b, mask)
#define _mm512_cmp_pd_mask(a, b, test) __builtin_ia32_cmppd512_mask(a, b, test, ALL_EIGHT, USUAL_ROUNDING)
#define _mm512_mask_min_pd(others, mask, a, b) __builtin_ia32_minpd512_mask(a, b, others, mask, USUAL_ROUNDING)
#define _mm512_min_pd(a, b) __builtin_ia32_minpd512_mask(a, b, a, ALL_EIGHT, USUAL_ROUNDING)
#define _mm512_max_pd(a, b) __builtin_ia32_maxpd512_mask(a, b, a, ALL_EIGHT, USUAL_ROUNDING)
#endif
