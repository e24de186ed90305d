# Limits from the Series 2400 manual and specifications. Accuracy and timing are taken from the 2400.
like: keithley-2400
name: Keithley 2410
identity_pattern: 'KEITHLEY.*MODEL 2410\b'
identity_example: KEITHLEY INSTRUMENTS INC.,MODEL 2410,0000000,C30
voltage_ranges_V: [0.2, 2, 20, 1000]
current_ranges_A: [1.0e-6, 1.0e-5, 1.0e-4, 1.0e-3, 0.02, 0.1, 1]
envelope: [[21, 1.05], [1050, 0.021]]  # the unit reaches 1100 V; jvlab stops at 105 % of a range
