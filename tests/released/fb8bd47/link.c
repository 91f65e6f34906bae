/* Sends a file through a noisy link: link INPUT OUTPUT [EB_N0_DB] */
#include <math.h>
#include <qcpolar.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void require(int holds, const char *what, const char *why) {
    if (!holds) {
        fprintf(stderr, "%s: %s\n", what, why);
        exit(2);
    }
}

static void check(qcpolar_error error) {
    require(error == QCPOLAR_OK, qcpolar_strerror(error), qcpolar_last_error());
}

static double gaussian(void) {
    double radius = sqrt(-2.0 * log((rand() + 1.0) / (RAND_MAX + 1.0)));
    return radius * cos(6.283185307179586 * rand() / (RAND_MAX + 1.0));
}

/* BPSK in Gaussian noise. The receiver's LLR is 2y / variance, in 4 steps to the unit. */
static void transmit(const uint8_t *codeword, int8_t *llrs, size_t bits, double variance) {
    for (size_t i = 0; i < bits; i++) {
        double symbol = (codeword[i / 8] >> (7 - i % 8) & 1) ? -1.0 : 1.0;
        double llr = 2.0 * (symbol + sqrt(variance) * gaussian()) / variance;
        llrs[i] = (int8_t)fmax(-127.0, fmin(127.0, round(4.0 * llr)));
    }
}

int main(int argc, char **argv) {
    require(argc == 3 || argc == 4, "usage", "link INPUT OUTPUT [EB_N0_DB]");
    FILE *input = fopen(argv[1], "rb");
    require(input != NULL, argv[1], "cannot read it");
    FILE *output = fopen(argv[2], "wbx");
    require(output != NULL, argv[2], "it exists already, or cannot be made");

    qcpolar_code *code;
    qcpolar_encoder *encoder;
    qcpolar_decoder *decoder;
    check(qcpolar_code_from_name("r12-16k-v2", &code));
    check(qcpolar_encoder_new(code, QCPOLAR_BITS_PACKED, &encoder));
    check(qcpolar_decoder_new(code, NULL, NULL, 0, &decoder));

    size_t payload_bytes = qcpolar_code_payload_bytes(code);
    size_t codeword_bytes = qcpolar_code_transmitted_bytes(code);
    size_t bits = qcpolar_code_transmitted_bits(code);
    uint8_t *payload = (uint8_t *)malloc(payload_bytes);
    uint8_t *codeword = (uint8_t *)malloc(codeword_bytes);
    int8_t *llrs = (int8_t *)malloc(bits);
    require(payload && codeword && llrs, "malloc", "out of memory");
    double ebn0 = pow(10.0, (argc == 4 ? atof(argv[3]) : 2.0) / 10.0);
    double variance = (double)bits / (2.0 * 8.0 * (double)payload_bytes * ebn0);

    unsigned long frames = 0, failed = 0, iterations = 0;
    for (size_t length; (length = fread(payload, 1, payload_bytes, input)) > 0; frames++) {
        memset(payload + length, 0, payload_bytes - length);
        check(qcpolar_encode(encoder, payload, payload_bytes, codeword, codeword_bytes));
        transmit(codeword, llrs, bits, variance);

        /* The receiver. */
        qcpolar_result result = QCPOLAR_RESULT_INIT;
        check(qcpolar_decode_i8(decoder, llrs, bits, payload, payload_bytes, &result));
        failed += result.status != QCPOLAR_VERIFIED;
        iterations += result.iterations;
        require(fwrite(payload, 1, length, output) == length, argv[2], "cannot write it");
    }
    require(!ferror(input) && fclose(input) == 0, argv[1], "cannot read it");
    require(fclose(output) == 0, argv[2], "cannot write it");
    printf("%lu frames, %lu failed, %lu iterations\n", frames, failed, iterations);

    free(llrs);
    free(codeword);
    free(payload);
    qcpolar_decoder_free(decoder);
    qcpolar_encoder_free(encoder);
    qcpolar_code_free(code);
    return failed > 0;
}
