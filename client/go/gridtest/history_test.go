package gridtest

import (
	"context"
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"partita"
)

// A step is one call on a key that holds an integer. Stored values are above 0, so 0 stands for no entry.
type step struct {
	key      partita.Key
	kind     string
	argument int64
	// expected is the value whose version a replace names. No value comes twice, so the two stand for each other.
	expected int64
	result   int64
	// isUnknown says that there is no result. Such a step never returns, so the checker may also put it last.
	isUnknown bool
}

// apply is the model.
func (s step) apply(value int64) (result, next int64) {
	switch {
	case s.kind == "get":
		return value, value
	case s.kind == "increment":
		return value + s.argument, value + s.argument
	case s.kind == "delete":
		return min(value, 1), 0
	case s.kind == "put", s.kind == "putIfAbsent" && value == 0, s.kind == "replace" && value == s.expected:
		return 1, s.argument
	}
	return 0, value
}

var model = porcupine.Model{
	Partition: func(history []porcupine.Operation) [][]porcupine.Operation {
		byKey := map[partita.Key][]porcupine.Operation{}
		for _, operation := range history {
			key := operation.Input.(step).key
			byKey[key] = append(byKey[key], operation)
		}
		return slices.Collect(maps.Values(byKey))
	},
	Init: func() any { return int64(0) },
	Step: func(state, input, _ any) (bool, any) {
		called := input.(step)
		result, next := called.apply(state.(int64))
		return called.isUnknown || result == called.result, next
	},
}

func verdict(history []porcupine.Operation) porcupine.CheckResult {
	return porcupine.CheckOperationsTimeout(model, history, time.Minute)
}

// A recorder makes calls, and keeps their history.
type recorder struct {
	start    time.Time
	lock     sync.Mutex
	history  []porcupine.Operation
	failures []error
	values   int64
}

// freshValue is so far from all others that increments never reach another.
func (r *recorder) freshValue() int64 {
	r.lock.Lock()
	defer r.lock.Unlock()
	r.values += 1 << 32
	return r.values
}

func (r *recorder) record(called step, call func() (int64, error)) {
	began := time.Since(r.start)
	result, err := call()
	ended := time.Since(r.start)
	r.lock.Lock()
	defer r.lock.Unlock()
	if called.result = result; err != nil {
		r.failures = append(r.failures, err)
		if !errors.Is(err, partita.ErrOutcomeUnknown) {
			return // So a refused write that was applied all the same shows.
		}
		called.isUnknown, ended = true, math.MaxInt64
	}
	r.history = append(r.history, porcupine.Operation{Input: called, Call: int64(began), Return: int64(ended)})
}

func (r *recorder) read(ctx context.Context, table *partita.Table[int64], key partita.Key) (entry partita.Entry[int64]) {
	r.record(step{key: key, kind: "get"}, func() (value int64, err error) {
		entry, _, err = table.Entry(ctx, key)
		return entry.Value, err
	})
	return entry
}

func (r *recorder) callAtRandom(ctx context.Context, table *partita.Table[int64], key partita.Key) {
	kinds := []string{"get", "get", "put", "putIfAbsent", "replace", "delete", "increment"}
	called := step{key: key, kind: kinds[rand.IntN(len(kinds))], argument: r.freshValue()}
	var seen partita.Entry[int64]
	switch called.kind {
	case "get", "replace":
		// A count from nothing may come twice, and so does not stand for its version.
		if seen = r.read(ctx, table, key); called.kind == "get" || seen.Value < 1<<32 {
			return
		}
		called.expected = seen.Value
	case "increment":
		called.argument = 1
	}
	r.record(called, func() (int64, error) {
		switch called.kind {
		case "put":
			return 1, failureOf(table.Put(ctx, key, called.argument))
		case "putIfAbsent":
			return asNumber(table.PutIfAbsent(ctx, key, called.argument))
		case "replace":
			return asNumber(table.Replace(ctx, key, called.argument, seen.Version))
		case "delete":
			return asNumber(table.Delete(ctx, key))
		}
		return table.Increment(ctx, key, called.argument)
	})
}

func asNumber(flag bool, err error) (int64, error) {
	if flag {
		return 1, err
	}
	return 0, err
}

// checkThatFaultsShow adds to a good history what each kind of fault would, after its last reads.
func checkThatFaultsShow(t *testing.T, history []porcupine.Operation, key partita.Key, last int64) {
	history = slices.DeleteFunc(slices.Clone(history), func(operation porcupine.Operation) bool {
		return operation.Input.(step).key != key
	})
	const fresh = 1 << 62
	for fault, steps := range map[string][]step{
		"a lost write":           {{kind: "put", argument: fresh, result: 1}, {kind: "get", result: last}},
		"a write applied twice":  {{kind: "put", argument: fresh, result: 1}, {kind: "increment", argument: 1, result: fresh + 2}},
		"a retry that ran again": {{kind: "put", argument: fresh, result: 1}, {kind: "delete", result: 0}},
		"a refusal that was not": {{kind: "get", result: fresh}},
	} {
		faulty := slices.Clone(history)
		for index, added := range steps {
			at := int64(time.Hour) + 2*int64(index)
			added.key = key
			faulty = append(faulty, porcupine.Operation{Input: added, Call: at, Return: at + 1})
		}
		if got := verdict(faulty); got != porcupine.Illegal {
			t.Errorf("with %s the history is %s", fault, got)
		}
	}
}
