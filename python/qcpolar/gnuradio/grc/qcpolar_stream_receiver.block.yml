id: qcpolar_stream_receiver
label: QC Polar Stream Receiver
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

outputs:
- {domain: stream, dtype: byte}

templates:
  imports: import qcpolar.gnuradio
  make: |-
    qcpolar.gnuradio.StreamReceiver(
        ${code},
        modulation=${modulation},
        link=${link},
        modes=${modes},
        samples='${samples}',
        threads=${threads},
        **${options})

documentation: |-
  Takes symbols after timing recovery, and gives verified bytes only.
  The first byte after a hole has the tag missing_frames.

file_format: 1
