groups:
  - name: pathweight-network
    rules:
      - alert: PathweightRolloutFailed
        expr: pathweight_rollout_state{state="failed"} == 1
        labels: {severity: critical}
        annotations:
          summary: A rollout could not be undone. `pathweight status` says which cost stands where.
          runbook_url: docs/runbook.md#pathweightrolloutfailed

      # Every rollout passes through such a state. It is a fault once no step moves it on.
      - alert: PathweightNetworkPartWay
        expr: >-
          pathweight_part_way_costs > 0
          unless ignoring (state) (
            pathweight_rollout_state{state=~"running|rolling-back"} == 1
            and ignoring (state) pathweight_rollout_blocked == 0
            and ignoring (state) changes(pathweight_rollout_steps_done[1h]) > 0
          )
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Costs that are neither the old nor the new: {{ $value }}. `pathweight status` lists them."
          runbook_url: docs/runbook.md#pathweightnetworkpartway

      - alert: PathweightRolloutUndone
        expr: increase(pathweight_rollouts_total{state="rolled-back"}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: A rollout was undone, and its plan is not retried until it is posted again.
          runbook_url: docs/runbook.md#pathweightrolloutundone

      # To wait for a window, or for the end of a freeze, is no fault.
      - alert: PathweightRolloutBlocked
        expr: >-
          pathweight_rollout_blocked == 1
          unless (pathweight_paused == 1 and ignoring (state) pathweight_rollout_state{state="pending"} == 1)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A rollout cannot go on. `pathweight status` says what it waits for.
          runbook_url: docs/runbook.md#pathweightrolloutblocked

      - alert: PathweightApprovalWaiting
        expr: pathweight_rollout_state{state="awaiting-approval"} == 1
        for: 1h
        labels: {severity: info}
        annotations:
          summary: A rollout has waited an hour for approval.
          runbook_url: docs/runbook.md#pathweightapprovalwaiting

      - alert: PathweightLongFreeze
        expr: pathweight_frozen == 1
        for: 3d
        labels: {severity: info}
        annotations:
          summary: Rollouts have been frozen for three days.
          runbook_url: docs/runbook.md#pathweightlongfreeze

      - alert: PathweightPlanHasNoWeights
        expr: pathweight_plan_status{status=~"conflict|does-not-fit|over-limit|timeout"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The current plan has no weights on this topology ({{ $labels.status }}).
          runbook_url: docs/runbook.md#pathweightplanhasnoweights

      # A gap is expected while a rollout is on its way, and for ever where the mode is off.
      - alert: PathweightPlanNotInForce
        expr: >-
          pathweight_running_precision_ratio < pathweight_representation_precision_ratio - 1e-9
          unless ignoring (state)
          pathweight_rollout_state{state=~"pending|awaiting-approval|running|skipped"} == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Traffic is off its planned paths. The running precision is {{ $value | humanizePercentage }}.
          runbook_url: docs/runbook.md#pathweightplannotinforce

      - alert: PathweightFlowsOffPath
        expr: >-
          pathweight_off_path_flows > 0
          unless ignoring (state)
          pathweight_rollout_state{state=~"pending|awaiting-approval|running|skipped"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Flows that are off their paths: {{ $value }}. `pathweight flows --troubled` shows where they run."
          runbook_url: docs/runbook.md#pathweightflowsoffpath

      - alert: PathweightFlowsDegraded
        expr: pathweight_degraded_flows > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Flows that have lost a link or a router: {{ $value }}."
          runbook_url: docs/runbook.md#pathweightflowsdegraded

      - alert: PathweightDrift
        expr: pathweight_drifted_costs - pathweight_drifted_drains > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Costs that someone else changed, drains aside: {{ $value }}."
          runbook_url: docs/runbook.md#pathweightdrift

      - alert: PathweightLinksOverloaded
        expr: pathweight_overloaded_links > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Link directions that the plan loads above their capacity: {{ $value }}."
          runbook_url: docs/runbook.md#pathweightlinksoverloaded

      # A cost above the limit was declared, as a drain is, and not computed.
      - alert: PathweightCostNearLimit
        expr: pathweight_max_cost / pathweight_cost_limit > 0.8 <= 1
        for: 15m
        labels: {severity: info}
        annotations:
          summary: The largest cost is {{ $value | humanizePercentage }} of the limit, so further flows may not fit.
          runbook_url: docs/runbook.md#pathweightcostnearlimit

      - alert: PathweightRouterDown
        expr: pathweight_router_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The router {{ $labels.router }} cannot be read.
          runbook_url: docs/runbook.md#pathweightrouterdown

      - alert: PathweightRoutersUnsaved
        expr: pathweight_unsaved_routers > 0 unless ignoring (state) pathweight_rollout_state{state="running"} == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Routers that would lose their new costs in a reboot: {{ $value }}."
          runbook_url: docs/runbook.md#pathweightroutersunsaved

  - name: pathweight-daemon
    rules:
      - alert: PathweightDown
        expr: up{job="pathweight"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The daemon cannot be scraped. The routers keep their costs.
          runbook_url: docs/runbook.md#pathweightdown

      - alert: PathweightStoreFailing
        expr: pathweight_store_writable == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The database cannot be written, so no rollout can go on or be undone.
          runbook_url: docs/runbook.md#pathweightstorefailing

      - alert: PathweightNoLeader
        expr: max by (job) (pathweight_leader) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No daemon leads, so no rollout can go on or be undone.
          runbook_url: docs/runbook.md#pathweightnoleader

      - alert: PathweightWebhookFailing
        expr: increase(pathweight_webhook_events_total{result="failed"}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: A webhook has missed events.
          runbook_url: docs/runbook.md#pathweightwebhookfailing

      - alert: PathweightFileRefused
        expr: pathweight_file_ok == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.file }} file has a fault. The log names it.
          runbook_url: docs/runbook.md#pathweightfilerefused

      - alert: PathweightDiscoveryFailing
        expr: pathweight_discovery_failing == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The topology cannot be read from the routers.
          runbook_url: docs/runbook.md#pathweightdiscoveryfailing
