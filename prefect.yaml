# Three deployments on one process work pool; docs/operating.md has the steps.
# TASKPLAN_WORKSPACE must be an absolute path, since a flow run starts in a temporary folder.
# The schedules are in UTC: put your own zone, such as Europe/Rome, under each.
name: taskplan

# The flows come from the installed package, so there is no code to fetch.
pull: []

definitions:
  # The workspace's own lock keeps to one writer. A pool with a concurrency limit of 1 keeps the others queued, not waiting.
  work_pool: &pool
    name: taskplan
    job_variables:
      env:
        PREFECT_LOGGING_EXTRA_LOGGERS: taskplan
        PREFECT_SERVER_ANALYTICS_ENABLED: "false"
        DO_NOT_TRACK: "1"
  parameters: &workspace
    workspace: "{{ $TASKPLAN_WORKSPACE }}"

deployments:
  - name: daily-ingest
    description: Bring new exports into the store.
    entrypoint: taskplan.flows.pipeline.ingest_flow
    schedules:
      - cron: "0 3 * * *"
        timezone: UTC
    parameters: *workspace
    concurrency_limit: 1
    work_pool: *pool

  - name: weekly-replan
    description: Ingest, reconcile, estimate, plan each site and publish.
    entrypoint: taskplan.flows.pipeline.run_flow
    schedules:
      - cron: "0 5 * * 1"
        timezone: UTC
    parameters: *workspace
    concurrency_limit: 1
    work_pool: *pool

  - name: monthly-reconciliation
    description: Publish planned against actual cost, leaving the plans as they are.
    entrypoint: taskplan.flows.pipeline.reconcile_flow
    schedules:
      - cron: "0 7 1 * *"
        timezone: UTC
    parameters: *workspace
    concurrency_limit: 1
    work_pool: *pool
