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
- id: options
  label: Decoder options
  dtype: raw
  default: '{}'
  hide: part

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: stream, dtype: byte}

templates:
  imports: import qcpolar.gnuradio
  make: |-
    qcpolar.gnuradio.StreamReceiver(
        ${code},
        modulation=${modulation},
        **${options})

documentation: |-
  Takes symbols after timing and carrier recovery, and gives verified bytes only.
  The first byte after a hole has the tag missing_frames.

file_format: 1
