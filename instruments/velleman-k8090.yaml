# Sources: PyMeasure's driver for the packets, and SpRelay's for the gap between them. No captured
# packet is known. The VM8090 is the same board, sold assembled.
name: Velleman K8090
role: switch
driver: jvlab.drivers.switches:VellemanK8090
twin: jvlab.simulation.twins.switches:K8090Twin
write_termination: ""
read_termination: "\x0f"
# It has no identity. Its driver gives this one for a sound answer to the firmware query.
identity_query: "04 71 00 00 00 8B 0F"
identity_pattern: '^a K8090'
identity_example: a K8090, with firmware of week 1 of 2010
interfaces: [ASRL]
serial: {baud_rates: [19200]}
relay_count: 8
timing_s:
  message_gap: 0.05
