package main

// Reads histories, and decides what each outcome tells the checker.

import (
	"encoding/json"
	"fmt"
	"os"

	"github.com/anishathalye/porcupine"
)

// readCalls adds the calls in a file of JSON lines to those of their keys.
func readCalls(path string, byKey map[string][]call) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	decoder := json.NewDecoder(file)
	for line := 1; decoder.More(); line++ {
		var c call
		if err := decoder.Decode(&c); err != nil {
			return fmt.Errorf("%s:%d: %w", path, line, err)
		}
		knownOutcome := c.Outcome == answered || c.Outcome == refused || c.Outcome == unknown
		if operations[c.Operation] == nil || !knownOutcome || c.End < c.Start {
			return fmt.Errorf("%s:%d: not a call: %+v", path, line, c)
		}
		// A refusal is a promise that nothing happened, so one that was applied leaves a value that no
		// call explains. A read without an answer tells nothing.
		if c.Outcome == answered || (c.Outcome == unknown && c.Operation != "get") {
			key := c.Table + "." + c.Key
			byKey[key] = append(byKey[key], c)
		}
	}
	return nil
}

// history leaves each unknown write open past the last call: it may take effect at any later time, and
// to take effect after everything else is the same as never.
func history(calls []call) []porcupine.Operation {
	var last int64
	for _, c := range calls {
		if c.End > last {
			last = c.End
		}
	}
	rows := map[string]int{}
	result := make([]porcupine.Operation, len(calls))
	for index, c := range calls {
		row, end := c.Caller, c.End
		if c.Outcome == unknown {
			// Its caller has moved on, so in the picture it needs a row of its own.
			row, end = fmt.Sprint(index), last+1
		}
		if _, seen := rows[row]; !seen {
			rows[row] = len(rows)
		}
		result[index] = porcupine.Operation{ClientId: rows[row], Input: c, Call: c.Start, Return: end}
	}
	return result
}
