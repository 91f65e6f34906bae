/* Tests of the catalog, clones, list decoding, the general calls, copies, and the pace. */
#include "check.h"
#include "counted.h"
#include <math.h>
#include <string.h>

enum { BITS = 1024, MOST_BYTES = 64, PART = 512, MANY = 2 * PART + 7 };
static qcpolar_code *code;
static size_t bytes;
static uint8_t sent[MOST_BYTES], payload[MOST_BYTES], payloads[MANY * MOST_BYTES];
static qcpolar_result results[MANY] = {QCPOLAR_RESULT_INIT};
static int16_t llrs[BITS];
static int wrong_signs;

static void make_frame(void) {
    qcpolar_encoder *encoder;
    uint8_t word[BITS / 8];
    OK(qcpolar_code_from_name("r12-1k-v2", &code));
    OK(qcpolar_encoder_new(code, QCPOLAR_BITS_PACKED, &encoder));
    bytes = qcpolar_code_payload_bytes(code);
    for (size_t i = 0; i < bytes; i++) sent[i] = (uint8_t)rand();
    OK(qcpolar_encode(encoder, sent, bytes, word, sizeof word));
    for (size_t i = 0; i < BITS; i++) {
        int is_wrong = rand() % 100 == 0;
        llrs[i] = (word[i / 8] >> (7 - i % 8) & 1) ^ is_wrong ? -3000 : 3000;
        wrong_signs += is_wrong;
    }
    qcpolar_encoder_free(encoder);
}

static void the_catalog_survives_its_text(void) {
    char version[32];
    size_t index = 0;
    for (const char *name; (name = qcpolar_catalog_name(index)) != NULL; index++) {
        qcpolar_code *named, *copy;
        OK(qcpolar_code_from_name(name, &named));
        size_t length = qcpolar_code_text_length(named);
        char *text = malloc(length);
        CHECK(qcpolar_code_to_text(named, text, length - 1) == QCPOLAR_ERROR_LENGTH);
        OK(qcpolar_code_to_text(named, text, length));
        OK(qcpolar_code_from_text(text, length, &copy));
        CHECK(strcmp(qcpolar_code_name(copy), name) == 0);
        CHECK(qcpolar_code_has_crc(copy) == (name[0] == 'r'));
        free(text);
        qcpolar_code_free(named);
        qcpolar_code_free(copy);
    }
    CHECK(index >= 40);
    sprintf(version, "%d.%d.%d", QCPOLAR_VERSION_MAJOR, QCPOLAR_VERSION_MINOR, QCPOLAR_VERSION_PATCH);
    CHECK(strcmp(version, qcpolar_version()) == 0);
}

static void a_clone_takes_settings_for_one_frame(uint32_t algorithm) {
    qcpolar_decoder_options options = QCPOLAR_DECODER_OPTIONS_INIT;
    qcpolar_frame_options frame = QCPOLAR_FRAME_OPTIONS_INIT;
    qcpolar_result result = QCPOLAR_RESULT_INIT;
    qcpolar_decoder *first, *clone;
    options.algorithm = algorithm;
    options.measure_channel = 1;
    options.isa = QCPOLAR_ISA_PORTABLE;
    OK(qcpolar_decoder_new(code, &options, NULL, 0, &first));
    OK(qcpolar_decoder_clone(first, &clone));
    qcpolar_decoder_free(first);
    CHECK(qcpolar_decoder_isa(clone) == (algorithm == QCPOLAR_BP ? QCPOLAR_ISA_PORTABLE : QCPOLAR_ISA_SCALAR));

    unsigned long before = allocations;
    frame.llr_scale = 750;
    OK(qcpolar_decode_with_i16(clone, llrs, BITS, &frame, payload, bytes, &result));
    CHECK(result.status == QCPOLAR_VERIFIED && memcmp(payload, sent, bytes) == 0);
    CHECK(fabs(result.llr_scale - 750) < 0.01 && result.channel_errors == wrong_signs);
    CHECK(allocations == before);
    frame.noise_variance = 1;
    CHECK(qcpolar_decode_with_i16(clone, llrs, BITS, &frame, payload, bytes, &result) == QCPOLAR_ERROR_ARGUMENT);
    qcpolar_decoder_free(clone);
}

/* A long batch is decoded in parts, and the last of those may be one frame. */
static void soft_output_needs_a_call_for_one_frame(void) {
    static int8_t many[(PART + 1) * BITS];
    const size_t counts[] = {1, 2, PART, PART + 1, 1};
    int8_t soft[BITS];
    qcpolar_decoder *decoder;
    OK(qcpolar_decoder_new(code, NULL, NULL, 0, &decoder));
    for (size_t i = 0; i < sizeof many; i++) many[i] = (int8_t)(llrs[i % BITS] / 200);
    for (size_t i = 0; i < 5; i++) {
        size_t frames = counts[i];
        OK(qcpolar_decode_batch_i8(decoder, many, frames * BITS, payloads, frames * bytes, results, frames));
        qcpolar_error expected = frames == 1 ? QCPOLAR_OK : QCPOLAR_ERROR_STATE;
        CHECK(qcpolar_soft_output_i8(decoder, QCPOLAR_POSTERIOR, soft, BITS) == expected);
    }
    qcpolar_decoder_free(decoder);
}

/* The frames of a call are decoded in parts, and each must still get its own options. */
static void each_frame_of_any_type_gets_its_own_options(void) {
    static int16_t words[MANY * BITS];
    static uint8_t soft_bits[MANY * BITS];
    /* As a later header would have them. */
    static struct { qcpolar_frame_options known; uint32_t added; } own[MANY];
    const qcpolar_frame_options *options = &own[0].known;
    qcpolar_decoder *decoder;
    qcpolar_pool *pool;
    OK(qcpolar_decoder_new(code, NULL, NULL, 0, &decoder));
    OK(qcpolar_pool_new(code, NULL, NULL, NULL, 0, &pool));
    for (size_t i = 0; i < MANY * BITS; i++) {
        words[i] = llrs[i % BITS] / 60;
        soft_bits[i] = (uint8_t)(127 - words[i]);
    }
    own[0].known.size = sizeof own[0];
    for (size_t frame = 0; frame < MANY; frame++) own[frame].known.llr_scale = (float)(10 + frame % 5);

    unsigned long before = allocations;
    for (int round = 0; round < 4; round++) {
        uint32_t type = round % 2 ? QCPOLAR_LLR_U8 : QCPOLAR_LLR_I16;
        const void *values = round % 2 ? (const void *)soft_bits : words;
        size_t count = round == 1 ? 1 : MANY;
        uint8_t *out = memset(payloads, 0, sizeof payloads);
        OK(round < 2 ? qcpolar_decode(decoder, type, values, MANY * BITS, options, count, out, MANY * bytes, results, MANY)
                     : qcpolar_pool_decode(pool, type, values, MANY * BITS, options, count, out, MANY * bytes, results, MANY));
        for (size_t frame = 0; frame < MANY; frame++) {
            CHECK(results[frame].status == QCPOLAR_VERIFIED && memcmp(out + frame * bytes, sent, bytes) == 0);
            CHECK(fabs(results[frame].llr_scale - own[frame % count].known.llr_scale) < 0.01);
        }
    }
    OK(qcpolar_pool_submit(pool, QCPOLAR_LLR_U8, soft_bits, BITS, NULL, 0, 0));
    OK(qcpolar_pool_receive(pool, payload, bytes, results));
    CHECK(memcmp(payload, sent, bytes) == 0 && allocations == before);

    uint8_t *out = memset(payloads, 0, sizeof payloads);
    own[MANY - 1].known.llr_scale = -7;
    const struct { uint32_t type; size_t options; qcpolar_error error; } refused[] = {
        {0, 0, QCPOLAR_ERROR_ARGUMENT}, {QCPOLAR_LLR_I16, 2, QCPOLAR_ERROR_LENGTH}, {QCPOLAR_LLR_I16, MANY, QCPOLAR_ERROR_ARGUMENT}};
    for (size_t i = 0; i < 3; i++) {
        CHECK(qcpolar_decode(decoder, refused[i].type, words, MANY * BITS, options, refused[i].options, out,
                             MANY * bytes, results, MANY) == refused[i].error);
        CHECK(memcmp(out, sent, bytes) != 0);
    }
    qcpolar_pool_free(pool);
    qcpolar_decoder_free(decoder);
}

static void a_jammed_copy_does_not_spoil_a_good_one(void) {
    static int16_t copies[2][BITS];
    qcpolar_decoder *decoder;
    OK(qcpolar_decoder_new(code, NULL, NULL, 0, &decoder));
    for (size_t i = 0; i < BITS; i++) copies[0][i] = rand() % 2 ? 30000 : -30000;
    memcpy(copies[1], llrs, sizeof llrs);
    memset(payload, 0, bytes);
    OK(qcpolar_decode_copies(decoder, QCPOLAR_LLR_I16, copies, 2 * BITS, 2, NULL, payload, bytes, results));
    CHECK(results[0].status == QCPOLAR_VERIFIED && memcmp(payload, sent, bytes) == 0);
    CHECK(qcpolar_decode_copies(decoder, QCPOLAR_LLR_I16, copies, 2 * BITS, 3, NULL, payload, bytes, results) ==
          QCPOLAR_ERROR_LENGTH);
    qcpolar_decoder_free(decoder);
}

/* Frames that are told not to stop early take all the iterations that they may. */
static void the_pace_bounds_the_work(void) {
    enum { FRAMES = 50, BUDGET = 40, PACE = 3 };
    qcpolar_decoder_options options = QCPOLAR_DECODER_OPTIONS_INIT;
    qcpolar_decoder *decoder;
    unsigned long iterations = 0;
    options.pace = 0.5f;
    CHECK(qcpolar_decoder_new(code, &options, NULL, 0, &decoder) == QCPOLAR_ERROR_ARGUMENT);
    options.pace = PACE;
    options.max_iterations = BUDGET;
    options.no_early_stop = options.no_fine_retry = 1;
    OK(qcpolar_decoder_new(code, &options, NULL, 0, &decoder));
    for (int frame = 0; frame < FRAMES; frame++) {
        OK(qcpolar_decode(decoder, QCPOLAR_LLR_I16, llrs, BITS, NULL, 0, payload, bytes, results, 1));
        iterations += results[0].iterations;
    }
    /* Each count is rounded to a whole iteration. */
    CHECK(iterations >= FRAMES && iterations <= PACE * FRAMES + BUDGET + FRAMES / 2);
    qcpolar_decoder_free(decoder);
}

int main(void) {
    make_frame();
    the_catalog_survives_its_text();
    a_clone_takes_settings_for_one_frame(QCPOLAR_BP);
    a_clone_takes_settings_for_one_frame(QCPOLAR_SC);
    a_clone_takes_settings_for_one_frame(QCPOLAR_SCL);
    soft_output_needs_a_call_for_one_frame();
    each_frame_of_any_type_gets_its_own_options();
    a_jammed_copy_does_not_spoil_a_good_one();
    the_pace_bounds_the_work();
    qcpolar_code_free(code);
    return 0;
}
