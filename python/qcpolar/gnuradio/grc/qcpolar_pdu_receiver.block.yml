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
- id: max_packet_bytes
  label: Longest packet
  dtype: int
  default: '2**26'
  hide: part
- id: options
  label: Decoder options
  dtype: raw
  default: '{}'
  hide: part

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: message, id: pdus}

templates:
  imports: import qcpolar.gnuradio
  make: |-
    qcpolar.gnuradio.PduReceiver(
        ${code},
        modulation=${modulation},
        max_packet_bytes=${max_packet_bytes},
        **${options})

documentation: |-
  Takes symbols after timing and carrier recovery, and gives each whole, verified packet.
  Its metadata are status, frames, iterations, snr_db and missing_frames.

file_format: 1
