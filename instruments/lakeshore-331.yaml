# Source: Model 331 manual, chapter 6. Only loop 1 drives the heater that RANGE switches.
like: lakeshore-335
name: Lake Shore 331
identity_pattern: '^LSCI,MODEL331'
identity_example: LSCI,MODEL331S,000000,000000
serial: {baud_rates: [9600, 300, 1200], data_bits: 7, parity: odd}
heater_outputs: [1]
single_heater: true
max_message_length: 64
