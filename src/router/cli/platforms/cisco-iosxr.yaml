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
  - {prompt: 'Confirm\? ?\[y/n\] ?(\[confirm\])?$', answer: 'y'}
write:
  enter: [{send: configure exclusive}]
  commit: [{send: commit}]
  leave: [{send: end}]
  discard: [{send: abort}]
  silent: true
  timed:
    least: 30s
    commit: [{send: 'commit confirmed {seconds}'}]
    confirm: [{send: commit, expect: 'Confirming commit|^$'}]
link_state: cisco-iosxr

routes:
  hides_default: true
  read:
    - send: show route{? vrf {vrf}} ipv4 {address}
      send_ipv6: show route{? vrf {vrf}} ipv6 {address}
      lines:
        - '^ *Routing entry for (?<prefix>[^\s,]+)'
        - '^ *Known via "(?<source>(?<ospf>ospf)|(?<isis>isis)|(?<connected>connected|local)|[\w-]+)'
        - '(?<skip>)(?<discard>via Null0)'
        # A path that is both in use and a backup for another says Protected.
        - '^ *\S+, from \S+,( via [^\s,]+,)? (Backup|BGP backup)(?<skip>)'
        - '^ *(?<gateway>[\da-f]*[.:][\da-f.:]+)(, from [^\s,]+)?(, via (?<interface>[^\s,]+))?(,|$)'
        - '^ *directly connected, via (?<interface>[^\s,]+)'
        - '^% ?(?<absent>Network not in table|No matching routes found)'

ospf:
  needs_entry: true
  link_state_if: show ospf{? vrf {vrf}} database database-summary
  lists_down: true
  read:
    - send: show ospf{? vrf {vrf}} interface
      expect: '(?i)^$| is (up|down|admin)|ospf'
      lines:
        - '^(?<end>)(?<interface>\S+) is \w'
        - '^OSPF_[A-Z]L\d(?<skip>)'
        - ' Area (?<area>[\d.]+)'
        - '^ +Process ID (?<process>[^\s,]+),.* Cost: (?<effective>\d+)'
        - '^ +LDP Sync Enabled, Sync Status: Not Achieved(?<drained>)'
    - send: show running-config formal router ospf | include interface
      expect: '^router ospf '
      lines:
        - '^router ospf (?<process>\S+)( vrf (?<vrf>\S+))? area (?<area>\S+) interface (?<interface>\S+)(?<entry>)( cost (?<configured>\d+)$)?'
  set: ['router ospf {process}{? vrf {vrf}}', 'area {area}', 'interface {interface}', 'cost {cost}', root]
  unset: ['router ospf {process}{? vrf {vrf}}', 'area {area}', 'interface {interface}', no cost, root]

isis:
  needs_entry: true
  lists_down: true
  levels_override: true
  read:
    - send: show isis interface
      expect: '(?i)^$|is-?is'
      lines:
        - '^IS-IS (?<process>\S+) Interfaces'
        - '^(?<interface>\S+) +(Enabled|Disabled)'
        # Both metrics are printed, even where only one level runs.
        - '^ +Circuit Type: +level-(?<levels>1-2|1|2)'
        # IPv4 unicast comes first, if the interface has it.
        - '^ +(IPv6 \w+ Topology:|IPv4 Multicast Topology:|IPv4 Unicast Topology: +Disabled)(?<skip>)'
        - '^ +Metric \(L(?<level>1)/L2\): +(?<effective>\d+|[Mm]aximum)/'
        - '^ +Metric \(L1/L(?<level>2)\): +\w+/(?<effective>\d+|[Mm]aximum)'
        - '^ +LDP(v4)? Sync Status: +Not Achieved(?<drained>)'
    # The interface's own metric is read without groups, or an undo would write a group's into it.
    - send: show running-config formal router isis | exclude password
      expect: '^router isis '
      lines:
        - '^(?<end>)router isis (?<process>\S+) interface (?<interface>\S+)(?<entry>)'
        - ' interface \S+ address-family ipv4 unicast metric (?<configured>\d+|maximum)( level (?<level>[12]))?$'
        - '^(?<end>)router isis (?<process>\S+) address-family ipv4 unicast metric-style (?<wide>wide)( transition)?( level (?<level>[12]))?$'
    - send: show running-config formal inheritance router isis | include metric-style
      optional: true
      lines:
        - '^(?<end>)router isis (?<process>\S+) address-family ipv4 unicast metric-style (?<wide>wide)( transition)?( level (?<level>[12]))?$'
  set:
    - 'router isis {process}'
    - 'interface {interface}'
    - address-family ipv4 unicast
    - 'metric {cost}{? level {level}}'
    - root
  unset:
    - 'router isis {process}'
    - 'interface {interface}'
    - address-family ipv4 unicast
    - 'no metric{? level {level}}'
    - root
