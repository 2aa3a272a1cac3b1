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

ospf:
  # A new entry would stop an interface inheriting from `interface all`.
  needs_entry: true
  read:
    - send: show ospf interface detail
      lines:
        - '^(?<end>)(?<interface>\S+) +\S+ +(?<area>\d+\.\d+\.\d+\.\d+) '
        - '^ +Type: .* Cost: (?<effective>\d+)'
    - send: show configuration protocols ospf | display set | except authentication
      lines:
        - '^set protocols ospf area (?<area>\S+) interface (?<interface>\S+\.\d+)(?<entry>)( metric (?<configured>\d+)$)?'
  set: ['set protocols ospf area {area} interface {interface} metric {cost}']
  unset: ['delete protocols ospf area {area} interface {interface} metric']

isis:
  needs_entry: true
  read:
    - send: show isis interface detail
      lines:
        - '^(?<end>)(?<interface>\S+\.\d+)$'
        # Level, adjacencies, priority and metric. A level that is off says Disabled.
        - '^ +(?<level>[12]) +\d+ +\d+ +(?<effective>\d+)( +(\d|Passive|Down)|$)'
    - send: show configuration protocols isis | display set | except authentication
      lines:
        - '^(?<end>)set protocols isis interface (?<interface>\S+\.\d+)(?<entry>)'
        - '^set protocols isis interface \S+\.\d+ level (?<level>[12]) metric (?<configured>\d+)$'
        - '^(?<end>)set protocols isis level (?<level>[12]) (?<wide>wide-metrics-only)$'
  set: ['set protocols isis interface {interface} level {level} metric {cost}']
  unset: ['delete protocols isis interface {interface} level {level} metric']
