# FRRouting's vtysh. Each line acts at once, and there is no timed commit.
launch: vtysh
prompts:
  operational: '^\w[\w.@-]*#$'
  configuration: '^\w[\w.@-]*\(config[\w-]*\)#$'
enable: {prompt: '^\w[\w.@-]*>$', send: enable, password: '^Password:$'}
setup: [no terminal paginate]
errors:
  - '^% ?(\[\w+\] )?(Unknown command|Ambiguous command|Command incomplete)'
  - '^% ?(Configuration failed|Configuration is locked|Error|Can.t|Cannot|Could not)'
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
save: [{send: write memory, expect: '\[OK\]|onfiguration saved to'}]
link_state: frr

ospf:
  read:
    - send: show ip ospf interface
      lines:
        - '^(?<end>)(?<interface>\S+) is (up|down)'
        - ' Area (?<area>[\d.]+)'
        - ' Network Type .*Cost: (?<effective>\d+)'
    - send: show running-config ospfd
      lines:
        - '^(?<end>)\S'
        - '^interface (?<interface>\S+)$'
        - '^ ip ospf area (?<area>[\d.]+)(?<entry>)$'
        - '^ ip ospf cost (?<configured>\d+)$'
  set: ['interface {interface}', 'ip ospf cost {cost}']
  unset: ['interface {interface}', no ip ospf cost]

ospfv3:
  read:
    - send: show ipv6 ospf6 interface
      lines:
        - '^(?<end>)(?<interface>\S+) is (up|down)'
        - '^ +Area ID (?<area>[\d.]+), Cost (?<effective>\d+)'
    - send: show running-config ospf6d
      lines:
        - '^(?<end>)\S'
        - '^interface (?<interface>\S+)$'
        - '^ ipv6 ospf6 area (?<area>[\d.]+)(?<entry>)$'
        - '^ ipv6 ospf6 cost (?<configured>\d+)$'
  set: ['interface {interface}', 'ipv6 ospf6 cost {cost}']
  unset: ['interface {interface}', no ipv6 ospf6 cost]

isis:
  wide_by_default: true
  same_as_unset: 10
  read:
    - send: show isis interface detail
      lines:
        - '^Area (?<process>\S+):$'
        - '^ +Interface: (?<interface>[^\s,]+),'
        - '^ +Level-(?<level>[12]) Information:'
        - '^ +Metric: (?<effective>\d+)'
    - send: show running-config isisd
      lines:
        - '^(?<end>)\S'
        - '^interface (?<interface>\S+)$'
        - '^ isis metric (level-(?<level>[12]) )?(?<configured>\d+)$'
        # Until 2020 the level was printed last.
        - '^ isis metric (?<configured>\d+) level-(?<level>[12])$'
        - '^router isis (?<process>\S+)'
        - '^ metric-style (?<narrow>narrow|transition)$'
  set: ['interface {interface}', 'isis metric level-{level} {cost}']
  unset: ['interface {interface}', 'no isis metric level-{level}']
