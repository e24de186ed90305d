# Source: public drivers for this board. Those with 2 or 4 relays may lack readall and writeall.
like: numato-16
name: Numato 8-relay board
relay_count: 8
twin: jvlab.simulation.twins.switches:NumatoTwin
identity_pattern: '^[0-9a-f]{2}( |$)'
identity_example: "00"
commands:
  echo: true
  close: "relay on {relay}"
  open_all: "relay writeall 00"
  ask_closed: {send: "relay readall", reply: "{mask:02x}"}
