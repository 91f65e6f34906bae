id: qcpolar_encoder
label: QC Polar Encoder
category: '[qcpolar]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: string
  default: r12-16k-v2
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: part

inputs:
- {domain: stream, dtype: byte}

outputs:
- {domain: stream, dtype: byte}

templates:
  imports: import qcpolar.gnuradio
  make: |-
    qcpolar.gnuradio.Encoder(
        ${code},
        length_tag=${length_tag})

documentation: |-
  Turns packed bytes into codewords with one bit in each byte, with no marker.
  Zeros fill the last frame of the stream, or of each packet that has the length tag.

file_format: 1
