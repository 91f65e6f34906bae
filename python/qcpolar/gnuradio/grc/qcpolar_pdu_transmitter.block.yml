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
- id: max_delay
  label: Longest delay (s)
  dtype: real
  default: '0'
  hide: part
- id: length_tag
  label: Length tag
  dtype: string
  default: packet_len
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
        link=${link},
        modes=${modes},
        lead_in_symbols=${lead_in_symbols},
        tail_symbols=${tail_symbols},
        max_delay=${max_delay},
        length_tag=${length_tag})
  callbacks:
  - |-
    % if link == '2':
    set_mode(qcpolar.LinkMode(${code}, ${modulation}))\
    % endif

documentation: |-
  Sends each PDU of bytes as a packet, of any length.
  Packets that wait go out in one burst, with a lead-in, a tail, and the tags tx_sob and tx_eob.
  In format 2, the code and the modulation may change while the flowgraph runs.

file_format: 1
