#pragma once

// Compiles a file-local function for AVX-512, for AVX2 with FMA and for any x86-64; the loader picks one.
// GCC 12 cannot unwind through such a function, so it must not throw.
#if defined(__x86_64__) && !defined(__clang__) && __GNUC__ >= 12 && !defined(__SANITIZE_ADDRESS__)
#define QUIRE_VECTOR_CLONES __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define QUIRE_VECTOR_CLONES
#endif
