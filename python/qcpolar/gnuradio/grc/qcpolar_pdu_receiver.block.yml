id: qcpolar_pdu_receiver
label: QC Polar PDU Receiver
category: '[qcpolar]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: string
  default: r12-16k-v2
- id: modulation
  label: Modulation
  dtype: string
  default: bpsk
  options: [bpsk, qpsk, 8psk, 16qam, 64qam, 256qam]
- id: link
  label: Link format
  dtype: enum
  default: '1'
  options: ['1', '2']
- id: modes
  label: Modes of format 2
  dtype: raw
  default: None
  hide: part
- id: max_packet_bytes
  label: Longest packet
  dtype: int
  default: '2**26'
  hide: part
- id: samples
  label: Samples
  dtype: enum
  default: cf32
  options: [cf32, cs16, cs8, f32, s8]
  option_attributes:
    port: [complex, sc16, sc8, float, byte]
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
- id: options
  label: Decoder options
  dtype: raw
  default: '{}'
  hide: part

inputs:
- {domain: stream, dtype: '${ samples.port }'}
- {domain: message, id: retry, optional: true}

outputs:
- {domain: message, id: pdus}
- {domain: message, id: failed, optional: true}

templates:
  imports: import qcpolar.gnuradio
  make: |-
    qcpolar.gnuradio.PduReceiver(
        ${code},
        modulation=${modulation},
        link=${link},
        modes=${modes},
        max_packet_bytes=${max_packet_bytes},
        samples='${samples}',
        threads=${threads},
        **${options})

documentation: |-
  Takes symbols after timing recovery, and gives each whole, verified packet.
  Its metadata are status, frames, iterations, snr_db, mode, frequency_offset and missing_frames.
  The LLRs of a frame that fails go to failed, and a sum of such LLRs on retry is decoded.

file_format: 1
