# Cisco IOS XR. A timed commit belongs to its session, which stays in configuration mode until it confirms.
prompts:
  operational: '^\w[\w.@/:-]*#$'
  configuration: '^\w[\w.@/:-]*\(config[\w-]*\)#$'
  pager: '^--More--$'
setup: [terminal length 0, terminal width 511, terminal monitor disable]
errors:
  - '^% ?(Invalid input|Incomplete command|Ambiguous command|Failed to|Error|This command is not authorized)'
  - '^%? ?(Command a|A)uthorization failed'
  - '^%? ?(Cannot enter exclusive mode|Can not enter exclusive mode|Running configuration is locked)'
  - 'Configuration Namespace is locked'
  - '^One or more commits have occurred'
locked: ['(?i)exclusive mode', 'is locked']
not_running: ['^% ?OSPF: No router process', '^%? ?No IS-IS instances found']
noise:
  - '^(RP|LC)/[\w/]+:[A-Z][a-z]{2} +\d+ [\d:.]+.*%[A-Z\d_-]+ ?:'
  - '^[A-Z][a-z]{2} [A-Z][a-z]{2} +\d+ \d\d:\d\d:\d\d\.\d+ \S+$'
questions:
  - {prompt: '^Uncommitted changes found.*\[cancel\]:$', answer: 'no'}
  - {prompt: 'Do you wish to proceed with this commit anyway\? \[no\]:$', answer: 'no'}
  - {prompt: 'Do you wish to exit\? \[no\]:$', answer: 'yes'}
write:
  enter: [{send: configure exclusive}]
  commit: [{send: commit}]
  leave: [{send: end}]
  discard: [{send: abort}]
  timed:
    least: 30s
    commit: [{send: 'commit confirmed {seconds}'}]
    confirm: [{send: commit}]

ospf:
  needs_entry: true
  read:
    - send: show ospf interface
      lines:
        - '^(?<end>)(?<interface>\S+) is (up|down|admin)'
        - ' Area (?<area>[\d.]+)'
        - '^ +Process ID (?<process>[^\s,]+),.* Cost: (?<effective>\d+)'
    - send: show running-config formal router ospf | include interface
      lines:
        - '^router ospf (?<process>\S+) area (?<area>\S+) interface (?<interface>\S+)(?<entry>)( cost (?<configured>\d+)$)?'
  set: ['router ospf {process}', 'area {area}', 'interface {interface}', 'cost {cost}', root]
  unset: ['router ospf {process}', 'area {area}', 'interface {interface}', no cost, root]

isis:
  needs_entry: true
  read:
    - send: show isis interface
      lines:
        - '^IS-IS (?<process>\S+) Interfaces'
        - '^(?<interface>\S+) +(Enabled|Disabled)'
        # Both metrics are printed, even where only one level runs.
        - '^ +Circuit Type: +level-(?<levels>1-2|1|2)'
        - '^ +Metric \(L(?<level>1)/L2\): +(?<effective>\d+)/'
        - '^ +Metric \(L1/L(?<level>2)\): +\d+/(?<effective>\d+)'
    - send: show running-config formal router isis | include ipv4 unicast
      lines:
        - '^(?<end>)router isis (?<process>\S+) interface (?<interface>\S+) address-family ipv4 unicast(?<entry>)'
        - ' interface \S+ address-family ipv4 unicast metric (?<configured>\d+|maximum) level (?<level>[12])$'
        - '^(?<end>)router isis (?<process>\S+) address-family ipv4 unicast metric-style (?<wide>wide)( transition)?( level (?<level>[12]))?$'
  set:
    - 'router isis {process}'
    - 'interface {interface}'
    - address-family ipv4 unicast
    - 'metric {cost} level {level}'
    - root
  unset:
    - 'router isis {process}'
    - 'interface {interface}'
    - address-family ipv4 unicast
    - 'no metric level {level}'
    - root
