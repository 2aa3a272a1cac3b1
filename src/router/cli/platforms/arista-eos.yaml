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
  timed:
    least: 1m
    commit: [{send: 'commit timer {clock}'}]
    confirm: [{send: 'configure session {session} commit'}]
    cancel: [{send: 'configure session {session} abort'}]
  leftovers:
    list: show configuration sessions
    find: '^\W*(?<session>pathweight-[0-9a-f]{8}) +pending( |$)'
    remove: 'configure session {session} abort'
save: [{send: write memory, expect: 'Copy completed successfully'}]

ospf:
  read:
    - send: show ip ospf interface
      lines:
        - '^(?<end>)(?<interface>\S+) is (up|down|admin)'
        - ' instance (?<process>\d+), VRF \S+, Area (?<area>[\d.]+)'
        - '^ +Network Type .*Cost: (?<effective>\d+)'
    - send: show running-config | include ^interface|ip ospf cost
      lines:
        - '^interface (?<interface>\S+)'
        - '^ +ip ospf cost (?<configured>\d+)$'
  set: ['interface {interface}', 'ip ospf cost {cost}']
  unset: ['interface {interface}', no ip ospf cost]

# One metric serves both levels.
isis:
  wide_by_default: true
  read:
    - send: show isis interface
      lines:
        - '^IS-IS Instance: (?<process>\S+)'
        - '^ +Interface (?<interface>\S+):$'
        - '^ +Level (?<level>[12]):$'
        - '^ +Metric: (?<effective>\d+)'
    - send: show running-config | include ^interface|isis metric
      lines:
        - '^interface (?<interface>\S+)'
        - '^ +isis metric (?<configured>\d+|maximum)$'
  set: ['interface {interface}', 'isis metric {cost}']
  unset: ['interface {interface}', no isis metric]
