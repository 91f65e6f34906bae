/* The example receiver allocates nothing after its set-up, and its pool's buffers are mapped by then. */
#define _POSIX_C_SOURCE 200809L
#define main example
#include "../../examples/receiver.c"
#undef main
#include "check.h"
#include "counted.h"
#include <sys/resource.h>

static long page_faults(void) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_minflt;
}

int main(void) {
    set_up();
    unsigned long before = allocations;
    long faults = page_faults();
    CHECK(before > 0);
    CHECK(receive_all() == FRAMES);
    CHECK(allocations == before);
    /* The example's own buffers, the stacks and the code take some. The pool's queue has 128 pages. */
    CHECK(page_faults() - faults < 64);
    return 0;
}
