# The configuration of `pathweight serve`. Try it with: pathweight serve --config FILE --check
#
# Every key is optional. The lines in force state the defaults, and the others are examples.
# Relative paths start at this file's folder. SIGHUP reloads it.

# Any address but loopback needs api.token_file.
listen: 127.0.0.1:9471

# Plans, topologies and the journal of rollouts. Back it up.
# Daemons that stand by for one another share a URL, such as postgres://pathweight@db.example.net/pathweight.
database: pathweight.db

# Files that are watched for changes. The API can give each of them too.
#topology_file: topology.yaml
#plan_file: plan.yaml
#traffic_file: traffic.csv

api:
  # Add a token with: pathweight token NAME --role write --file tokens
  #token_file: tokens
  #tls:
  #  certificate_file: tls/certificate.pem
  #  key_file: tls/key.pem

log:
  format: text # or json
  level: info # error, warn, info, debug or trace

rollout:
  # auto changes routers by itself, manual waits for approval, and off only computes.
  mode: auto
  # The least wait after a step. The default depends on the protocol.
  #settle: 5s
  # A rollout starts once no change has come for this long.
  gather: 500ms
  # The longest wait for another router to show a new cost.
  flood_timeout: 60s
  # The time allowed for confirming a commit, beyond the waits of its step.
  confirm_within: 60s
  # How long a router may still act on a request after its connection is lost.
  late_write: 10s
  # The longest pause between two tries to reach a router.
  max_backoff: 30s
  # A larger rollout waits for approval, even under auto.
  #max_changes: 20
  #max_moved_pairs: 500
  # A new traffic matrix starts a rollout only if the utilisation falls by this much, or a limit is broken.
  min_gain: 0.1
  # The hours in which a rollout may start. With none, it always may.
  #windows: [{days: [tue, thu], from: "02:00", to: "05:00", zone: Europe/Vienna}]
  # An approval lapses where its rollout has not started within this time.
  #approval_ttl: 24h
  # Whether whoever asked for a rollout may approve it.
  self_approval: true

drift:
  # The pause between two reads of all routers.
  interval: 60s
  # Whether to put back costs that someone else changed. A drained link is never undrained.
  correct: false

discovery:
  # Take the topology from the routers, in place of topology_file.
  follow: false
  # Needed only where the routers run several protocols.
  #protocol: isis

ospfv3:
  # Roll each plan out in OSPFv3 too, once it stands in OSPFv2.
  in_step: false

history:
  # How many plans, and how many rollouts, are kept.
  keep: 1000

solver:
  time_limit: 60s
  # A request is answered with 429 when this many are waiting.
  max_waiting: 64

# Webhooks that are sent the audit trail, or these kinds of its events.
#notify: [{url: "https://chat.example.net/hook", events: [awaiting-approval, failed], secret_env: HOOK_SECRET}]

# How to log in to every router. Secrets come from files or the environment, never from here.
#ssh:
#  username: pathweight
#  key_file: id_ed25519
#  known_hosts: known_hosts

# The routers whose costs may change, by their names in the topology.
#routers:
#  ams: {host: 192.0.2.1, platform: frr}
#  fra:
#    host: 192.0.2.2
#    port: 830
#    platform: netconf-ietf
#    ssh: {username: ops, password_env: FRA_PASSWORD}
