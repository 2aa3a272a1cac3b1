# Cisco IOS and IOS XE. Each line acts at once. A timed undo exists where `archive` is configured.
prompts:
  operational: '^\w[\w.@/:-]*#$'
  configuration: '^\w[\w.@/:-]*\(config[\w-]*\)#$'
  pager: '^--More--$'
enable: {prompt: '^\w[\w.@/:-]*>$', send: enable, password: '(?i)^password:$'}
setup: [terminal length 0, terminal width 511, terminal no monitor]
errors:
  - '^% ?(Invalid input|Incomplete command|Ambiguous command|Unknown command|Error|Cannot)'
  - '^%? ?(Command a|A)uthorization failed'
  - '^%? ?Configuration mode (is )?locked'
  - '^%? ?(Turn config archive on|No Rollback Confirmed Change pending)'
locked: ['Configuration mode (is )?locked']
not_running: ['^% ?OSPF: No router process', '^% ?OSPF: OSPF not enabled$']
noise: ['^(\d+: )?[*.]?([A-Z][a-z]{2} +\d+ )?([\w:. ]+: )?%[A-Z\d_]+(-[A-Z\d_]+)?-\d-[A-Z\d_]+:']
questions:
  - {prompt: '(?i)overwrite the previous NVRAM configuration\? ?\[confirm\]$', answer: ''}
write:
  enter: [{send: configure terminal}]
  leave: [{send: end}]
  timed:
    only_if: {send: show archive, expect: 'next archive file will be named'}
    least: 1m
    enter: [{send: 'configure terminal revert timer {minutes}'}]
    commit: [{send: end}]
    confirm: [{send: configure confirm}]
    cancel: [{send: configure revert now}]
save: [{send: write memory, expect: '\[OK\]'}]

ospf:
  read:
    - send: show ip ospf interface
      lines:
        - '^(?<end>)(?<interface>\S+) is (up|down|admin)'
        - ' Area (?<area>[\d.]+)'
        - '^ +Process ID (?<process>\d+),.* Cost: (?<effective>\d+)'
    - send: show running-config | include ^interface|^ ip ospf cost
      lines:
        - '^interface (?<interface>\S+)'
        - '^ ip ospf cost (?<configured>\d+)$'
  set: ['interface {interface}', 'ip ospf cost {cost}']
  unset: ['interface {interface}', no ip ospf cost]

isis:
  read:
    - send: show clns interface
      lines:
        - '^(?<end>)(?<interface>\S+) is (up|down|admin)'
        - '^ +Routing Protocol: IS-IS( \((?<process>[^)]+)\))?'
        - '^ +Circuit Type: level-(?<levels>1-2|1|2)'
        - '^ +Level-(?<level>[12]) Metric: (?<effective>\d+)'
    - send: show running-config | include ^interface|^router isis|^ isis metric|^ metric-style
      lines:
        - '^(?<end>)\S'
        - '^interface (?<interface>\S+)'
        - '^ isis metric (?<configured>\d+|maximum)( level-(?<level>[12]))?$'
        - '^router isis( (?<process>\S+))?'
        - '^ metric-style (?<wide>wide)( transition)?( level-1-2| level-(?<level>[12]))?$'
  set: ['interface {interface}', 'isis metric {cost} level-{level}']
  unset: ['interface {interface}', 'no isis metric {cost} level-{level}']
