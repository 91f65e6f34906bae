/* A receiver whose noise level changes with every frame. The radio's thread submits frames to a
 * pool of two workers, and the main thread receives them. Nothing allocates after set-up. */
#include <math.h>
#include <pthread.h>
#include <qcpolar.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FRAMES = 200, MOST_BITS = 16384, MOST_BYTES = MOST_BITS / 8 };

static qcpolar_pool *pool;
static qcpolar_encoder *encoder;
static size_t bits, bytes;
static uint8_t sent[FRAMES][MOST_BYTES];

static void check(qcpolar_error error) {
    if (error != QCPOLAR_OK) {
        fprintf(stderr, "%s: %s\n", qcpolar_strerror(error), qcpolar_last_error());
        exit(2);
    }
}

static double gaussian(void) {
    double radius = sqrt(-2.0 * log((rand() + 1.0) / (RAND_MAX + 1.0)));
    return radius * cos(6.283185307179586 * rand() / (RAND_MAX + 1.0));
}

/* From -1 to 8 dB, in leaps. */
static double esn0_db(uint64_t frame) {
    return (double)(frame * 7 % 10) - 1.0;
}

static void *run_radio(void *unused) {
    static uint8_t codeword[MOST_BYTES];
    static float symbols[MOST_BITS];
    for (uint64_t frame = 0; frame < FRAMES; frame++) {
        double variance = pow(10.0, -esn0_db(frame) / 10.0) / 2.0;
        check(qcpolar_encode(encoder, sent[frame], bytes, codeword, bits / 8));
        for (size_t i = 0; i < bits; i++)
            symbols[i] = (float)((codeword[i / 8] << i % 8 & 128 ? -1 : 1) + sqrt(variance) * gaussian());

        qcpolar_frame_options options = QCPOLAR_FRAME_OPTIONS_INIT;
        options.noise_variance = (float)variance;
        check(qcpolar_pool_submit_tagged_f32(pool, symbols, bits, &options, frame, QCPOLAR_WAIT_FOREVER));
    }
    return unused;
}

static void set_up(void) {
    qcpolar_code *code;
    qcpolar_decoder_options decoding = QCPOLAR_DECODER_OPTIONS_INIT;
    qcpolar_pool_options threads = QCPOLAR_POOL_OPTIONS_INIT;
    decoding.measure_channel = 1;
    threads.threads = 2;
    check(qcpolar_code_from_name("r12-16k-v2", &code));
    check(qcpolar_encoder_new(code, QCPOLAR_BITS_PACKED, &encoder));
    check(qcpolar_pool_new(code, &decoding, &threads, NULL, 0, &pool));
    bits = qcpolar_code_transmitted_bits(code);
    bytes = qcpolar_code_payload_bytes(code);
    qcpolar_code_free(code);
    for (size_t frame = 0; frame < FRAMES; frame++)
        for (size_t i = 0; i < bytes; i++) sent[frame][i] = (uint8_t)rand();
}

/* Returns how many frames came right, with their SNR measured to within half a dB. */
static int receive_all(void) {
    static uint8_t payload[MOST_BYTES];
    int good = 0;
    pthread_t radio;
    if (pthread_create(&radio, NULL, run_radio, NULL) != 0) return 0;
    for (int count = 0; count < FRAMES; count++) {
        qcpolar_result result = QCPOLAR_RESULT_INIT;
        uint64_t frame = 0;
        check(qcpolar_pool_receive_tagged(pool, payload, bytes, &result, &frame, QCPOLAR_WAIT_FOREVER));
        good += result.status == QCPOLAR_VERIFIED && memcmp(payload, sent[frame], bytes) == 0 &&
                fabs(result.snr_db - esn0_db(frame)) < 0.5;
    }
    pthread_join(radio, NULL);
    return good;
}

int main(void) {
    set_up();
    int good = receive_all();
    printf("%d of %d frames came right\n", good, FRAMES);
    qcpolar_pool_free(pool);
    qcpolar_encoder_free(encoder);
    return good == FRAMES ? 0 : 1;
}
