"""A simulated factory that knows what it has really made, and holds a running service to that.

Each morning the office sends its orders, the plan is made again and published, and the floor works through it. The
floor's scans reach the service late, twice, wrongly or never, so the service is judged only by what it has been told.

| Module | Job |
|---|---|
| `run` | the days of one seeded run |
| `habits` | how untidy the factory is |
| `plants`, `office` | a small plant of each kind; new orders, and changes to records |
| `orders`, `opening_hours` | the truth: what each step has made, and when a machine can work |
| `plan` | a schedule, as the floor reads it |
| `floor`, `silent_floor` | machines that work at their own pace and scan; or keep to the plan and never do |
| `scans`, `mistakes` | how scans travel; wrong ones that are taken back |
| `told`, `work_left` | what the delivered scans say, and the work that they leave |
| `plan_checks`, `view_checks`, `faults` | the schedule, outlook and progress against that |
| `flowing` | a plant of its own, with lots, several loads, transfer lots and yields |
| `link` | HTTP, and the service's clock |

It imports nothing of the product's own reckoning. Moments are seconds since 1970, and durations are hours.
"""
