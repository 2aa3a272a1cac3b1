# promtool test rules alerts.test.yml
# Each alert is seen to keep quiet, and to fire.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'pathweight_rollout_state{state="failed"}', values: 0x4 1x9}
      - {series: 'pathweight_rollout_state{state="running"}', values: 1x4 0x9}
    alert_rule_test:
      - {alertname: PathweightRolloutFailed, eval_time: 3m}
      - alertname: PathweightRolloutFailed
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, state: failed}
            exp_annotations:
              summary: "A rollout could not be undone. `pathweight status` says which cost stands where."
              runbook_url: docs/runbook.md#pathweightrolloutfailed

  - interval: 1m
    input_series:
      - {series: 'pathweight_part_way_costs', values: 3x40}
      - {series: 'pathweight_rollout_state{state="running"}', values: 1x19 0x20}
      - {series: 'pathweight_rollout_state{state="pending"}', values: 0x19 1x20}
      - {series: 'pathweight_rollout_blocked', values: 0x40}
      - {series: 'pathweight_rollout_steps_done', values: 0+1x19 0x20}
    alert_rule_test:
      - {alertname: PathweightNetworkPartWay, eval_time: 18m}
      - alertname: PathweightNetworkPartWay
        eval_time: 26m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "Costs that are neither the old nor the new: 3. `pathweight status` lists them."
              runbook_url: docs/runbook.md#pathweightnetworkpartway

  - interval: 1m
    input_series:
      - {series: 'pathweight_rollouts_total{state="rolled-back"}', values: 0x4 1x40}
      - {series: 'pathweight_rollouts_total{state="succeeded"}', values: 0+1x45}
    alert_rule_test:
      - {alertname: PathweightRolloutUndone, eval_time: 30m}
      - alertname: PathweightRolloutUndone
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, state: rolled-back}
            exp_annotations:
              summary: "A rollout was undone, and its plan is not retried until it is posted again."
              runbook_url: docs/runbook.md#pathweightrolloutundone

  - interval: 1m
    input_series:
      - {series: 'pathweight_rollout_blocked', values: 1x9 0 1x30}
    alert_rule_test:
      - {alertname: PathweightRolloutBlocked, eval_time: 20m}
      - alertname: PathweightRolloutBlocked
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "A rollout cannot go on. `pathweight status` says what it waits for."
              runbook_url: docs/runbook.md#pathweightrolloutblocked

  # A pause excuses a rollout that has not started, and not one that is under way.
  - interval: 1m
    input_series:
      - {series: 'pathweight_rollout_blocked', values: 1x50}
      - {series: 'pathweight_paused', values: 1x50}
      - {series: 'pathweight_rollout_state{state="pending"}', values: 1x24 0x25}
    alert_rule_test:
      - {alertname: PathweightRolloutBlocked, eval_time: 24m}
      - alertname: PathweightRolloutBlocked
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "A rollout cannot go on. `pathweight status` says what it waits for."
              runbook_url: docs/runbook.md#pathweightrolloutblocked

  - interval: 4m
    input_series:
      - {series: 'pathweight_frozen', values: 1x1100}
    alert_rule_test:
      - {alertname: PathweightLongFreeze, eval_time: 71h}
      - alertname: PathweightLongFreeze
        eval_time: 73h
        exp_alerts:
          - exp_labels: {severity: info}
            exp_annotations:
              summary: "Rollouts have been frozen for three days."
              runbook_url: docs/runbook.md#pathweightlongfreeze

  - interval: 1m
    input_series:
      - {series: 'pathweight_webhook_events_total{result="failed"}', values: 0x4 1x40}
      - {series: 'pathweight_webhook_events_total{result="sent"}', values: 0+1x45}
    alert_rule_test:
      - {alertname: PathweightWebhookFailing, eval_time: 30m}
      - alertname: PathweightWebhookFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, result: failed}
            exp_annotations:
              summary: "A webhook has missed events."
              runbook_url: docs/runbook.md#pathweightwebhookfailing

  - interval: 1m
    input_series:
      - {series: 'pathweight_rollout_state{state="awaiting-approval"}', values: 1x70}
    alert_rule_test:
      - {alertname: PathweightApprovalWaiting, eval_time: 50m}
      - alertname: PathweightApprovalWaiting
        eval_time: 65m
        exp_alerts:
          - exp_labels: {severity: info, state: awaiting-approval}
            exp_annotations:
              summary: "A rollout has waited an hour for approval."
              runbook_url: docs/runbook.md#pathweightapprovalwaiting

  - interval: 1m
    input_series:
      - {series: 'pathweight_plan_status{status="minimal"}', values: 1x9 0x20}
      - {series: 'pathweight_plan_status{status="conflict"}', values: 0x9 1x20}
    alert_rule_test:
      - {alertname: PathweightPlanHasNoWeights, eval_time: 9m}
      - alertname: PathweightPlanHasNoWeights
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, status: conflict}
            exp_annotations:
              summary: "The current plan has no weights on this topology (conflict)."
              runbook_url: docs/runbook.md#pathweightplanhasnoweights

  - interval: 1m
    input_series:
      - {series: 'pathweight_representation_precision_ratio', values: 0.75x60}
      - {series: 'pathweight_running_precision_ratio', values: 0.25x19 0.75x19 0.5x20}
      - {series: 'pathweight_rollout_state{state="running"}', values: 1x19 0x40}
    alert_rule_test:
      - {alertname: PathweightPlanNotInForce, eval_time: 15m}
      - {alertname: PathweightPlanNotInForce, eval_time: 35m}
      - alertname: PathweightPlanNotInForce
        eval_time: 55m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Traffic is off its planned paths. The running precision is 50%."
              runbook_url: docs/runbook.md#pathweightplannotinforce

  - interval: 1m
    input_series:
      - {series: 'pathweight_degraded_flows', values: 0x14 2x20}
    alert_rule_test:
      - {alertname: PathweightFlowsDegraded, eval_time: 14m}
      - alertname: PathweightFlowsDegraded
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Flows that have lost a link or a router: 2."
              runbook_url: docs/runbook.md#pathweightflowsdegraded

  - interval: 1m
    input_series:
      - {series: 'pathweight_drifted_costs', values: 2x19 3x20}
      - {series: 'pathweight_drifted_drains', values: 2x40}
    alert_rule_test:
      - {alertname: PathweightDrift, eval_time: 19m}
      - alertname: PathweightDrift
        eval_time: 38m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Costs that someone else changed, drains aside: 1."
              runbook_url: docs/runbook.md#pathweightdrift

  - interval: 1m
    input_series:
      - {series: 'pathweight_overloaded_links', values: 0x9 1x10}
    alert_rule_test:
      - {alertname: PathweightLinksOverloaded, eval_time: 9m}
      - alertname: PathweightLinksOverloaded
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Link directions that the plan loads above their capacity: 1."
              runbook_url: docs/runbook.md#pathweightlinksoverloaded

  - interval: 1m
    input_series:
      - {series: 'pathweight_max_cost', values: 100x19 65535x19 900x20}
      - {series: 'pathweight_cost_limit', values: 1000x60}
    alert_rule_test:
      - {alertname: PathweightCostNearLimit, eval_time: 19m}
      - {alertname: PathweightCostNearLimit, eval_time: 39m}
      - alertname: PathweightCostNearLimit
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: info}
            exp_annotations:
              summary: "The largest cost is 90% of the limit, so further flows may not fit."
              runbook_url: docs/runbook.md#pathweightcostnearlimit

  - interval: 1m
    input_series:
      - {series: 'pathweight_router_up{router="ams"}', values: 1x20}
      - {series: 'pathweight_router_up{router="fra"}', values: 0 0 1 0x17}
    alert_rule_test:
      - {alertname: PathweightRouterDown, eval_time: 6m}
      - alertname: PathweightRouterDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, router: fra}
            exp_annotations:
              summary: "The router fra cannot be read."
              runbook_url: docs/runbook.md#pathweightrouterdown

  - interval: 1m
    input_series:
      - {series: 'pathweight_unsaved_routers', values: 1x80}
      - {series: 'pathweight_rollout_state{state="running"}', values: 1x39 0x40}
    alert_rule_test:
      - {alertname: PathweightRoutersUnsaved, eval_time: 39m}
      - alertname: PathweightRoutersUnsaved
        eval_time: 75m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Routers that would lose their new costs in a reboot: 1."
              runbook_url: docs/runbook.md#pathweightroutersunsaved

  - interval: 1m
    input_series:
      - {series: 'up{job="pathweight"}', values: 1x9 0x10}
      - {series: 'up{job="other"}', values: 0x20}
    alert_rule_test:
      - {alertname: PathweightDown, eval_time: 9m}
      - alertname: PathweightDown
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: warning, job: pathweight}
            exp_annotations:
              summary: "The daemon cannot be scraped. The routers keep their costs."
              runbook_url: docs/runbook.md#pathweightdown

  - interval: 1m
    input_series:
      - {series: 'pathweight_store_writable', values: 1x4 0x5}
    alert_rule_test:
      - {alertname: PathweightStoreFailing, eval_time: 4m}
      - alertname: PathweightStoreFailing
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "The database cannot be written, so no rollout can go on or be undone."
              runbook_url: docs/runbook.md#pathweightstorefailing

  - interval: 1m
    input_series:
      - {series: 'pathweight_file_ok{file="plan"}', values: 0 1x4 0x10}
      - {series: 'pathweight_file_ok{file="topology"}', values: 1x16}
    alert_rule_test:
      - {alertname: PathweightFileRefused, eval_time: 5m}
      - alertname: PathweightFileRefused
        eval_time: 14m
        exp_alerts:
          - exp_labels: {severity: warning, file: plan}
            exp_annotations:
              summary: "The plan file has a fault. The log names it."
              runbook_url: docs/runbook.md#pathweightfilerefused

  - interval: 1m
    input_series:
      - {series: 'pathweight_discovery_failing', values: 0x11 1x15}
    alert_rule_test:
      - {alertname: PathweightDiscoveryFailing, eval_time: 11m}
      - alertname: PathweightDiscoveryFailing
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "The topology cannot be read from the routers."
              runbook_url: docs/runbook.md#pathweightdiscoveryfailing

  - interval: 1m
    input_series:
      - {series: 'pathweight_off_path_flows', values: 2x30}
      - {series: 'pathweight_rollout_state{state="running"}', values: 1x9 0x20}
    alert_rule_test:
      - {alertname: PathweightFlowsOffPath, eval_time: 9m}
      - alertname: PathweightFlowsOffPath
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Flows that are off their paths: 2. `pathweight flows --troubled` shows where they run."
              runbook_url: docs/runbook.md#pathweightflowsoffpath

  - interval: 1m
    input_series:
      - {series: 'pathweight_leader{job="pathweight", instance="first"}', values: 1x4 0x10}
      - {series: 'pathweight_leader{job="pathweight", instance="second"}', values: 0x15}
    alert_rule_test:
      - {alertname: PathweightNoLeader, eval_time: 4m}
      - alertname: PathweightNoLeader
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, job: pathweight}
            exp_annotations:
              summary: "No daemon leads, so no rollout can go on or be undone."
              runbook_url: docs/runbook.md#pathweightnoleader
