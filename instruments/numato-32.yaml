# Source: the maker's samples, which count on past F, and a public script for the mask's width.
like: numato-16
name: Numato 32-relay board
relay_count: 32
twin: jvlab.simulation.twins.switches:NumatoTwin
identity_pattern: '^[0-9a-f]{8}( |$)'
identity_example: "00000000"
commands:
  echo: true
  close: "relay on {relay}"
  open_all: "relay writeall 00000000"
  ask_closed: {send: "relay readall", reply: "{mask:08x}"}
  relay_names: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S, T, U, V]
