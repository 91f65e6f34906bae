/*
 * qcpolar: quasi-cyclic polar codes. SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * Each buffer comes with its length in elements, which must be exactly what the call needs. It
 * may have any alignment that its type allows, and an output must overlap no other argument.
 * A null pointer is an error unless a function says otherwise.
 *
 * Threads: a code, a constellation or a finished list of modes may be shared. Any other handle may
 * move between threads, but only one may use it at a time, except as a pool says. Different
 * handles are independent.
 */

#ifndef QCPOLAR_H
#define QCPOLAR_H

/* Generated from src/ffi. To update it: QCPOLAR_BLESS=1 cargo test --test header */

#include <stddef.h>
#include <stdint.h>

/* Initializers that record the size of a struct as this header has it, and set the defaults. */
#define QCPOLAR_DECODER_OPTIONS_INIT {sizeof(qcpolar_decoder_options), 0, 0, 0, 0, 0, 0, 0, QCPOLAR_ROUTED, 0, 0, 0, 0, 0, 0, 0, 0}
#define QCPOLAR_FRAME_OPTIONS_INIT {sizeof(qcpolar_frame_options), 0, 0, 0, 0}
#define QCPOLAR_POOL_OPTIONS_INIT {sizeof(qcpolar_pool_options), 0, 0, 0, 0}
#define QCPOLAR_RESULT_INIT {sizeof(qcpolar_result), 0, 0, 0, 0, 0, 0, 0}
#define QCPOLAR_TRANSMITTER_OPTIONS_INIT {sizeof(qcpolar_transmitter_options), 0, 0, 0}
#define QCPOLAR_RECEIVER_OPTIONS_INIT {sizeof(qcpolar_receiver_options), 0, 0}
#define QCPOLAR_LINK_MODE_INIT {sizeof(qcpolar_link_mode), 0, 0, 0, 0, 0}
#define QCPOLAR_LINK_STATISTICS_INIT {sizeof(qcpolar_link_statistics), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0}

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

// Link format 1: one code and one modulation, which both ends know, and no pilots.
#define QCPOLAR_LINK_FORMAT_1 1

// Link format 2: each frame names its mode and has pilots, and packets share frames.
#define QCPOLAR_LINK_FORMAT_2 2

// More bytes of the same packet follow. Up to a frame of them is held back.
#define QCPOLAR_THEN_MORE 0

// The packet ends. Format 1 sends all of it. Format 2 holds its last frame for the next packet.
#define QCPOLAR_THEN_END_PACKET 1

// Nothing follows for a while. All bytes and a tail are sent, and the next frame gets a lead-in.
#define QCPOLAR_THEN_PAUSE 2

// The transmission ends, with any packet that is open, and a tail.
#define QCPOLAR_THEN_END 3

// The open packet is given up, so that no receiver takes it for whole.
#define QCPOLAR_THEN_DROP_PACKET 4

// Each sample is two floats, I and then Q.
#define QCPOLAR_SAMPLES_CF32 16

// Two `int16_t`.
#define QCPOLAR_SAMPLES_CS16 17

// Two `int8_t`.
#define QCPOLAR_SAMPLES_CS8 18

// Two `uint8_t`, with their zero in the middle of the range.
#define QCPOLAR_SAMPLES_CU8 19

// One float, for BPSK.
#define QCPOLAR_SAMPLES_F32 20

// One `int8_t`, for BPSK.
#define QCPOLAR_SAMPLES_S8 21

// As the length of a lead-in or a tail: none.
#define QCPOLAR_NO_SYMBOLS 4294967295

// Each LLR is an `int8_t`, by default with 4 steps to the unit. -128 counts as -127.
#define QCPOLAR_LLR_I8 1

// A `uint8_t` soft bit: 0 is a certain bit 0, 127 is erased, and 255 is a certain bit 1. The scale
// is estimated unless it is stated.
#define QCPOLAR_LLR_U8 2

// An `int16_t`. The scale is estimated unless it is stated.
#define QCPOLAR_LLR_I16 3

// A `float`. An infinity is a certain bit, and NaN an erased one.
#define QCPOLAR_LLR_F32 4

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

// Messages are bytes. The input may be of any type.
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

// A list of modes, each a code with a modulation. What is made from it keeps working after it is freed.
typedef struct qcpolar_link_modes qcpolar_link_modes;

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
  // and estimated for i16 and u8.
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
  // The iterations that a frame may take on average, from 1 to 10,000. What easy frames leave is
  // saved for hard ones. By default there is no limit, except in a receiver.
  float pace;
  // Not zero: a frame that i8 messages cannot finish gets no last attempt with finer ones. That
  // saves memory, and loses a few more frames.
  uint32_t no_fine_retry;
} qcpolar_decoder_options;

// The settings of one frame. Start from `QCPOLAR_FRAME_OPTIONS_INIT`; zero leaves the decoder's.
// In an array, only the first element needs its `size`.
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

// The outcome of one frame. Start from `QCPOLAR_RESULT_INIT`. In an array, only the first element
// needs its `size`.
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

// The facts of one mode. Start from `QCPOLAR_LINK_MODE_INIT`.
typedef struct qcpolar_link_mode {
  // The size of this struct.
  uint32_t size;
  // What a frame's header calls it.
  uint32_t number;
  // Such as `QCPOLAR_QPSK`.
  uint32_t modulation;
  // The bits that are sent for a frame, and so its LLRs.
  uint32_t transmitted_bits;
  // The Es/N0 in dB at which format 2 loses about 1 frame in 100.
  float level_db;
  // The user's bits in each symbol of format 2, with all airtime counted.
  float bits_per_symbol;
} qcpolar_link_mode;

// The settings of a receiver. Start from `QCPOLAR_RECEIVER_OPTIONS_INIT`; zero is each default.
typedef struct qcpolar_receiver_options {
  // The size of this struct.
  uint32_t size;
  // The threads that decode, with the caller's as one of them. By default 1.
  uint32_t threads;
  // Not zero: packets of up to this many bytes are joined, and come as `qcpolar_received.packet`.
  // Longer ones are counted and dropped.
  uint32_t max_packet_bytes;
} qcpolar_receiver_options;

// Verified bytes: a frame, or in format 2 one packet's piece of a frame. It is the library's, and
// later versions may add fields.
typedef struct qcpolar_received {
  // The user's bytes, which last until the callback returns.
  const uint8_t *data;
  // How many those are.
  size_t length;
  // The frame's number in its transmission, from 0 and modulo 2^28.
  uint32_t sequence;
  // How many frames, at least, are missing before it.
  uint32_t missing_before;
  // Not zero: it starts a packet.
  uint32_t starts_packet;
  // Not zero: it ends one.
  uint32_t ends_packet;
  // Not zero: its packet has come whole up to here.
  uint32_t is_intact;
  // Not zero: it ends its transmission.
  uint32_t ends_transmission;
  // Iterations of belief propagation.
  uint32_t iterations;
  // Es/N0 in dB.
  float snr_db;
  // The size of the received symbols, over that of the sent ones.
  float gain;
  // The carrier's offset, in cycles a symbol.
  float frequency_offset;
  // The number of the frame's mode.
  uint32_t mode;
  // Not zero: it is the first piece of its frame.
  uint32_t starts_frame;
  // Not zero: it is a repeat that fills an earlier hole. A stream of bytes must skip it.
  uint32_t is_late;
  // Not zero: the hole that `missing_before` counts lies somewhere earlier in this packet.
  uint32_t is_spliced;
  // The index of the frame's first symbol among all that the receiver has taken.
  uint64_t place;
  // With the option `max_packet_bytes`: the whole packet that these bytes complete. Else null.
  const uint8_t *packet;
  // How many bytes that has.
  size_t packet_length;
} qcpolar_received;

// A frame that was found, and did not decode. It is the library's, and later versions may add fields.
typedef struct qcpolar_failed_frame {
  // Its LLRs, which last until the callback returns. Add those of a repeat with
  // `qcpolar_combine_f32`, and give the sum to `qcpolar_receiver_retry`.
  const float *llrs;
  // How many those are.
  size_t llr_count;
  // The index of its first symbol among all that the receiver has taken.
  uint64_t place;
  // The number of its mode.
  uint32_t mode;
  // In format 2, the low 8 bits of its number in its transmission. Else -1.
  int32_t number;
  // Es/N0 in dB.
  float snr_db;
  // The carrier's offset, in cycles a symbol.
  float frequency_offset;
  // Iterations of belief propagation.
  uint32_t iterations;
} qcpolar_failed_frame;

// One thing that a receiver has found. All its pointers but one are null. It is the library's, and
// later versions may add kinds.
typedef struct qcpolar_link_event {
  // Verified bytes.
  const struct qcpolar_received *received;
  // A frame that did not decode.
  const struct qcpolar_failed_frame *failed;
} qcpolar_link_event;

// Takes an event, on the thread that called the receiver. It must not use the receiver.
typedef void (*qcpolar_event_callback)(void *context, const struct qcpolar_link_event *event);

// Takes verified bytes. It must not use the receiver.
typedef void (*qcpolar_frame_callback)(void *context, const struct qcpolar_received *frame);

// The state of a link. Start from `QCPOLAR_LINK_STATISTICS_INIT`.
typedef struct qcpolar_link_statistics {
  // The size of this struct.
  uint32_t size;
  // Not zero: the latest frame was verified, and the next is expected right after it.
  uint32_t is_locked;
  // Not zero: something was delivered, nothing is missing, and the transmission has ended.
  uint32_t is_complete;
  // Es/N0 in dB, smoothed over the latest frames, failed ones too. NaN while there is no signal.
  float snr_db;
  // Frames that were delivered.
  uint64_t good_frames;
  // The user's bytes in those.
  uint64_t bytes;
  // Frames that later ones show to be missing.
  uint64_t lost_frames;
  // Clear markers whose frames did not decode.
  uint64_t failed_frames;
  // Frames of no link, of another version of it, or in a mode that the receiver lacks.
  uint64_t foreign_frames;
  // Frames that arrived again, and were not delivered again.
  uint64_t repeated_frames;
  // The carrier's offset in cycles a symbol. NaN while there is no signal.
  float frequency_offset;
  // Packets that were dropped for being longer than `max_packet_bytes`.
  uint32_t oversized_packets;
} qcpolar_link_statistics;

// The settings of a transmitter. Start from `QCPOLAR_TRANSMITTER_OPTIONS_INIT`; zero is each default.
typedef struct qcpolar_transmitter_options {
  // The size of this struct.
  uint32_t size;
  // Symbols before the first frame, on which the radio's loops settle, or `QCPOLAR_NO_SYMBOLS`.
  // By default 4096.
  uint32_t lead_in_symbols;
  // Symbols after the last frame, which push it through the filters, or `QCPOLAR_NO_SYMBOLS`. By
  // default 256.
  uint32_t tail_symbols;
  // A call of `qcpolar_transmit` that finds bytes held for this many microseconds sends them, as
  // `QCPOLAR_THEN_PAUSE` does. By default there is no limit.
  uint32_t max_delay_us;
} qcpolar_transmitter_options;

// Takes `symbol_count` symbols of two floats each, which last until it returns. It must not use
// the transmitter.
typedef void (*qcpolar_symbol_callback)(void *context, const float *symbols, size_t symbol_count);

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

// Decodes `frames` frames that lie back to back, with a result for each. A frame that fails still
// gives `QCPOLAR_OK` and a best guess: see its result.
//
// `llr_type` is one of `QCPOLAR_LLR_*`. `option_count` is 0, and then `options` may be null; or 1,
// for all the frames; or `frames`, for each its own.
qcpolar_error qcpolar_decode(struct qcpolar_decoder *decoder,
                             uint32_t llr_type,
                             const void *llrs,
                             size_t llr_count,
                             const struct qcpolar_frame_options *options,
                             size_t option_count,
                             uint8_t *payloads,
                             size_t payloads_length,
                             struct qcpolar_result *results,
                             size_t frames);

// Decodes one frame from `copies` transmissions of it, which lie back to back. `options` may be null.
//
// Where the scale is estimated, each copy is weighed by its own reliability. If the sum fails, each
// copy is tried alone, so that a jammed one cannot spoil a good one. Unlike the other ways to
// decode, this allocates; `qcpolar_combine_i8` does not.
qcpolar_error qcpolar_decode_copies(struct qcpolar_decoder *decoder,
                                    uint32_t llr_type,
                                    const void *llrs,
                                    size_t llr_count,
                                    size_t copies,
                                    const struct qcpolar_frame_options *options,
                                    uint8_t *payload,
                                    size_t payload_length,
                                    struct qcpolar_result *result);

// Writes an LLR for each transmitted bit of the frame that was decoded last, with the input's sign
// and stated scale. That call must have been for exactly one frame. `kind` is `QCPOLAR_POSTERIOR`
// or `QCPOLAR_EXTRINSIC`.
qcpolar_error qcpolar_soft_output_i8(struct qcpolar_decoder *decoder,
                                     uint32_t kind,
                                     int8_t *llrs,
                                     size_t llr_count);

// The same as `qcpolar_soft_output_i8`, for floats.
qcpolar_error qcpolar_soft_output_f32(struct qcpolar_decoder *decoder,
                                      uint32_t kind,
                                      float *llrs,
                                      size_t llr_count);

// Adds the LLRs of a retransmission to `sum`, saturating (Chase combining).
qcpolar_error qcpolar_combine_i8(int8_t *sum, const int8_t *retransmission, size_t llr_count);

// The same as `qcpolar_combine_i8`, for floats.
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

// Makes an empty list.
qcpolar_error qcpolar_link_modes_new(struct qcpolar_link_modes **modes);

// Makes the list of each `-v2` code with each modulation. A mode's index in it is its number.
qcpolar_error qcpolar_link_modes_from_catalog(struct qcpolar_link_modes **modes);

// Frees a list. Null is allowed.
void qcpolar_link_modes_free(struct qcpolar_link_modes *modes);

// Adds a code that has a CRC, with a modulation such as `QCPOLAR_QPSK`.
//
// With a `number` of 0 the mode gets its usual one. For several codes of your own, give each mode a
// number from 192 to 255, the same at both ends. `level_db` replaces the mode's level unless it is NaN.
qcpolar_error qcpolar_link_modes_add(struct qcpolar_link_modes *modes,
                                     const struct qcpolar_code *code,
                                     uint32_t modulation,
                                     uint32_t number,
                                     float level_db);

// How many modes a list has; 0 for null.
size_t qcpolar_link_modes_count(const struct qcpolar_link_modes *modes);

// Describes the mode at `index`, from 0.
qcpolar_error qcpolar_link_modes_get(const struct qcpolar_link_modes *modes,
                                     size_t index,
                                     struct qcpolar_link_mode *mode);

// The number of the fastest mode whose level is at most `snr_db - margin_db`. It gives -1 if there
// is none, or for null. Threads may call it at once.
int32_t qcpolar_link_modes_fastest(const struct qcpolar_link_modes *modes,
                                   float snr_db,
                                   float margin_db);

// Makes a receiver for frames in any of `modes`. `format` is one of `QCPOLAR_LINK_FORMAT_*`, and
// format 1 takes exactly one mode.
//
// Either options may be null. The sign, the scale and the form of bits in `decoding` are not used.
qcpolar_error qcpolar_receiver_with_modes(uint32_t format,
                                          const struct qcpolar_link_modes *modes,
                                          const struct qcpolar_decoder_options *decoding,
                                          const struct qcpolar_receiver_options *options,
                                          struct qcpolar_receiver **receiver);

// `qcpolar_receiver_with_modes` for format 1 on one thread, with a code and a modulation.
qcpolar_error qcpolar_receiver_new(const struct qcpolar_code *code,
                                   uint32_t modulation,
                                   const struct qcpolar_decoder_options *options,
                                   struct qcpolar_receiver **receiver);

// Frees a receiver. Null is allowed.
void qcpolar_receiver_free(struct qcpolar_receiver *receiver);

// Takes any number of samples, one for each symbol, and hands what it finds to `callback`. The
// events come in order, and are the same for any number of threads.
//
// `sample_type` is one of `QCPOLAR_SAMPLES_*`. With a `sample_count` of 0, `samples` may be null.
// `then` says what follows these samples:
// - `QCPOLAR_THEN_MORE`: frames that other threads still work on come in a later call.
// - `QCPOLAR_THEN_PAUSE`: the call waits for those frames.
// - `QCPOLAR_THEN_END`: the samples have ended or broken off. A last frame that lacks a few may
//   still come.
qcpolar_error qcpolar_receiver_process(struct qcpolar_receiver *receiver,
                                       uint32_t sample_type,
                                       const void *samples,
                                       size_t sample_count,
                                       uint32_t then,
                                       qcpolar_event_callback callback,
                                       void *context);

// Decodes the summed LLRs of a frame's failed copies, in the mode of this number. If the frame is
// verified, `callback` gets it as if it had just arrived, and `*is_verified` becomes 1, or else 0.
// `is_verified` may be null.
qcpolar_error qcpolar_receiver_retry(struct qcpolar_receiver *receiver,
                                     uint32_t mode,
                                     const float *llrs,
                                     size_t llr_count,
                                     qcpolar_event_callback callback,
                                     void *context,
                                     uint32_t *is_verified);

// `qcpolar_receiver_process` for symbols of two floats each, with `QCPOLAR_THEN_PAUSE`. `callback`
// gets only the verified bytes.
qcpolar_error qcpolar_receive(struct qcpolar_receiver *receiver,
                              const float *symbols,
                              size_t symbol_count,
                              qcpolar_frame_callback callback,
                              void *context);

// Like `qcpolar_receive`, with no symbols and `QCPOLAR_THEN_END`.
qcpolar_error qcpolar_receiver_flush(struct qcpolar_receiver *receiver,
                                     qcpolar_frame_callback callback,
                                     void *context);

// Gives the state of the link, and its counts since the receiver was made.
qcpolar_error qcpolar_receiver_statistics(const struct qcpolar_receiver *receiver,
                                          struct qcpolar_link_statistics *statistics);

// Makes a transmitter that starts in the first of `modes`. `format` is one of
// `QCPOLAR_LINK_FORMAT_*`, and format 1 takes exactly one mode. `options` may be null.
qcpolar_error qcpolar_transmitter_with_modes(uint32_t format,
                                             const struct qcpolar_link_modes *modes,
                                             const struct qcpolar_transmitter_options *options,
                                             struct qcpolar_transmitter **transmitter);

// `qcpolar_transmitter_with_modes` for format 1, with a code that has a CRC and a modulation such
// as `QCPOLAR_QPSK`.
qcpolar_error qcpolar_transmitter_new(const struct qcpolar_code *code,
                                      uint32_t modulation,
                                      const struct qcpolar_transmitter_options *options,
                                      struct qcpolar_transmitter **transmitter);

// Frees a transmitter. Null is allowed.
void qcpolar_transmitter_free(struct qcpolar_transmitter *transmitter);

// Takes some bytes, and hands the symbols that are ready to `callback`. Each frame is one call of
// it, so a frame can be kept and sent again. `then` is one of `QCPOLAR_THEN_*`. With a `length` of
// 0, `bytes` may be null.
qcpolar_error qcpolar_transmit(struct qcpolar_transmitter *transmitter,
                               const uint8_t *bytes,
                               size_t length,
                               uint32_t then,
                               qcpolar_symbol_callback callback,
                               void *context);

// Chooses the mode of the frames that are begun from now on, by its number. A frame that already
// holds bytes keeps its mode.
qcpolar_error qcpolar_transmitter_set_mode(struct qcpolar_transmitter *transmitter, uint32_t mode);

// The user's bytes that a frame of the current mode can hold; 0 for null.
size_t qcpolar_transmitter_frame_bytes(const struct qcpolar_transmitter *transmitter);

// The symbols in a frame of the current mode; 0 for null.
size_t qcpolar_transmitter_frame_symbols(const struct qcpolar_transmitter *transmitter);

// The microseconds until `max_delay_us` is up. Wait for input at most this long, and then call
// `qcpolar_transmit`, if need be with no bytes. It gives `QCPOLAR_WAIT_FOREVER` if no bytes are
// held, if there is no limit, or for null.
uint32_t qcpolar_transmitter_time_left_us(const struct qcpolar_transmitter *transmitter);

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

// How many frames make a call of `qcpolar_pool_decode` long enough to keep the workers busy.
size_t qcpolar_pool_preferred_batch(const struct qcpolar_pool *pool);

// Like `qcpolar_decode`, on all the workers. No frame may be pending.
qcpolar_error qcpolar_pool_decode(struct qcpolar_pool *pool,
                                  uint32_t llr_type,
                                  const void *llrs,
                                  size_t llr_count,
                                  const struct qcpolar_frame_options *options,
                                  size_t option_count,
                                  uint8_t *payloads,
                                  size_t payloads_length,
                                  struct qcpolar_result *results,
                                  size_t frames);

// Queues a copy of one frame. `llr_type` is one of `QCPOLAR_LLR_*`, `options` may be null, and `tag`
// comes back with the frame.
//
// It waits up to `timeout_us` for room, which may be 0 or `QCPOLAR_WAIT_FOREVER`, and then gives
// `QCPOLAR_ERROR_FULL`.
qcpolar_error qcpolar_pool_submit(struct qcpolar_pool *pool,
                                  uint32_t llr_type,
                                  const void *llrs,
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

// `qcpolar_decode` for one frame of `int8_t`, with no options of its own.
qcpolar_error qcpolar_decode_i8(struct qcpolar_decoder *decoder,
                                const int8_t *llrs,
                                size_t llr_count,
                                uint8_t *payload,
                                size_t payload_length,
                                struct qcpolar_result *result);

// `qcpolar_decode` for one frame of floats, with no options of its own.
qcpolar_error qcpolar_decode_f32(struct qcpolar_decoder *decoder,
                                 const float *llrs,
                                 size_t llr_count,
                                 uint8_t *payload,
                                 size_t payload_length,
                                 struct qcpolar_result *result);

// `qcpolar_decode` for one frame of `int8_t`. `options` may be null.
qcpolar_error qcpolar_decode_with_i8(struct qcpolar_decoder *decoder,
                                     const int8_t *llrs,
                                     size_t llr_count,
                                     const struct qcpolar_frame_options *options,
                                     uint8_t *payload,
                                     size_t payload_length,
                                     struct qcpolar_result *result);

// `qcpolar_decode` for one frame of `int16_t`. `options` may be null.
qcpolar_error qcpolar_decode_with_i16(struct qcpolar_decoder *decoder,
                                      const int16_t *llrs,
                                      size_t llr_count,
                                      const struct qcpolar_frame_options *options,
                                      uint8_t *payload,
                                      size_t payload_length,
                                      struct qcpolar_result *result);

// `qcpolar_decode` for one frame of floats. `options` may be null.
qcpolar_error qcpolar_decode_with_f32(struct qcpolar_decoder *decoder,
                                      const float *llrs,
                                      size_t llr_count,
                                      const struct qcpolar_frame_options *options,
                                      uint8_t *payload,
                                      size_t payload_length,
                                      struct qcpolar_result *result);

// `qcpolar_decode` for `int8_t`, with no options for the frames.
qcpolar_error qcpolar_decode_batch_i8(struct qcpolar_decoder *decoder,
                                      const int8_t *llrs,
                                      size_t llr_count,
                                      uint8_t *payloads,
                                      size_t payloads_length,
                                      struct qcpolar_result *results,
                                      size_t frames);

// `qcpolar_decode` for floats, with no options for the frames.
qcpolar_error qcpolar_decode_batch_f32(struct qcpolar_decoder *decoder,
                                       const float *llrs,
                                       size_t llr_count,
                                       uint8_t *payloads,
                                       size_t payloads_length,
                                       struct qcpolar_result *results,
                                       size_t frames);

// `qcpolar_pool_decode` for `int8_t`, with no options for the frames.
qcpolar_error qcpolar_pool_decode_i8(struct qcpolar_pool *pool,
                                     const int8_t *llrs,
                                     size_t llr_count,
                                     uint8_t *payloads,
                                     size_t payloads_length,
                                     struct qcpolar_result *results,
                                     size_t frames);

// `qcpolar_pool_decode` for floats, with no options for the frames.
qcpolar_error qcpolar_pool_decode_f32(struct qcpolar_pool *pool,
                                      const float *llrs,
                                      size_t llr_count,
                                      uint8_t *payloads,
                                      size_t payloads_length,
                                      struct qcpolar_result *results,
                                      size_t frames);

// `qcpolar_pool_submit` for `int8_t`, with no options and no tag. It does not wait.
qcpolar_error qcpolar_pool_submit_i8(struct qcpolar_pool *pool,
                                     const int8_t *llrs,
                                     size_t llr_count);

// `qcpolar_pool_submit` for floats, with no options and no tag. It does not wait.
qcpolar_error qcpolar_pool_submit_f32(struct qcpolar_pool *pool,
                                      const float *llrs,
                                      size_t llr_count);

// `qcpolar_pool_submit` for `int8_t`.
qcpolar_error qcpolar_pool_submit_tagged_i8(struct qcpolar_pool *pool,
                                            const int8_t *llrs,
                                            size_t llr_count,
                                            const struct qcpolar_frame_options *options,
                                            uint64_t tag,
                                            uint32_t timeout_us);

// `qcpolar_pool_submit` for `int16_t`.
qcpolar_error qcpolar_pool_submit_tagged_i16(struct qcpolar_pool *pool,
                                             const int16_t *llrs,
                                             size_t llr_count,
                                             const struct qcpolar_frame_options *options,
                                             uint64_t tag,
                                             uint32_t timeout_us);

// `qcpolar_pool_submit` for floats.
qcpolar_error qcpolar_pool_submit_tagged_f32(struct qcpolar_pool *pool,
                                             const float *llrs,
                                             size_t llr_count,
                                             const struct qcpolar_frame_options *options,
                                             uint64_t tag,
                                             uint32_t timeout_us);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* QCPOLAR_H */
