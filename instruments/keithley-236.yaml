# Accuracy and timing are taken from the 238.
like: keithley-238
name: Keithley 236
identity_pattern: '^236'
identity_example: 236A10
voltage_ranges_V: [1.1, 11, 110]
current_ranges_A: [1.0e-9, 1.0e-8, 1.0e-7, 1.0e-6, 1.0e-5, 1.0e-4, 1.0e-3, 0.01, 0.1]
envelope: [[110, 0.1]]
source_counts: 11000
