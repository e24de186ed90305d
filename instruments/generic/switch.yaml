# Its twin and driver stand in for a model of this role that has no twin.
name: Generic switch
role: switch
identity_pattern: generic
identity_example: generic
interfaces: [TCPIP]
relay_count: 8
commands:
  close: "CLOSE {relays}"
  open_all: "OPEN ALL"
  acknowledgement: "OK"
  ask_closed: {send: "CLOSED?", reply: "({relays})"}
