# FRRouting's vtysh. Each line acts at once, and there is no timed commit.
launch: vtysh
prompts:
  operational: '^\w[\w.@-]*#$'
  configuration: '^\w[\w.@-]*\(config[\w-]*\)#$'
enable: {prompt: '^\w[\w.@-]*>$', send: enable, password: '^Password:$'}
setup: [no terminal paginate]
errors:
  - '^% ?(\[\w+\] )?(Unknown command|Ambiguous command|Command incomplete)'
  - '^% ?(Configuration failed|Configuration is locked|Error|Can.t|Cannot|Could not|command failed)'
  - '^\w+ is not running'
  - '^Warning: closing connection to'
locked: ['(?i)configuration is locked', '(?i)could not lock']
not_running:
  - '^\w+ is not running'
  - '^%? ?OSPF(v3|6)? (is not|not|instance not) (enabled|running|found)'
  - '^IS-IS Routing Process not enabled'
write:
  enter: [{send: configure terminal}]
  leave: [{send: end}]
  silent: true
save: [{send: write memory, expect: '\[OK\]|onfiguration saved to'}]
link_state: frr

routes:
  read:
    - send: show ip route{? vrf {vrf}} {address}
      send_ipv6: show ipv6 route{? vrf {vrf}} {address}
      lines:
        - '^Routing entry for (?<prefix>[^\s,]+)'
        - '^ +Known via "(?<source>(?<ospf>ospf)|(?<isis>isis)|(?<connected>connected|local)|[\w-]+)'
        # A star marks what the kernel has.
        - '^ +\* +(directly connected|(?<gateway>[\da-f.:]+)), (via )?(?<interface>[^\s,]+)'
        - '^ +\* +(?<discard>unreachable)'
        - '^(?<absent>% Network not in table|)$'

ospf:
  read:
    - send: show ip ospf{? vrf {vrf}} interface
      expect: '(?i)^$| is (up|down)|ospf|vrf'
      lines:
        - '^(?<end>)(?<interface>\S+) is (up|down)'
        - ' Area (?<area>[\d.]+)'
        - ' Network Type .*Cost: (?<effective>\d+)'
    - send: show running-config ospfd
      expect: '^end$'
      lines:
        - '^(?<end>)\S'
        - '^interface (?<interface>\S+)( vrf (?<vrf>\S+))?$'
        - '^ ip ospf area (?<area>[\d.]+)(?<entry>)$'
        - '^ ip ospf cost (?<configured>\d+)$'
        - '^ (?<obstacle>ip ospf cost \d+ [\d.]+)$'
  set: ['interface {interface}{? vrf {vrf}}', 'ip ospf cost {cost}']
  unset: ['interface {interface}{? vrf {vrf}}', no ip ospf cost]
  max_paths:
    send: show running-config ospfd
    expect: '^end$'
    lines:
      - '^(?<end>)router ospf( \d+)?( vrf (?<vrf>\S+))?$'
      - '^ maximum-paths (?<paths>\d+)$'

ospfv3:
  read:
    - send: show ipv6 ospf6{? vrf {vrf}} interface
      expect: '(?i)^$| is (up|down)|ospf|vrf'
      lines:
        - '^(?<end>)(?<interface>\S+) is (up|down)'
        - '^ +Area ID (?<area>[\d.]+), Cost (?<effective>\d+)'
    - send: show running-config ospf6d
      expect: '^end$'
      lines:
        - '^(?<end>)\S'
        - '^interface (?<interface>\S+)( vrf (?<vrf>\S+))?$'
        - '^ ipv6 ospf6 area (?<area>[\d.]+)(?<entry>)$'
        - '^ ipv6 ospf6 cost (?<configured>\d+)$'
  set: ['interface {interface}{? vrf {vrf}}', 'ipv6 ospf6 cost {cost}']
  unset: ['interface {interface}{? vrf {vrf}}', no ipv6 ospf6 cost]
  max_paths:
    send: show running-config ospf6d
    expect: '^end$'
    lines:
      - '^(?<end>)router ospf6( \d+)?( vrf (?<vrf>\S+))?$'
      - '^ maximum-paths (?<paths>\d+)$'

isis:
  wide_by_default: true
  same_as_unset: 10
  read:
    - send: show isis{? vrf {vrf}} interface detail
      expect: '(?i)^$|^Area |is-?is|vrf'
      lines:
        - '^Area (?<process>\S+):$'
        - '^ +Interface: (?<interface>[^\s,]+),'
        - '^ +Level-(?<level>[12]) Information:'
        - '^ +Metric: (?<effective>\d+)'
    - send: show running-config isisd
      expect: '^end$'
      lines:
        - '^(?<end>)\S'
        - '^interface (?<interface>\S+)( vrf (?<vrf>\S+))?$'
        - '^ isis metric (level-(?<level>[12]) )?(?<configured>\d+)$'
        # Until 2020 the level was printed last.
        - '^ isis metric (?<configured>\d+) level-(?<level>[12])$'
        - '^router isis (?<process>\S+)'
        - '^ metric-style (?<narrow>narrow|transition)$'
  set: ['interface {interface}{? vrf {vrf}}', 'isis metric level-{level} {cost}']
  unset: ['interface {interface}{? vrf {vrf}}', 'no isis metric level-{level}']
