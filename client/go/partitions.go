package partita

import (
	"cmp"
	"context"

	"partita/internal/core"
	"partita/partitav1"
)

// Count gives the number of entries, with each partition counted at its own moment.
func (t *Table[V]) Count(ctx context.Context) (int64, error) {
	return t.sum(ctx, partitav1.Operation_OPERATION_COUNT)
}

// Clear empties the table, each partition at its own moment, and gives the number of entries that it removed. If only
// some partitions were emptied, the error is [ErrOutcomeUnknown].
func (t *Table[V]) Clear(ctx context.Context) (int64, error) {
	return t.sum(ctx, partitav1.Operation_OPERATION_CLEAR)
}

// sum runs an operation on each partition. It starts again if the table turns out not to be where the map had it.
func (t *Table[V]) sum(ctx context.Context, operation partitav1.Operation) (int64, error) {
	ctx, cancel := context.WithTimeout(ctx, t.client.timeout)
	defer cancel()
	for {
		layout, items, err := t.partitions(ctx)
		if err != nil {
			return 0, err
		}
		job := t.job(operation, items)
		job.Layout = &layout
		cause := t.client.run(ctx, job)
		failure, successes := worstFailure(job)
		if failure != nil && failure.Outdated {
			continue
		}
		var total int64
		for index := range job.Items {
			total += job.Items[index].Outcome.Result
		}
		if failure != nil && operation == partitav1.Operation_OPERATION_COUNT {
			return 0, errorOf(failure, cause)
		}
		if failure != nil && successes > 0 {
			failure.Reason = partitav1.Reason_REASON_OUTCOME_UNKNOWN
			failure.Message = "only some partitions are known to be emptied: " + failure.Message
		}
		return total, errorOf(failure, cause)
	}
}

// worstFailure gives an unknown outcome before any refusal, and nil if all items succeeded.
func worstFailure(job *core.Job) (worst *core.Failure, successes int) {
	for index := range job.Items {
		switch failure := job.Items[index].Outcome.Failure; {
		case failure == nil:
			successes++
		case failure.Reason == partitav1.Reason_REASON_OUTCOME_UNKNOWN:
			worst = failure
		default:
			worst = cmp.Or(worst, failure)
		}
	}
	return worst, successes
}

// partitions gives an item for each partition that the table spans.
func (t *Table[V]) partitions(ctx context.Context) (core.Layout, []core.Item, error) {
	if t.fault != nil {
		return core.Layout{}, nil, t.fault
	}
	gridMap := t.client.driver.Map()
	if t.session != "" {
		return gridMap.Layout(t.name), []core.Item{{Partition: t.sessionPartition}}, nil
	}
	// A per-host space gains partitions, and no host would say that some have been left out.
	if core.IsPerHost(gridMap.Space(t.name)) {
		var err error
		if gridMap, err = t.client.fetchMap(ctx); err != nil {
			return core.Layout{}, nil, err
		}
	}
	items := make([]core.Item, len(gridMap.Space(t.name).GetPartitions()))
	for number := range items {
		items[number].Partition = uint32(number)
	}
	return gridMap.Layout(t.name), items, nil
}
