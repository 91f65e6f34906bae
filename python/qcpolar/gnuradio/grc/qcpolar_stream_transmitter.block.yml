id: qcpolar_stream_transmitter
label: QC Polar Stream Transmitter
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
- {domain: stream, dtype: byte}

outputs:
- {domain: stream, dtype: complex}

templates:
  imports: import qcpolar.gnuradio
  make: |-
    qcpolar.gnuradio.StreamTransmitter(
        ${code},
        modulation=${modulation},
        lead_in_symbols=${lead_in_symbols},
        tail_symbols=${tail_symbols})

documentation: |-
  Turns bytes into symbols of mean energy 1, ready for a pulse-shaping filter.
  The end of the input ends the transmission.

file_format: 1
