# Sources: the maker's samples, and replies captured by a public solar-cell rig.
like: numato-relay-shutter  # the same board, so the same port
name: Numato 16-relay board
role: switch
channels: []
timing_s: {}
first_relay: 0
relay_count: 16
twin: jvlab.simulation.twins.switches:NumatoTwin
identity_pattern: '^[0-9a-f]{4}( |$)'
identity_example: "0000"
commands:
  echo: true
  close: "relay on {relay}"
  open_all: "relay writeall 0000"
  ask_closed: {send: "relay readall", reply: "{mask:04x}"}
  relay_names: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, A, B, C, D, E, F]
