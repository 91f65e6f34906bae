/*
 * qcpolar: quasi-cyclic polar codes. SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * Each buffer comes with its length in elements, which must be exactly what the call needs. It
 * may have any alignment that its type allows, and an output must overlap no other argument.
 * A null pointer is an error unless a function says otherwise.
 *
 * Threads: a code or a constellation may be shared. Any other handle may move between threads, but
 * only one may use it at a time, except as a pool says. Different handles are independent.
 */

#ifndef QCPOLAR_H
#define QCPOLAR_H

/* Generated from src/ffi. To update it: QCPOLAR_BLESS=1 cargo test --test header */

#include <stddef.h>
#include <stdint.h>

/* Initializers that record the size of a struct as this header has it, and set the defaults. */
#define QCPOLAR_DECODER_OPTIONS_INIT {sizeof(qcpolar_decoder_options), 0, 0, 0, 0, 0, 0, 0, QCPOLAR_ROUTED, 0, 0, 0, 0, 0, 0}
#define QCPOLAR_FRAME_OPTIONS_INIT {sizeof(qcpolar_frame_options), 0, 0, 0, 0}
#define QCPOLAR_POOL_OPTIONS_INIT {sizeof(qcpolar_pool_options), 0, 0, 0, 0}
#define QCPOLAR_RESULT_INIT {sizeof(qcpolar_result), 0, 0, 0, 0, 0, 0, 0}
#define QCPOLAR_TRANSMITTER_OPTIONS_INIT {sizeof(qcpolar_transmitter_options), 0, 0}
#define QCPOLAR_LINK_STATISTICS_INIT {sizeof(qcpolar_link_statistics), 0, 0, 0, 0, 0, 0, 0, 0}

// Eight bits to a byte, the first highest. Each frame starts on a byte.
#define QCPOLAR_BITS_PACKED 0

// A byte of 0 or 1 for each bit.
#define QCPOLAR_BITS_UNPACKED 1

// The version of this header. `qcpolar_version` gives that of the library.
#define QCPOLAR_VERSION_MAJOR 0

// See `QCPOLAR_VERSION_MAJOR`.
#define QCPOLAR_VERSION_MINOR 1

// See `QCPOLAR_VERSION_MAJOR`.
#define QCPOLAR_VERSION_PATCH 0

// BPSK on I alone: bit 0 is +1.
#define QCPOLAR_BPSK 1

// QPSK, labelled as in 3GPP TS 38.211, 5.1, like each QAM.
#define QCPOLAR_QPSK 2

// 8PSK, labelled as in DVB-S2.
#define QCPOLAR_8PSK 3

// 16-QAM.
#define QCPOLAR_16QAM 4

// 64-QAM.
#define QCPOLAR_64QAM 6

// 256-QAM.
#define QCPOLAR_256QAM 8

// Soft output: all that is known of each bit.
#define QCPOLAR_POSTERIOR 0

// Soft output: the posterior without the bit's own input.
#define QCPOLAR_EXTRINSIC 1

// More bytes of the same packet follow. Up to a frame of them is held back.
#define QCPOLAR_THEN_MORE 0

// The packet ends, and all of it is sent.
#define QCPOLAR_THEN_END_PACKET 1

// Nothing follows for a while. All bytes and a tail are sent, and the next frame gets a lead-in.
#define QCPOLAR_THEN_PAUSE 2

// The transmission ends, with any packet that is open, and a tail.
#define QCPOLAR_THEN_END 3

// A positive LLR means bit 0, as in Arm RAL and srsRAN.
#define QCPOLAR_POSITIVE_IS_ZERO 0

// A positive LLR means bit 1.
#define QCPOLAR_POSITIVE_IS_ONE 1

// As `llr_scale`: estimate the scale of each frame.
#define QCPOLAR_SCALE_AUTO -1.0

// The schedule of successive cancellation, with soft values.
#define QCPOLAR_DEPTH_FIRST 0

// The paper's schedule.
#define QCPOLAR_ROUND_ROBIN 1

// Along the code's routes. On a code without routes this is depth-first.
#define QCPOLAR_ROUTED 2

// Messages are bytes. The input may be of either type.
#define QCPOLAR_PRECISION_I8 0

// Messages are floats.
#define QCPOLAR_PRECISION_F32 1

// The fastest instruction set of this CPU.
#define QCPOLAR_ISA_AUTO 0

// One lane at a time.
#define QCPOLAR_ISA_SCALAR 1

// The target's baseline vectors.
#define QCPOLAR_ISA_PORTABLE 2

// x86 AVX2.
#define QCPOLAR_ISA_AVX2 3

// x86 AVX-512BW.
#define QCPOLAR_ISA_AVX512 4

// AArch64 NEON.
#define QCPOLAR_ISA_NEON 5

// Belief propagation on the vector engine.
#define QCPOLAR_BP 0

// Successive cancellation, as a reference.
#define QCPOLAR_SC 1

// Successive cancellation with a list, aided by the CRC if there is one, as a reference.
#define QCPOLAR_SCL 2

// Scalar belief propagation with no stop rule, as a reference.
#define QCPOLAR_PLAIN_BP 3

// Each thread of a pool decodes frames of its own.
#define QCPOLAR_MODE_THROUGHPUT 0

// A pool decodes one frame at a time. Its threads share the work where that pays, which is in f32.
#define QCPOLAR_MODE_LATENCY 1

// As a timeout: wait for as long as it takes.
#define QCPOLAR_WAIT_FOREVER 4294967295

// The payload is only a best guess.
#define QCPOLAR_FAILED 0

// The payload's CRC matches.
#define QCPOLAR_VERIFIED 1

// The decoder reached a codeword of a bare code, which has no CRC.
#define QCPOLAR_UNCHECKED 2

// The decoder came to its own end.
#define QCPOLAR_STOP_FINISHED 0

// It spent its budget of iterations.
#define QCPOLAR_STOP_ITERATIONS 1

// One more iteration would have passed the deadline.
#define QCPOLAR_STOP_DEADLINE 2

// A code. It is immutable, so any number of threads may use it at once. What is made from it keeps
// working after it is freed.
typedef struct qcpolar_code qcpolar_code;

// The points of a modulation. Threads may share it, and using it allocates nothing.
//
// A symbol is two floats, I and then Q, as a `float _Complex` is. Counts are of symbols.
typedef struct qcpolar_constellation qcpolar_constellation;

// A decoder. One thread at a time may use it. It has no thread of its own, and decoding takes no
// lock and allocates nothing.
typedef struct qcpolar_decoder qcpolar_decoder;

// An encoder. One thread at a time may use it.
typedef struct qcpolar_encoder qcpolar_encoder;

// Worker threads, each with a decoder. Once it is made it allocates nothing, and idle workers sleep.
//
// One thread may submit while another receives, and any may ask about the pool meanwhile. Decoding
// a batch and freeing need the handle alone. After `fork`, the child's copy gives
// `QCPOLAR_ERROR_THREAD`, and may be freed.
typedef struct qcpolar_pool qcpolar_pool;

// Turns symbols into verified bytes. One thread at a time may use it, and receiving allocates nothing.
typedef struct qcpolar_receiver qcpolar_receiver;

// Turns bytes into symbols. One thread at a time may use it, and sending allocates nothing.
typedef struct qcpolar_transmitter qcpolar_transmitter;

// What a call returns: `QCPOLAR_OK`, or a negative code. A frame that fails to decode is no error.
typedef int qcpolar_error;

// The settings of a decoder. Start from `QCPOLAR_DECODER_OPTIONS_INIT`; zero is each default but
// that of `schedule`.
typedef struct qcpolar_decoder_options {
  // The size of this struct.
  uint32_t size;
  // The form of the payloads: `QCPOLAR_BITS_PACKED` or `QCPOLAR_BITS_UNPACKED`.
  uint32_t bits;
  // `QCPOLAR_POSITIVE_IS_ZERO` or `QCPOLAR_POSITIVE_IS_ONE`.
  uint32_t llr_sign;
  // Input steps to one unit of LLR, or `QCPOLAR_SCALE_AUTO`. By default 4 for i8 and 1 for f32,
  // and estimated for i16.
  float llr_scale;
  // The most work for a frame, in whole iterations. By default the code's own budget, or 32.
  uint32_t max_iterations;
  // The most time for a frame, in microseconds. By default there is no limit.
  uint32_t deadline_us;
  // Not zero: run all the iterations on every frame.
  uint32_t no_early_stop;
  // Not zero: short frames share the vectors. That is faster for batches, and slower for one frame.
  uint32_t batch;
  // `QCPOLAR_ROUTED` (the default), `QCPOLAR_DEPTH_FIRST` or `QCPOLAR_ROUND_ROBIN`.
  uint32_t schedule;
  // `QCPOLAR_PRECISION_I8` or `QCPOLAR_PRECISION_F32`.
  uint32_t precision;
  // One of `QCPOLAR_ISA_*`.
  uint32_t isa;
  // `QCPOLAR_BP`, `QCPOLAR_SC`, `QCPOLAR_SCL` or `QCPOLAR_PLAIN_BP`.
  uint32_t algorithm;
  // SCL's list size, up to 256. By default 8.
  uint32_t list;
  // Not zero: SC and SCL use min-sum updates, and not exact ones.
  uint32_t min_sum;
  // Not zero: each result gets `snr_db` and `channel_errors`, at the cost of an encoding.
  uint32_t measure_channel;
} qcpolar_decoder_options;

// The outcome of one frame. Start from `QCPOLAR_RESULT_INIT`; of an array, only the first need.
typedef struct qcpolar_result {
  // The size of this struct.
  uint32_t size;
  // `QCPOLAR_VERIFIED`, `QCPOLAR_UNCHECKED` or `QCPOLAR_FAILED`.
  uint32_t status;
  // One of `QCPOLAR_STOP_*`.
  uint32_t stop;
  // Iterations of belief propagation.
  uint32_t iterations;
  // Bits that the outer code corrected.
  uint32_t corrected_bits;
  // The input steps that counted as one unit of LLR, whether stated or estimated.
  float llr_scale;
  // With the option `measure_channel`: the Es/N0 in dB at which BPSK gives such LLRs. Else NaN.
  float snr_db;
  // With `measure_channel`, unless the frame failed: the LLRs that had the wrong sign. Else -1.
  int32_t channel_errors;
} qcpolar_result;

// The settings of one frame. Start from `QCPOLAR_FRAME_OPTIONS_INIT`; zero leaves the decoder's.
typedef struct qcpolar_frame_options {
  // The size of this struct.
  uint32_t size;
  // Input steps to one unit of LLR, or `QCPOLAR_SCALE_AUTO`.
  float llr_scale;
  // In place of that: the values are BPSK symbols of +1 and -1, with noise of this variance.
  float noise_variance;
  // The most work, in whole iterations.
  uint32_t max_iterations;
  // The most time, in microseconds.
  uint32_t deadline_us;
} qcpolar_frame_options;

// The settings of a transmitter. Start from `QCPOLAR_TRANSMITTER_OPTIONS_INIT`; zero is each default.
typedef struct qcpolar_transmitter_options {
  // The size of this struct.
  uint32_t size;
  // Symbols before the first frame, on which the radio's loops settle. By default 4096.
  uint32_t lead_in_symbols;
  // Symbols after the last frame, which push it through the filters. By default 256.
  uint32_t tail_symbols;
} qcpolar_transmitter_options;

// Takes `symbol_count` symbols of two floats each, which last until it returns. It must not use
// the transmitter.
typedef void (*qcpolar_symbol_callback)(void *context, const float *symbols, size_t symbol_count);

// A verified frame. It is the library's, and later versions may add fields.
typedef struct qcpolar_received {
  // The user's bytes, which last until the callback returns.
  const uint8_t *data;
  // How many those are.
  size_t length;
  // Its number in its transmission, from 0 and modulo 2^28.
  uint32_t sequence;
  // How many frames, at least, are missing before it.
  uint32_t missing_before;
  // Not zero: it is the first frame of a packet.
  uint32_t starts_packet;
  // Not zero: it is the last.
  uint32_t ends_packet;
  // Not zero: its packet has come whole up to here.
  uint32_t is_intact;
  // Not zero: it is the last frame of its transmission.
  uint32_t ends_transmission;
  // Iterations of belief propagation.
  uint32_t iterations;
  // Es/N0 in dB.
  float snr_db;
  // The size of the received symbols, over that of the sent ones.
  float gain;
} qcpolar_received;

// Takes a verified frame. It must not use the receiver.
typedef void (*qcpolar_frame_callback)(void *context, const struct qcpolar_received *frame);

// The state of a link. Start from `QCPOLAR_LINK_STATISTICS_INIT`.
typedef struct qcpolar_link_statistics {
  // The size of this struct.
  uint32_t size;
  // Not zero: the latest frame was verified, and the next is expected right after it.
  uint32_t is_locked;
  // Not zero: something was delivered, nothing is missing, and the transmission has ended.
  uint32_t is_complete;
  // Es/N0 in dB, smoothed over the latest frames; NaN before the first.
  float snr_db;
  // Frames that were delivered.
  uint64_t good_frames;
  // The user's bytes in those.
  uint64_t bytes;
  // Frames that later ones show to be missing.
  uint64_t lost_frames;
  // Clear markers whose frames did not decode.
  uint64_t failed_frames;
  // Verified frames that are of no link, or of another version of it.
  uint64_t foreign_frames;
} qcpolar_link_statistics;

// The settings of a pool. Start from `QCPOLAR_POOL_OPTIONS_INIT`; zero is each default.
typedef struct qcpolar_pool_options {
  // The size of this struct.
  uint32_t size;
  // By default, one for each core that the CPU set and the CPU quota allow.
  uint32_t threads;
  // `QCPOLAR_MODE_THROUGHPUT` or `QCPOLAR_MODE_LATENCY`.
  uint32_t mode;
  // Not zero: leave the threads unpinned. Without a list of cores, they are pinned only if there
  // is one for each core.
  uint32_t no_pin;
  // Not zero: `deadline_us` includes the time that a submitted frame waits in the queue.
  uint32_t deadline_from_submission;
} qcpolar_pool_options;

// The call succeeded.
#define QCPOLAR_OK 0

// A required pointer is null.
#define QCPOLAR_ERROR_NULL -1

// A buffer has the wrong length.
#define QCPOLAR_ERROR_LENGTH -2

// An option or an argument is out of range, or this CPU cannot honour it.
#define QCPOLAR_ERROR_ARGUMENT -3

// The catalog has no such name.
#define QCPOLAR_ERROR_UNKNOWN_CODE -4

// The text is not a valid code file.
#define QCPOLAR_ERROR_INVALID_CODE -5

// The handle is not in a state for this call.
#define QCPOLAR_ERROR_STATE -6

// A pool's queue is full: receive a frame first.
#define QCPOLAR_ERROR_FULL -7

// A thread could not be started, has ended, or stayed with the parent at a `fork`.
#define QCPOLAR_ERROR_THREAD -8

// A bug in the library. Free the handle.
#define QCPOLAR_ERROR_INTERNAL -9

// No frame of a pool was done in time.
#define QCPOLAR_ERROR_TIMEOUT -10

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The name of the catalog's code of this index, from 0, or null past the last. It is never freed.
const char *qcpolar_catalog_name(size_t index);

// The library's version, such as "0.1.0".
const char *qcpolar_version(void);

// Gets the catalog's code of this name, such as "r12-64k-v2".
qcpolar_error qcpolar_code_from_name(const char *name, struct qcpolar_code **code);

// Reads the `length` bytes of the text of a code file.
qcpolar_error qcpolar_code_from_text(const char *text, size_t length, struct qcpolar_code **code);

// Frees a code. Null is allowed.
void qcpolar_code_free(struct qcpolar_code *code);

// The user's bits in a frame; 0 for a null code.
size_t qcpolar_code_payload_bits(const struct qcpolar_code *code);

// The length of a packed payload; 0 for a null code.
size_t qcpolar_code_payload_bytes(const struct qcpolar_code *code);

// The bits that are sent for a frame, and so its LLRs; 0 for a null code.
size_t qcpolar_code_transmitted_bits(const struct qcpolar_code *code);

// The length of a packed codeword; 0 for a null code.
size_t qcpolar_code_transmitted_bytes(const struct qcpolar_code *code);

// 1 if a CRC lets the decoder verify a frame; 0 for a bare or a null code.
int qcpolar_code_has_crc(const struct qcpolar_code *code);

// The name that the catalog or the file gives a code, or null. It lasts as long as the code.
const char *qcpolar_code_name(const struct qcpolar_code *code);

// The bytes in the text of a code's file; 0 for a null code.
size_t qcpolar_code_text_length(const struct qcpolar_code *code);

// Writes that text, with no zero after it.
qcpolar_error qcpolar_code_to_text(const struct qcpolar_code *code, char *text, size_t length);

// Makes a standard modulation, such as `QCPOLAR_16QAM`. Its mean symbol energy is 1.
qcpolar_error qcpolar_constellation_new(uint32_t modulation,
                                        struct qcpolar_constellation **constellation);

// Makes a constellation of 2, 4, 8 and so on up to 256 points, which keep their scale. The index
// of a point is its label, whose highest bit is sent first.
qcpolar_error qcpolar_constellation_from_points(const float *points,
                                                size_t point_count,
                                                struct qcpolar_constellation **constellation);

// Frees a constellation. Null is allowed.
void qcpolar_constellation_free(struct qcpolar_constellation *constellation);

// How many symbols carry a frame of `bit_count` bits; zeros fill the last. It gives 0 for null.
size_t qcpolar_constellation_symbols(const struct qcpolar_constellation *constellation,
                                     size_t bit_count);

// Maps the `bit_count` bits of one frame. `bits` is the codeword's form: one of `QCPOLAR_BITS_*`.
qcpolar_error qcpolar_map(const struct qcpolar_constellation *constellation,
                          uint32_t bits,
                          const uint8_t *codeword,
                          size_t bit_count,
                          float *symbols,
                          size_t symbol_count);

// Writes an LLR for each of the `llr_count` bits of one frame, with the default sign and scale.
//
// `n0` is the variance of the complex noise: one value for the frame, or one for each symbol. With
// an `n0_count` of 0 it may be null, and the noise and the gain are estimated; short frames then
// need a decoder that estimates the scale too. A symbol is erased if it is NaN or infinite, if its
// own N0 is infinite, or if it is zero and that is no point.
qcpolar_error qcpolar_demap_i8(const struct qcpolar_constellation *constellation,
                               const float *symbols,
                               size_t symbol_count,
                               const float *n0,
                               size_t n0_count,
                               int8_t *llrs,
                               size_t llr_count);

// The same as `qcpolar_demap_i8`, for floats.
qcpolar_error qcpolar_demap_f32(const struct qcpolar_constellation *constellation,
                                const float *symbols,
                                size_t symbol_count,
                                const float *n0,
                                size_t n0_count,
                                float *llrs,
                                size_t llr_count);

// Estimates the gain of a frame's symbols, and the N0 that they have once they are divided by it.
qcpolar_error qcpolar_estimate_noise(const struct qcpolar_constellation *constellation,
                                     const float *symbols,
                                     size_t symbol_count,
                                     float *gain,
                                     float *n0);

// Gives the bytes of scratch memory that a decoder needs on this CPU. `options` may be null.
qcpolar_error qcpolar_decoder_scratch_size(const struct qcpolar_code *code,
                                           const struct qcpolar_decoder_options *options,
                                           size_t *size);

// Makes a decoder. `options` may be null, for the defaults.
//
// With a null `scratch` the decoder allocates its own. Otherwise `scratch` may have any alignment,
// and is the decoder's alone until that is freed. The plan and some small buffers are always
// allocated here.
qcpolar_error qcpolar_decoder_new(const struct qcpolar_code *code,
                                  const struct qcpolar_decoder_options *options,
                                  void *scratch,
                                  size_t scratch_size,
                                  struct qcpolar_decoder **decoder);

// Makes another decoder of the same kind, for another thread. It shares the plan, which is quicker
// than `qcpolar_decoder_new`, and allocates its own scratch memory.
qcpolar_error qcpolar_decoder_clone(const struct qcpolar_decoder *decoder,
                                    struct qcpolar_decoder **clone);

// The instruction set that it runs on, as one of `QCPOLAR_ISA_*`; `QCPOLAR_ISA_AUTO` for null.
uint32_t qcpolar_decoder_isa(const struct qcpolar_decoder *decoder);

// Frees a decoder. Null is allowed.
void qcpolar_decoder_free(struct qcpolar_decoder *decoder);

// Decodes one frame. A frame that fails still gives `QCPOLAR_OK` and a best guess: see `result`.
// The value -128 counts as -127.
qcpolar_error qcpolar_decode_i8(struct qcpolar_decoder *decoder,
                                const int8_t *llrs,
                                size_t llr_count,
                                uint8_t *payload,
                                size_t payload_length,
                                struct qcpolar_result *result);

// Decodes one frame. A frame that fails still gives `QCPOLAR_OK` and a best guess: see `result`.
// An infinity is a certain bit, and NaN an erased one.
qcpolar_error qcpolar_decode_f32(struct qcpolar_decoder *decoder,
                                 const float *llrs,
                                 size_t llr_count,
                                 uint8_t *payload,
                                 size_t payload_length,
                                 struct qcpolar_result *result);

// Like `qcpolar_decode_i8`, with settings for this frame alone. `options` may be null.
qcpolar_error qcpolar_decode_with_i8(struct qcpolar_decoder *decoder,
                                     const int8_t *llrs,
                                     size_t llr_count,
                                     const struct qcpolar_frame_options *options,
                                     uint8_t *payload,
                                     size_t payload_length,
                                     struct qcpolar_result *result);

// The same for 16 bits, whose scale is estimated unless it is stated.
qcpolar_error qcpolar_decode_with_i16(struct qcpolar_decoder *decoder,
                                      const int16_t *llrs,
                                      size_t llr_count,
                                      const struct qcpolar_frame_options *options,
                                      uint8_t *payload,
                                      size_t payload_length,
                                      struct qcpolar_result *result);

// The same for floats.
qcpolar_error qcpolar_decode_with_f32(struct qcpolar_decoder *decoder,
                                      const float *llrs,
                                      size_t llr_count,
                                      const struct qcpolar_frame_options *options,
                                      uint8_t *payload,
                                      size_t payload_length,
                                      struct qcpolar_result *result);

// Decodes `frames` frames that lie back to back, with a result for each.
qcpolar_error qcpolar_decode_batch_i8(struct qcpolar_decoder *decoder,
                                      const int8_t *llrs,
                                      size_t llr_count,
                                      uint8_t *payloads,
                                      size_t payloads_length,
                                      struct qcpolar_result *results,
                                      size_t frames);

// Decodes `frames` frames that lie back to back, with a result for each.
qcpolar_error qcpolar_decode_batch_f32(struct qcpolar_decoder *decoder,
                                       const float *llrs,
                                       size_t llr_count,
                                       uint8_t *payloads,
                                       size_t payloads_length,
                                       struct qcpolar_result *results,
                                       size_t frames);

// Writes an LLR for each transmitted bit of the frame that was decoded last, with the input's sign
// and stated scale. That call must have been for exactly one frame. `kind` is `QCPOLAR_POSTERIOR`
// or `QCPOLAR_EXTRINSIC`.
qcpolar_error qcpolar_soft_output_i8(struct qcpolar_decoder *decoder,
                                     uint32_t kind,
                                     int8_t *llrs,
                                     size_t llr_count);

// Writes an LLR for each transmitted bit of the frame that was decoded last, with the input's sign
// and stated scale. That call must have been for exactly one frame. `kind` is `QCPOLAR_POSTERIOR`
// or `QCPOLAR_EXTRINSIC`.
qcpolar_error qcpolar_soft_output_f32(struct qcpolar_decoder *decoder,
                                      uint32_t kind,
                                      float *llrs,
                                      size_t llr_count);

// Adds the LLRs of a retransmission to `sum`, saturating (Chase combining).
qcpolar_error qcpolar_combine_i8(int8_t *sum, const int8_t *retransmission, size_t llr_count);

// Adds the LLRs of a retransmission to `sum`, saturating (Chase combining).
qcpolar_error qcpolar_combine_f32(float *sum, const float *retransmission, size_t llr_count);

// Makes an encoder. `bits` is the form of its payloads and codewords: one of `QCPOLAR_BITS_*`.
qcpolar_error qcpolar_encoder_new(const struct qcpolar_code *code,
                                  uint32_t bits,
                                  struct qcpolar_encoder **encoder);

// Frees an encoder. Null is allowed.
void qcpolar_encoder_free(struct qcpolar_encoder *encoder);

// Encodes one frame. It allocates nothing.
qcpolar_error qcpolar_encode(struct qcpolar_encoder *encoder,
                             const uint8_t *payload,
                             size_t payload_length,
                             uint8_t *codeword,
                             size_t codeword_length);

// A fixed description of an error code. It is never null.
const char *qcpolar_strerror(qcpolar_error error);

// The cause of the calling thread's latest error, in UTF-8. It is never null, and lasts until that
// thread's next error.
const char *qcpolar_last_error(void);

// Makes a transmitter for a code with a CRC, and a modulation such as `QCPOLAR_QPSK`. `options`
// may be null.
qcpolar_error qcpolar_transmitter_new(const struct qcpolar_code *code,
                                      uint32_t modulation,
                                      const struct qcpolar_transmitter_options *options,
                                      struct qcpolar_transmitter **transmitter);

// Frees a transmitter. Null is allowed.
void qcpolar_transmitter_free(struct qcpolar_transmitter *transmitter);

// Takes some bytes, and hands the symbols that are ready to `callback`, a frame or less at a time.
// `then` is one of `QCPOLAR_THEN_*`. With a `length` of 0, `bytes` may be null.
qcpolar_error qcpolar_transmit(struct qcpolar_transmitter *transmitter,
                               const uint8_t *bytes,
                               size_t length,
                               uint32_t then,
                               qcpolar_symbol_callback callback,
                               void *context);

// Makes a receiver. `options` may be null; their sign, scale and form of bits do not count.
qcpolar_error qcpolar_receiver_new(const struct qcpolar_code *code,
                                   uint32_t modulation,
                                   const struct qcpolar_decoder_options *options,
                                   struct qcpolar_receiver **receiver);

// Frees a receiver. Null is allowed.
void qcpolar_receiver_free(struct qcpolar_receiver *receiver);

// Takes any number of symbols, each two floats, and hands each verified frame to `callback`.
qcpolar_error qcpolar_receive(struct qcpolar_receiver *receiver,
                              const float *symbols,
                              size_t symbol_count,
                              qcpolar_frame_callback callback,
                              void *context);

// Says that the symbols have ended, or broken off. A last frame that lacks a few may still come.
qcpolar_error qcpolar_receiver_flush(struct qcpolar_receiver *receiver,
                                     qcpolar_frame_callback callback,
                                     void *context);

// Gives the state of the link, and its counts since the receiver was made.
qcpolar_error qcpolar_receiver_statistics(const struct qcpolar_receiver *receiver,
                                          struct qcpolar_link_statistics *statistics);

// Starts a pool. Either options may be null, for the defaults.
//
// The threads take `cores` in turn; with a `core_count` of 0, those of the calling thread's CPU set.
qcpolar_error qcpolar_pool_new(const struct qcpolar_code *code,
                               const struct qcpolar_decoder_options *decoding,
                               const struct qcpolar_pool_options *options,
                               const uint32_t *cores,
                               size_t core_count,
                               struct qcpolar_pool **pool);

// Frees a pool. Null is allowed. Frames that are still queued are dropped.
void qcpolar_pool_free(struct qcpolar_pool *pool);

// How many of its threads the system refused to pin. Those run unpinned.
size_t qcpolar_pool_unpinned_threads(const struct qcpolar_pool *pool);

// How many frames can be pending at once.
size_t qcpolar_pool_capacity(const struct qcpolar_pool *pool);

// How many frames are submitted and not yet received.
size_t qcpolar_pool_pending(const struct qcpolar_pool *pool);

// How many frames make a call of `qcpolar_pool_decode_i8` long enough to keep the workers busy.
size_t qcpolar_pool_preferred_batch(const struct qcpolar_pool *pool);

// Like `qcpolar_decode_batch_i8`, on all the workers. No frame may be pending.
qcpolar_error qcpolar_pool_decode_i8(struct qcpolar_pool *pool,
                                     const int8_t *llrs,
                                     size_t llr_count,
                                     uint8_t *payloads,
                                     size_t payloads_length,
                                     struct qcpolar_result *results,
                                     size_t frames);

// Like `qcpolar_decode_batch_f32`, on all the workers. No frame may be pending.
qcpolar_error qcpolar_pool_decode_f32(struct qcpolar_pool *pool,
                                      const float *llrs,
                                      size_t llr_count,
                                      uint8_t *payloads,
                                      size_t payloads_length,
                                      struct qcpolar_result *results,
                                      size_t frames);

// Queues a copy of one frame and returns at once, or gives `QCPOLAR_ERROR_FULL`.
qcpolar_error qcpolar_pool_submit_i8(struct qcpolar_pool *pool,
                                     const int8_t *llrs,
                                     size_t llr_count);

// Queues a copy of one frame and returns at once, or gives `QCPOLAR_ERROR_FULL`.
qcpolar_error qcpolar_pool_submit_f32(struct qcpolar_pool *pool,
                                      const float *llrs,
                                      size_t llr_count);

// Like `qcpolar_pool_submit_i8`, with settings for this frame alone, which may be null. It waits up
// to `timeout_us` for room, which may be 0 or `QCPOLAR_WAIT_FOREVER`. `tag` comes back with the frame.
qcpolar_error qcpolar_pool_submit_tagged_i8(struct qcpolar_pool *pool,
                                            const int8_t *llrs,
                                            size_t llr_count,
                                            const struct qcpolar_frame_options *options,
                                            uint64_t tag,
                                            uint32_t timeout_us);

// The same for 16 bits, whose scale is estimated unless it is stated.
qcpolar_error qcpolar_pool_submit_tagged_i16(struct qcpolar_pool *pool,
                                             const int16_t *llrs,
                                             size_t llr_count,
                                             const struct qcpolar_frame_options *options,
                                             uint64_t tag,
                                             uint32_t timeout_us);

// The same for floats.
qcpolar_error qcpolar_pool_submit_tagged_f32(struct qcpolar_pool *pool,
                                             const float *llrs,
                                             size_t llr_count,
                                             const struct qcpolar_frame_options *options,
                                             uint64_t tag,
                                             uint32_t timeout_us);

// Waits for the oldest submitted frame, or gives `QCPOLAR_ERROR_STATE` if none is pending.
qcpolar_error qcpolar_pool_receive(struct qcpolar_pool *pool,
                                   uint8_t *payload,
                                   size_t payload_length,
                                   struct qcpolar_result *result);

// Gives the oldest frame and its tag, or `QCPOLAR_ERROR_TIMEOUT` if it is not done within
// `timeout_us`. That may be 0, or `QCPOLAR_WAIT_FOREVER`. It waits even while no frame is pending,
// since another thread may submit one. `tag` may be null.
qcpolar_error qcpolar_pool_receive_tagged(struct qcpolar_pool *pool,
                                          uint8_t *payload,
                                          size_t payload_length,
                                          struct qcpolar_result *result,
                                          uint64_t *tag,
                                          uint32_t timeout_us);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* QCPOLAR_H */
