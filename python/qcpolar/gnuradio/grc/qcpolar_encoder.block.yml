id: qcpolar_encoder
label: QC Polar Encoder
category: '[qcpolar]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: string
  default: r12-16k-v2

inputs:
- {domain: stream, dtype: byte}

outputs:
- {domain: stream, dtype: byte}

templates:
  imports: import qcpolar.gnuradio
  make: |-
    qcpolar.gnuradio.Encoder(
        ${code})

documentation: |-
  Turns packed bytes into codewords with one bit in each byte, with no marker.
  Zeros fill the last frame.

file_format: 1
