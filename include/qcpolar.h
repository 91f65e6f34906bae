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
#define QCPOLAR_DECODER_OPTIONS_INIT {sizeof(qcpolar_decoder_options), 0, 0, 0, 0, 0, 0, 0, QCPOLAR_ROUTED, 0, 0}
#define QCPOLAR_POOL_OPTIONS_INIT {sizeof(qcpolar_pool_options), 0, 0, 0, 0}
#define QCPOLAR_RESULT_INIT {sizeof(qcpolar_result), 0, 0, 0, 0}

// Eight bits to a byte, the first highest. Each frame starts on a byte.
#define QCPOLAR_BITS_PACKED 0

// A byte of 0 or 1 for each bit.
#define QCPOLAR_BITS_UNPACKED 1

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

// Each thread of a pool decodes frames of its own.
#define QCPOLAR_MODE_THROUGHPUT 0

// The threads of a pool share one frame at a time.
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
  // Input steps to one unit of LLR, or `QCPOLAR_SCALE_AUTO`. By default 4 for i8, and 1 for f32.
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
} qcpolar_result;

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

// The library's version, such as "0.1.0".
const char *qcpolar_version(void);

// Gets the catalog's code of this name, such as "r12-64k".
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

// Writes an LLR for each transmitted bit of the single frame that was decoded last, with the
// input's sign and stated scale. `kind` is `QCPOLAR_POSTERIOR` or `QCPOLAR_EXTRINSIC`.
qcpolar_error qcpolar_soft_output_i8(struct qcpolar_decoder *decoder,
                                     uint32_t kind,
                                     int8_t *llrs,
                                     size_t llr_count);

// Writes an LLR for each transmitted bit of the single frame that was decoded last, with the
// input's sign and stated scale. `kind` is `QCPOLAR_POSTERIOR` or `QCPOLAR_EXTRINSIC`.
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

// Like `qcpolar_pool_submit_i8`, but it waits up to `timeout_us` for room, and `tag` comes back
// with the frame. The timeout may be 0, or `QCPOLAR_WAIT_FOREVER`.
qcpolar_error qcpolar_pool_submit_tagged_i8(struct qcpolar_pool *pool,
                                            const int8_t *llrs,
                                            size_t llr_count,
                                            uint64_t tag,
                                            uint32_t timeout_us);

// Like `qcpolar_pool_submit_f32`, but it waits up to `timeout_us` for room, and `tag` comes back
// with the frame. The timeout may be 0, or `QCPOLAR_WAIT_FOREVER`.
qcpolar_error qcpolar_pool_submit_tagged_f32(struct qcpolar_pool *pool,
                                             const float *llrs,
                                             size_t llr_count,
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
