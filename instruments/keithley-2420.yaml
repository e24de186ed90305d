# Limits from the Series 2400 manual and specifications. Accuracy and timing are taken from the 2400.
like: keithley-2400
name: Keithley 2420
identity_pattern: 'KEITHLEY.*MODEL 2420\b'
identity_example: KEITHLEY INSTRUMENTS INC.,MODEL 2420,0000000,C30
voltage_ranges_V: [0.2, 2, 20, 60]
current_ranges_A: [1.0e-5, 1.0e-4, 1.0e-3, 0.01, 0.1, 1, 3]
envelope: [[21, 3.15], [63, 1.05]]
