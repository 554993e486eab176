package main

// The model is one key that holds an integer or nothing.
//
// It has no versions, because the Python client does not return one from every write. Instead the workload
// draws values and increments from a range so large that a key never holds a value twice. A value then
// stands for its version, and a replace names the value that was read with the version that it sent.

import (
	"fmt"

	"github.com/anishathalye/porcupine"
)

// absent is the value of a key with no entry. The workload writes only numbers above it.
const absent int64 = 0

const (
	answered = "ok"
	refused  = "refused"
	unknown  = "unknown"
)

// call is one line of a history. Times are nanoseconds on the machine's monotonic clock.
type call struct {
	Caller    string
	Table     string
	Key       string
	Operation string
	Value     int64 // What is stored or added.
	Expected  int64 // What a replace must find.
	Start     int64
	End       int64
	Outcome   string
	Result    int64 // A value, or 1 for true. Set only if the call was answered.
}

// operations gives, for what a key holds, a call's result and what the key holds after it.
var operations = map[string]func(held int64, c call) (result, next int64){
	"get":       func(held int64, c call) (int64, int64) { return held, held },
	"put":       func(held int64, c call) (int64, int64) { return 1, c.Value },
	"increment": func(held int64, c call) (int64, int64) { return held + c.Value, held + c.Value },
	"delete":    func(held int64, c call) (int64, int64) { return storeIf(held != absent, held, absent) },
	"put_if_absent": func(held int64, c call) (int64, int64) {
		return storeIf(held == absent, held, c.Value)
	},
	"replace": func(held int64, c call) (int64, int64) {
		return storeIf(held != absent && held == c.Expected, held, c.Value)
	},
}

func storeIf(condition bool, held, value int64) (result, next int64) {
	if condition {
		return 1, value
	}
	return 0, held
}

var model = porcupine.Model{
	Init: func() any { return absent },
	Step: func(state, input, _ any) (bool, any) {
		c := input.(call)
		result, next := operations[c.Operation](state.(int64), c)
		return c.Outcome == unknown || c.Result == result, next
	},
	Hash: func(state any) uint64 { return uint64(state.(int64)) },
	DescribeOperation: func(input, _ any) string {
		c := input.(call)
		text := c.Operation
		if c.Value != 0 {
			text += fmt.Sprintf(" %d", c.Value)
		}
		if c.Expected != 0 {
			text += fmt.Sprintf(" if %d", c.Expected)
		}
		if c.Outcome == unknown {
			return fmt.Sprintf("%s: %s -> unknown", c.Caller, text)
		}
		return fmt.Sprintf("%s: %s -> %d", c.Caller, text, c.Result)
	},
}
