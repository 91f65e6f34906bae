/* Tests of the link: modes, sample types, threads, packets, repeats, and the limit on delay. */
#define _POSIX_C_SOURCE 200809L
#include "check.h"
#include "counted.h"
#include <math.h>
#include <string.h>
#include <time.h>

enum { PACKETS = 12, MOST_BYTES = 700, MOST_SYMBOLS = 1 << 18, BITS = 4096 };
static const double TURN = 6.283185307179586, OFFSET = 1e-3;
static qcpolar_code *code;
static qcpolar_link_modes *modes;
static uint8_t sent[PACKETS][MOST_BYTES];
static float air[MOST_SYMBOLS][2], noisy[MOST_SYMBOLS][2];
static size_t air_length;

static size_t length_of(size_t packet) {
    return 1 + packet * 173 % MOST_BYTES;
}

static void record(void *context, const float *symbols, size_t count) {
    CHECK(context == air && air_length + count <= MOST_SYMBOLS);
    memcpy(air[air_length], symbols, count * sizeof air[0]);
    air_length += count;
}

static double gaussian(void) {
    return sqrt(-2.0 * log((rand() + 1.0) / (RAND_MAX + 1.0))) * cos(TURN * rand() / (RAND_MAX + 1.0));
}

static void add_noise_and_offset(double esn0_db) {
    double deviation = sqrt(pow(10.0, -esn0_db / 10.0) / 2.0);
    for (size_t i = 0; i < air_length; i++) {
        double c = cos(TURN * OFFSET * i + 1.0), s = sin(TURN * OFFSET * i + 1.0);
        noisy[i][0] = (float)(c * air[i][0] - s * air[i][1] + deviation * gaussian());
        noisy[i][1] = (float)(s * air[i][0] + c * air[i][1] + deviation * gaussian());
    }
}

static qcpolar_link_mode mode_at(size_t index) {
    qcpolar_link_mode mode = QCPOLAR_LINK_MODE_INIT;
    OK(qcpolar_link_modes_get(modes, index, &mode));
    return mode;
}

/* With no lead-in and no tail. */
static qcpolar_transmitter *bare_transmitter(uint32_t max_delay_us) {
    qcpolar_transmitter_options options = QCPOLAR_TRANSMITTER_OPTIONS_INIT;
    qcpolar_transmitter *transmitter;
    options.lead_in_symbols = options.tail_symbols = QCPOLAR_NO_SYMBOLS;
    options.max_delay_us = max_delay_us;
    OK(qcpolar_transmitter_with_modes(QCPOLAR_LINK_FORMAT_2, modes, &options, &transmitter));
    air_length = 0;
    return transmitter;
}

static qcpolar_receiver *packet_receiver(uint32_t threads) {
    qcpolar_receiver_options options = QCPOLAR_RECEIVER_OPTIONS_INIT;
    qcpolar_receiver *receiver;
    options.threads = threads;
    options.max_packet_bytes = MOST_BYTES;
    OK(qcpolar_receiver_with_modes(QCPOLAR_LINK_FORMAT_2, modes, NULL, &options, &receiver));
    return receiver;
}

typedef struct {
    size_t packets, failures, frames_in_second_mode;
    uint32_t failed_mode;
    float sum[BITS];
} tally;

static void count(void *context, const qcpolar_link_event *event) {
    tally *seen = context;
    if (event->failed) {
        CHECK(!event->received && event->failed->llr_count == BITS && event->failed->number == 0);
        OK(qcpolar_combine_f32(seen->sum, event->failed->llrs, BITS));
        seen->failed_mode = event->failed->mode;
        seen->failures++;
        return;
    }
    const qcpolar_received *piece = event->received;
    seen->frames_in_second_mode += piece->starts_frame && piece->mode == mode_at(1).number;
    if (piece->packet) {
        CHECK(seen->packets < PACKETS && piece->packet_length == length_of(seen->packets));
        CHECK(memcmp(piece->packet, sent[seen->packets++], piece->packet_length) == 0);
    }
}

static void modes_are_listed_and_chosen(void) {
    qcpolar_link_modes *all;
    qcpolar_link_mode same = QCPOLAR_LINK_MODE_INIT;
    OK(qcpolar_code_from_name("r12-4k-v2", &code));
    OK(qcpolar_link_modes_new(&modes));
    OK(qcpolar_link_modes_add(modes, code, QCPOLAR_QPSK, 0, NAN));
    OK(qcpolar_link_modes_add(modes, code, QCPOLAR_16QAM, 200, 9.0f));
    CHECK(qcpolar_link_modes_add(modes, code, QCPOLAR_BPSK, 456, NAN) == QCPOLAR_ERROR_ARGUMENT);
    CHECK(qcpolar_link_modes_count(modes) == 2 && qcpolar_link_modes_get(modes, 2, &same) == QCPOLAR_ERROR_ARGUMENT);
    CHECK(mode_at(1).modulation == QCPOLAR_16QAM && mode_at(1).bits_per_symbol > mode_at(0).bits_per_symbol);
    CHECK(qcpolar_link_modes_fastest(modes, 10.5f, 1.0f) == 200);
    CHECK(qcpolar_link_modes_fastest(modes, 9.5f, 1.0f) == (int32_t)mode_at(0).number);
    CHECK(qcpolar_link_modes_fastest(modes, -3.0f, 0.0f) == -1);
    OK(qcpolar_link_modes_from_catalog(&all));
    OK(qcpolar_link_modes_get(all, mode_at(0).number, &same));
    CHECK(same.modulation == QCPOLAR_QPSK && same.transmitted_bits == BITS && same.level_db == mode_at(0).level_db);
    qcpolar_link_modes_free(all);
}

static void packets_arrive_in_any_mode_and_sample_type(uint32_t sample_type, uint32_t threads) {
    static int16_t words[MOST_SYMBOLS][2];
    static int8_t bytes[MOST_SYMBOLS][2];
    static tally seen;
    qcpolar_link_statistics link = QCPOLAR_LINK_STATISTICS_INIT;
    qcpolar_transmitter *transmitter = bare_transmitter(0);
    qcpolar_receiver *receiver = packet_receiver(threads);
    memset(&seen, 0, sizeof seen);

    unsigned long before = allocations;
    for (size_t packet = 0; packet < PACKETS; packet++) {
        uint32_t then = packet + 1 < PACKETS ? QCPOLAR_THEN_END_PACKET : QCPOLAR_THEN_END;
        OK(qcpolar_transmitter_set_mode(transmitter, mode_at(packet / 3 % 2).number));
        OK(qcpolar_transmit(transmitter, sent[packet], length_of(packet), then, record, air));
    }
    add_noise_and_offset(12.0);
    for (size_t i = 0; i < 2 * air_length; i++) {
        words[i / 2][i % 2] = (int16_t)(3000.0f * noisy[i / 2][i % 2]);
        bytes[i / 2][i % 2] = (int8_t)lroundf(40.0f * noisy[i / 2][i % 2]);
    }
    const void *samples = noisy;
    if (sample_type != QCPOLAR_SAMPLES_CF32) samples = sample_type == QCPOLAR_SAMPLES_CS16 ? (const void *)words : bytes;
    OK(qcpolar_receiver_process(receiver, sample_type, samples, air_length, QCPOLAR_THEN_PAUSE, count, &seen));
    OK(qcpolar_receiver_statistics(receiver, &link));
    CHECK(fabs(link.frequency_offset - OFFSET) < 1e-4 && fabs(link.snr_db - 12.0) < 1.0);
    OK(qcpolar_receiver_process(receiver, sample_type, NULL, 0, QCPOLAR_THEN_END, count, &seen));
    OK(qcpolar_receiver_statistics(receiver, &link));
    CHECK(link.is_complete && seen.packets == PACKETS && seen.failures == 0);
    CHECK(seen.frames_in_second_mode > 0 && seen.frames_in_second_mode < link.good_frames);
    CHECK(allocations == before);

    CHECK(qcpolar_transmitter_set_mode(transmitter, 201) == QCPOLAR_ERROR_ARGUMENT);
    CHECK(qcpolar_receiver_process(receiver, QCPOLAR_LLR_F32, samples, 1, 0, count, &seen) == QCPOLAR_ERROR_ARGUMENT);
    qcpolar_transmitter_free(transmitter);
    qcpolar_receiver_free(receiver);
}

static void failed_copies_of_a_frame_are_combined(void) {
    static tally seen;
    uint32_t is_verified = 0;
    qcpolar_transmitter *transmitter = bare_transmitter(0);
    qcpolar_receiver *receiver = packet_receiver(1);
    OK(qcpolar_transmit(transmitter, sent[0], length_of(0), QCPOLAR_THEN_END, record, air));
    CHECK(air_length == qcpolar_transmitter_frame_symbols(transmitter));
    for (size_t copy = 1; copy <= 2; copy++) {
        add_noise_and_offset(mode_at(0).level_db - 1.8);
        OK(qcpolar_receiver_process(receiver, QCPOLAR_SAMPLES_CF32, noisy, air_length, QCPOLAR_THEN_END, count, &seen));
        CHECK(seen.failures == copy);
        OK(qcpolar_receiver_retry(receiver, seen.failed_mode, seen.sum, BITS, count, &seen, &is_verified));
        CHECK(is_verified == (copy == 2) && seen.packets == is_verified);
    }
    qcpolar_transmitter_free(transmitter);
    qcpolar_receiver_free(receiver);
}

static void a_limit_on_delay_sends_a_frame_that_is_not_full(void) {
    qcpolar_transmitter *transmitter = bare_transmitter(200000);
    CHECK(qcpolar_transmitter_time_left_us(transmitter) == QCPOLAR_WAIT_FOREVER);
    OK(qcpolar_transmit(transmitter, sent[0], 1, QCPOLAR_THEN_END_PACKET, record, air));
    uint32_t left = qcpolar_transmitter_time_left_us(transmitter);
    CHECK(air_length == 0 && left <= 200000);
    nanosleep(&(struct timespec){0, 1000L * left}, NULL);
    OK(qcpolar_transmit(transmitter, NULL, 0, QCPOLAR_THEN_MORE, record, air));
    CHECK(air_length == qcpolar_transmitter_frame_symbols(transmitter));
    qcpolar_transmitter_free(transmitter);
}

static void format_1_can_do_without_a_lead_in_and_a_tail(void) {
    for (int has_none = 0; has_none < 2; has_none++) {
        qcpolar_transmitter_options options = QCPOLAR_TRANSMITTER_OPTIONS_INIT;
        qcpolar_transmitter *transmitter;
        if (has_none) options.lead_in_symbols = options.tail_symbols = QCPOLAR_NO_SYMBOLS;
        OK(qcpolar_transmitter_new(code, QCPOLAR_BPSK, &options, &transmitter));
        air_length = 0;
        OK(qcpolar_transmit(transmitter, sent[0], 9, QCPOLAR_THEN_END, record, air));
        CHECK(air_length == qcpolar_transmitter_frame_symbols(transmitter) + (has_none ? 0 : 4096 + 256));
        qcpolar_transmitter_free(transmitter);
    }
}

int main(void) {
    for (size_t i = 0; i < sizeof sent; i++) sent[i / MOST_BYTES][i % MOST_BYTES] = (uint8_t)rand();
    modes_are_listed_and_chosen();
    packets_arrive_in_any_mode_and_sample_type(QCPOLAR_SAMPLES_CF32, 1);
    packets_arrive_in_any_mode_and_sample_type(QCPOLAR_SAMPLES_CS16, 3);
    packets_arrive_in_any_mode_and_sample_type(QCPOLAR_SAMPLES_CS8, 2);
    failed_copies_of_a_frame_are_combined();
    a_limit_on_delay_sends_a_frame_that_is_not_full();
    format_1_can_do_without_a_lead_in_and_a_tail();
    qcpolar_link_modes_free(modes);
    qcpolar_code_free(code);
    return 0;
}
