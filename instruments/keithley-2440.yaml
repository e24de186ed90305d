# Limits from the Series 2400 manual and specifications. Accuracy and timing are taken from the 2400.
like: keithley-2400
name: Keithley 2440
identity_pattern: 'KEITHLEY.*MODEL 2440\b'
identity_example: KEITHLEY INSTRUMENTS INC.,MODEL 2440,0000000,C30
voltage_ranges_V: [0.2, 2, 10, 40]
current_ranges_A: [1.0e-5, 1.0e-4, 1.0e-3, 0.01, 0.1, 1, 5]
envelope: [[10.5, 5.25], [42, 1.05]]  # the maxima are sourced; where the corners lie is unconfirmed
overvoltage_step_V: 4
