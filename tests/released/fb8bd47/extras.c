/* Tests of the catalog, clones, list decoding, settings for one frame, and the link. */
#include "check.h"
#include "counted.h"
#include <math.h>
#include <string.h>

enum { BITS = 1024, MOST_BYTES = 64, PART = 512, MESSAGE = 500 };
static qcpolar_code *code;
static size_t bytes;
static uint8_t sent[MOST_BYTES], payload[MOST_BYTES];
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
    static uint8_t payloads[(PART + 1) * MOST_BYTES];
    static qcpolar_result results[PART + 1] = {QCPOLAR_RESULT_INIT};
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

static uint8_t arrived[MESSAGE];
static size_t arrived_length;

static void keep(void *context, const qcpolar_received *frame) {
    CHECK(context == arrived && frame->is_intact && arrived_length + frame->length <= MESSAGE);
    memcpy(arrived + arrived_length, frame->data, frame->length);
    arrived_length += frame->length;
}

static void swap_i_and_q(void *receiver, const float *symbols, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const float swapped[2] = {symbols[2 * i + 1], symbols[2 * i]};
        OK(qcpolar_receive(receiver, swapped, 1, keep, arrived));
    }
}

static void a_link_carries_bytes(void) {
    qcpolar_transmitter_options options = QCPOLAR_TRANSMITTER_OPTIONS_INIT;
    qcpolar_link_statistics link = QCPOLAR_LINK_STATISTICS_INIT;
    qcpolar_transmitter *transmitter;
    qcpolar_receiver *receiver;
    uint8_t message[MESSAGE];
    options.lead_in_symbols = 100;
    OK(qcpolar_transmitter_new(code, QCPOLAR_QPSK, &options, &transmitter));
    OK(qcpolar_receiver_new(code, QCPOLAR_QPSK, NULL, &receiver));
    for (size_t i = 0; i < MESSAGE; i++) message[i] = (uint8_t)rand();

    unsigned long before = allocations;
    OK(qcpolar_transmit(transmitter, message, MESSAGE, QCPOLAR_THEN_MORE, swap_i_and_q, receiver));
    OK(qcpolar_receiver_statistics(receiver, &link));
    CHECK(link.is_locked && !link.is_complete);
    OK(qcpolar_transmit(transmitter, NULL, 0, QCPOLAR_THEN_END, swap_i_and_q, receiver));
    OK(qcpolar_receiver_flush(receiver, keep, arrived));
    OK(qcpolar_receiver_statistics(receiver, &link));
    CHECK(link.is_complete && link.bytes == MESSAGE && memcmp(arrived, message, MESSAGE) == 0);
    CHECK(allocations == before);
    CHECK(qcpolar_transmit(transmitter, message, 1, QCPOLAR_THEN_END, NULL, NULL) == QCPOLAR_ERROR_NULL);
    qcpolar_transmitter_free(transmitter);
    qcpolar_receiver_free(receiver);
}

int main(void) {
    make_frame();
    the_catalog_survives_its_text();
    a_clone_takes_settings_for_one_frame(QCPOLAR_BP);
    a_clone_takes_settings_for_one_frame(QCPOLAR_SC);
    a_clone_takes_settings_for_one_frame(QCPOLAR_SCL);
    soft_output_needs_a_call_for_one_frame();
    a_link_carries_bytes();
    qcpolar_code_free(code);
    return 0;
}
