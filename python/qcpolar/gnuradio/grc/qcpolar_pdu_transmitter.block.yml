id: qcpolar_pdu_transmitter
label: QC Polar PDU Transmitter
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
- id: lead_in_symbols
  label: Lead-in symbols
  dtype: int
  default: '4096'
  hide: part
- id: tail_symbols
  label: Tail symbols
  dtype: int
  default: '256'
  hide: part

inputs:
- {domain: message, id: pdus}

outputs:
- {domain: stream, dtype: complex}

templates:
  imports: import qcpolar.gnuradio
  make: |-
    qcpolar.gnuradio.PduTransmitter(
        ${code},
        modulation=${modulation},
        lead_in_symbols=${lead_in_symbols},
        tail_symbols=${tail_symbols})

documentation: |-
  Sends each PDU of bytes as a packet, of any length.
  Packets that wait go out in one burst, with a lead-in and a tail.

file_format: 1
