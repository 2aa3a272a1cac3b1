# Arista EOS. Edits go into a named session, which a timed commit leaves.
prompts:
  # A chassis adds its supervisor, as in `r1(s1)#`.
  operational: '^\w[\w.@/:-]*(\(s\d\))?#$'
  configuration: '^\w[\w.@/:-]*(\(s\d\))?\(config[\w./-]*\)#$'
  pager: '^--More--$'
enable: {prompt: '^\w[\w.@/:-]*(\(s\d\))?>$', send: enable, password: '(?i)^password:$'}
setup: [terminal length 0, terminal width 511, terminal no monitor]
errors:
  - '^% ?(Invalid input|Incomplete command|Ambiguous command|Unavailable command|Error|Cannot|Unable to)'
  - '^% ?(Authorization denied|Maximum number of pending sessions|Session \S+ is pending)'
locked: ['(?i)is locked|pending commit timer']
noise: ['^[A-Z][a-z]{2} +\d+ [\d:.]+ \S+ \S+: (\d+: )?%[A-Z\d_]+-\d-[A-Z\d_]+:']
write:
  enter: [{send: 'configure session {session}'}]
  commit: [{send: commit}]
  discard: [{send: abort}]
  silent: true
  timed:
    least: 1m
    commit: [{send: 'commit timer {clock}'}]
    confirm: [{send: 'configure session {session} commit', expect: '^$'}]
    cancel: [{send: 'configure session {session} abort'}]
  leftovers:
    list: show configuration sessions
    find: '^\W*(?<session>pathweight-[0-9a-f]{8}) +pending( |$)'
    remove: 'configure session {session} abort'
save: [{send: write memory, expect: 'Copy completed successfully'}]
link_state: arista-eos

routes:
  read:
    - send: show ip route{? vrf {vrf}} {address}
      send_ipv6: show ipv6 route{? vrf {vrf}} {address}
      lines:
        - '^ ?[*%#]? ?(?<source>(?<ospf>O3?( \w+)?)|(?<isis>I( L[12])?)|(?<connected>C)|[A-Z]+( [A-Z]+)?)( L)? +(?<prefix>[\da-f.:]+/\d+)'
        - '(?i), backup(?<skip>)'
        - '(?<skip>)(?<discard>, Null0)'
        - '(via (?<gateway>[\da-f.:]+)|directly connected), (?<interface>[^\s,]+)'
        - '^(?<absent>Gateway of last resort is not set|Displaying 0 of )'

ospf:
  read:
    - send: show ip ospf interface{? vrf {vrf}}
      expect: '(?i)^$| is (up|down|admin)|ospf'
      lines:
        - '^(?<end>)(?<interface>\S+) is \w'
        - '( instance (?<process>\d+),)? VRF \S+, Area (?<area>[\d.]+)'
        - '^ +Network Type .*Cost: (?<effective>\d+)'
    - send: show running-config | include ^interface|ip ospf cost
      names_all: true
      lines:
        - '^interface (?<interface>\S+)'
        - '^ +ip ospf cost (?<configured>\d+)$'
  set: ['interface {interface}', 'ip ospf cost {cost}']
  unset: ['interface {interface}', no ip ospf cost]

# One metric serves both levels.
isis:
  wide_by_default: true
  read:
    - send: show isis interface{? vrf {vrf}}
      expect: '(?i)^$|is-?is'
      lines:
        - '^IS-IS Instance: (?<process>\S+)'
        - '^ +Interface (?<interface>\S+):$'
        - '^ +Level (?<level>[12]):$'
        - '^ +Metric: (?<effective>\d+)'
    - send: show running-config | include ^interface|isis metric
      names_all: true
      lines:
        - '^interface (?<interface>\S+)'
        - '^ +isis metric (?<configured>\d+|maximum)$'
        - '^ +(?<obstacle>isis metric profile \S+)'
  set: ['interface {interface}', 'isis metric {cost}']
  unset: ['interface {interface}', no isis metric]
