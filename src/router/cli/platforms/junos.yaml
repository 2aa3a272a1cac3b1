# Juniper Junos. A commit also saves.
prompts:
  operational: '^\w[\w.-]*(@[\w.:-]+)?>$'
  configuration: '^\w[\w.-]*(@[\w.:-]+)?#$'
  pager: '^---\(more( \d+%)?\)---$'
setup: [set cli screen-length 0, set cli screen-width 511, set cli complete-on-space off]
errors:
  - '^\s*(error:|syntax error|unknown command|missing argument|No valid completions)'
  - '(?i)is ambiguous|missing mandatory argument|invalid numeric value|is not within range'
locked: ['configuration database (locked by|modified)']
not_running: ['(OSPF|IS-IS) instance is not running', 'routing subsystem is not running']
noise:
  - '^\{[\w:-]+\}(\[edit.*\])?$'
  - '^\[edit.*\]$'
  - '^(Broadcast )?Message from '
  - '^# commit confirmed will be rolled back in '
questions:
  - {prompt: '^(Exit with|Discard) uncommitted changes\? \[yes,no\] \(yes\)$', answer: 'yes'}
write:
  enter: [{send: configure exclusive}]
  commit: [{send: commit, expect: commit complete}]
  leave: [{send: exit configuration-mode}]
  discard: [{send: rollback 0}]
  timed:
    # With less, some releases roll back almost at once.
    least: 2m
    commit: [{send: 'commit confirmed {minutes}', expect: commit complete}]
    confirm: [{send: commit, expect: commit complete}]
link_state: junos

routes:
  read:
    # This lists equal-cost next hops whether or not they are used, so it gives only the protocol.
    - send: show route {address} table {?{vrf}.}inet.0 active-path
      send_ipv6: show route {address} table {?{vrf}.}inet6.0 active-path
      lines:
        - '[*+#]\[(?<source>(?<ospf>(L-)?OSPF3?)|(?<isis>(L-)?IS-IS)|(?<connected>Direct|Local)|[\w-]+)/'
    - send: show route forwarding-table destination {address}{? vpn {vrf}} extensive
      send_ipv6: show route forwarding-table destination {address}{? vpn {vrf}} extensive
      lines:
        - '^Routing table: __(?<end>)'
        - '^Destination: +(?<prefix>\S+)'
        - '^ +Route type: permanent(?<absent>)'
        - '^ +Next-hop type: (?<discard>discard|reject|local)'
        - '^ +Nexthop: (?<gateway>\S+)'
        # A higher weight marks a backup.
        - '^ +Next-hop interface: (?<interface>\S+)( +Weight: 0x[01]\b|$)'

ospf:
  # A new entry would stop an interface inheriting from `interface all`.
  needs_entry: true
  lists_down: true
  read:
    - send: show ospf interface detail{? instance {vrf}}
      expect: '(?i)^$|^Interface +State|ospf'
      lines:
        - '^(?<end>)(?<interface>\S+) +\S+ +(?<area>\d+\.\d+\.\d+\.\d+) '
        - '^(vl|shamlink)[-.](?<skip>)'
        - '^ +Type: .* Cost: (?<effective>\d+)'
    # No filter may drop keys here, since a key can be the only line that an interface has.
    - send: show configuration{? routing-instances {vrf}} protocols ospf | display set
      expect: '^$|^set '
      lines:
        - '^set (routing-instances \S+ )?protocols ospf area (?<area>\S+) interface (?<interface>\S+\.\d+)(?<entry>)( metric (?<configured>\d+)$)?'
        - '^(?<obstacle>deactivate (routing-instances \S+ )?protocols ospf area (?<area>\S+) interface (?<interface>\S+)( metric( \d+)?)?)$'
  set: ['set{? routing-instances {vrf}} protocols ospf area {area} interface {interface} metric {cost}']
  unset: ['delete{? routing-instances {vrf}} protocols ospf area {area} interface {interface} metric']

isis:
  needs_entry: true
  lists_down: true
  read:
    - send: show isis interface detail{? instance {vrf}}
      expect: '(?i)^$|is-?is'
      lines:
        - '^(?<end>)(?<interface>\S+\.\d+)$'
        # Level, adjacencies, priority and metric. A level that is off says Disabled.
        - '^ +(?<level>[12]) +\d+ +\d+ +(?<effective>\d+)( +(\d|Passive|Down)|$)'
    # The interface's own metric is read without groups, or an undo would write a group's into it.
    - send: show configuration{? routing-instances {vrf}} protocols isis | display set
      expect: '^$|^set '
      lines:
        - '^(?<end>)set (routing-instances \S+ )?protocols isis interface (?<interface>\S+\.\d+)(?<entry>)'
        - '^set .*isis interface \S+\.\d+ level (?<level>[12]) metric (?<configured>\d+)$'
        - '^(?<end>)(?<obstacle>deactivate .*isis interface (?<interface>\S+)( level (?<level>[12])( metric( \d+)?)?)?)$'
    - send: show configuration{? routing-instances {vrf}} protocols isis | display inheritance | display set | except authentication
      expect: '^$|^set '
      lines:
        - '^set .*protocols isis level (?<level>[12]) (?<wide>wide-metrics-only)$'
        - '^deactivate .*protocols isis level (?<level>[12])( wide-metrics-only)?(?<narrow>)$'
  set: ['set{? routing-instances {vrf}} protocols isis interface {interface} level {level} metric {cost}']
  unset: ['delete{? routing-instances {vrf}} protocols isis interface {interface} level {level} metric']
