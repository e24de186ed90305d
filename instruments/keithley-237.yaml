# The 1100 V range is left out: jvlab never selects it.
like: keithley-236
name: Keithley 237
identity_pattern: '^237'
identity_example: 237A10
