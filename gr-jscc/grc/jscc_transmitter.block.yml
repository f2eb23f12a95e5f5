id: jscc_transmitter
label: JSCC Transmitter
category: '[JSCC]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: sps
  label: Samples per Symbol
  dtype: real
  default: '4'
- id: amplitude
  label: Amplitude
  dtype: real
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: float

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(code, jscc.Code) }
- ${ 1.3 <= sps <= 4096 }
- ${ 0 <= amplitude <= 1 }

templates:
  imports: from gnuradio import jscc
  make: jscc.transmitter(${code}, sps=${sps}, amplitude=${amplitude})
  callbacks:
  - set_code(${code})

documentation: |-
  Encodes, frames and shapes source samples for a radio.

  Code: the ID of a JSCC Code block. A change takes effect with the next frame; n must stay.

  Samples per Symbol: 1.3 to 4096, whole or not. For a radio, use samp_rate / code.symbol_rate(source_rate). The signal is 1.25 symbol rates wide.

  Amplitude: the RMS output for symbols of unit power. 0 chooses one at which limiting is rare.

  In: source samples. Tags do not cross the link.
  Out: complex baseband of magnitude at most 1.

  For a Function Probe: limited, overloads, amplitude.

file_format: 1
