#!/bin/bash
# Solves the paper's example as JSON over HTTP, with curl and jq.
set -euo pipefail
paper=$(dirname "$0")/../paper.json

# call METHOD posts standard input. An error comes back as JSON too.
call() {
    curl --silent --show-error --no-buffer --data-binary @- \
        --header 'content-type: application/json' --header "authorization: Bearer ${ROTABLE_KEY:-}" \
        "${ROTABLE_SERVER:-http://127.0.0.1:50051}/rotable.v1.JobService/$1"
}

# Safe to repeat: every call with one requestId returns the same job.
request=$(jq --arg id "curl-$(date +%s)-$$" '.requestId = $id' "$paper")
submit() {
    call SubmitJob <<<"$request" | jq --exit-status --raw-output '.job.id // error(.error.message)'
}
job=$(submit)
echo "submitted: $job"
echo "submitted again: $(submit)"

# A stream has one event on each line. If it ends early, ask for what follows the last cursor.
cursor=
for ((failures = 0; ; failures++)); do
    while read -r event; do
        cursor=$(jq --raw-output .cursor <<<"$event")
        failures=0
        jq --raw-output '(select(.accepted) | "watching"),
            (.page.points[]? | "\(.site): \(.stock) spares")' <<<"$event"
        state=$(jq --raw-output '.finished.state // empty' <<<"$event")
        [ -z "$state" ] || break 2
    done < <(call WatchJob <<<"{\"jobId\": \"$job\", \"cursor\": \"$cursor\"}" |
        jq --compact-output --unbuffered '.event // empty')
    ((failures < 120)) || exit 1
    sleep 1
done
[ "$state" = JOB_STATE_SUCCEEDED ]

jq '.system.stockPoints[1].failureRate = -20' "$paper" | call SubmitJob |
    jq --raw-output '.error.details[].fieldViolations[]? | "refused: \(.field): \(.description)"'
