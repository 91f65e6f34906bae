id: qcpolar_decoder
label: QC Polar Decoder
category: '[qcpolar]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: string
  default: r12-16k-v2
- id: llr_sign
  label: LLR sign
  dtype: string
  default: positive-is-one
  options: [positive-is-one, positive-is-zero]
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: part
- id: options
  label: Decoder options
  dtype: raw
  default: '{}'
  hide: part

inputs:
- {domain: stream, dtype: float}

outputs:
- {domain: stream, dtype: byte}
- {domain: message, id: pdus, optional: true}
- {domain: message, id: failed, optional: true}

templates:
  imports: import qcpolar.gnuradio
  make: |-
    qcpolar.gnuradio.Decoder(
        ${code},
        llr_sign=${llr_sign},
        length_tag=${length_tag},
        **${options})

documentation: |-
  Turns LLRs of any scale into packed bytes. The stream, or each packet that has the
  length tag, must start with a frame.
  Good frames go to the stream and to pdus, and the others to failed alone.

file_format: 1
