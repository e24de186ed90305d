# Limits from the Series 2400 manual and specifications. Accuracy and timing are taken from the 2400.
like: keithley-2400
name: Keithley 2400-LV
identity_pattern: 'KEITHLEY.*MODEL 2400\b'
identity_example: KEITHLEY INSTRUMENTS INC.,MODEL 2400,0000000,C30
voltage_ranges_V: [0.2, 2, 20]
envelope: [[21, 1.05]]
