# Reads a reference cell across a shunt.
name: Keithley 2000
role: voltmeter
family: keithley-2000
identity_pattern: 'KEITHLEY.*MODEL 2000\b'
identity_example: KEITHLEY INSTRUMENTS INC.,MODEL 2000,0000000,A20
interfaces: [GPIB, ASRL]
serial: {baud_rates: [9600, 300, 600, 1200, 2400, 4800, 19200]}  # unconfirmed
