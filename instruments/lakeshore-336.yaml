# Outputs 3 and 4 are not heaters. The LAN port is 7777.
like: lakeshore-335
name: Lake Shore 336
identity_pattern: '^LSCI,MODEL336'
identity_example: LSCI,MODEL336,0000000/0000000,1.0
interfaces: [GPIB, ASRL, TCPIP]
inputs: [A, B, C, D]
