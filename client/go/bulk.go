package partita

import (
	"context"
	"fmt"

	"partita/internal/core"
	"partita/internal/keys"
	"partita/partitav1"
)

// A bulk call goes in slices, one after another, each to all hosts at once and with a timeout of its own.
const (
	maxSliceKeys  = 8192
	maxSliceBytes = 8 << 20
)

// PutMany stores any number of values, each on its own. All are checked before any is sent. If some fail after that,
// the error is a [*BulkError].
func (t *Table[V]) PutMany(ctx context.Context, entries map[Key]V, options ...WriteOption) error {
	ttl, err := ttlMilliseconds(options)
	if err != nil {
		return err
	}
	parts := make([]bulkPart, 0, len(entries))
	for key, value := range entries {
		encoded, err := encodeValue(value)
		if err != nil {
			return fmt.Errorf("%w, for the key %v", err, key)
		}
		parts = append(parts, bulkPart{key, encoded, ttl})
	}
	return t.runMany(ctx, partitav1.Operation_OPERATION_PUT, parts, func(Key, core.Outcome) error { return nil })
}

// GetMany reads any number of keys, each on its own, and gives those that have an entry. If some fail, the error is a
// [*BulkError], and the map has what the others held.
func (t *Table[V]) GetMany(ctx context.Context, keys []Key) (map[Key]V, error) {
	found := map[Key]V{}
	err := t.runMany(ctx, partitav1.Operation_OPERATION_GET, distinctParts(keys), func(key Key, outcome core.Outcome) error {
		if len(outcome.Value) == 0 {
			return nil
		}
		value, err := decodeValue[V](key, outcome.Value)
		if err == nil {
			found[key] = value
		}
		return err
	})
	return found, err
}

// DeleteMany removes any number of keys, each on its own, and counts those that had an entry. If some fail, the error
// is a [*BulkError], and the count is of the others.
func (t *Table[V]) DeleteMany(ctx context.Context, keys []Key) (deleted int64, err error) {
	err = t.runMany(ctx, partitav1.Operation_OPERATION_DELETE, distinctParts(keys), func(_ Key, outcome core.Outcome) error {
		deleted += outcome.Result
		return nil
	})
	return deleted, err
}

type bulkPart struct {
	key             Key
	value           []byte
	ttlMilliseconds int64
}

func distinctParts(keys []Key) []bulkPart {
	parts, seen := make([]bulkPart, 0, len(keys)), make(map[Key]bool, len(keys))
	for _, key := range keys {
		if !seen[key] {
			seen[key], parts = true, append(parts, bulkPart{key: key})
		}
	}
	return parts
}

// runMany hands each success to take, which may yet refuse it.
func (t *Table[V]) runMany(
	ctx context.Context, operation partitav1.Operation, parts []bulkPart, take func(Key, core.Outcome) error,
) error {
	if t.fault != nil {
		return t.fault
	}
	for _, part := range parts {
		if err := part.key.check(); err != nil {
			return err
		}
	}
	report := &BulkError{Refused: map[Key]error{}}
	// A slice that runs out of time ends the call: the next ones would each wait as long.
	var cause error
	for len(parts) > 0 && cause == nil {
		job := t.job(operation, nextSlice(parts))
		cause = t.client.run(ctx, job)
		for index := range job.Items {
			key, outcome := parts[index].key, job.Items[index].Outcome
			if outcome.Failure != nil {
				report.add(key, errorOf(outcome.Failure, cause))
			} else {
				report.add(key, take(key, outcome))
			}
		}
		parts = parts[len(job.Items):]
	}
	if len(parts) > 0 {
		unsent := refusal(partitav1.Reason_REASON_UNAVAILABLE, "not sent: %w", cause)
		for _, part := range parts {
			report.add(part.key, unsent)
		}
	}
	if report.example == nil {
		return nil
	}
	return report
}

// nextSlice makes items of the first parts, and of one at least.
func nextSlice(parts []bulkPart) []core.Item {
	var items []core.Item
	bytes := 0
	for _, part := range parts[:min(len(parts), maxSliceKeys)] {
		item := core.Item{
			Key: keys.Encode(part.key.id, part.key.affinity), Routing: part.key.routing(),
			Value: part.value, TTLMilliseconds: part.ttlMilliseconds,
		}
		if bytes += item.Bytes(); bytes > maxSliceBytes && len(items) > 0 {
			break
		}
		items = append(items, item)
	}
	return items
}
