/* Tests of the C interface: api VECTORS.json
 * Link it statically with --wrap for malloc, calloc, realloc and posix_memalign. */
#include "check.h"
#include "counted.h"
#include <pthread.h>
#include <string.h>

/* The sizes of r12-1k. */
enum { BITS = 1024, BYTES = 56, FRAMES = 24 };
static qcpolar_code *code;
static uint8_t sent[FRAMES][BYTES], codewords[FRAMES][BITS / 8];
static int8_t llrs[FRAMES][BITS];

static int bit_of(const uint8_t *bytes, size_t index) {
    return bytes[index / 8] >> (7 - index % 8) & 1;
}

/* Random frames in which one LLR in 40 has the wrong sign. */
static void make_frames(void) {
    qcpolar_encoder *encoder;
    OK(qcpolar_code_from_name("r12-1k", &code));
    OK(qcpolar_encoder_new(code, QCPOLAR_BITS_PACKED, &encoder));
    for (size_t frame = 0; frame < FRAMES; frame++) {
        for (size_t i = 0; i < BYTES; i++) sent[frame][i] = (uint8_t)rand();
        OK(qcpolar_encode(encoder, sent[frame], BYTES, codewords[frame], BITS / 8));
        for (size_t i = 0; i < BITS; i++)
            llrs[frame][i] = (bit_of(codewords[frame], i) ^ (rand() % 40 == 0)) ? -12 : 12;
    }
    qcpolar_encoder_free(encoder);
}

static const char *value_of(const char *json, const char *key) {
    const char *found = strstr(json, key);
    return found ? found + strlen(key) + 3 : NULL;
}

static size_t read_bits(const char *string, uint8_t *bits) {
    size_t count = strspn(++string, "01");
    for (size_t i = 0; i < count; i++) bits[i] = (uint8_t)(string[i] - '0');
    return count;
}

/* Each line of the file is one code with its frames. */
static void test_vectors(const char *path) {
    enum { MOST = 1 << 15 };
    static char line[MOST], toml[MOST];
    static uint8_t message[MOST], expected[MOST], found[MOST];
    static float values[MOST];
    int frames = 0;
    FILE *file = fopen(path, "r");
    CHECK(file != NULL);
    while (fgets(line, MOST, file)) {
        if (line[0] != '{') continue;
        const char *frozen = value_of(line, "frozen"), *shifts = value_of(line, "shifts");
        int length = snprintf(toml, MOST, "format = 1\nstages = %d\nlifting = %d\nfrozen = %.*s\nshifts = %.*s",
                              atoi(value_of(line, "stages")), atoi(value_of(line, "lifting")),
                              (int)strcspn(frozen, ","), frozen, (int)(strstr(shifts, "]]") + 2 - shifts), shifts);
        qcpolar_code *bare;
        qcpolar_encoder *encoder;
        qcpolar_decoder *decoder;
        qcpolar_decoder_options options = QCPOLAR_DECODER_OPTIONS_INIT;
        options.bits = QCPOLAR_BITS_UNPACKED;
        options.llr_sign = QCPOLAR_POSITIVE_IS_ONE;
        OK(qcpolar_code_from_text(toml, (size_t)length, &bare));
        OK(qcpolar_encoder_new(bare, QCPOLAR_BITS_UNPACKED, &encoder));
        OK(qcpolar_decoder_new(bare, &options, NULL, 0, &decoder));
        qcpolar_code_free(bare);
        for (const char *at = line; (at = value_of(at, "message")) != NULL; frames++) {
            size_t k = read_bits(at, message), n = read_bits(value_of(at, "codeword"), expected);
            OK(qcpolar_encode(encoder, message, k, found, n));
            CHECK(memcmp(found, expected, n) == 0);
            for (size_t i = 0; i < n; i++) values[i] = expected[i] ? 9.0f : -9.0f;
            qcpolar_result result = QCPOLAR_RESULT_INIT;
            OK(qcpolar_decode_f32(decoder, values, n, found, k, &result));
            CHECK(result.status == QCPOLAR_UNCHECKED && memcmp(found, message, k) == 0);
        }
        qcpolar_encoder_free(encoder);
        qcpolar_decoder_free(decoder);
    }
    fclose(file);
    CHECK(frames >= 10);
}

static void test_bad_arguments(void) {
    qcpolar_code *none = code;
    qcpolar_decoder *decoder;
    qcpolar_result result = QCPOLAR_RESULT_INIT, unsized = {0};
    uint8_t payload[BYTES];
    size_t size;
    CHECK(qcpolar_code_from_name("r12-2k", &none) == QCPOLAR_ERROR_UNKNOWN_CODE && none == NULL);
    CHECK(strstr(qcpolar_last_error(), "r12-1k") != NULL);
    CHECK(qcpolar_code_from_text("format = 1", 10, &none) == QCPOLAR_ERROR_INVALID_CODE);
    CHECK(strstr(qcpolar_last_error(), "stages") != NULL);
    CHECK(qcpolar_code_from_name(NULL, &none) == QCPOLAR_ERROR_NULL);
    CHECK(qcpolar_code_from_name("r12-1k", NULL) == QCPOLAR_ERROR_NULL);
    CHECK(qcpolar_code_payload_bits(NULL) == 0);
    CHECK(qcpolar_encode(NULL, payload, BYTES, payload, 0) == QCPOLAR_ERROR_NULL);
    CHECK(qcpolar_decoder_new(NULL, NULL, NULL, 0, &decoder) == QCPOLAR_ERROR_NULL);
    OK(qcpolar_decoder_scratch_size(code, NULL, &size));
    CHECK(qcpolar_decoder_new(code, NULL, payload, sizeof payload, &decoder) == QCPOLAR_ERROR_LENGTH);

    OK(qcpolar_decoder_new(code, NULL, NULL, 0, &decoder));
    CHECK(qcpolar_soft_output_i8(decoder, QCPOLAR_POSTERIOR, llrs[0], BITS) == QCPOLAR_ERROR_STATE);
    CHECK(qcpolar_decode_i8(NULL, llrs[0], BITS, payload, BYTES, &result) == QCPOLAR_ERROR_NULL);
    CHECK(qcpolar_decode_i8(decoder, NULL, BITS, payload, BYTES, &result) == QCPOLAR_ERROR_NULL);
    CHECK(qcpolar_decode_i8(decoder, llrs[0], BITS, NULL, BYTES, &result) == QCPOLAR_ERROR_NULL);
    CHECK(qcpolar_decode_i8(decoder, llrs[0], BITS, payload, BYTES, NULL) == QCPOLAR_ERROR_NULL);
    CHECK(qcpolar_decode_i8(decoder, llrs[0], BITS - 1, payload, BYTES, &result) == QCPOLAR_ERROR_LENGTH);
    CHECK(qcpolar_decode_i8(decoder, llrs[0], BITS, payload, BYTES - 1, &result) == QCPOLAR_ERROR_LENGTH);
    CHECK(qcpolar_decode_i8(decoder, llrs[0], BITS, payload, BYTES, &unsized) == QCPOLAR_ERROR_ARGUMENT);
    CHECK(strcmp(qcpolar_strerror(QCPOLAR_ERROR_LENGTH), qcpolar_strerror(-99)) != 0);
    qcpolar_decoder_free(decoder);
    qcpolar_decoder_free(NULL);
}

/* As a program would that was compiled against a later header. */
static void test_grown_structs(void) {
    struct { qcpolar_decoder_options known; uint32_t added; } options = {QCPOLAR_DECODER_OPTIONS_INIT, 1};
    struct { qcpolar_result known; uint32_t added; } results[2] = {{QCPOLAR_RESULT_INIT, 7}, {QCPOLAR_RESULT_INIT, 7}};
    qcpolar_decoder *decoder;
    uint8_t payloads[2][BYTES];
    options.known.size = sizeof options;
    results[0].known.size = sizeof results[0];
    CHECK(qcpolar_decoder_new(code, &options.known, NULL, 0, &decoder) == QCPOLAR_ERROR_ARGUMENT);
    options.added = 0;
    OK(qcpolar_decoder_new(code, &options.known, NULL, 0, &decoder));
    OK(qcpolar_decode_batch_i8(decoder, llrs[0], 2 * BITS, payloads[0], sizeof payloads, &results[0].known, 2));
    CHECK(results[1].known.status == QCPOLAR_VERIFIED && results[1].added == 0);
    qcpolar_decoder_free(decoder);
}

/* Each buffer ends where its allocation does, so that a memory checker sees any overrun. */
static void test_each_alignment(void) {
    size_t size;
    OK(qcpolar_decoder_scratch_size(code, NULL, &size));
    for (size_t offset = 0; offset < 64; offset++) {
        char *scratch = malloc(offset + size);
        int8_t *bytes = malloc(offset + BITS);
        float *floats = malloc((offset + BITS) * sizeof(float));
        uint8_t *payload = malloc(offset + BYTES);
        CHECK(scratch && bytes && floats && payload);
        qcpolar_decoder *decoder;
        qcpolar_result result = QCPOLAR_RESULT_INIT;
        OK(qcpolar_decoder_new(code, NULL, scratch + offset, size, &decoder));
        for (size_t i = 0; i < BITS; i++) bytes[offset + i] = llrs[0][i], floats[offset + i] = llrs[1][i] / 4.0f;
        OK(qcpolar_decode_i8(decoder, bytes + offset, BITS, payload + offset, BYTES, &result));
        CHECK(result.status == QCPOLAR_VERIFIED && memcmp(payload + offset, sent[0], BYTES) == 0);
        OK(qcpolar_decode_f32(decoder, floats + offset, BITS, payload + offset, BYTES, &result));
        CHECK(result.status == QCPOLAR_VERIFIED && memcmp(payload + offset, sent[1], BYTES) == 0);
        qcpolar_decoder_free(decoder);
        free(scratch), free(bytes), free(floats), free(payload);
    }
}

static void test_no_allocation(void) {
    static int8_t sum[BITS], soft[BITS];
    uint8_t payloads[FRAMES][BYTES];
    qcpolar_result results[FRAMES] = {QCPOLAR_RESULT_INIT};
    qcpolar_decoder_options options = QCPOLAR_DECODER_OPTIONS_INIT;
    qcpolar_decoder *decoder;
    options.batch = 1;
    unsigned long before = allocations;
    OK(qcpolar_decoder_new(code, &options, NULL, 0, &decoder));
    CHECK(allocations > before);
    before = allocations;
    OK(qcpolar_decode_batch_i8(decoder, llrs[0], sizeof llrs, payloads[0], sizeof payloads, results, FRAMES));
    CHECK(memcmp(payloads, sent, sizeof sent) == 0);
    OK(qcpolar_decode_i8(decoder, sum, BITS, payloads[0], BYTES, results));
    CHECK(results[0].status == QCPOLAR_FAILED && results[0].stop == QCPOLAR_STOP_ITERATIONS);
    OK(qcpolar_combine_i8(sum, llrs[2], BITS));
    OK(qcpolar_decode_i8(decoder, sum, BITS, payloads[0], BYTES, results));
    OK(qcpolar_soft_output_i8(decoder, QCPOLAR_POSTERIOR, soft, BITS));
    for (size_t i = 0; i < BITS; i++) CHECK((soft[i] < 0) == bit_of(codewords[2], i));
    CHECK(qcpolar_decode_i8(decoder, sum, 1, payloads[0], BYTES, results) == QCPOLAR_ERROR_LENGTH);
    CHECK(allocations == before);
    qcpolar_decoder_free(decoder);
}

static void test_modulation(void) {
    enum { SYMBOLS = (BITS + 5) / 6 };
    static float symbols[2 * SYMBOLS], again[2 * SYMBOLS], n0s[SYMBOLS], floats[BITS];
    static uint8_t unpacked[BITS];
    static int8_t bytes[BITS];
    const float points[] = {0, 2, 0, -2}, n0 = 0.01f;
    float gain, estimate;
    qcpolar_constellation *qam, *table;
    CHECK(qcpolar_constellation_new(0, &qam) == QCPOLAR_ERROR_ARGUMENT && qam == NULL);
    CHECK(qcpolar_constellation_from_points(points, 1, &table) == QCPOLAR_ERROR_ARGUMENT);
    OK(qcpolar_constellation_new(QCPOLAR_64QAM, &qam));
    OK(qcpolar_constellation_from_points(points, 2, &table));
    CHECK(qcpolar_constellation_symbols(qam, BITS) == SYMBOLS);

    unsigned long before = allocations;
    for (size_t i = 0; i < BITS; i++) unpacked[i] = (uint8_t)bit_of(codewords[0], i);
    OK(qcpolar_map(table, QCPOLAR_BITS_PACKED, codewords[0], SYMBOLS, symbols, SYMBOLS));
    for (size_t i = 0; i < SYMBOLS; i++) CHECK(symbols[2 * i] == 0 && symbols[2 * i + 1] == (unpacked[i] ? -2 : 2));
    OK(qcpolar_map(qam, QCPOLAR_BITS_PACKED, codewords[0], BITS, symbols, SYMBOLS));
    OK(qcpolar_map(qam, QCPOLAR_BITS_UNPACKED, unpacked, BITS, again, SYMBOLS));
    CHECK(memcmp(symbols, again, sizeof again) == 0);
    for (size_t i = 0; i < SYMBOLS; i++) n0s[i] = n0;
    const size_t n0_counts[] = {0, 1, SYMBOLS};
    for (size_t kind = 0; kind < 3; kind++) {
        OK(qcpolar_demap_i8(qam, symbols, SYMBOLS, kind ? n0s : NULL, n0_counts[kind], bytes, BITS));
        OK(qcpolar_demap_f32(qam, symbols, SYMBOLS, kind ? n0s : NULL, n0_counts[kind], floats, BITS));
        for (size_t i = 0; i < BITS; i++) CHECK((bytes[i] < 0) == unpacked[i] && (floats[i] < 0) == unpacked[i]);
    }
    for (size_t i = 0; i < 2 * SYMBOLS; i++) symbols[i] *= 50;
    OK(qcpolar_estimate_noise(qam, symbols, SYMBOLS, &gain, &estimate));
    CHECK(gain > 49 && gain < 51 && estimate < 0.001f);
    CHECK(allocations == before);

    CHECK(qcpolar_demap_i8(qam, symbols, SYMBOLS, n0s, 2, bytes, BITS) == QCPOLAR_ERROR_LENGTH);
    CHECK(qcpolar_demap_i8(qam, symbols, SYMBOLS - 1, &n0, 1, bytes, BITS) == QCPOLAR_ERROR_LENGTH);
    CHECK(qcpolar_demap_i8(qam, symbols, SYMBOLS, NULL, 1, bytes, BITS) == QCPOLAR_ERROR_NULL);
    CHECK(qcpolar_map(NULL, QCPOLAR_BITS_PACKED, codewords[0], BITS, symbols, SYMBOLS) == QCPOLAR_ERROR_NULL);
    qcpolar_constellation_free(qam);
    qcpolar_constellation_free(table);
}

static void test_deadline(void) {
    static int8_t erased[BITS];
    uint8_t payload[BYTES];
    qcpolar_decoder_options options = QCPOLAR_DECODER_OPTIONS_INIT;
    qcpolar_result result = QCPOLAR_RESULT_INIT;
    qcpolar_decoder *decoder;
    options.deadline_us = 1;
    options.max_iterations = 10000;
    OK(qcpolar_decoder_new(code, &options, NULL, 0, &decoder));
    OK(qcpolar_decode_i8(decoder, erased, BITS, payload, BYTES, &result));
    CHECK(result.status == QCPOLAR_FAILED && result.stop == QCPOLAR_STOP_DEADLINE);
    qcpolar_decoder_free(decoder);
}

static void *decode_all(void *unused) {
    qcpolar_decoder *decoder;
    OK(qcpolar_decoder_new(code, NULL, NULL, 0, &decoder));
    for (size_t frame = 0; frame < FRAMES; frame++) {
        uint8_t payload[BYTES];
        qcpolar_result result = QCPOLAR_RESULT_INIT;
        OK(qcpolar_decode_i8(decoder, llrs[frame], BITS, payload, BYTES, &result));
        CHECK(result.status == QCPOLAR_VERIFIED && memcmp(payload, sent[frame], BYTES) == 0);
    }
    qcpolar_decoder_free(decoder);
    return unused;
}

static void test_four_threads(void) {
    pthread_t threads[4];
    for (int i = 0; i < 4; i++) CHECK(pthread_create(&threads[i], NULL, decode_all, NULL) == 0);
    for (int i = 0; i < 4; i++) CHECK(pthread_join(threads[i], NULL) == 0);
}

static void test_pool(void) {
    uint8_t payloads[FRAMES][BYTES];
    qcpolar_result results[FRAMES] = {QCPOLAR_RESULT_INIT};
    qcpolar_pool_options options = QCPOLAR_POOL_OPTIONS_INIT;
    qcpolar_pool *pool;
    size_t queued = 0;
    options.threads = 2;
    OK(qcpolar_pool_new(code, NULL, &options, NULL, 0, &pool));
    OK(qcpolar_pool_decode_i8(pool, llrs[0], sizeof llrs, payloads[0], sizeof payloads, results, FRAMES));
    CHECK(memcmp(payloads, sent, sizeof sent) == 0 && results[FRAMES - 1].status == QCPOLAR_VERIFIED);
    CHECK(qcpolar_pool_receive(pool, payloads[0], BYTES, results) == QCPOLAR_ERROR_STATE);
    while (qcpolar_pool_submit_i8(pool, llrs[queued], BITS) == QCPOLAR_OK) queued++;
    CHECK(queued > 2 && qcpolar_pool_submit_i8(pool, llrs[0], BITS) == QCPOLAR_ERROR_FULL);
    for (size_t frame = 0; frame < 2; frame++) {
        OK(qcpolar_pool_receive(pool, payloads[0], BYTES, results));
        CHECK(memcmp(payloads[0], sent[frame], BYTES) == 0);
    }
    qcpolar_pool_free(pool);
}

int main(int argc, char **argv) {
    void (*const tests[])(void) = {test_bad_arguments, test_grown_structs, test_each_alignment, test_no_allocation,
                                   test_deadline,      test_four_threads,  test_pool,           test_modulation};
    size_t count = sizeof tests / sizeof *tests;
    CHECK(argc == 2);
    test_vectors(argv[1]);
    make_frames();
    for (size_t i = 0; i < count; i++) tests[i]();
    qcpolar_code_free(code);
    printf("qcpolar %s\nc: %zu passed, 0 failed\n", qcpolar_version(), count + 1);
    return 0;
}
