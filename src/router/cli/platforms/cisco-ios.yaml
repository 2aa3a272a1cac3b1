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
  - '^%? ?(Rollback Confirmed Change is already|Config mode cannot be entered)'
locked: ['Configuration mode (is )?locked', 'is already activated', 'Config mode cannot be entered']
not_running: ['^% ?OSPF: No router process', '^% ?OSPF: OSPF not enabled$']
noise:
  - '^(\d+: )?[*.]?([A-Z][a-z]{2} +\d+ )?([\w:. ]+: )?%[A-Z\d_]+(-[A-Z\d_]+)?-\d-[A-Z\d_]+:'
  - '^(Load for five secs:|Time source is |No time source, )'
  - '^Rollback Confirmed Change: Rollback will begin in '
  - '^Enter "configure confirm" if you wish to keep'
questions:
  - {prompt: '(?i)overwrite the previous NVRAM configuration\? ?\[confirm\]$', answer: ''}
write:
  enter: [{send: configure terminal}]
  leave: [{send: end}]
  silent: true
  timed:
    only_if: {send: show archive, expect: 'next archive file will be named'}
    # With one minute, the warning that comes a minute before the end falls among the edits.
    least: 2m
    # Without those words the timer is someone else's, and so would be what is confirmed.
    enter: [{send: 'configure terminal revert timer {minutes}', expect: Backing up current running config}]
    commit: [{send: end}]
    confirm: [{send: configure confirm, expect: '^$'}]
    cancel: [{send: configure revert now}]
save: [{send: write memory, expect: '\[OK\]'}]
link_state: cisco-ios

routes:
  hides_default: true
  read:
    - send: show ip route{? vrf {vrf}} {address}
      send_ipv6: show ipv6 route{? vrf {vrf}} {address}
      lines:
        - '^ *Routing entry for (?<prefix>[^\s,]+)'
        - '^ *Known via "(?<source>(?<ospf>ospf)|(?<isis>isis)|(?<connected>connected|local)|[\w-]+)'
        - '(?<skip>)(?<discard>via Null0)'
        - '^[ *]*(?<gateway>[\d.]+)(, from .*?)?(,? via (?<interface>[^\s,]+).*)?$'
        - '^[ *]*(?<gateway>[\dA-F]*:[\dA-F:]+)(, (?<interface>[^\s,]+).*)?$'
        - '^[ *]*(directly connected|receive),? via (?<interface>[^\s,]+)'
        - '^% ?(?<absent>(Network|Subnet) not in table|Route not found)'

ospf:
  read:
    - send: show ip ospf interface
      expect: '(?i)^$| is (up|down|admin)|ospf'
      lines:
        - '^(?<end>)(?<interface>\S+) is \w'
        # These have no configuration of their own.
        - '^(OSPF_[A-Z]L|Virtual-Access|NVI)\d(?<skip>)'
        - ' Area (?<area>[\d.]+)'
        - '^ +Process ID (?<process>\d+),.* Cost: (?<effective>\d+)'
    - send: show running-config | include ^interface|^ ip ospf cost
      names_all: true
      lines:
        - '^interface (?<interface>\S+)'
        - '^ ip ospf cost (?<configured>\d+)$'
    - send: show mpls ldp igp sync
      optional: true
      lines:
        - '^ *(?<interface>\S+):$'
        - '^ +LDP not configured(?<skip>)'
        - '(?i)^ +Sync status: sync not achieved(?<drained>)'
  set: ['interface {interface}', 'ip ospf cost {cost}']
  unset: ['interface {interface}', no ip ospf cost]

isis:
  read:
    - send: show clns interface
      expect: '(?i)^$| is (up|down|admin)|clns|is-?is'
      lines:
        - '^(?<end>)(?<interface>\S+) is \w'
        - '^(Virtual-Access|NVI)\d(?<skip>)'
        - '^ +Routing Protocol: IS-IS( \((?<process>[^)]+)\))?'
        - '^ +Circuit Type: level-(?<levels>1-2|1|2)'
        - '^ +Level-(?<level>[12]) Metric: (?<effective>\d+)'
    - send: show running-config | include ^interface|^router isis|^ isis metric|^ metric-style
      names_all: true
      lines:
        - '^(?<end>)\S'
        - '^interface (?<interface>\S+)'
        - '^ isis metric (?<configured>\d+|maximum)( level-(?<level>[12]))?$'
        - '^router isis( (?<process>\S+))?'
        - '^ metric-style (?<wide>wide)( transition)?( level-1-2| level-(?<level>[12]))?$'
    - send: show mpls ldp igp sync
      optional: true
      lines:
        - '^ *(?<interface>\S+):$'
        - '^ +LDP not configured(?<skip>)'
        - '(?i)^ +Sync status: sync not achieved(?<drained>)'
  set: ['interface {interface}', 'isis metric {cost} level-{level}']
  unset: ['interface {interface}', 'no isis metric {cost} level-{level}']
