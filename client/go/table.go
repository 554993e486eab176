package partita

import (
	"cmp"
	"context"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"partita/internal/core"
	"partita/internal/keys"
	"partita/partitav1"
)

const (
	maxNameCharacters = 128
	maxHandleBytes    = 64
	maxTTL            = 100 * 365 * 24 * time.Hour
)

// A Table holds values of type V. A []byte is stored as bytes, a [json.RawMessage] as the JSON that it is, and
// anything else as encoding/json writes it. Numbers that are read into an `any` are [json.Number]s, and so exact.
//
// A table that does not exist reads as empty, and its first write makes it in the space "default". A Table costs
// nothing to make, and is safe for concurrent use.
type Table[V any] struct {
	client           *Client
	name             string
	session          string
	sessionPartition uint32
	// fault fails every call, if the name or the handle is bad.
	fault error
}

// An Entry is a value with what the grid knows of it.
type Entry[V any] struct {
	Key   Key
	Value V
	// Version rises with each write of the key and never repeats. It is never 0, and otherwise opaque.
	Version int64
	// TTL is the time left to live; 0 if the entry does not expire.
	TTL time.Duration
}

// TableOf gives a table whose values are of one type.
func TableOf[V any](client *Client, name string) *Table[V] {
	return &Table[V]{client: client, name: name, fault: checkName(name)}
}

// Table gives a table for values of any kind.
func (c *Client) Table(name string) *Table[any] { return TableOf[any](c, name) }

// InSession gives the table's part in the partition of a handle, which OpenSession of [Client.Data] gives.
func (t *Table[V]) InSession(handle string) *Table[V] {
	part := TableOf[V](t.client, t.name)
	if fields := strings.Split(handle, "."); len(fields) > 2 && utf8.ValidString(handle) && len(handle) <= maxHandleBytes {
		if number, err := strconv.ParseUint(fields[2], 10, 32); err == nil {
			part.session, part.sessionPartition = handle, uint32(number)
			return part
		}
	}
	part.fault = refusal(partitav1.Reason_REASON_BAD_HANDLE, "this is no handle of a session")
	return part
}

// A WriteOption is a setting for one write.
type WriteOption func(*writeSettings)

type writeSettings struct{ ttl time.Duration }

// WithTTL gives an entry a life, which is rounded up to a millisecond. With 0, as without it, the table's holds.
func WithTTL(ttl time.Duration) WriteOption {
	return func(s *writeSettings) { s.ttl = ttl }
}

// Get reads a value. A miss is no error.
func (t *Table[V]) Get(ctx context.Context, key Key) (value V, found bool, err error) {
	outcome, err := t.runOne(ctx, partitav1.Operation_OPERATION_GET, key, core.Item{})
	if err != nil || len(outcome.Value) == 0 {
		return value, false, err
	}
	value, err = decodeValue[V](key, outcome.Value)
	return value, err == nil, err
}

// Entry reads a value with its version and what is left of its life. A miss is no error.
func (t *Table[V]) Entry(ctx context.Context, key Key) (entry Entry[V], found bool, err error) {
	outcome, err := t.runOne(ctx, partitav1.Operation_OPERATION_GET_ENTRY, key, core.Item{})
	if err != nil || len(outcome.Value) == 0 {
		return entry, false, err
	}
	entry, err = entryOf[V](key, outcome.Value, outcome.Result, outcome.TTLMilliseconds)
	return entry, err == nil, err
}

// Put stores a value, whatever was there. It returns once every in-sync copy has it.
func (t *Table[V]) Put(ctx context.Context, key Key, value V, options ...WriteOption) (version int64, err error) {
	return t.store(ctx, partitav1.Operation_OPERATION_PUT, key, value, 0, options)
}

// PutIfAbsent stores a value only if the key has none.
func (t *Table[V]) PutIfAbsent(ctx context.Context, key Key, value V, options ...WriteOption) (stored bool, err error) {
	version, err := t.store(ctx, partitav1.Operation_OPERATION_PUT_IF_ABSENT, key, value, 0, options)
	return version != 0, err
}

// Replace stores a value only if the entry still has the version.
func (t *Table[V]) Replace(ctx context.Context, key Key, value V, version int64, options ...WriteOption) (replaced bool, err error) {
	version, err = t.store(ctx, partitav1.Operation_OPERATION_REPLACE, key, value, version, options)
	return version != 0, err
}

// Increment adds to a JSON integer. A missing entry counts as 0, and an existing one keeps its expiry.
func (t *Table[V]) Increment(ctx context.Context, key Key, by int64) (sum int64, err error) {
	outcome, err := t.runOne(ctx, partitav1.Operation_OPERATION_INCREMENT, key, core.Item{Argument: by})
	return outcome.Result, err
}

// Delete removes an entry, and says whether there was one.
func (t *Table[V]) Delete(ctx context.Context, key Key) (deleted bool, err error) {
	outcome, err := t.runOne(ctx, partitav1.Operation_OPERATION_DELETE, key, core.Item{})
	return outcome.Result != 0, err
}

func (t *Table[V]) store(
	ctx context.Context, operation partitav1.Operation, key Key, value V, argument int64, options []WriteOption,
) (int64, error) {
	ttl, err := ttlMilliseconds(options)
	if err != nil {
		return 0, err
	}
	encoded, err := encodeValue(value)
	if err != nil {
		return 0, err
	}
	outcome, err := t.runOne(ctx, operation, key, core.Item{Value: encoded, Argument: argument, TTLMilliseconds: ttl})
	return outcome.Result, err
}

func (t *Table[V]) runOne(ctx context.Context, operation partitav1.Operation, key Key, item core.Item) (core.Outcome, error) {
	if err := cmp.Or(t.fault, key.check()); err != nil {
		return core.Outcome{}, err
	}
	item.Key, item.Routing = keys.Encode(key.id, key.affinity), key.routing()
	job := t.job(operation, []core.Item{item})
	cause := t.client.run(ctx, job)
	outcome := job.Items[0].Outcome
	return outcome, errorOf(outcome.Failure, cause)
}

func (t *Table[V]) job(operation partitav1.Operation, items []core.Item) *core.Job {
	return &core.Job{
		Operation: operation, Table: t.name, Session: t.session, SessionPartition: t.sessionPartition, Items: items,
	}
}

func entryOf[V any](key Key, encoded []byte, version, ttlMilliseconds int64) (Entry[V], error) {
	value, err := decodeValue[V](key, encoded)
	return Entry[V]{key, value, version, time.Duration(ttlMilliseconds) * time.Millisecond}, err
}

func ttlMilliseconds(options []WriteOption) (int64, error) {
	var chosen writeSettings
	for _, option := range options {
		option(&chosen)
	}
	if chosen.ttl < 0 {
		return 0, invalid("a TTL can't be negative, as %v is", chosen.ttl)
	}
	if chosen.ttl > maxTTL {
		return 0, overLimit("a TTL may be 100 years; this one is %v", chosen.ttl)
	}
	return (chosen.ttl + time.Millisecond - 1).Milliseconds(), nil
}

func checkName(name string) error {
	if utf8.RuneCountInString(name) > maxNameCharacters {
		return overLimit("a table's name may have %d characters", maxNameCharacters)
	}
	if name == "" || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return invalid("a table's name must be text without control characters, not %q", name)
	}
	return nil
}
