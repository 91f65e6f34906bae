/* Counts allocations. Link statically, with --wrap for each of these four functions. */
#include <stddef.h>

static unsigned long allocations;
#define COUNTED(type, name, parameters, arguments)             \
    type __real_##name parameters;                             \
    type __wrap_##name parameters {                            \
        __atomic_fetch_add(&allocations, 1, __ATOMIC_RELAXED); \
        return __real_##name arguments;                        \
    }
COUNTED(void *, malloc, (size_t size), (size))
COUNTED(void *, calloc, (size_t count, size_t size), (count, size))
COUNTED(void *, realloc, (void *old, size_t size), (old, size))
COUNTED(int, posix_memalign, (void **place, size_t align, size_t size), (place, align, size))
