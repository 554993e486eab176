package core

import (
	"slices"
	"time"

	"partita/partitav1"
)

const (
	// lookupInterval is how long a job waits before other addresses are asked for the map, and then between them.
	lookupInterval = 300 * time.Millisecond
	// sweepInterval is the least time between asking all addresses at once.
	sweepInterval = 2 * time.Second
)

// lookups is the state of fetching maps from whoever listens at an address.
type lookups struct {
	lookupAt, sweepAt time.Time
	turn              int
	rival             *rival
	// seedFailures has each seed's last failure, until there is a map.
	seedFailures map[string]Failure
}

// A rival is another grid that has answered at a seed, with no word from the client's own grid since.
type rival struct {
	response   *partitav1.BatchResponse
	receivedAt time.Time
	failed     map[string]bool
}

// SeedFailure tells why there is no map yet, and whether waiting is of no use, as with a wrong token.
func (r *Router) SeedFailure() (failure Failure, isHopeless bool) {
	failure = Failure{Reason: partitav1.Reason_REASON_UNAVAILABLE}
	for _, seed := range r.settings.Seeds {
		last, hasFailed := r.seedFailures[seed]
		if hasFailed && isFinal(last.Reason) {
			return last, len(r.seedFailures) == len(r.settings.Seeds)
		}
		if !hasFailed {
			last.Message = seed + ": no answer"
		}
		if failure.Message != "" {
			failure.Message += "; "
		}
		failure.Message += last.Message
	}
	return failure, false
}

// Sweep asks every address for the map, unless that was done a moment ago.
func (r *Router) Sweep(now time.Time) {
	if now.Before(r.sweepAt) {
		return
	}
	r.sweepAt = now.Add(sweepInterval)
	for _, address := range r.addresses() {
		r.lookUp(address, now)
	}
	for _, stream := range r.streams {
		if stream.isOpen && !stream.isPinged {
			r.ping(stream, now)
		}
	}
}

func (r *Router) tickLookups(now time.Time) {
	if r.rival != nil && r.isGridGone() {
		r.adoptRival(now)
	} else if r.rival != nil {
		r.Sweep(now)
	}
	if now.Before(r.lookupAt) {
		return
	}
	seeds := r.settings.Seeds
	if r.gridMap == nil {
		r.lookupAt = now.Add(lookupInterval)
		for _, seed := range seeds {
			r.lookUp(seed, now)
		}
	} else if oldest := r.jobs.Front(); oldest != nil && now.Sub(oldest.Value.(*Job).submittedAt) >= lookupInterval {
		r.lookupAt = now.Add(lookupInterval)
		r.turn++
		// A seed has its turn every time, since it may be all that is left of a long list.
		r.lookUp(seeds[r.turn%len(seeds)], now)
		if hosts := r.addresses()[len(seeds):]; len(hosts) > 0 {
			r.lookUp(hosts[r.turn%len(hosts)], now)
		}
	}
}

func (r *Router) lookUp(address string, now time.Time) {
	for _, stream := range r.streams {
		if stream.route == nil && stream.address == address {
			return
		}
	}
	r.dial(address, nil, false, now)
}

func (r *Router) lookupAnswered(stream *stream, response *partitav1.BatchResponse, now time.Time) {
	switch {
	case response.Map == nil:
		r.Ended(stream.id, Failure{Message: "it sent no map"}, now)
	case r.gridMap == nil || response.Map.GridId == r.gridMap.GridId:
		r.close(stream, "")
		r.noteAnswer(stream.address, true)
		if r.hearGrid(response, now) {
			r.followMap(now)
		}
	default:
		// Only a seed speaks for the grid that the user means. Anybody may have a dead host's address.
		if slices.Contains(r.settings.Seeds, stream.address) {
			if r.rival == nil {
				r.rival = &rival{failed: map[string]bool{}}
			}
			r.rival.response, r.rival.receivedAt = response, now
		}
		r.Ended(stream.id, Failure{Message: "it belongs to another grid"}, now)
	}
}

func (r *Router) lookupFailed(address string, failure Failure) {
	if r.rival != nil {
		r.rival.failed[address] = true
	}
	if r.gridMap == nil {
		r.seedFailures[address] = failure
	}
}

func (r *Router) isGridGone() bool {
	for _, stream := range r.streams {
		if stream.isOpen {
			return false
		}
	}
	return !slices.ContainsFunc(r.addresses(), func(address string) bool { return !r.rival.failed[address] })
}

// adoptRival moves to the other grid, which has no record of anything that was sent to the old one.
func (r *Router) adoptRival(now time.Time) {
	waiting := take(&r.paused)
	for _, route := range r.routes {
		waiting = append(waiting, r.dropRoute(route)...)
	}
	r.effects.Warnings = append(r.effects.Warnings,
		"the grid "+r.gridMap.GridId+" is gone, and the seeds now lead to the grid "+r.rival.response.Map.GridId)
	r.gridMap = nil
	r.hearGrid(r.rival.response, r.rival.receivedAt)
	clear(r.answers)
	r.effects.AddressesChanged = true
	for _, item := range waiting {
		r.numbers.release(item)
		if item.inDoubt && !item.finished {
			r.fail(item, Failure{Message: "the grid was replaced by another"})
		}
	}
	r.routeAll(waiting, now)
}
