/* Tests of a pool that two threads use, and of one that `fork` copies. */
#define _POSIX_C_SOURCE 200809L
#include "check.h"
#include <pthread.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* The sizes of r12-1k. */
enum { BITS = 1024, BYTES = 56, FRAMES = 64, PATIENCE_SECONDS = 120 };
static const uint64_t LAST = UINT64_MAX;
static qcpolar_code *code;
static uint8_t sent[FRAMES][BYTES];
static int8_t llrs[FRAMES][BITS];

static void make_frames(void) {
    qcpolar_encoder *encoder;
    uint8_t word[BITS / 8];
    OK(qcpolar_code_from_name("r12-1k", &code));
    OK(qcpolar_encoder_new(code, QCPOLAR_BITS_PACKED, &encoder));
    for (size_t frame = 0; frame < FRAMES; frame++) {
        for (size_t i = 0; i < BYTES; i++) sent[frame][i] = (uint8_t)rand();
        OK(qcpolar_encode(encoder, sent[frame], BYTES, word, sizeof word));
        for (size_t i = 0; i < BITS; i++) llrs[frame][i] = word[i / 8] << i % 8 & 128 ? -12 : 12;
    }
    qcpolar_encoder_free(encoder);
}

static qcpolar_pool *new_pool(uint32_t mode) {
    qcpolar_pool_options options = QCPOLAR_POOL_OPTIONS_INIT;
    qcpolar_pool *pool;
    options.threads = 2;
    options.mode = mode;
    OK(qcpolar_pool_new(code, NULL, &options, NULL, 0, &pool));
    return pool;
}

static void submit(qcpolar_pool *pool, uint64_t tag) {
    OK(qcpolar_pool_submit_tagged_i8(pool, llrs[tag % FRAMES], BITS, NULL, tag, QCPOLAR_WAIT_FOREVER));
}

static uint64_t receive(qcpolar_pool *pool) {
    qcpolar_result result = QCPOLAR_RESULT_INIT;
    uint8_t payload[BYTES];
    uint64_t tag = 0;
    OK(qcpolar_pool_receive_tagged(pool, payload, BYTES, &result, &tag, QCPOLAR_WAIT_FOREVER));
    CHECK(result.status == QCPOLAR_VERIFIED && memcmp(payload, sent[tag % FRAMES], BYTES) == 0);
    return tag;
}

static void *receive_in_order(void *pool) {
    for (uint64_t tag, expected = 0; (tag = receive(pool)) != LAST; expected++) CHECK(tag == expected);
    return NULL;
}

static void test_timeouts(uint32_t mode) {
    qcpolar_pool *pool = new_pool(mode);
    qcpolar_result result = QCPOLAR_RESULT_INIT;
    uint8_t payload[BYTES];
    CHECK(qcpolar_pool_preferred_batch(pool) >= qcpolar_pool_capacity(pool));
    for (uint32_t timeout = 0; timeout <= 1000; timeout += 1000) {
        size_t queued = 0;
        CHECK(qcpolar_pool_receive_tagged(pool, payload, BYTES, &result, NULL, timeout) == QCPOLAR_ERROR_TIMEOUT);
        while (queued < qcpolar_pool_capacity(pool)) submit(pool, queued++);
        CHECK(qcpolar_pool_pending(pool) == queued);
        CHECK(qcpolar_pool_submit_tagged_i8(pool, llrs[0], BITS, NULL, 0, timeout) == QCPOLAR_ERROR_FULL);
        for (size_t tag = 0; tag < queued; tag++) CHECK(receive(pool) == tag);
    }
    qcpolar_pool_free(pool);
}

static void use_in_child(qcpolar_pool *pool, uint32_t mode) {
    qcpolar_result result = QCPOLAR_RESULT_INIT;
    uint8_t payload[BYTES];
    alarm(PATIENCE_SECONDS);
    CHECK(qcpolar_pool_submit_i8(pool, llrs[0], BITS) == QCPOLAR_ERROR_THREAD);
    CHECK(qcpolar_pool_receive(pool, payload, BYTES, &result) == QCPOLAR_ERROR_THREAD);
    CHECK(qcpolar_pool_decode_i8(pool, llrs[0], BITS, payload, BYTES, &result, 1) == QCPOLAR_ERROR_THREAD);
    CHECK(strstr(qcpolar_last_error(), "fork"));
    CHECK(qcpolar_pool_pending(pool) <= qcpolar_pool_capacity(pool));
    qcpolar_pool_free(pool);
    pool = new_pool(mode);
    submit(pool, 7);
    CHECK(receive(pool) == 7);
    qcpolar_pool_free(pool);
    _exit(0);
}

/* The workers and the receiver are busy at each fork, so some copies have locks that are held. */
static void test_two_threads_and_fork(uint32_t mode) {
    qcpolar_pool *pool = new_pool(mode);
    pthread_t receiver;
    CHECK(pthread_create(&receiver, NULL, receive_in_order, pool) == 0);
    for (uint64_t tag = 0; tag < 2000; tag++) {
        submit(pool, tag);
        if (tag % 100 == 99) {
            int status;
            pid_t child = fork();
            if (child == 0) use_in_child(pool, mode);
            CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
        }
    }
    submit(pool, LAST);
    CHECK(pthread_join(receiver, NULL) == 0 && qcpolar_pool_pending(pool) == 0);
    qcpolar_pool_free(pool);
}

int main(void) {
    alarm(PATIENCE_SECONDS);
    make_frames();
    for (uint32_t mode = QCPOLAR_MODE_THROUGHPUT; mode <= QCPOLAR_MODE_LATENCY; mode++) {
        test_timeouts(mode);
        test_two_threads_and_fork(mode);
    }
    qcpolar_code_free(code);
    puts("pool: 4 passed, 0 failed");
    return 0;
}
