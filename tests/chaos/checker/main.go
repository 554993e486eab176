// Checks histories for linearizability with Porcupine.
//
//	checker [-timeout 1m] [-pictures FOLDER] HISTORY.jsonl...
//
// Linearizability is local, so each key is checked alone. The verdict is printed as JSON. The exit code
// is 0 if every key is linearizable, 1 if some key is not or could not be decided in time, and 2 if the
// histories could not be read.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"sort"
	"time"

	"github.com/anishathalye/porcupine"
)

// One fault often spoils many keys, and a picture takes megabytes.
const maxPictures = 5

type verdict struct {
	Keys      int      `json:"keys"`
	Calls     int      `json:"calls"`
	Illegal   []string `json:"illegal"`
	Undecided []string `json:"undecided"`
}

func check(byKey map[string][]call, timeout time.Duration, pictures string) (verdict, error) {
	found := verdict{Keys: len(byKey), Illegal: []string{}, Undecided: []string{}}
	keys := make([]string, 0, len(byKey))
	for key, calls := range byKey {
		keys = append(keys, key)
		found.Calls += len(calls)
	}
	sort.Strings(keys)
	deadline := time.Now().Add(timeout)
	for _, key := range keys {
		// Half of what is left, so that one hard key does not hide the verdicts on the others.
		allowed := time.Until(deadline) / 2
		if allowed <= 0 {
			found.Undecided = append(found.Undecided, key)
			continue
		}
		result, info := porcupine.CheckOperationsVerbose(model, history(byKey[key]), allowed)
		switch result {
		case porcupine.Ok:
			continue
		case porcupine.Illegal:
			found.Illegal = append(found.Illegal, key)
		default:
			found.Undecided = append(found.Undecided, key)
		}
		if len(found.Illegal)+len(found.Undecided) <= maxPictures {
			path := filepath.Join(pictures, url.PathEscape(key)+".html")
			if err := porcupine.VisualizePath(model, info, path); err != nil {
				return found, err
			}
		}
	}
	return found, nil
}

func exitOn(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(2)
	}
}

func main() {
	timeout := flag.Duration("timeout", time.Minute, "for all keys together")
	pictures := flag.String("pictures", ".", "the folder for Porcupine's HTML of each key that fails")
	flag.Parse()
	byKey := map[string][]call{}
	for _, path := range flag.Args() {
		exitOn(readCalls(path, byKey))
	}
	found, err := check(byKey, *timeout, *pictures)
	exitOn(err)
	exitOn(json.NewEncoder(os.Stdout).Encode(found))
	if len(found.Illegal)+len(found.Undecided) > 0 {
		os.Exit(1)
	}
}
